"""What the solver is asked to run: named blocks, wires between their ports, and the timing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cellwire.solver.contract.block import Block
from cellwire.solver.errors import Place
from cellwire.solver.planning.saved import Resume


@dataclass(frozen=True, eq=False)
class Node:
    """A named block. Several `elements` give each element of a vector its own parameters."""

    name: str
    elements: tuple[Block, ...]
    place: Place | None = None

    @property
    def block(self) -> Block:
        return self.elements[0]

    def __str__(self) -> str:
        return f"block {self.name!r} ({self.block.type_name or type(self.block).__name__})"


class End(NamedTuple):
    """One end of a wire. An empty `port` means the block's only input or output."""

    block: str
    port: str = ""

    def __str__(self) -> str:
        return f"{self.block}.{self.port}" if self.port else self.block


class Wire(NamedTuple):
    source: End
    target: End
    place: Place | None = None


@dataclass(frozen=True)
class Network:
    """A flat diagram. Without a `duration` it runs for the longest `Block.span`."""

    nodes: Mapping[str, Node]
    wires: Sequence[Wire]
    dt: float
    duration: float | None = None
    seed: int = 0
    place: Place | None = None
    """Where the timing was written."""
    resume: Resume | None = None
