"""A log's data: rows of time, current and voltage, in Cellwire's units and sign."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cellwire.solver.contract.values import Array


def no_rows() -> NDArray[np.intp]:
    return np.empty(0, np.intp)


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """Each signal is a float64 array with a value for each row."""

    path: Path
    time: Array
    """In s, from 0 at the first row. It never falls, but may stand still."""
    current: Array
    """In A, positive on discharge. All NaN for a profile of power alone."""
    voltage: Array | None
    """In V, and NaN where it was not measured. None for a load profile."""
    temperature: Array | None
    """The cell's, in degrees Celsius."""
    discharged_ah: Array
    """The net charge removed since the first row."""
    step: Array | None = None
    """The step numbers of the tester's program."""
    power: Array | None = None
    """In W, positive on discharge. Only a profile of power alone has it."""
    charge_source: str = "current"
    """Where `discharged_ah` comes from: the tester's "counter", or the integral of "current"."""
    counter_resets: int = 0
    """How many times that counter started again from zero."""
    notes: tuple[str, ...] = ()
    """What was assumed and what was done."""
    warnings: tuple[str, ...] = ()
    """Those of the notes that the user should check."""
    gaps: NDArray[np.intp] = field(default_factory=no_rows)
    """The rows after which nothing was logged for far longer than usual."""
    unlogged: NDArray[np.intp] = field(default_factory=no_rows)
    """Those of the gaps in which the counter shows a current that the rows do not."""
    switches: Array | None = None
    """For each interval between rows, the share of it after which the signals jump from one row's
    values to the next's. Where it is NaN, or if there are none, they change linearly."""
    soc: Array | None = None
    """From 0 to 1, and NaN where it is not known. Only if its column was named."""
    idle: NDArray[np.intp] = field(default_factory=no_rows)
    """Those of the gaps that are taken for rest, whatever the current at their ends."""
    cell_voltages: dict[str, Array] = field(default_factory=dict)
    """In V, by heading, if a pack's log has each cell's."""

    def __len__(self) -> int:
        return len(self.time)

    @property
    def duration(self) -> float:
        return float(self.time[-1])
