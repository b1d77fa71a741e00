"""The part of a plan that is exported, and its ports."""

from collections.abc import Mapping
from dataclasses import dataclass

from cellwire.solver.planning.network import End
from cellwire.solver.planning.plan import Plan


@dataclass(frozen=True)
class Port:
    name: str
    source: End
    """The signal that it carries in the diagram's own run."""
    width: int
    unit: str = ""
    doc: str = ""
    through: str = ""
    """For an output: the input that it merely passes on."""


@dataclass(frozen=True, eq=False)
class Interface:
    plan: Plan
    blocks: tuple[str, ...]
    inputs: tuple[Port, ...]
    outputs: tuple[Port, ...]
    feeds: Mapping[End, str]
    """The input that takes the place of the wire into a block's port or gate."""
    stride: int = 1
    """How many of the plan's ticks one step covers."""
    title: str = ""

    @property
    def sample_time(self) -> float:
        return self.plan.timeline.time(self.stride)
