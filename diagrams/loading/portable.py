"""A diagram's or a scenario's values in the form in which a file holds them."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from cellwire.cells.model import CellModel
from cellwire.cells.store import CELL_LIBRARY, cell_values
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY
from cellwire.files.paths import PathLike
from cellwire.files.writing import file_form, to_plain, to_yaml
from cellwire.solver.contract.declaration import Declared
from cellwire.solver.errors import InputError


def file_text(
    format: type[Declared],
    values: Mapping[str, Any],
    names: Iterable[tuple[PathLike, Path]],
    folder: Path,
) -> str:
    """YAML in the order of the format's fields, with the files named relative to `folder`."""
    plain = portable(values, respelt(names, lambda file: relative_path(file, folder)))
    plain.setdefault("version", format.model_fields["version"].default)
    return to_yaml({key: plain[key] for key in format.model_fields if key in plain})


def relative_path(path: Path, folder: Path) -> str:
    try:
        relative = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))
    except ValueError:  # another drive
        return path.as_posix()
    return relative.as_posix() if relative.suffix else f"./{relative.as_posix()}"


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

    def leaf(each: Any) -> Any:
        if id(each) in paths:
            return paths[id(each)]
        if isinstance(each, CellModel):
            return cell_values(each)
        try:
            return to_plain(each)
        except InputError:
            return otherwise(each)

    return file_form(value, leaf)
