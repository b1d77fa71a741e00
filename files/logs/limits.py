"""Sizes beyond which a log is refused. docs/logs.md lists them for users."""

from cellwire.solver.errors import InputError

MAX_ROWS = 50_000_000
MAX_FILE_BYTES = 16 * 2**30
MAX_LINE_CHARACTERS = 2**22
MAX_UNPACKED_BYTES = 2 * 2**30
"""For workbooks and MATLAB files, which are unpacked whole."""


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"has over {MAX_ROWS:,} rows, which is the limit. Split it.")


def check_bytes(size: int, most: int) -> None:
    if size > most:
        raise InputError(f"holds over {most / 2**30:g} GiB, which is the limit. Split it.")
