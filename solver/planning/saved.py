"""The state of a run between two ticks, as plain data by block and name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cellwire.solver.contract.timing import Rate
from cellwire.solver.errors import Place

RANDOM = "random"
"""The name of a stream's position, counted from its key so that another seed can take it over."""
FOREIGN = "foreign"
"""The name of the state that a user's C or an FMU keeps for itself."""


@dataclass(frozen=True, eq=False)
class SavedBlock:
    type: str
    rate: Rate
    seed: int
    """That of its draws made once a run, such as a pack's spread, which are part of the system."""
    tables: Mapping[str, Sequence[int]]
    """The shape of each array among its `params`, into which its counters may point."""
    levels: Mapping[str, Sequence[str]]
    elements: Sequence[Mapping[str, Any]]
    """For each copy, its values by names such as 'state.x', 'outputs.soc' and 'gate.count'."""


@dataclass(frozen=True, eq=False)
class SavedState:
    dt: float
    tick: int
    """The next tick to run."""
    seed: int
    blocks: Mapping[str, SavedBlock]
    place: Place | None = None


class Resume(NamedTuple):
    """A saved state to start from, but for the blocks and subsystems that are to start `fresh`."""

    saved: SavedState
    fresh: tuple[str, ...] = ()

    def is_fresh(self, block: str) -> bool:
        return any(f"{block}.".startswith(f"{name}.") for name in self.fresh)
