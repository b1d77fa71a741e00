"""Cell files: by shipped name, by path or written inline, and built on one another with `base`.

A BPX file is one too.
"""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from cellwire.cells.circuit import Circuit
from cellwire.cells.edits import edited, wholes_first
from cellwire.cells.electrochemical.bpx import bpx_values, is_bpx
from cellwire.cells.model import CELL_MODELS, CellModel
from cellwire.cells.own_model import checked
from cellwire.files.documents import (
    Entries,
    changed,
    check_kind,
    check_version,
    place_of,
    read_document,
    without,
)
from cellwire.files.paths import FilesRead, PathLike, output_path, write_text
from cellwire.files.writing import to_plain, to_yaml
from cellwire.solver.errors import InputError, Place, blame, listing, suggest

CELL_LIBRARY = Path(__file__).parent / "library"
CELL_VERSION = 1
_MAX_BASES = 16

CellSource = PathLike | Mapping[str, Any] | CellModel


def load_cell(cell: CellSource) -> CellModel:
    """A cell, from a shipped name, a path, or a mapping of what a cell file holds."""
    return resolve_cell(cell, FilesRead())


def resolve_cell(cell: CellSource, files: FilesRead) -> CellModel:
    if isinstance(cell, CellModel):
        return checked(cell)
    values = _values(cell, files)
    name = values.get("model", Circuit.type_name)
    if not isinstance(name, str) or name not in CELL_MODELS:
        raise InputError(
            f"there is no cell model {name!r}.{suggest(name, CELL_MODELS)}\nThe models are: "
            f"{listing(CELL_MODELS)}. Load your own with --plugin FILE.py.",
            place_of(values, ["model"]),
        )
    model = CELL_MODELS[name]
    known = getattr(values, "cell", None)
    if type(known) is model:
        return known
    parsed = checked(_parsed(model, values))
    if not isinstance(cell, Mapping):  # an unchanged file gives the same document again
        vars(values)["cell"] = parsed
    return parsed


def _parsed(model: type[CellModel], values: Mapping[str, Any]) -> CellModel:
    declared = without(values, ["version", "model"])
    try:
        return model.parse(declared, "the cell", partial(place_of, values))
    except InputError as error:
        # A check of the whole cell names the value at fault, but knows no line.
        if not (named := re.match(r"the cell: '?([\w.]+)", error.message)):
            raise
        path = [int(key) if key.isdecimal() else key for key in named[1].split(".")]
        raise InputError(error.message, place_of(values, path)) from None


def _values(
    cell: Any, files: FilesRead, derived: tuple[Path | None, ...] = ()
) -> Mapping[str, Any]:
    """`derived` has the file, if any, of each cell that is being built on this one."""
    if isinstance(cell, CellModel):
        return cell_values(cell)
    path = None
    if isinstance(cell, Mapping):
        check_version(cell, "cell", CELL_VERSION)
    else:
        path = files.find(cell, "cell", CELL_LIBRARY)
        cell = read_document(path, "cell", CELL_VERSION)
        check_kind(cell, "cell")
    if is_bpx(cell):
        return bpx_values(cell if isinstance(cell, Entries) else without(cell, []))
    if "base" not in cell:
        return cell if isinstance(cell, Entries) else without(cell, [])
    with blame(place_of(cell, ["base"])):
        if (path := path and path.resolve()) and path in derived:
            raise InputError("this cell is, through 'base', built on itself. Name another base.")
        if len(derived) >= _MAX_BASES:
            raise InputError(
                f"cells are built on a 'base' over {_MAX_BASES} deep, which is the limit. "
                "Merge some of them into one."
            )
        values = _values(cell["base"], files, (*derived, path))
    return _with_changes(values, without(cell, ["base"]))


def _with_changes(values: Mapping[str, Any], changes: Mapping[str, Any]) -> Mapping[str, Any]:
    """A value that is changed loses its base's note of origin. New notes join the rest."""
    if isinstance(origins := values.get("origins"), Mapping):
        stale = [name for name in origins if any(_overlap(name, path) for path in changes)]
        values = changed(values, "origins", without(origins, stale), place_of(values, ["origins"]))
    for path in wholes_first(changes):
        value, place = changes[path], place_of(changes, [path], Place(f"override {path}"))
        head, _, name = str(path).partition(".")
        notes, kept = {name: value} if name else value, values.get("origins") or {}
        if head == "origins" and isinstance(notes, Mapping) and isinstance(kept, Mapping):
            values = changed(values, head, {**kept, **notes}, place)
        else:
            values = edited(values, str(path), value, place)
    return values


def _overlap(one: object, other: object) -> bool:
    """Whether two dotted paths are the same, or one lies within the other."""
    return all(a == b for a, b in zip(str(one).split("."), str(other).split("."), strict=False))


def cell_values(cell: CellModel) -> dict[str, Any]:
    """What a file of this cell holds."""
    model = {} if type(cell) is Circuit else {"model": cell.type_name}
    return {"version": CELL_VERSION, **model, **_with_plain_constants(to_plain(cell))}


def _with_plain_constants(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_plain_constants(each) for each in value]
    if not isinstance(value, dict):
        return value
    if list(value) == ["polynomial"] and len(value["polynomial"]) == 1:
        return value["polynomial"][0]
    return {key: _with_plain_constants(each) for key, each in value.items()}


def save_cell(cell: CellSource, path: PathLike) -> None:
    """Write a cell file."""
    write_text(output_path(path), to_yaml(cell_values(load_cell(cell))))
