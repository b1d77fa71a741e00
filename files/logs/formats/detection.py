"""Telling a file's format by its contents, whatever its name."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from cellwire.files.logs import limits
from cellwire.files.logs.columns.header import assign, require
from cellwire.files.logs.columns.table import Notes, Table
from cellwire.files.logs.formats.text import read_text
from cellwire.files.logs.options import LogOptions
from cellwire.files.paths import remedy_for
from cellwire.solver.errors import InputError

_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open,
}  # fmt: skip
_CLOSED = {
    b"BIO-LOGIC MODULAR": "a BioLogic .mpr file",
    b"NEWARE": "a Neware .nda file",
    b"\x00\x01\x00\x00Standard ": "an Access database, such as Arbin's .res",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format": "an SQLite database",
    b"%PDF": "a PDF document",
    b"<?xml": "an XML document",
}


def read_table(path: Path, options: LogOptions, notes: Notes) -> Table:
    try:
        return _read(path, options, notes)
    except (
        OSError,
        EOFError,
        zlib.error,
        lzma.LZMAError,
        UnicodeError,
        pa.ArrowException,
    ) as error:
        cause = getattr(error, "strerror", None) or error
        remedy = remedy_for(error, path, "Check that it is whole and open to you.")
        raise InputError(f"cannot be read: {cause}. {remedy}") from None


def _read(path: Path, options: LogOptions, notes: Notes) -> Table:
    limits.check_bytes(path.stat().st_size, limits.MAX_FILE_BYTES)
    with path.open("rb") as file:
        head = file.read(128)
    if not head:
        raise InputError("is empty. Export the log again.")
    if head.startswith(b"version https://git-lfs"):
        raise InputError("is a Git LFS pointer, not the data. Fetch the data with `git lfs pull`.")
    for mark, kind in _CLOSED.items():
        if head.startswith(mark):
            raise InputError(f"is {kind}, which cannot be read. Export it as CSV or a workbook.")
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from cellwire.files.logs.formats.workbook import read_workbook

        return read_workbook(path, options, notes)
    if head.startswith(b"MATLAB") and head[126:] in (b"IM", b"MI"):
        from cellwire.files.logs.formats.matlab import read_matlab

        return read_matlab(path, options, notes)
    if options.sheet is not None:
        notes.add(f"The file has no sheets, so --sheet {options.sheet!r} does not apply.")
    if head.startswith(b"PAR1"):
        return _read_parquet(path, options, notes)
    opener = next((each for mark, each in _PACKED.items() if head.startswith(mark)), open)
    return read_text(str(path), lambda: opener(path, "rb"), options, notes)


def _read_parquet(path: Path, options: LogOptions, notes: Notes) -> Table:
    import pyarrow.parquet

    # Not a Python file, which one of Arrow's threads may let go of as Python exits, and abort.
    with pa.OSFile(bytes(path)) as file:
        parquet = pyarrow.parquet.ParquetFile(file)
        rows, names = parquet.metadata.num_rows, parquet.schema_arrow.names
        limits.check_rows(rows)
        header = assign(names, options)
        require(header, options)
        table = parquet.read(list(dict.fromkeys(names[k] for k in header.wanted)))
    cells = {}
    for k in header.wanted:
        column = table.column(table.schema.get_all_field_indices(names[k])[0])
        is_plain = pa.types.is_primitive(column.type) and not pa.types.is_time(column.type)
        cells[k] = column if is_plain else column.cast(pa.string())
    notes.add("Parquet file.")
    return Table(str(path), header, cells, np.arange(1, rows + 1))
