"""What a block declares besides its parameters: ports, events and metrics."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

SAME = "same"
"""A unit that is whatever the block's other SAME ports carry, as for a sensor or a delay."""

ANY = 0
"""The width of an input that takes a vector of any length."""


@dataclass(frozen=True)
class Input:
    """An input port.

    `unit` is checked against the wire; None takes anything. A `default` makes the port optional.
    Without a `width` the kernel sees one number. With one it sees an array of that length (or of
    the wire's length, for ANY), and `broadcast` lets a single number fill that array.
    """

    unit: str | None = None
    doc: str = ""
    _: KW_ONLY
    default: float | None = None
    width: int | None = None
    broadcast: bool = False


@dataclass(frozen=True)
class Output:
    """An output port, written by the block's method named `kernel`.

    `reads` is the port's feedthrough: the inputs that it depends on within one tick. Left out, it
    is every input if the kernel takes `inputs`, and none otherwise. The kernel sees no others.
    With a `width` the port is an array. It holds `initial` until the block's first sample.
    `levels` names its values 0, 1, 2 and so on, for plots.
    """

    unit: str | None = None
    doc: str = ""
    _: KW_ONLY
    kernel: str = "output"
    reads: tuple[str, ...] | None = None
    width: int | None = None
    initial: float = 0.0
    levels: tuple[str, ...] = ()


Ports = tuple[Mapping[str, Input], Mapping[str, Output]]


@dataclass(frozen=True)
class Stop:
    """An event that ends the run normally, once the present tick is complete."""

    reason: str


@dataclass(frozen=True)
class Failure:
    """An event that ends the run as failed, once the present tick is complete."""

    reason: str


@dataclass(frozen=True)
class Metric:
    """A number that a block reports at the end of a run."""

    unit: str | None = None
    doc: str = ""
