"""The part of a plan that is exported, and its ports."""

from collections.abc import Mapping, Sequence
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


def port_copies(ports: Sequence[Port], fields: Mapping[str, str], first: int, form: str) -> str:
    """C that copies ports to or from a flat array. `form` takes an element, then its index."""
    lines = []
    for port in ports:
        if port.width == 1:
            lines.append(f"    {form.format(fields[port.name], first)}")
        else:
            line = form.format(f"{fields[port.name]}[i]", f"{first} + i")
            lines.append(f"    for (int i = 0; i < {port.width}; i++) {{ {line} }}")
        first += port.width
    return "\n".join(lines)
