import math
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Self

from pydantic import PlainValidator, ValidationInfo, WithJsonSchema, model_validator

from cellwire.blocks.catalogue import block_types
from cellwire.blocks.contract import InputError, param
from cellwire.blocks.sources._shape import Shape
from cellwire.blocks.sources.profile import LONGEST, REPEAT, SIZES, Profile, Repeat
from cellwire.files.documents import place_of, without
from cellwire.solver.errors import Place, listing, suggest

_MAX_STEPS = 10_000


class _Rest(Profile):
    needs_size = False

    rest: float = param(..., "How long it lasts.", unit="s", ge=1e-9, le=LONGEST)

    def cycle(self) -> Shape:
        return Shape.held([0.0], [0.0])

    def output_unit(self) -> None:
        return None


def _step(written: Any, subject: str, place: Place | None, info: ValidationInfo) -> Profile:
    written = {"type": written} if isinstance(written, str) else written
    if not isinstance(written, Mapping) or not ("type" in written or set(written) == {"rest"}):
        example = "'{type: dst, peak: 2}' or '{rest: 600}'"
        raise InputError(f"{subject} must be a profile or a rest, as in {example}.", place)
    profiles = {name: kind for name, kind in block_types().items() if issubclass(kind, Profile)}
    name = written.get("type")
    if "type" in written and (not isinstance(name, str) or name not in profiles):
        raise InputError(
            f"{subject} has the type {name!r:.60}, which is not a profile.{suggest(name, profiles)}"
            f"\nThe profiles are: {listing(profiles)}. A steady load is a 'pulse'.",
            place,
        )
    for key in {"sample_time", "sample_offset", "average"}.intersection(written):
        raise InputError(f"{subject} is sampled as the sequence is. Remove its {key!r}.", place)

    kind = profiles[name] if name else _Rest
    inherited: dict[str, Any] = {"repeat": 1} if kind.model_fields["repeat"].default else {}
    # A table that states its unit has a size of its own.
    for group, own in ((SIZES, "unit"), (("cell", "capacity_ah"), None)):
        if {*group, own}.isdisjoint(written):
            inherited |= {key: info.data.get(key) for key in group}
    locate = partial(place_of, written, default=place)
    step = kind.parse(inherited | without(written, ["type"]), subject, locate, info.context)
    if math.isinf(step.cycles()):
        raise InputError(f"{subject} never ends. Give its 'repeat' as a number.", place)
    return step


def _steps(written: Any, info: ValidationInfo) -> tuple[Profile, ...]:
    if not isinstance(written, list | tuple) or not 1 <= len(written) <= _MAX_STEPS:
        raise ValueError(f"give a list of 1 to {_MAX_STEPS:,} profiles and rests.")
    return tuple(
        _step(each, f"step {i + 1} of the sequence", place_of(written, [i]), info)
        for i, each in enumerate(written)
    )


_Steps = Annotated[
    tuple[Profile, ...],
    PlainValidator(_steps),
    WithJsonSchema({"type": "array", "items": {"type": ["object", "string"]}}),
]


class Sequence(Profile, type="sequence"):
    """Profiles and rests, one after another.

    A step is written as a profile block is, or as `{rest: 600}`. It plays one cycle unless it has a
    `repeat`. Steps with no size or capacity of their own take those of the sequence.
    """

    needs_size = False

    steps: _Steps = param(..., "The profiles and rests, in order.")
    repeat: Repeat = param(1, REPEAT)

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        if len(units := self._units()) > 1:
            raise ValueError(
                f"its steps are in {' and '.join(units)}. Size them all as currents ('peak' or "
                "'c_rate') or all in 'watts'."
            )
        return self

    def _units(self) -> list[str]:
        return sorted({unit for step in self.steps if (unit := step.output_unit())})

    def output_unit(self) -> str | None:
        return next(iter(self._units()), None)

    def cycle(self) -> Shape:
        return Shape.joined(step.whole() for step in self.steps)

    def scale(self) -> float:
        return 1.0
