"""From a block as it is written to a block that is checked."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from cellwire.blocks.catalogue import block_type
from cellwire.cells.edits import undotted
from cellwire.files.documents import changed, place_of, without
from cellwire.files.paths import FilesRead
from cellwire.solver.contract.declaration import scalar_fields
from cellwire.solver.contract.user_code import guarded
from cellwire.solver.errors import InputError, Place, blame, listing, suggest
from cellwire.solver.limits import MAX_WIDTH
from cellwire.solver.planning.network import Node

_REFERENCE = re.compile(r"\$(\w[\w -]*)")


def make_node(name: str, written: Mapping[str, Any], place: Place | None, files: FilesRead) -> Node:
    """A list given for a single number makes an element for each of its values."""
    with blame(place_of(written, ["type"], place), f"block {name!r}: "):
        declared = block_type(written["type"])
    subject = f"block {name!r} ({declared.type_name})"
    written = undotted(written)
    values: dict[str, Any] = without(written, ["type"])
    lists = {
        key: value
        for key, value in values.items()
        if key in scalar_fields(declared) and _is_list(value)
    }
    lengths = {len(value) for value in lists.values()} or {1}
    if len(lengths) > 1 or not 1 <= max(lengths) <= MAX_WIDTH:
        given = ", ".join(f"{key!r} has {len(value)}" for key, value in lists.items())
        raise InputError(
            f"{subject} needs lists of one length, from 1 to {MAX_WIDTH:,}, but {given}.", place
        )
    locate = partial(place_of, written, default=place)
    with guarded(place, ""):
        elements = tuple(
            declared.parse(
                values | {key: each[i] for key, each in lists.items()}, subject, locate, files
            )
            for i in range(max(lengths))
        )
    return Node(name, elements, place)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def substituted(values: Any, parameters: Mapping[str, Any]) -> Any:
    """`values` with each $name replaced by that parameter. It is the same object if none is."""
    result = values
    for key, value in values.items() if isinstance(values, Mapping) else enumerate(values):
        if key == "title" or (key == "diagram" and isinstance(value, Mapping)):
            continue  # an inline subsystem has parameters of its own
        if isinstance(value, dict | list):
            if (inner := substituted(value, parameters)) is not value:
                result = changed(result, key, inner, place_of(values, [key]))
        elif isinstance(value, str) and (reference := _REFERENCE.fullmatch(value)):
            name = reference[1]
            if parameters.get(name) is None:
                cause = "has no value" if name in parameters else "is not declared"
                raise InputError(
                    f"the parameter {name!r} {cause}.{suggest(name, set(parameters) - {name})} "
                    f"Give it one under 'parameters', which has: {listing(parameters)}.",
                    place_of(values, [key]),
                )
            result = changed(result, key, parameters[name], place_of(parameters, [name]))
    return result
