"""Workbooks: which sheets hold the test, and their cells."""

import re
from datetime import date, datetime, timedelta
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from cellwire.files.logs import limits
from cellwire.files.logs.columns.clocks import read_times
from cellwire.files.logs.columns.header import (
    SEARCHED_ROWS,
    TIMES,
    find_header,
    refuse_late_headings,
    require,
)
from cellwire.files.logs.columns.numbers import exact_text
from cellwire.files.logs.columns.table import Cells, Notes, Table
from cellwire.files.logs.formats.choices import SeveralSheets, pick_sheet
from cellwire.files.logs.options import LogOptions
from cellwire.solver.errors import InputError, listing

_SUMMARY = re.compile(r"statis|summary|^(step|cycle)s?$|^(step|cycle)(_\d+){3}", re.IGNORECASE)


def read_workbook(path: Path, options: LogOptions, notes: Notes) -> Table:
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        chosen = names if options.sheet is None else [pick_sheet(options.sheet, names, "sheet")]
        sheets = {name: _read_sheet(book, name, path, options) for name in chosen}
        if all(table.header.lacks for table in sheets.values()):
            for name in chosen:
                later = islice(_rows(book, name), SEARCHED_ROWS, None)
                refuse_late_headings(([_text(cell) for cell in row] for row in later), options)
    except CalamineError as error:
        raise InputError(
            f"is not a workbook that can be read ({error}). Check that it is whole, or save it "
            "again, without a password, as .xlsx or CSV."
        ) from None
    if not sheets:
        raise InputError("has no sheet of cells. Name the workbook that holds the data.")
    best = max(sheets.values(), key=lambda table: (table.header.score, len(table)))
    require(best.header, options)
    logs = _records(
        {n: t for n, t in sheets.items() if t.header.score[:2] == best.header.score[:2]}
    )
    if not all(_continues(*pair, logs, options) for pair in pairwise(logs)):
        raise SeveralSheets.among(logs, "has several sheets of data")
    first, *rest = logs.values()
    others = [name for name in names if name not in logs]
    notes.add(
        f"Workbook sheet{'s' * bool(rest)} {listing(map(repr, logs))}"
        + (", as one test, with rows numbered on across them" if rest else "")
        + (f"; not read: {listing(map(repr, others))}." if others else ".")
    )
    for name in others:
        if name in sheets and not any(sheets[name].header.headings) and len(sheets[name]) > 100:
            notes.warn(f"Sheet {name!r} has numbers but no headings, and was not read.")
    for table in rest:
        first.cells = {k: _join(cells, table.cells[k]) for k, cells in first.cells.items()}
        first.lines = np.concatenate([first.lines, table.lines + first.lines[-1]])
    limits.check_rows(len(first))
    return first


def _records(sheets: dict[str, Table]) -> dict[str, Table]:
    """The sheets of logged rows, without the test's plan and the summaries of its steps."""
    kept = {n: t for n, t in sheets.items() if len(t) and not _SUMMARY.search(n)} or sheets
    kept = {n: t for n, t in kept.items() if t.header.roles.keys() & set(TIMES[:2])} or kept
    longest = max(kept.values(), key=len)
    return {
        name: table
        for name, table in kept.items()
        if table.header.headings == longest.header.headings or len(table) > len(longest) / 20
    }


def _rows(book: Any, name: str) -> list[list[Any]]:
    try:
        return list(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
    except CalamineError as error:
        if "Cell limit exceeded" not in str(error):
            raise
        raise InputError(
            f"sheet {name!r} spans over 100 million cells, which is the limit. Most likely a stray "
            "cell lies far from the data: find it with Ctrl+End, and delete its row and column."
        ) from None


def _read_sheet(book: Any, name: str, path: Path, options: LogOptions) -> Table:
    rows = _rows(book, name)
    head = [[_text(cell) for cell in row] for row in islice(rows, SEARCHED_ROWS)]
    header = find_header(head, options)
    body = rows[header.body :]
    cells = {k: _column([row[k] for row in body]) for k in header.wanted if not header.lacks}
    return Table(str(path), header, cells, np.arange(header.body + 1, len(rows) + 1))


def _column(values: list[Any]) -> Cells:
    if all(type(value) in (float, int) or value == "" for value in values):
        return pa.array([None if value == "" else float(value) for value in values], pa.float64())
    texts = (exact_text(v) if type(v) in (float, int) else _text(v) for v in values)
    return pa.array(texts, pa.string())


def _text(value: Any) -> str:
    # A spreadsheet holds a duration of over a day as a date just after the start of its calendar.
    if isinstance(value, date) and value.year in (1899, 1900, 1904):
        moment = value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
        start = datetime(1899, 12, 31 if moment < datetime(1900, 3, 1) else 30)
        value = moment - (datetime(1904, 1, 1) if moment.year == 1904 else start)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value)


def _join(first: Cells, second: Cells) -> Cells:
    kind = first.type if first.type == second.type else pa.string()
    return pa.concat_arrays([first.cast(kind), second.cast(kind)])


def _continues(before: str, after: str, logs: dict[str, Table], options: LogOptions) -> bool:
    """Whether two sheets differ only by a number in their names, and time runs on between them."""
    first, second = logs[before], logs[after]
    stems = {re.sub(r"[\W\d_]+", "", name) for name in (before, after)}
    if len(stems) > 1 or first.header.headings != second.header.headings:
        return False
    for column in (c for role in TIMES[:2] for c in first.header.roles.get(role, [])):
        both = _join(first.cells[column.index][-50:], second.cells[column.index][:50])
        time = read_times(both, options.decimal or ".", options.date_order).values
        steps = np.diff(time[np.isfinite(time)])
        if len(steps) and steps.min() >= 0 and steps.max() > 0:
            return True
    return False
