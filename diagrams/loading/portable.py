"""A scenario's values in the form in which a file holds them."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from cellwire.cells.model import CellModel
from cellwire.cells.store import CELL_LIBRARY, cell_values
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY
from cellwire.files.paths import PathLike
from cellwire.files.writing import to_plain
from cellwire.solver.errors import InputError


def respelt(names: Iterable[tuple[PathLike, Path]], spell: Callable[[Path], str]) -> dict[int, str]:
    """Each file's new spelling, by the id of the object that names it. Shipped names stay."""
    return {
        id(name): spell(file)
        for name, file in names
        if not (file.parent in (CELL_LIBRARY, DIAGRAM_LIBRARY) and file.stem == name)
    }


def portable(
    value: Any, paths: Mapping[int, str], otherwise: Callable[[Any], Any] = to_plain
) -> Any:
    """`paths` is from `respelt`. `otherwise` gets any object that no file can hold."""
    if id(value) in paths:
        return paths[id(value)]
    if isinstance(value, CellModel):
        return cell_values(value)
    if isinstance(value, Mapping):
        return {str(key): portable(each, paths, otherwise) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [portable(each, paths, otherwise) for each in value]
    try:
        return to_plain(value)
    except InputError:
        return otherwise(value)
