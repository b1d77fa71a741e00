"""Changes one value of a document by its dotted path, such as `rc.0.r`."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from cellwire.cells.model import CellModel
from cellwire.files.documents import Entries, changed, place_of, without
from cellwire.solver.errors import InputError, Place

OTHERS = "others"
"""Beside values for some elements, as in `{40: 0.8}`, the key for the value of the rest."""


def wholes_first(paths: Iterable[Any]) -> list[Any]:
    """The order for changes made together, in which none wipes out another."""
    return sorted(paths, key=lambda path: (str(path).count("."), not str(path).endswith(".type")))


def undotted(values: Mapping[str, Any]) -> Any:
    """A block's entries, with each key such as `soh.40` made the change that it names."""
    paths = [key for key in values if re.fullmatch(r"[A-Za-z_]\w*(\.\w+)+", str(key))]
    result = without(values, paths) if paths else values
    for path in wholes_first(paths):
        result = edited(result, path, values[path], place_of(values, [path]))
    return result


def kept_for_later(values: Mapping[str, Any], path: str, value: Any, place: Place | None) -> Any:
    """`values` with a change to a file that it names. Earlier changes within `path` go."""
    within = [key for key in values if str(key).startswith(f"{path}.")]
    return changed(without(values, within), path, value, place)


def edited(values: Any, path: str, value: Any, place: Place | None) -> Any:
    """A copy of `values` with the change made. A path into a named cell is kept beside its name."""
    head, _, rest = path.partition(".")
    key: str | int = head
    if isinstance(values, list | tuple):
        if not (head.isdecimal() and len(head) < 9 and int(head) < len(values)):
            raise InputError(
                f"{head!r} is not a position in a list of {len(values)}. Count from 0.", place
            )
        key = int(head)
    elif not isinstance(values, Mapping):
        by_element = head.isdecimal() and values is not None
        values = changed({}, OTHERS, values, place) if by_element else Entries()
    elif "base" in values and head not in values:
        return kept_for_later(values, path, value, place)
    if not rest:
        return changed(values, key, value, place)
    inner = values[key] if isinstance(key, int) else values.get(key)
    if isinstance(inner, CellModel) or (key == "cell" and not isinstance(inner, Mapping | None)):
        inner = changed({}, "base", inner, getattr(values, "places", {}).get(key))
    return changed(values, key, edited(inner, rest, value, place), place)
