"""Telling a file's format by its contents, whatever its name."""

import bz2
import gzip
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from cellwire.files.logs import limits
from cellwire.files.logs.columns.header import assign, require
from cellwire.files.logs.columns.table import Notes, Table
from cellwire.files.logs.formats.choices import SeveralSheets, pick_sheet
from cellwire.files.logs.formats.json_lines import is_json, read_json_lines
from cellwire.files.logs.formats.neware import read_neware
from cellwire.files.logs.formats.text import read_text
from cellwire.files.logs.options import LogOptions
from cellwire.files.paths import remedy_for
from cellwire.solver.errors import InputError

_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open,
}  # fmt: skip
_EXPORT = "Export it as CSV or a workbook."
_DECODE = "Decode it with the bus's DBC file, as cantools or asammdf do, and export CSV."
_CLOSED = {
    rb"BIO-LOGIC MODULAR": ("a BioLogic .mpr file", _EXPORT),
    rb"\x00\x01\x00\x00Standard ": ("an Access database, such as Arbin's .res", _EXPORT),
    rb"\x89HDF": ("an HDF5 file", _EXPORT),
    rb"SQLite format": ("an SQLite database", _EXPORT),
    rb"%PDF": ("a PDF document", _EXPORT),
    rb"<\?xml": ("an XML document", _EXPORT),
    rb"MDF {5}|UnFinMF ": (
        "an ASAM MDF file (.mf4, .mdf)",
        "Export the battery's channels as CSV or Parquet, with asammdf or CANape.",
    ),
    rb"ULog\x01\x12\x35": ("a PX4 ULog file", "Export battery_status as CSV, with ulog2csv."),
    rb"LOGG[\x00-\xff]\x00": ("raw CAN frames (Vector .blf)", _DECODE),
    rb"date .*\s+base (hex|dec)": ("raw CAN frames (Vector .asc)", _DECODE),
    rb";\$FILEVERSION": ("raw CAN frames (PEAK .trc)", _DECODE),
    rb"\s*(\([\d.]+\)\s+)?\w*can\d+\s+[0-9A-F]+(#|\s+\[)": ("raw CAN frames (candump)", _DECODE),
    rb"TDSm": ("a LabVIEW TDMS file", _EXPORT),
    rb"7z\xbc\xaf|Rar!": ("a 7z or RAR archive", "Unpack it."),
}
_ZIP = b"PK\x03\x04"
_WHOLE = (_ZIP, b"\xd0\xcf\x11\xe0", b"MATLAB", b"PAR1", b"NEWARE", *_PACKED)
"""How the formats start whose readers need a file, and not a stream."""
_NO_LOG = re.compile(
    r"(^|/)(__MACOSX/|\.|readme|licen[cs]e|thumbs\.db)|(/|\.(md|pdf|png|jpg))$", re.I
)


def read_table(path: Path, options: LogOptions, notes: Notes) -> Table:
    try:
        return _read(path, options, notes)
    except (
        OSError,
        EOFError,
        zlib.error,
        zipfile.BadZipFile,
        lzma.LZMAError,
        UnicodeError,
        pa.ArrowException,
    ) as error:
        cause = getattr(error, "strerror", None) or error
        remedy = remedy_for(error, path, "Check that it is whole and open to you.")
        raise InputError(f"cannot be read: {cause}. {remedy}") from None


def _read(path: Path, options: LogOptions, notes: Notes, *, unpacked: bool = False) -> Table:
    limits.check_bytes(path.stat().st_size, limits.MAX_FILE_BYTES)
    with path.open("rb") as file:
        head = file.read(128)
    if head.startswith(b"NEWARE"):
        return read_neware(path, "nda", options, notes)
    if head.startswith(_ZIP) and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            if not any(name.startswith(("xl/", "content.xml", "data.ndc")) for name in names):
                if unpacked:
                    raise InputError("holds another archive. Unpack it.")
                return _read_member(path, archive, options, notes)
            size = sum(member.file_size for member in archive.infolist())
        limits.check_bytes(size, limits.MAX_UNPACKED_BYTES)
        if "data.ndc" in names:
            return read_neware(path, "ndax", options, notes)
    if head.startswith((_ZIP, b"\xd0\xcf\x11\xe0")):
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
    return _read_stream(str(path), lambda: opener(path, "rb"), options, notes)


def _read_stream(
    source: str, opener: Callable[[], IO[bytes]], options: LogOptions, notes: Notes
) -> Table:
    with opener() as file:
        head = file.read(256)
    if not head:
        raise InputError("is empty. Export the log again.")
    if head.startswith(b"version https://git-lfs"):
        raise InputError("is a Git LFS pointer, not the data. Fetch the data with `git lfs pull`.")
    for mark, (kind, remedy) in _CLOSED.items():
        if re.match(mark, head):
            raise InputError(f"is {kind}, which cannot be read. {remedy}")
    return (read_json_lines if is_json(head) else read_text)(source, opener, options, notes)


def _read_member(path: Path, archive: zipfile.ZipFile, options: LogOptions, notes: Notes) -> Table:
    """The one log in a zip, or the one that --sheet names."""
    names = [name for name in archive.namelist() if not _NO_LOG.search(name)]
    if not names:
        raise InputError("is a zip that holds no log. Check its contents.")
    if len(names) > 1:
        if options.sheet is None:
            raise SeveralSheets.among(names, "holds several files")
        names = [pick_sheet(options.sheet, names, "file")]
        options = options.model_copy(update={"sheet": None})
    member = archive.getinfo(names[0])
    # zipfile gives no more than this size, whatever the packed data would come to.
    limits.check_bytes(member.file_size, limits.MAX_FILE_BYTES)
    try:
        with archive.open(member) as file:
            head = file.read(128)
    except (RuntimeError, NotImplementedError):
        raise InputError("has a password, or an unusual compression. Unpack it.") from None
    notes.add(f"Read {member.filename!r} from the zip.")
    if not head.startswith(_WHOLE):
        return _read_stream(str(path), lambda: archive.open(member), options, notes)
    limits.check_bytes(member.file_size, limits.MAX_UNPACKED_BYTES)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with archive.open(member) as file, Path(folder, "log").open("wb") as copy:
            shutil.copyfileobj(file, copy)
        table = _read(Path(folder, "log"), options, notes, unpacked=True)
    table.source = str(path)
    return table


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
