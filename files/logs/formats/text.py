"""Text tables: the encoding, the separator, and the rows, read a piece at a time."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from cellwire.files.logs import limits
from cellwire.files.logs.columns.header import (
    SEARCHED_ROWS,
    Header,
    assign,
    find_header,
    is_number,
    refuse_late_headings,
    require,
)
from cellwire.files.logs.columns.table import Cells, Notes, Table
from cellwire.files.logs.options import LogOptions
from cellwire.solver.errors import InputError, Place

_PIECE = 2**22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp1251", "cp949", "cp950")
_SEPARATOR_NAMES = {"\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars"}
_BLANKS = (r"[ \t]{2,}|\t", r"[ \t]+(?![ \t(\[])", r"(?<![ \t])[ \t]+(?![ \t(\[]|\d\d?:\d\d)")
"""Columns lined up with blanks. A cell may hold any single space, or only one before a unit, or
also one between a date and its time."""


@dataclass(frozen=True)
class _Layout:
    encoding: str
    separator: str
    header: Header
    sample: list[list[str]]
    """The first rows of data."""

    @property
    def width(self) -> int:
        """The number of fields that most rows have."""
        return Counter(map(len, self.sample)).most_common(1)[0][0] if self.sample else 0


def read_text(
    source: str, opener: Callable[[], IO[bytes]], options: LogOptions, notes: Notes
) -> Table:
    with opener() as file:
        layout = _best_layout(head := file.read(_PIECE), options)
    if layout.header.lacks:
        later = io.TextIOWrapper(io.BytesIO(head), layout.encoding, "replace")
        refuse_late_headings(map(_split_anyhow, islice(later, SEARCHED_ROWS, None)), options)
    require(layout.header, options)
    layout = _check_width(layout, options, notes)
    require(layout.header, options)  # again, since the headings may have moved
    header = layout.header
    parted = _SEPARATOR_NAMES.get(layout.separator, repr(layout.separator))
    parted = "blanks" if layout.separator in _BLANKS else parted
    notes.add(
        f"Text in {layout.encoding}, parted by {parted}"
        + (f", with headings on line {header.row + 1}." if header.row >= 0 else ", no headings.")
    )
    parts: list[list[Cells]] = []
    misshapen: list[int] = []
    rows = 0
    with io.TextIOWrapper(opener(), layout.encoding, "replace") as decoded:
        for text in pieces(decoded, header.body):
            parts.append(_parse(text, layout, rows, misshapen))
            rows += len(parts[-1][0])
            limits.check_rows(rows)
    cells = {
        index: pa.chunked_array([c for part in parts for c in part[k].chunks], pa.string())
        for k, index in enumerate(header.wanted)
    }
    lines = np.arange(header.body + 1, header.body + 1 + rows)
    table = Table(source, header, cells, lines, "line", layout.separator)
    if len(misshapen) > max(3, rows / 20):
        message = "has more fields than there are headings. Check --separator and the quotes."
        raise InputError(message, Place(source, int(lines[misshapen[0]])))
    if misshapen:
        notes.warn(f"Left out {table.at(misshapen)}: cut short, or with too many fields.")
    return table


def encodings(head: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return (encoding,)
    for zeros, encoding in ((head[1:400:2], "utf-16-le"), (head[0:400:2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and head[:400].count(0) < 1.2 * len(zeros):
            return (encoding,)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return (*_CODE_PAGES, "utf-8")
    return ("utf-8",)


def _refuse_binary(text: str) -> None:
    """Text, less its NULs, has few control characters, and a log is mostly ASCII."""
    some = "".join(text[k : k + 1024] for k in range(0, len(text), 1024 + len(text) // 16))
    controls = len(re.findall(r"[\x01-\x08\x0e-\x1a]", some))
    foreign = len(re.findall(r"[^\t-~]", some))
    if not text or controls > max(8, len(some) / 50) or foreign > max(1000, len(some) / 2):
        raise InputError(
            "is in a binary format that cannot be read. Export it from the tester's software as "
            "CSV, text or a workbook."
        )


def _best_layout(head: bytes, options: LogOptions) -> _Layout:
    """The encoding and separator under which the headings make most sense."""
    layouts: list[_Layout] = []
    for encoding in (options.encoding,) if options.encoding else encodings(head):
        text = io.TextIOWrapper(io.BytesIO(head), encoding, "replace").read().replace("\0", "")
        if not layouts:
            _refuse_binary(text)
        lines = text.split("\n", SEARCHED_ROWS)[:SEARCHED_ROWS]
        given = _BLANKS if options.separator == " " else (options.separator or "",)
        for separator in given if options.separator else (*_SEPARATOR_NAMES, *_BLANKS):
            if separator in _BLANKS and any(not each.header.lacks for each in layouts):
                break
            if separator in text or separator in _BLANKS or options.separator:
                rows = _rows(lines, separator)
                header = find_header(rows, options)
                sample = [row for row in rows[header.body :][:200] if any(map(is_number, row))]
                layouts.append(_Layout(encoding, separator, header, sample))
                if separator in _BLANKS and layouts[-1].width != len(header.headings):
                    layouts[-1] = replace(layouts[-1], header=replace(header, roles={}))
    return max(
        layouts, key=lambda each: (each.header.score, each.width > 2, any(each.header.headings))
    )


def _check_width(layout: _Layout, options: LogOptions, notes: Notes) -> _Layout:
    """Account for rows with more values than there are headings, which may be out of line."""
    header, named = layout.header, len(layout.header.headings)
    longer = [row for row in layout.sample if any(cell.strip() for cell in row[named:])]
    if len(longer) <= len(layout.sample) / 2:
        return layout
    firsts = [row[0].strip() for row in layout.sample]
    if layout.width == named + 1 and firsts == [str(k + 1) for k in range(len(firsts))]:
        notes.warn("Rows have one more field than the headings: took the first for a row number.")
        return replace(
            layout, header=assign(("", *header.headings), options, header.row, header.body)
        )
    if layout.separator == "," and not any("." in cell for row in longer for cell in row):
        raise InputError(
            "has more fields than headings, as if commas were both its separator and its decimal "
            "mark. Export it again with semicolons or with decimal points."
        )
    notes.warn(f"Rows have more fields than the {named} headings: left out those on the right.")
    return layout


def _rows(lines: list[str], separator: str) -> list[list[str]]:
    """A row for each line. Where a quoted field runs over a few lines, the later ones are empty."""
    rows = [_split(line, separator) for line in lines]
    unpaired = [k for k, line in enumerate(lines) if line.count('"') % 2]
    mark, done = re.escape(separator), -1
    for first, last in pairwise(unpaired):
        opens = first > done and re.search(f'(^|{mark}) *"[^"]*$', lines[first])
        if opens and last - first < 10 and re.match(f'[^"]*" *({mark}|$)', lines[last]):
            rows[first] = _split(" ".join(lines[first : last + 1]), separator)
            rows[first + 1 : last + 1] = [[] for _ in range(first, last)]
            done = last
    return rows


def _split(line: str, separator: str) -> list[str]:
    if separator in _BLANKS:
        return [cell.strip('"') for cell in re.split(separator, line.lstrip("#% \t").rstrip())]
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _split_anyhow(line: str) -> list[str]:
    return _split(line.rstrip(), next((s for s in "\t;|," if s in line), _BLANKS[1]))


def pieces(file: IO[str], skip: int) -> Iterator[str]:
    """The text after `skip` lines, in pieces that end where a line does."""
    for _ in range(skip):
        file.readline(limits.MAX_LINE_CHARACTERS)
    size = 0
    while text := file.read(_PIECE):
        rest = file.readline(limits.MAX_LINE_CHARACTERS)
        if len(rest) == limits.MAX_LINE_CHARACTERS:
            raise InputError(f"has a line of over {len(rest):,} characters, so it is no table.")
        size += len(text) + len(rest)
        limits.check_bytes(size, limits.MAX_FILE_BYTES)
        yield (text + rest).replace("\0", "")


def arrow_buffer(text: str) -> pa.Buffer:
    """A copy that Arrow owns: a thread that lets go of Python's bytes at exit aborts."""
    stream = pa.BufferOutputStream()
    stream.write(text.encode(errors="replace"))
    return stream.getvalue()


def _parse(text: str, layout: _Layout, first: int, misshapen: list[int]) -> list[Cells]:
    """The wanted columns of a piece, with one row for each line."""
    wanted, width, separator = layout.header.wanted, layout.width, layout.separator
    if separator not in _BLANKS and width > wanted[-1]:
        names = [str(index) for index in wanted]
        try:
            table = pyarrow.csv.read_csv(
                arrow_buffer(text),
                pyarrow.csv.ReadOptions(
                    column_names=list(map(str, range(width))), use_threads=False
                ),
                pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    include_columns=names, column_types=dict.fromkeys(names, pa.string())
                ),
            )
            # A stray quote swallows the lines after it.
            if '"' not in text or len(table) == text.count("\n") + (text[-1] != "\n"):
                return list(table.columns)
        except pa.ArrowInvalid:
            pass  # rows of unequal length
    rows = _rows(text.removesuffix("\n").split("\n"), separator)
    most = max(width, len(layout.header.headings))
    for k, row in enumerate(rows):
        unfinished = k == len(rows) - 1 and not text.endswith("\n")
        is_short = len(row) < width and (unfinished or separator in _BLANKS)
        is_summary = layout.header.is_indented and any(row[: len(layout.header.margin)])
        if is_short or (any(cell.strip() for cell in row[most:]) and not is_summary):
            misshapen += [first + k] if any(map(is_number, row)) else []
            row.clear()
    return [
        pa.chunked_array([[row[index] if index < len(row) else "" for row in rows]], pa.string())
        for index in wanted
    ]
