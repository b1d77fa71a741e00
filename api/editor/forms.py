"""The palette, and the fields of each block's form, from the declarations."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from cellwire.blocks.estimators.estimator import Estimator
from cellwire.cells.store import CELL_LIBRARY
from cellwire.diagrams.drawing.picture import ROLE_COLOURS
from cellwire.diagrams.loading.format import DiagramFile
from cellwire.diagrams.reference.pages import (
    SUBSYSTEM,
    annotation_parts,
    blocks_by_role,
    default_of,
    summary,
    unit_of,
)
from cellwire.files.paths import shipped_names
from cellwire.solver.contract.block import Block
from cellwire.solver.contract.declaration import scalar_fields

Json = dict[str, Any]

SETTINGS = ("title", "description", "dt", "duration", "seed")


def catalogue() -> Json:
    types = [
        _entry(name, role, block.__doc__, _fields(block), issubclass(block, Estimator))
        for role, blocks in blocks_by_role().items()
        for name, block in blocks.items()
    ]
    diagram = Json(doc="A shipped name or a path.", kind="yaml", required=True)
    fields = [_BLANK | diagram | {"name": "diagram"}, *_fields(Block)]
    types += [
        _entry("subsystem", "subsystem", SUBSYSTEM, fields),
        _entry("input", "port", "An input port of this diagram or subsystem.", []),
        _entry("output", "port", "An output port of this diagram or subsystem.", []),
    ]
    scalars = scalar_fields(DiagramFile)
    settings = [_field(n, DiagramFile.model_fields[n], scalars.get(n)) for n in SETTINGS]
    return {"types": types, "settings": settings, "colours": ROLE_COLOURS}


_BLANK: Json = {"unit": "", "default": "", "choices": [], "min": None, "max": None}


def _entry(
    name: str, role: str, doc: str | None, fields: list[Json], estimates_soc: bool = False
) -> Json:
    return {
        "name": name,
        "role": role,
        "summary": summary(doc),
        "help": inspect.cleandoc(doc or "").partition("\n\n")[2],
        "fields": fields,
        "estimatesSoc": estimates_soc,
    }


def _fields(block: type[Block]) -> list[Json]:
    """What is required comes first, and the timing that all blocks share last."""
    fields: Mapping[str, FieldInfo] = block.model_fields
    names = sorted(fields, key=lambda n: (n in Block.model_fields, not fields[n].is_required()))
    return [
        _field(fields[name].alias or name, fields[name], scalar_fields(block).get(name))
        for name in names
    ]


def _field(name: str, field: FieldInfo, scalar: type | None) -> Json:
    parts = list(annotation_parts(field.annotation))
    literals = [part for part in parts if get_origin(part) is Literal]
    choices = [str(choice) for part in literals for choice in get_args(part)]
    leaves = [part for part in parts if not get_args(part) and part is not type(None)]
    listed = any(get_origin(part) in (tuple, list, dict) for part in parts)
    if scalar:
        kind = {bool: "switch", int: "integer"}.get(scalar, "number")
    elif listed:
        kind = "yaml"
    elif choices and not leaves:
        kind = "choice"
    else:
        kind = "text" if leaves and all(leaf in (str, Path) for leaf in leaves) else "yaml"
    if name == "cell" and kind == "yaml":
        choices = shipped_names(CELL_LIBRARY)
    return {
        "name": name,
        "kind": kind,
        "doc": field.description or "",
        "unit": unit_of(field),
        "required": field.is_required(),
        "default": "" if field.is_required() else default_of(field),
        "choices": [] if listed else choices,
        "structured": listed and not scalar,
        "min": _bound(field, "ge", "gt"),
        "max": _bound(field, "le", "lt"),
    }


def _bound(field: FieldInfo, closed: str, strict: str) -> Json | None:
    for limit in field.metadata:
        for key in (closed, strict):
            if isinstance(value := getattr(limit, key, None), int | float):
                return {"value": value, "strict": key == strict}
    return None
