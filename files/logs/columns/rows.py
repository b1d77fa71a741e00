"""Telling rows of data from the blank lines, repeated headings and summaries among them."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cellwire.files.logs.columns.header import Column
from cellwire.files.logs.columns.headings import meanings
from cellwire.files.logs.columns.numbers import is_text
from cellwire.files.logs.columns.table import Cells, Indices, Mask, Notes, Table, latest
from cellwire.solver.contract.values import Array

_TOTAL = re.compile(r"\W*(grand )?(totals?|sum|summe|gesamt|average|avg|mean|min|max|合计)\b", re.I)


def drop_summaries(table: Table, notes: Notes) -> None:
    """Totals at the foot, and the cycle and step lines that Neware sets out to the left."""
    header, summary = table.header, np.zeros(len(table), bool)
    if header.is_indented:
        filled = np.logical_or.reduce([_filled(table.cells[index]) for index in header.margin])
        summary = filled if filled.mean() < 0.6 else summary
    if summary.any() and "step" not in header.roles:
        # Those lines are all that shows where a step starts.
        table.cells[-1] = pa.array(np.cumsum(summary & ~np.r_[False, summary[:-1]]))
        header.roles["step"] = [Column(-1, "the lines between steps")]
    if is_text(first := table.cells[0]):
        foot = max(0, len(table) - 10)
        summary[foot:] |= [bool(_TOTAL.match(text or "")) for text in first[foot:].to_pylist()]
    if summary.any():
        notes.add(f"Left out the summary at {table.at(summary)}.")
        table.keep(~summary)


def hold_between_messages(table: Table, notes: Notes) -> None:
    """A bus logger writes a row for each message, which may hold the current or the voltage."""
    roles = table.header.roles
    if "current" not in roles or "voltage" not in roles:
        return
    indices = [roles[role][0].index for role in ("current", "voltage")]
    current, voltage = (_filled(table.cells[index][:5000]) for index in indices)
    if current.any() and np.sum(voltage & ~current) > max(5, voltage.sum() / 3):
        filled = [_filled(table.cells[index]) for index in indices]
        for index, known in zip(indices, filled, strict=True):
            table.cells[index] = table.cells[index].take(latest(known))
        table.keep(filled[0] | filled[1])
        notes.warn("Current and voltage come in rows of their own: held each until its next.")


def report_timeless(table: Table, time: Column, rows: Indices, load: Array, notes: Notes) -> None:
    """Account for rows without a time. Those with a current are lost data; the rest are remarks."""
    lost, remarks = rows[np.isfinite(load[rows])], rows[np.isnan(load[rows])]
    if len(lost) > max(3, len(table) / 2):
        text = f"{table.cells[time.index][lost[0]].as_py()!r:.60}"
        message = f"{time.heading!r} holds {text}, which is no time. Check --time-column."
        raise table.error(message, lost[0])
    if len(lost):
        notes.warn(f"Left out {table.at(lost)}, for want of a time in {time.heading!r}.")
    filled = [_filled(cells.take(remarks)) for k, cells in table.cells.items() if k >= 0]
    remarks = remarks[np.logical_or.reduce(filled)]
    if len(remarks):
        _refuse_other_headings(table, remarks)
        notes.add(f"Left out the text at {table.at(remarks)}.")


def _refuse_other_headings(table: Table, rows: Indices) -> None:
    """A second table under the first would be misread if its columns or units differ."""
    for role in ("time", "current", "voltage"):
        for column in table.header.roles.get(role, [])[:1]:
            texts = table.cells[column.index].take(rows[:1000]).to_pylist()
            for row, text in zip(rows, texts, strict=False):
                found = [m for m in meanings(str(text).strip()) if m.role != "direction"]
                same = any(m.role == role and m.unit in (column.unit, None) for m in found)
                if found and not same and len(str(text).strip()) > 4 and _is_heading(table, row):
                    raise table.error(
                        f"has new headings here, with {text!r} under {column.heading!r}. Save "
                        "each table in a file of its own.",
                        row,
                    )


def _is_heading(table: Table, row: int) -> bool:
    texts = [str(cells[row].as_py()).strip() for cells in table.cells.values()]
    return bool({"current", "power"} & {m.role for text in texts for m in meanings(text)})


def _filled(cells: Cells) -> Mask:
    filled = (
        pc.not_equal(pc.utf8_trim_whitespace(cells), "") if is_text(cells) else cells.is_valid()
    )
    return np.array(filled.fill_null(False).to_numpy(zero_copy_only=False), bool)
