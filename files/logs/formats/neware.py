"""Neware's own files, .nda and .ndax, through NewareNDA."""

import logging
import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from cellwire.files.logs import limits
from cellwire.files.logs.columns.header import assign, require
from cellwire.files.logs.columns.table import Notes, Table
from cellwire.files.logs.formats.extras import library
from cellwire.files.logs.options import LogOptions
from cellwire.solver.errors import InputError

_EXPORT = "Or export it from Neware's software as CSV or a workbook."


def read_neware(path: Path, kind: str, options: LogOptions, notes: Notes) -> Table:
    """`kind` is nda or ndax."""
    limits.check_bytes(path.stat().st_size, limits.MAX_UNPACKED_BYTES)
    module = "NewareNDA.NewareNDA" + "x" * (kind == "ndax")
    read = getattr(library(module, f"a Neware .{kind} file", _EXPORT), f"read_{kind}")
    logger = logging.getLogger("newarenda")
    remarks = _Remarks(notes)
    logger.addFilter(remarks)
    try:
        frame = read(str(path), False)
    except Exception as error:  # a damaged or newer file gives errors of many kinds
        raise InputError(
            f"is a Neware .{kind} file that is damaged or too new ({error!s:.100}). Copy it again "
            f"or update NewareNDA. {_EXPORT}"
        ) from None
    finally:
        logger.removeFilter(remarks)
    limits.check_rows(len(frame))
    # T1 is the first auxiliary thermometer.
    headings = [
        "Time (s)" if name == "Time" else re.sub(r"^T(-?\d+)$", r"Temperature \1 (C)", name)
        for name in map(str, frame.columns)
    ]
    header = assign(headings, options)
    require(header, options)
    cells = {k: pa.array(frame.iloc[:, k]) for k in header.wanted}
    cells = {
        k: c.cast(pa.string()) if pa.types.is_dictionary(c.type) else c for k, c in cells.items()
    }
    if options.time_column is None:
        header.roles.pop("clock", None)  # it runs on while a test is paused
    notes.add(f"Neware .{kind} file.")
    return Table(str(path), header, cells, np.arange(1, len(frame) + 1))


class _Remarks(logging.Filter):
    """Keeps the library's warnings for the notes, and off the terminal."""

    def __init__(self, notes: Notes) -> None:
        super().__init__()
        self.notes = notes

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            self.notes.add(f"NewareNDA says: {' '.join(record.getMessage().split())}")
        return False
