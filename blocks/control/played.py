"""A step of a protocol that plays a load profile or a log."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Self

from pydantic import PlainValidator, ValidationInfo, WithJsonSchema, model_validator

from cellwire.blocks.catalogue import block_types
from cellwire.blocks.contract import Array, param
from cellwire.blocks.control.steps import Step, read_ending
from cellwire.blocks.sources.log import LogSource
from cellwire.blocks.sources.profile import Profile
from cellwire.files.documents import place_of, without
from cellwire.solver.contract.declaration import Declared
from cellwire.solver.errors import listing, suggest

_NOT_HERE = ("sample_time", "sample_offset", "after_end", "start")


def _load(written: Any, info: ValidationInfo) -> Profile | LogSource:
    written = {"type": written} if isinstance(written, str) else written
    loads = {n: kind for n, kind in block_types().items() if issubclass(kind, Profile | LogSource)}
    name = written.get("type") if isinstance(written, Mapping) else None
    if not isinstance(name, str) or name not in loads:
        raise ValueError(
            f"give a profile or a log, as in '{{type: us06, c_rate: 2}}'.{suggest(name, loads)}"
            f"\nThe types are: {listing(loads)}."
        )
    for key in written.keys() & _NOT_HERE:
        raise ValueError(f"the protocol starts, samples and ends it. Remove its {key!r}.")
    values = without(written, ["type"])
    load: Profile | LogSource = loads[name].parse(
        values, f"the {name} of a step", partial(place_of, written), info.context
    )
    if isinstance(load, Profile) and load.output_unit() not in ("A", "W", None):
        raise ValueError(f"it is in {load.output_unit()}. Give a current or a power.")
    return load


_Load = Annotated[
    Profile | LogSource, PlainValidator(_load), WithJsonSchema({"type": ["object", "string"]})
]


class Played(Declared):
    """A load that plays over and over until its step ends, or once if nothing ends it."""

    play: _Load = param(..., "A profile or a log, written as its block is.")
    until: str | None = param(None, "What ends it, as in '2.5 V or 10 % SOC or for 2 hours'.")

    @model_validator(mode="before")
    @classmethod
    def _no_other_keys(cls, written: Any) -> Any:
        for key in written if isinstance(written, Mapping) else ():
            if key not in cls.model_fields:
                raise ValueError(
                    f"a played step has 'play' and 'until', and no {key!r:.60}. Give a time as "
                    "'until: for 2 hours', and the load's own keys, such as 'repeat', in 'play'."
                )
        return written

    @model_validator(mode="after")
    def _readable(self) -> Self:
        self.ending(discharges=True)
        return self

    def ending(self, discharges: bool) -> Step:
        """Its time and conditions. A limit is reached from the side that its mean heads for."""
        return read_ending(self.until, discharges)

    def seconds(self) -> float:
        """How long it lasts at most."""
        return min(self.ending(True).seconds, self.own_length())

    def own_length(self) -> float:
        """Where the load itself ends the step: at its own `repeat`, or else after one cycle."""
        if isinstance(self.play, LogSource):
            return self.play.read().duration if self.until is None else math.inf
        cycles = self.play.cycles()
        if self.until is None:
            cycles = cycles if cycles < math.inf else 1
        elif "repeat" not in self.play.model_fields_set:
            cycles = math.inf
        return cycles * self.play.period()

    def lap(self, dt: float) -> tuple[str, Array]:
        """Whether it sets the current or the power, and the samples that it plays over and over."""
        unit, samples = self.play.lap(dt)
        return "power" if unit == "W" else "current", samples
