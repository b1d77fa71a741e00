"""What every load profile shares: its size, its repeats and how it is sampled."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from cellwire.blocks.contract import Array, Block, Context, InputError, Output, Ports, Setup, param
from cellwire.blocks.sources._playback import Playback, play, position
from cellwire.blocks.sources._shape import Shape
from cellwire.cells.references import CellParameter, given_capacity

SIZES = ("peak", "c_rate", "watts")
LONGEST = 1e12
"""In seconds. It keeps sums of times finite."""


def _count_or_forever(written: Any) -> Any:
    if isinstance(written, bool) or (isinstance(written, str) and written != "forever"):
        raise ValueError(f"give a number of cycles or 'forever', not {written!r:.60}.")
    return written


Repeat = Annotated[
    Annotated[int, Field(ge=1, le=10**12)] | Literal["forever"], BeforeValidator(_count_or_forever)
]
REPEAT = "How many cycles it plays, or 'forever'."


@contextmanager
def _refusing_overflow() -> Iterator[None]:
    try:
        with np.errstate(over="raise", invalid="raise"):
            yield
    except FloatingPointError:
        raise InputError("its values overflow. Check its parameters and their units.") from None


class Playing(Block):
    """A source that plays a `cycle`, a number of times."""

    repeat: Repeat = param("forever", REPEAT)
    start: float = param(0.0, "How long it gives 0 before it begins.", unit="s", ge=0, le=LONGEST)
    rest: float = param(0.0, "How long it gives 0 after each cycle.", unit="s", ge=0, le=LONGEST)

    def cycle(self) -> Shape:
        """One cycle, before it is multiplied by `scale`."""
        raise NotImplementedError

    def scale(self) -> float:
        return 1.0

    def cycles(self) -> float:
        return math.inf if self.repeat == "forever" else self.repeat

    def averages(self) -> bool:
        """Whether a sample is the mean until the next one, which conserves charge."""
        return True

    def after(self) -> float:
        """The value once it has ended, before it is multiplied by `scale`."""
        return 0.0

    @_refusing_overflow()
    def span(self) -> float | None:
        span = self.start + self.cycles() * self.period()
        return span if math.isfinite(span) else None

    def period(self) -> float:
        """The length of a cycle with its rest."""
        return self._rested().length

    def whole(self) -> Shape:
        """All that it plays, at its full size. It must end."""
        cycles = self._rested().repeated(int(self.cycles())).scaled(self.scale())
        return Shape.joined([Shape.held([self.start], [0.0]), cycles]) if self.start else cycles

    def _rested(self) -> Shape:
        cycle = self.cycle()
        return Shape.joined([cycle, Shape.held([self.rest], [0.0])]) if self.rest else cycle

    @_refusing_overflow()
    def prepare(self, context: Context) -> Setup:
        shape, first = self._rested(), context.offset - self.start
        end = self.cycles() * shape.length
        playback = Playback(shape, first, context.dt, self.averages(), end, self.after())
        return playback.setup(context.samples, self.scale())

    def resume_state(self, setup: Setup, saved: dict[str, Any], count: int) -> dict[str, Any]:
        return saved | position(setup, count)

    output = staticmethod(play)


class Profile(Playing):
    """A load. Its `cycle` is 1 at the peak, unless it has a size of its own and is given none."""

    needs_size: ClassVar[bool] = True

    peak: float | None = param(None, "Its size, as the largest discharge current.", unit="A")
    c_rate: float | None = param(
        None, "Its size, as the largest discharge C-rate. The output is in A.", unit="1/h"
    )
    watts: float | None = param(None, "Its size, as the largest discharge power.", unit="W")
    cell: CellParameter | None = param(None, "The cell whose capacity sets what 1C is.")
    capacity_ah: float | None = param(
        None, "The capacity that sets what 1C is. It wins over `cell`.", unit="Ah", gt=0
    )

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        given = [repr(name) for name in SIZES if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each set its size. Keep one.")
        if self.needs_size and not given:
            raise ValueError("it needs a size. Add 'peak' (in A), 'c_rate' or 'watts'.")
        if self.c_rate is not None and self.capacity() is None:
            raise ValueError("'c_rate' needs a capacity. Add 'cell' or 'capacity_ah'.")
        return self

    def capacity(self) -> float | None:
        return given_capacity(self.capacity_ah, self.cell)

    def size(self) -> float | None:
        """The peak in A or W, if it is given."""
        if self.c_rate is not None:
            return self.c_rate * (self.capacity() or math.nan)
        return self.watts if self.peak is None else self.peak

    def scale(self) -> float:
        size = self.size()
        return 1.0 if size is None else size

    def output_unit(self) -> str | None:
        """Its unit, where no size is given, is watts unless a subclass knows better."""
        return "W" if self.peak is None and self.c_rate is None else "A"

    @_refusing_overflow()
    def lap(self, dt: float) -> tuple[str | None, Array]:
        """Its unit, and the samples of as many cycles as bring it back into step with `dt`."""
        playback = Playback(self._rested(), 0.0, dt, self.averages())
        return self.output_unit(), self.scale() * playback.lap()

    def ports(self, wired: Mapping[str, int]) -> Ports:
        doc = "The load, positive on discharge: its mean until the next sample."
        return {}, {"out": Output(self.output_unit(), doc)}
