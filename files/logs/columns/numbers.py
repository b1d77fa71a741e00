"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cellwire.files.logs.columns import units
from cellwire.files.logs.columns.table import Cells, Indices
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError

WRAPPING = " \t\"'="
"""What exports put round a value so that a spreadsheet leaves it alone, as in ="0:00:01"."""

_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_MISSING = re.compile(r"|n/?a|#n/a|[-+]?nan|null|none|-+", re.IGNORECASE)
_OVERFLOW = 1e30
"""Meters write 9.9e37 for a reading that is out of range."""


@dataclass(frozen=True)
class Numbers:
    values: Array
    """NaN where a cell is empty or unreadable."""
    unreadable: Indices
    """The rows that hold something other than a number or a blank."""
    unit: str | None = None
    """The unit of `values`, if it was written in the cells."""


_EXACT = "e0"


def exact_text(value: float) -> str:
    """A number for a column of text, marked so that its point is never taken to part thousands."""
    return np.format_float_positional(float(value), trim="-") + _EXACT


def is_text(cells: Cells) -> bool:
    return bool(pa.types.is_string(cells.type))


def sample(cells: Cells, count: int = 300) -> list[str]:
    """Some cells of a text column that are not blank, from all along it."""
    rows = np.unique(np.linspace(0, len(cells) - 1, min(count, len(cells))).astype(int))
    return [text.strip() for text in cells.take(rows).to_pylist() if text and text.strip()]


def find_decimal(columns: Iterable[Cells], separator: str | None) -> str:
    """The decimal mark, from numbers that can be read only one way: 1,234 is not one."""
    votes, doubtful = {".": 0, ",": 0}, None
    for text in (text for cells in columns if is_text(cells) for text in sample(cells)):
        found = re.fullmatch(r"\(?[-+−]?([\d.,' \u00a0\u202f]*\d)([eE][-+]?\d+)?[^\d.,:/]*", text)
        marks = re.findall("[.,]", found[1]) if found else []
        if not found or not marks or text.endswith(_EXACT):
            continue
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", found[1]) and not found[2]:
            doubtful = text if marks == [","] else doubtful
        elif marks.count(marks[-1]) == 1:
            votes[marks[-1]] += 1
    if doubtful and not any(votes.values()) and separator != ";":
        raise InputError(
            f"has numbers such as {doubtful!r}, whose comma may mark decimals or thousands. "
            "Give the decimal mark with --decimal."
        )
    return "," if votes[","] > votes["."] or (doubtful and not votes["."]) else "."


def read_numbers(cells: Cells, decimal: str, known: Mapping[str, float] = {}) -> Numbers:
    """Read a column. A cell may end in one of the `known` units."""
    if not is_text(cells):
        values = _floats(cells if not pa.types.is_temporal(cells.type) else pa.nulls(len(cells)))
        return Numbers(values, np.empty(0, np.intp))
    if decimal == ",":
        cells = _with_points(cells)
    try:
        return Numbers(_floats(cells), np.empty(0, np.intp))
    except pa.ArrowInvalid:
        cells = pc.utf8_trim(cells.fill_null(""), WRAPPING)
    plain = pc.match_substring_regex(cells, f"^{_PLAIN}$")
    values = _floats(pc.if_else(plain, cells, None))
    rows = np.flatnonzero(pc.and_not(pc.not_equal(cells, ""), plain).to_numpy(zero_copy_only=False))
    texts = cells.take(rows).to_pylist()
    readings = {text: _read_one(text, known) for text in dict.fromkeys(texts)}
    unit = next((unit for _, unit in readings.values() if unit), None)
    for text, (value, own) in readings.items():
        readings[text] = (value * known[own] / known[unit] if own and unit else value, own)
    values[rows] = [readings[text][0] for text in texts]
    wrong = [np.isnan(readings[text][0]) and not _MISSING.fullmatch(text) for text in texts]
    return Numbers(values, rows[np.array(wrong, bool)], unit)


def _floats(cells: Cells) -> Array:
    values = np.array(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
    if not -_OVERFLOW < values.min(initial=0) <= values.max(initial=0) < _OVERFLOW:
        values[~(np.abs(values) < _OVERFLOW)] = np.nan
    return values


def _with_points(cells: Cells) -> Cells:
    """Rewrite decimal commas as points, and take out any points between thousands."""
    grouped = r"^\W*[1-9]\d{0,2}(\.\d{3})+(,\d*)?\D*$"
    dotted = [text for text in sample(cells) if "." in text and not text.endswith(_EXACT)]
    if pc.any(pc.match_substring(cells, ".")).as_py() and all(re.match(grouped, t) for t in dotted):
        bare = pc.replace_substring(cells, ".", "")
        cells = pc.if_else(pc.match_substring_regex(cells, grouped), bare, cells)
    return pc.replace_substring(cells, ",", ".")


def _read_one(text: str, known: Mapping[str, float]) -> tuple[float, str | None]:
    text = re.sub("[−–]", "-", unicodedata.normalize("NFKC", text[:100])).strip("' ")
    text = re.sub(r"^\((.*)\)$|^([\d.,' ]+)-$", lambda found: f"-{found[1] or found[2]}", text)
    if whole := re.match(r"[-+]?[1-9]\d{0,2}([,' ’]\d{3})+(?![\d,])", text):
        text = re.sub("[,' ’]", "", whole[0]) + text[whole.end() :]
    found = re.fullmatch(rf"({_PLAIN}) *(°?[^\W\d]*)", text)
    unit = "".join(units.words(found[2])) if found else ""
    if not found or (unit and unit not in known) or not abs(float(found[1])) < _OVERFLOW:
        return np.nan, None
    return float(found[1]), unit or None
