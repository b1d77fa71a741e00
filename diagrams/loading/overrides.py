"""Changes to a diagram by dotted name, as `--set` and sweeps make them."""

import os
from collections.abc import Mapping
from typing import Any

from cellwire.blocks.catalogue import block_type
from cellwire.cells.edits import edited, kept_for_later, undotted, wholes_first
from cellwire.diagrams.loading.format import RESUMING
from cellwire.files.documents import Entries, changed, place_of, without
from cellwire.solver.errors import InputError, Place, listing, suggest

SETTINGS = ("dt", "duration", "seed", "title", *RESUMING)


def overridden(
    values: Mapping[str, Any], overrides: Mapping[str, Any], settings: tuple[str, ...] = SETTINGS
) -> Mapping[str, Any]:
    """A diagram's document with changes made. What is left alone is shared, not copied."""
    for name in wholes_first(overrides):
        place = place_of(overrides, [name], Place(f"override {name}"))
        values = _with(values, str(name), overrides[name], place, settings)
    return values


def _with(
    values: Mapping[str, Any], name: str, value: Any, place: Place | None, settings: tuple[str, ...]
) -> Any:
    head, _, path = name.partition(".")
    blocks, parameters = values["blocks"], values.get("parameters") or {}
    if name in settings and not (name in RESUMING and name in (*blocks, *parameters)):
        return changed(values, name, value, place)
    if head in parameters and not (path and head in blocks):
        if path and isinstance(named := parameters[head], str | os.PathLike):
            # Only a cell has parts that can be set, so this is a cell's name.
            cell = changed({}, "base", named, place_of(parameters, [head]))
            values = edited(values, f"parameters.{head}", cell, place)
        return edited(values, f"parameters.{name}", value, place)
    if head not in blocks:
        known = [*blocks, *parameters, *settings]
        raise InputError(
            f"there is no block or parameter {head!r} to set.{suggest(head, known)}\n"
            f"There are: {listing(known)}.",
            place,
        )
    if not path and not isinstance(value, Mapping):
        raise InputError(f"{head!r} is a block. Name a parameter, as in '{head}.type'.", place)
    block = _edited_block(blocks[head], path, value, place) if path else value
    blocks = changed(blocks, head, block, place_of(values, ["blocks", head]) if path else place)
    return changed(values, "blocks", blocks, place_of(values, ["blocks"]))


def _edited_block(block: Any, path: str, value: Any, place: Place | None) -> Any:
    if not isinstance(block, Mapping):
        block = Entries(type=block)
    if path == "type":
        # What only the old type understood goes, so that one setting swaps an estimator.
        block = without(block, parameters_of(block.get("type")) - parameters_of(value))
    elif block.get("type") == "subsystem":
        return kept_for_later(block, path, value, place)
    else:
        block = undotted(block)
    return edited(block, path, value, place)


def parameters_of(type_name: object) -> set[str]:
    try:
        return set(block_type(type_name).model_fields)
    except InputError:
        return set()  # assembling the diagram reports it, with its place
