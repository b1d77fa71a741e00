"""Loss of capacity with throughput and with time, and the rise in resistance that goes with it.

cycling   SOH falls by fade·|I|·dt / (2·capacity)
calendar  the loss L follows d(L²)/dt = k² / year, so L = k·√(years) in steady storage
k = calendar_fade·exp(−(calendar_activation/R)·(1/T − 1/298.15 K) + calendar_soc·(SOC − 0.5))
"""

import math
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from cellwire.blocks.contract import Array, Fixed, InputError, Record, param
from cellwire.solver.contract.declaration import Declared

WORN_OUT = 0.05
_YEAR = 365.25 * 86400
_GAS_CONSTANT = 8.314462618
_ZERO_CELSIUS = 273.15


class Ageing(Declared):
    """The parameters of ageing. Without `fade` or `calendar_fade` it costs no time."""

    fade: float | None = param(
        None, "SOH lost in a full cycle, which is twice the new capacity in throughput.", ge=0, le=1
    )
    calendar_fade: float | None = param(
        None, "SOH lost in a first year at 25 °C and half full. It grows as √time.", ge=0, le=1
    )
    calendar_activation: float = param(
        50_000.0, "The activation energy of `calendar_fade`.", unit="J/mol", ge=0, le=300_000
    )
    calendar_soc: float = param(
        1.0, "`calendar_fade` is multiplied by exp(calendar_soc·(SOC − 0.5)).", ge=-10, le=10
    )
    calendar_years: float = param(
        0.0, "Years of such storage before the start, whose loss `soh` includes.", ge=0, le=100
    )
    resistance_growth: float = param(
        0.0, "The relative rise in resistance for each unit of SOH that fades.", ge=0
    )

    @model_validator(mode="after")
    def _growth_needs_fade(self) -> Self:
        if self.resistance_growth and not self.fades():
            raise ValueError(
                "'resistance_growth' needs 'fade' or 'calendar_fade'. Add one, or set the cell's "
                "'resistance_scale'."
            )
        return self

    def fades(self) -> bool:
        return self.fade is not None or self.calendar_fade is not None

    def check_faded(self, faded: float | Array) -> None:
        """Refuse a saved state whose ageing the kernels would leave out."""
        if np.any(faded) and not self.fades():
            raise InputError(
                "it had aged when its state was saved, and has no 'fade' or 'calendar_fade' now. "
                "Set 'fade' to 0 to keep its age, or list it in 'fresh_blocks'."
            )

    def ageing_params(self, dt: float, capacity_ah: float) -> dict[str, Any]:
        return {
            "fades": Fixed(self.fades()),
            "calendar": Fixed(self.calendar_fade is not None),
            "wear": (self.fade or 0.0) * dt / (7200 * capacity_ah),
            "years_per_step": dt / _YEAR,
        }


def soh_lost(
    params: Record, years: float, current: float, soc: float, temperature: float
) -> tuple[float, float]:
    """The SOH lost in a step, and the cell's age after it, in years at 25 °C and half full."""
    lost = params.wear * abs(current)
    if params.calendar:
        coldness = 1.0 / (temperature + _ZERO_CELSIUS) - 1.0 / (25.0 + _ZERO_CELSIUS)
        stress = params.calendar_soc * (soc - 0.5)
        stress -= params.calendar_activation / _GAS_CONSTANT * coldness
        added = params.years_per_step * math.exp(2.0 * stress)
        # √(a + b) − √a, in a form that does not cancel.
        lost += params.calendar_fade * added / (math.sqrt(years + added) + math.sqrt(years))
        years += added
    return lost, years
