"""Changes one value of a document by its dotted path, such as `rc.0.r`."""

from collections.abc import Iterable, Mapping
from typing import Any

from cellwire.cells.model import CellModel
from cellwire.files.documents import Entries, changed, without
from cellwire.solver.errors import InputError, Place


def wholes_first(paths: Iterable[Any]) -> list[Any]:
    """The order for changes made together, in which none wipes out another."""
    return sorted(paths, key=lambda path: (str(path).count("."), not str(path).endswith(".type")))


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
        values = Entries()
    elif "base" in values and head not in values:
        return kept_for_later(values, path, value, place)
    if not rest:
        return changed(values, key, value, place)
    inner = values[key] if isinstance(key, int) else values.get(key)
    if isinstance(inner, CellModel) or (key == "cell" and not isinstance(inner, Mapping | None)):
        inner = changed({}, "base", inner, getattr(values, "places", {}).get(key))
    return changed(values, key, edited(inner, rest, value, place), place)
