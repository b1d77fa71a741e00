"""What is usual for each family of lithium-ion cells. It stands in where the logs are silent."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cellwire.solver.contract.values import Array

_SOC = (0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 1)


@dataclass(frozen=True)
class Chemistry:
    name: str
    millivolts: tuple[int, ...]
    """The OCV at `_SOC`. The first is also the usual discharge cut-off."""
    max_voltage: float
    full_above: float
    """A rested cell below this voltage is not full."""
    half_gap: float
    """Of its hysteresis, in V."""

    def ocv(self, soc: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(soc), _SOC, self.millivolts) / 1000.0)


# Rounded from fits to the cells of docs/accuracy.md.
LFP = Chemistry(
    "LFP",
    (2000, 2600, 2820, 3070, 3190, 3235, 3268, 3289, 3298,
     3305, 3317, 3335, 3342, 3345, 3360, 3380, 3450),
    3.6, 3.365, 0.015,
)  # fmt: skip
NICKEL = Chemistry(
    "NMC or NCA",
    (2800, 3050, 3200, 3350, 3420, 3510, 3575, 3620, 3680,
     3755, 3850, 3950, 4065, 4115, 4150, 4162, 4180),
    4.2, 4.1, 0.008,
)  # fmt: skip
COBALT = Chemistry(
    "LCO or LMO",
    (3000, 3350, 3480, 3640, 3690, 3740, 3775, 3800, 3830,
     3875, 3935, 4005, 4090, 4135, 4165, 4177, 4190),
    4.2, 4.1, 0.008,
)  # fmt: skip


def chemistries(rested: Array) -> tuple[Chemistry, ...]:
    """The families that a cell with these unloaded voltages, at even steps of charge, may be of.

    There is none for a string of cells, or for a cell such as LTO.
    """
    low, middle, high = np.quantile(rested, [0.25, 0.5, 0.75])
    if 3.15 < middle < 3.4 and high - low < 0.12:
        return (LFP,)
    return (NICKEL, COBALT) if 3.45 < middle < 4.2 else ()
