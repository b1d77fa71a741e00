"""Choosing, in a wide file, the current and the voltage that belong to one battery."""

from dataclasses import replace

import numpy as np

from cellwire.files.logs.columns.header import Column
from cellwire.files.logs.columns.headings import LOOSE, ONE_WAY, UNITS
from cellwire.files.logs.columns.numbers import read_numbers
from cellwire.files.logs.columns.table import Notes, Table
from cellwire.files.logs.signals.glitches import (
    coherence,
    false_voltages,
    middle_reading,
    sampled_rows,
    unwrap,
)

_COHERENT = 0.5
_MOST_COLUMNS = 24
_LEAST_ROWS = 20


def narrow_columns(table: Table, decimal: str, notes: Notes) -> None:
    """Leave out candidates that the other quantity does not answer. Headings rank the rest."""
    roles = table.header.roles
    cells = {column.index for column in roles.get("cell_voltages", [])}
    if whole := [c for c in roles.get("voltage", []) if c.index not in cells or c.named]:
        roles["voltage"] = whole
    currents, voltages = (roles.get(role, [])[:_MOST_COLUMNS] for role in ("current", "voltage"))
    if len(currents) * len(voltages) < 2 or len(table) < _LEAST_ROWS or currents[0].rank == ONE_WAY:
        return
    rows = sampled_rows(len(table))
    values = {
        column: read_numbers(table.cells[column.index].take(rows), decimal, units).values
        for columns, units in ((currents, UNITS["current"]), (voltages, UNITS["voltage"]))
        for column in columns
    }
    levels = {column: middle_reading(values[column]) for column in voltages}
    for column, level in levels.items():
        values[column][false_voltages(values[column], None, level)] = np.nan
    scores = {
        (i, v): coherence(unwrap(values[i], values[v]), values[v])
        for i in currents
        for v in voltages
    }
    best = max(scores.values())
    if best < _COHERENT:
        return
    sets = [pair for pair, score in scores.items() if score > 0.5 * best]
    # A vehicle's 12 V battery hangs on the pack through a converter, and so follows it.
    if any(36 < levels[v] < 1000 for _, v in sets):
        driving = {i for i, v in sets if levels[v] > 36}
        sets = [(i, v) for i, v in sets if not (10 < levels[v] < 16 and i in driving)]
    sets.sort(key=lambda pair: (pair[0].rank + pair[1].rank, -scores[pair]))
    current, voltage = sets[0]
    first = currents[0], voltages[0]
    is_foreign = current != first[0] and voltage != first[1]
    if is_foreign and max(c.rank for c in first) < LOOSE == min(current.rank, voltage.rank):
        return  # a heater's own current and voltage agree too
    for i, v in sets[1:]:
        is_apart = (i, voltage) not in sets and (current, v) not in sets
        if is_apart and (max(i.rank, v.rank) < LOOSE or min(current.rank, voltage.rank) == LOOSE):
            raise table.error(
                f"holds two batteries: {_name(current, voltage)}, and {_name(i, v)}. Choose one "
                "with --current-column and --voltage-column."
            )
    passed = [c for c, own in zip(first, sets[0], strict=True) if c.rank < own.rank]
    if passed and max(current.rank, voltage.rank) == LOOSE and scores[first] > 0.2:
        return
    if (current, voltage) != first:
        (notes.warn if passed else notes.add)(
            f"Took {_name(current, voltage)}, which answer each other as {_name(*first)} do not. "
            "--current-column and --voltage-column say otherwise."
        )
    roles["current"] = _rivals(current, [i for i, v in sets if v == voltage])
    roles["voltage"] = _rivals(voltage, [v for i, v in sets if i == current])


def _rivals(chosen: Column, columns: list[Column]) -> list[Column]:
    """Those as well named as the chosen one, in the file's order. The data vouch for them now."""
    rivals = sorted((c for c in columns if c.rank == chosen.rank), key=lambda c: c.index)
    return [replace(c, rank=min(c.rank, LOOSE - 1)) for c in rivals]


def _name(current: Column, voltage: Column) -> str:
    return f"{current.heading!r} with {voltage.heading!r}"
