"""JSON lines: an object on each line, whose keys are the headings."""

import io
import json
from collections.abc import Callable, Iterator
from itertools import islice
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from cellwire.files.logs import limits
from cellwire.files.logs.columns.header import SEARCHED_ROWS, assign, require
from cellwire.files.logs.columns.table import Cells, Notes, Table
from cellwire.files.logs.formats.text import arrow_buffer, encodings, pieces
from cellwire.files.logs.options import LogOptions
from cellwire.solver.errors import InputError


def is_json(head: bytes) -> bool:
    """Whether it opens as an object with a key does, or a list of them."""
    return head.translate(None, b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith((b'{"', b'[{"'))


def read_json_lines(
    source: str, opener: Callable[[], IO[bytes]], options: LogOptions, notes: Notes
) -> Table:
    with opener() as file:
        encoding = options.encoding or encodings(file.read(4096))[0]
    with io.TextIOWrapper(opener(), encoding, "replace") as decoded:
        first = islice(next(pieces(decoded, 0)).split("\n"), SEARCHED_ROWS)
    keys = list(dict.fromkeys(key for line in first for key in _record(line) or ()))
    if not keys:
        raise InputError("is JSON, but not an object on each line. Write JSON lines, or CSV.")
    header = assign(keys, options)
    require(header, options)
    parts: list[list[Cells]] = []
    broken: list[int] = []
    rows = 0
    with io.TextIOWrapper(opener(), encoding, "replace") as decoded:
        for text in pieces(decoded, 0):
            parts.append(_columns(text, [keys[k] for k in header.wanted], rows, broken))
            rows += len(parts[-1][0])
            limits.check_rows(rows)
    cells = {
        index: pa.chunked_array([part[k] for part in parts], pa.string())
        for k, index in enumerate(header.wanted)
    }
    table = Table(source, header, cells, np.arange(1, rows + 1), "line")
    notes.add("JSON lines.")
    if len(broken) > max(3, rows / 20):
        raise table.error("is no JSON object, nor are many more lines. Export it again.", broken[0])
    if broken:
        notes.warn(f"Left out {table.at(broken)}: cut short, or no JSON object.")
    return table


def _columns(text: str, keys: list[str], first: int, broken: list[int]) -> list[Cells]:
    """As text, with a row for each line."""
    try:
        reading = pyarrow.json.ReadOptions(use_threads=False)
        table = pyarrow.json.read_json(arrow_buffer(text), reading).flatten().flatten()
        if len(table) == text.count("\n") + (text[-1] != "\n"):
            columns = [table.column(key) for key in keys]
            if not any(pa.types.is_temporal(each.type) for each in columns):  # it drops the zone
                return [each.cast(pa.string()).combine_chunks() for each in columns]
    except (pa.ArrowException, KeyError):
        pass  # lists, types that change, or a line that is cut short
    records = [_record(line) for line in text.removesuffix("\n").split("\n")]
    broken += [first + k for k, record in enumerate(records) if record is None]
    return [pa.array([(each or {}).get(key) for each in records], pa.string()) for key in keys]


def _record(line: str) -> dict[str, str] | None:
    """None if the line is broken. The brackets and commas of a list of objects are passed over."""
    if not (line := line.strip("[], \t")):
        return {}
    try:
        record = json.loads(line)
        return dict(_flattened(record, "")) if isinstance(record, dict) else None
    except (ValueError, RecursionError):
        return None


def _flattened(value: Any, name: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flattened(each, f"{name}.{key}" if name else str(key))
    else:
        yield name, "" if value is None else str(value).encode(errors="replace").decode()
