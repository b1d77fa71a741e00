"""The block contract: a declaration, a `prepare` step in Python, and small kernels.

A kernel is a static method. It names the records that it needs, in any order:

    params   the block's numeric parameters, and what `prepare` added (read-only)
    state    what the block remembers between samples
    work     scratch arrays
    inputs   the input ports, by name or, if all are alike, by position (read-only)
    outputs  the ports that this kernel writes
    clock    time (s), dt (the block's sample time, s), count (the samples that it has run since
             its start or reset) and slept (the time since its last sample beyond dt, s)
    events   set `events.name = True` to raise a declared Stop or Failure
    random   the block's own stream: `random.normal()`, `random.uniform()`

In each tick the output kernels run in wiring order, then every `update`. A block whose ports are
all single numbers is repeated across a vector signal, each element with its own state.
A kernel named `wake` runs before the others, in a sample whose `clock.slept` is above 0.
"""

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar

import numpy as np

from cellwire.solver.contract.declaration import Declared, param
from cellwire.solver.contract.gating import GATE_INPUTS
from cellwire.solver.contract.ports import Failure, Input, Metric, Output, Ports, Stop
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.streams import stream_key
from cellwire.solver.contract.timing import Timeline
from cellwire.solver.contract.values import Array, Setup
from cellwire.solver.errors import InputError, suggest

KERNEL_ARGUMENTS = ("params", "state", "work", "inputs", "outputs", "clock", "events", "random")

BLOCK_TYPES: dict[str, "type[Block]"] = {}
"""Every block class that has been imported, by the name that diagrams use."""


@dataclass
class Context:
    """What a block knows when it prepares for a run."""

    name: str
    dt: float
    """The block's own sample time, in s."""
    offset: float
    """The time of its first sample, in s."""
    samples: int
    """How many times it will run, at most."""
    wired: Mapping[str, int]
    """The width of each input that has a wire."""
    _seed: int = field(default=0, repr=False)
    _element: int = field(default=0, repr=False)
    _generator: np.random.Generator | None = field(default=None, init=False, repr=False)
    sleeps: bool = False
    """Whether it is wired so that `clock.slept` can be above 0."""

    @property
    def seeded(self) -> bool:
        """Whether the block has asked for `rng`, so that its setup depends on the seed."""
        return self._generator is not None

    def steps(self, seconds: float, name: str) -> int:
        """The parameter `name` as a whole number of samples; refused if it is not one."""
        return Timeline.of(self.dt).multiple(seconds, name, "its sample time")

    def rng(self) -> np.random.Generator:
        """The generator for draws made once a run, seeded by the seed and the block's name."""
        if self._generator is None:
            key = stream_key(self._seed, self.name, self._element)
            self._generator = np.random.default_rng(key % 2**64)
        return self._generator


def _declared_role(module: str) -> str | None:
    """The `ROLE` of the nearest of Cellwire's packages that holds the module."""
    while module.startswith("cellwire."):
        module = module.rpartition(".")[0]
        if role := vars(sys.modules[module]).get("ROLE"):
            return str(role)
    return None


class Block(Declared):
    """The base of every block. `class Gain(Block, type="gain")` makes it usable in diagrams."""

    type_name: ClassVar[str] = ""
    role: ClassVar[str] = "custom"
    inputs: ClassVar[Mapping[str, Input]] = {}
    outputs: ClassVar[Mapping[str, Output]] = {}
    gate_inputs: ClassVar[Mapping[str, Input]] = GATE_INPUTS
    """The inputs that the solver reads for it. One of its own `inputs` hides one of these."""
    events: ClassVar[Mapping[str, Stop | Failure]] = {}
    metrics: ClassVar[Mapping[str, Metric]] = {}
    compiled: ClassVar[bool] = True
    """False runs the kernels as plain Python, where `params` and `state` can hold any object."""
    kernel_order: ClassVar[tuple[str, ...]] = ()
    """Output kernels that must run in this order. Others with the same inputs go by name."""
    preferred_order: ClassVar[tuple[str, ...]] = ()
    """Output kernels that run in this order unless it would close an algebraic loop."""
    nan_remedy: ClassVar[str] = "Check what feeds it."
    drawn_as: ClassVar[Sequence[str]] = ()
    """What its box shows, such as ("× {gain}", "from {start?} s"). A part is left out if a
    parameter in it is None, or is marked with ? and has its default."""

    sample_time: float | None = param(
        None, "Time between the block's samples, a whole multiple of dt.", unit="s", gt=0
    )
    sample_offset: float = param(
        0.0, "Time of the block's first sample, a whole multiple of dt.", unit="s", ge=0
    )

    def __init_subclass__(cls, type: str = "", **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.type_name = type
        cls.role = _declared_role(cls.__module__) or cls.role
        if type:
            register(BLOCK_TYPES, type, cls)

    def ports(self, wired: Mapping[str, int]) -> Ports:
        """The ports, given the width of each wired input. Override where they depend on either.

        It may be called while widths are still being worked out, so check them in `prepare`.
        """
        return self.inputs, self.outputs

    def drawn_for(self, wired: Mapping[str, int]) -> Sequence[str]:
        """`drawn_as`, given the width of each wired input. Override where it depends on either."""
        return self.drawn_as

    def prepare(self, context: Context) -> Setup:
        """Work out the kernels' constants and starting state. Raise InputError to refuse."""
        return Setup()

    def initial_outputs(self) -> Mapping[str, float]:
        """What outputs hold until its first sample, in place of their ports' `initial`."""
        return {}

    def resume_state(self, setup: Setup, saved: dict[str, Any], count: int) -> dict[str, Any]:
        """The values with which it goes on from a saved state, after `count` samples.

        `saved` has them by names such as 'state.x'. One that is left out starts as in `setup`.
        Override where the state's form depends on the duration, or has changed since a release.
        """
        return saved

    def span(self) -> float | None:
        """How long the block has something to play, in s. It sets a missing `duration`."""
        return None

    def reported(self, unit: str | None) -> Mapping[str, Metric]:
        """The metrics, given the unit of its SAME ports. Override where they vary."""
        return self.metrics

    def measure(self, state: Record) -> Mapping[str, float]:
        """The declared metrics, from the state at the end of a run."""
        return {}

    def explain(self, event: str, state: Record) -> str:
        """The reason to report for an event. Override to put figures from the state in it."""
        return self.events[event].reason


class Recorder(Block):
    """A block that keeps its inputs for the result. Runs for metrics alone leave it out."""

    def stride(self) -> int:
        """It runs at one of every this many of its sample times."""
        return 1

    def recorded(self, state: Record) -> Array:
        """The samples so far: a row each, and a column for each element of each input."""
        raise NotImplementedError


def register(registry: dict[str, Any], name: str, cls: type) -> None:
    """Add a class by name. A user's class may replace their own, never one of Cellwire's."""
    known = registry.get(name, cls)
    ours = [c for c in (known, cls) if c.__module__.startswith("cellwire.")]
    if ours and known.__module__ != cls.__module__:
        raise InputError(f"the type {name!r} is one of Cellwire's own. Give yours another name.")
    registry[name] = cls


@cache
def kernel_arguments(kernel: Callable[..., Any]) -> tuple[str, ...]:
    """The records that a kernel asks for."""
    names = tuple(inspect.signature(kernel).parameters)
    for name in names:
        if name not in KERNEL_ARGUMENTS:
            raise InputError(
                f"the kernel {kernel.__qualname__} takes {name!r}, which the solver cannot supply."
                f"{suggest(name, KERNEL_ARGUMENTS)}\nA kernel is a @staticmethod that takes any "
                f"of: {', '.join(KERNEL_ARGUMENTS)}."
            )
    return names
