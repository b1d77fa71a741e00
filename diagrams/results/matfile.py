"""Writes a result for MATLAB and Octave: `time`, a struct for each scope, and `metrics`."""

import re
import struct
import sys
from pathlib import Path
from typing import Any

from cellwire.diagrams.results.data import RunData
from cellwire.files.paths import replacing
from cellwire.solver.errors import InputError, Place

_MAX_VARIABLE_BYTES = 2**31 - 2**20
# Data types and array classes of MathWorks' "MAT-File Format", level 5.
_MI_INT8, _MI_INT32, _MI_UINT32, _MI_MATRIX, _MI_UTF16, _MI_UTF32 = 1, 5, 6, 14, 17, 18
_MX_CELL, _MX_CHAR = 1, 4
_OWN = ("time", "metrics", "names", "format_version")
_KEYWORDS = (
    "break", "case", "catch", "classdef", "continue", "else", "elseif", "end", "for", "function",
    "global", "if", "otherwise", "parfor", "persistent", "return", "spmd", "switch", "try", "while",
)  # fmt: skip


def write_mat(path: Path, run: RunData, version: int) -> None:
    """`names` has a row for each signal and metric: its name here, in Cellwire, and its unit."""
    from scipy.io import savemat

    _check_size(path, run)
    signals, metrics = _Struct(_OWN), _Struct()
    names = []
    for name, (_, port) in run.recorded.items():
        scopes = name.removesuffix(f".{port}").split(".")
        names.append([signals.put([*scopes, port], run.signal(name)), name, run.units[name]])
    for name, value in run.outcome.metrics.items():
        names.append([f"metrics.{metrics.put(name.split('.'), value)}", name, run.units[name]])
    variables = {
        "time": run.time,
        **signals,
        "metrics": metrics,
        "format_version": float(version),
    }
    with replacing(path) as draft, draft.open("wb") as file:
        savemat(file, variables, long_field_names=True, oned_as="column")
        cells = b"".join(_char_array(row[column]) for column in range(3) for row in names)
        file.write(_array(_MX_CELL, (len(names), 3), "names", cells))


def _char_array(text: str) -> bytes:
    """In one code unit to a character. SciPy writes UTF-8, which Octave cuts to that many bytes."""
    bits, kind = (16, _MI_UTF16) if max(text, default="") <= "\uffff" else (32, _MI_UTF32)
    data = text.encode(f"utf-{bits}-{sys.byteorder[0]}e", errors="replace")
    return _array(_MX_CHAR, (1 if text else 0, len(text)), "", _element(kind, data))


def _array(mx_class: int, shape: tuple[int, int], name: str, contents: bytes) -> bytes:
    flags = _element(_MI_UINT32, struct.pack("=II", mx_class, 0))
    dimensions = _element(_MI_INT32, struct.pack("=ii", *shape))
    return _element(_MI_MATRIX, flags + dimensions + _element(_MI_INT8, name.encode()) + contents)


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("=II", kind, len(data)) + data + bytes(-len(data) % 8)


class _Struct(dict[str, Any]):
    """Fields whose names MATLAB accepts: up to 63 ASCII letters, digits and underscores."""

    def __init__(self, reserved: tuple[str, ...] = ()) -> None:
        self._taken = {*reserved, *_KEYWORDS}
        self._fields: dict[tuple[str, bool], str] = {}

    def put(self, path: list[str], value: Any) -> str:
        """Store a value under nested names, and return those that it got."""
        head, *rest = path
        if (key := (head, bool(rest))) not in self._fields:
            self._fields[key] = self._free(head)
        field = self._fields[key]
        if rest:
            return f"{field}.{self.setdefault(field, _Struct()).put(rest, value)}"
        self[field] = value
        return field

    def _free(self, name: str) -> str:
        stem = re.sub(r"\W+", "_", name.removesuffix("]"), flags=re.ASCII)[:56]
        field = stem = stem if stem[:1].isalpha() else f"x{stem}"
        number = 1
        while field in self._taken:
            number += 1
            field = f"{stem}_{number}"
        self._taken.add(field)
        return field


def _check_size(path: Path, run: RunData) -> None:
    widths: dict[str, int] = {}
    for name, (recording, port) in run.recorded.items():
        variable, values = name.partition(".")[0], recording.signals[port]
        widths[variable] = widths.get(variable, 0) + (values.shape[1] if values.ndim > 1 else 1)
    for variable, width in widths.items():
        if 8 * width * len(run.time) > _MAX_VARIABLE_BYTES:
            raise InputError(
                f"{variable!r} holds over 2 GiB, which is the limit of a .mat variable. Use the "
                "format 'parquet', which MATLAB reads with parquetread.",
                Place(str(path)),
            )
