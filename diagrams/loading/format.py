"""What a diagram file holds, and the grammar of its names and wires."""

import os
import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator

from cellwire.files.documents import check_kind, check_version, leniently, place_of
from cellwire.solver.contract.declaration import Declared, param
from cellwire.solver.errors import STRICT, Faults, InputError, Place

DIAGRAM_LIBRARY = Path(__file__).parents[1] / "library"
DIAGRAM_VERSION = 1
RESUMING = ("from_state", "fresh_blocks")
"""Settings that give way to a block or parameter of the same name, since version 1 allows one."""

Default = float | tuple[float, ...] | Literal["optional"] | None

_NAME = re.compile(r"\w([\w -]{0,98}\w)?")
_ARROW = re.compile(r"[-–—−]+>|[→⟶➔➜⇒]")


class DiagramFile(Declared):
    """A block diagram."""

    version: int = param(DIAGRAM_VERSION, "The version of the file format.")
    title: str = param("", "The heading of its report.")
    description: str = param("", "What it shows.")
    dt: float | None = param(None, "The base step.", unit="s", ge=1e-12, le=1e12)
    duration: float | None = param(
        None,
        "The last time simulated. Left out, as long as the longest log or profile.",
        unit="s",
        ge=0,
    )
    seed: int = param(0, "Sets all random noise.", ge=0)
    from_state: str | os.PathLike[str] | None = param(
        None, "A file from --save-state. The run goes on from its time to `duration`."
    )
    fresh_blocks: tuple[str, ...] = param(
        (), "Blocks and subsystems that start anew at that time, such as an estimator or a score."
    )
    parameters: dict[str, Any] = param({}, "Values, with defaults, that blocks use as $name.")
    inputs: dict[str, Default] = param(
        {}, "Its input ports: a list of names, or each name with its value when unwired."
    )
    outputs: tuple[str, ...] = param((), "The names of its output ports.")
    blocks: dict[str, Any] = param(..., "Each block by name, as in 'gain1: {type: gain, gain: 2}'.")
    wires: tuple[Any, ...] = param(
        (), "A list of chains, as in '- load -> sensor -> scope.current'."
    )
    layout: dict[str, tuple[float, float]] = param(
        {}, "Where 'cellwire edit' shows each block, as in 'cell: [200, 40]'. A run ignores it."
    )

    @field_validator("inputs", mode="before")
    @classmethod
    def _names_alone(cls, inputs: Any) -> Any:
        return dict.fromkeys(map(_as_name, inputs)) if isinstance(inputs, list | tuple) else inputs

    @field_validator("outputs", mode="before")
    @classmethod
    def _as_names(cls, outputs: Any) -> Any:
        return list(map(_as_name, outputs)) if isinstance(outputs, list) else outputs

    @field_validator("fresh_blocks", mode="before")
    @classmethod
    def _one_or_several(cls, names: Any) -> Any:
        return [name.strip() for name in names.split(",")] if isinstance(names, str) else names

    @classmethod
    def read(cls, values: Mapping[str, Any], faults: Faults = STRICT, owner: str = "") -> Self:
        """`owner` is the subsystem that these values are the diagram of."""
        check_version(values, "diagram", DIAGRAM_VERSION)
        check_kind(values, "diagram")
        given = {
            key: v for key, v in values.items() if v is not None or key not in cls.model_fields
        }
        parse = partial(cls.parse, subject="the diagram", locate=partial(place_of, values))
        if faults.gathering:
            given["blocks"] = given.get("blocks") or {}
        file = leniently(parse, given, faults, owner) or cls(blocks={})
        if not file.blocks and not given["blocks"]:
            message = "the diagram has no blocks. Add one."
            faults.add(InputError(message, place_of(values, ["blocks"])), owner)
        for section in ("blocks", "inputs", "outputs", "parameters"):
            for name in getattr(file, section):
                with faults.at(f"{owner}.{name}".lstrip(".") if section == "blocks" else owner):
                    check_name(name, section, file.blocks, place_of(values, [section, name]))
        return file


_RESERVED = {*DiagramFile.model_fields, "type", "diagram"} - {"layout", *RESUMING}
"""Files that are older than those keys may have parameters of their names."""


def _as_name(written: Any) -> str:
    return str(written).lower() if isinstance(written, bool) else str(written)


def check_name(name: str, section: str, blocks: Container[str], place: Place | None) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{name!r:.120} cannot be a name. Use up to 100 letters, digits and '_', with spaces "
            "or '-' between them.",
            place,
        )
    if section in ("inputs", "outputs") and name in blocks:
        raise InputError(f"{name!r} names both a port and a block. Rename one.", place)
    if section == "parameters" and name in _RESERVED:
        raise InputError(f"{name!r} is reserved, so it cannot name a parameter. Rename it.", place)


@dataclass(frozen=True)
class LinkPlace(Place):
    """One arrow of one of the `wires` of a subsystem, or of the whole diagram."""

    level: str = ""
    chain: int = 0
    arrow: int = 0


def links(
    values: Mapping[str, Any], faults: Faults = STRICT, level: str = ""
) -> Iterator[tuple[str, str, Place | None]]:
    """Each source and target that the wires join, as written."""
    for number, chain in enumerate(values.get("wires") or ()):
        place = place_of(values, ["wires", number])
        ends = chain_ends(str(chain)) if isinstance(chain, str) else []
        if len(ends) < 2:
            message = (
                f"{chain!r:.120} is not a wire. Write 'source -> target', such as "
                "'cell.voltage -> scope.voltage'."
            )
            faults.add(InputError(message, place), level)
        for arrow, (source, target) in enumerate(pairwise(ends)):
            if place and faults.gathering:
                place = LinkPlace(place.source, place.line, level, number, arrow)
            yield source, target, place


@lru_cache(maxsize=4096)
def chain_ends(chain: str) -> list[str]:
    ends = [end.strip() for end in _ARROW.split(chain)]
    return ends if all(end and end.isprintable() for end in ends) else []
