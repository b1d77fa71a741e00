"""MATLAB files: vectors of one length, at the top or in a struct, or a struct array of steps."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import scipy.io

from cellwire.files.logs import limits
from cellwire.files.logs.columns.header import Header, assign, require
from cellwire.files.logs.columns.table import Notes, Table
from cellwire.files.logs.formats.choices import SeveralSheets, pick_sheet
from cellwire.files.logs.formats.hdf5 import load_v73
from cellwire.files.logs.options import LogOptions
from cellwire.solver.errors import InputError

_RESAVE = "In MATLAB, save plain vectors or a struct of them with save(..., '-v7'), or write CSV."


@dataclass
class _Group:
    """Vectors of one length that lie side by side."""

    name: str
    series: str
    """The name without its indices, which the elements of a struct array share."""
    vectors: dict[str, Any]
    began: float | None
    header: Header


def read_matlab(path: Path, options: LogOptions, notes: Notes) -> Table:
    groups = list(_groups(_load(path), "", "", None, options))
    if not groups:
        raise InputError(
            f"holds no vectors that can be read; a table is closed to others. {_RESAVE}"
        )
    if options.sheet is not None:
        names = list(dict.fromkeys([g.series for g in groups] + [g.name for g in groups]))
        under = [g for g in groups if f"{g.name}.".startswith(f"{options.sheet}.")]
        name = "" if under else pick_sheet(options.sheet, names, "variable")
        groups = under or [group for group in groups if name in (group.name, group.series)]
    best = max(groups, key=lambda group: group.header.score)
    require(best.header, options)
    groups = [group for group in groups if group.header.score[:2] == best.header.score[:2]]
    series = list(dict.fromkeys(group.series for group in groups))
    if len(series) > 1:
        raise SeveralSheets.among(series, "holds several logs")
    if len(groups) == 1:
        vectors = best.vectors
        notes.add(f"MATLAB file, variable {best.name!r}." if best.name else "MATLAB file.")
    else:
        vectors = _joined(groups)
        notes.warn(
            f"Read the {len(groups):,} elements of {series[0]!r} as the steps of one test. "
            f"--sheet {groups[0].name!r} would read one alone."
        )
    headings = [name if isinstance(name, str) else "" for name in vectors]
    header, columns = assign(headings, options), list(vectors.values())
    require(header, options)
    limits.check_rows(len(columns[0]))
    cells = {
        k: pa.array(columns[k].astype(float) if _is_numeric(columns[k]) else map(str, columns[k]))
        for k in header.wanted
    }
    return Table(str(path), header, cells, np.arange(1, len(columns[0]) + 1))


def _load(path: Path) -> dict[str, Any]:
    limits.check_bytes(path.stat().st_size, limits.MAX_UNPACKED_BYTES)
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            is_hdf5 = scipy.io.matlab.matfile_version(file)[0] == 2
            if not is_hdf5:
                return dict(scipy.io.loadmat(file, simplify_cells=True))
        return load_v73(path, _RESAVE)
    except InputError:
        raise
    except Exception as error:  # scipy reports a damaged file with errors of many kinds
        raise InputError(f"is a damaged MATLAB file ({error}). Save or copy it again.") from None


def _is_numeric(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind in "fiub"


def _groups(
    value: Any, name: str, series: str, began: float | None, options: LogOptions
) -> Iterator[_Group]:
    if isinstance(value, dict):
        fields = {key: each for key, each in value.items() if not key.startswith("__")}
        began = next((t for each in fields.values() if (t := _date_vector(each))), began)
        by_length: dict[int, dict[str, Any]] = {}
        for key, each in fields.items():
            is_vector = isinstance(each, np.ndarray) and each.ndim == 1 and len(each) > 1
            if is_vector and (_is_numeric(each) or isinstance(each[0], str)):
                by_length.setdefault(len(each), {})[key] = each
            else:
                inner = (f"{prefix}.{key}".lstrip(".") for prefix in (name, series))
                yield from _groups(each, next(inner), next(inner), began, options)
        for length, vectors in by_length.items():
            group = _Group(name, series, vectors, began, assign(list(vectors), options))
            yield _with_matrices(group, length, fields, options) if group.header.lacks else group
    elif _is_numeric(value) and value.ndim == 2 and 1 < min(value.shape) <= 1000:
        columns: dict[Any, Any] = dict(enumerate(value.T if len(value) >= len(value.T) else value))
        yield _Group(name, series, columns, began, assign([""] * len(columns), options))
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for k, each in enumerate(value if isinstance(value, list) else value.flat):
            yield from _groups(each, f"{name}({k + 1})", series, began, options)


def _with_matrices(
    group: _Group, length: int, fields: dict[str, Any], options: LogOptions
) -> _Group:
    """Beside a vector of time, the signals may be the columns of a matrix: x(1), x(2) and so on."""
    vectors, alone = dict(group.vectors), group.header.score[:2]
    for key, each in fields.items():
        if (
            _is_numeric(each)
            and each.ndim == 2
            and length in each.shape
            and min(each.shape) <= 1000
        ):
            columns = each.T if len(each) == length else each
            vectors |= {f"{key}({k + 1})": column for k, column in enumerate(columns)}
            alone = max(alone, assign([""] * len(columns), options).score[:2])
    header = assign(list(vectors), options)
    is_needed = header.score[:2] > alone or not alone[0]
    return _Group(group.name, group.series, vectors, group.began, header) if is_needed else group


def _date_vector(value: Any) -> float | None:
    """The Unix time of a MATLAB date vector: year, month, day, hour, minute, second."""
    if not (_is_numeric(value) and value.shape == (6,) and 1970 < value[0] < 2200):
        return None
    try:
        moment = datetime(*map(int, value[:5])) + timedelta(seconds=float(value[5]))  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        return None
    return (moment - datetime(1970, 1, 1)).total_seconds()


def _joined(groups: list[_Group]) -> dict[str, Any]:
    """The fields that all the groups have, end to end, with a step number and a clock."""
    shared = [key for key in groups[0].vectors if all(key in group.vectors for group in groups)]
    vectors = {key: np.concatenate([group.vectors[key] for group in groups]) for key in shared}
    lengths = [len(next(iter(group.vectors.values()))) for group in groups]
    roles = groups[0].header.roles
    if "step" not in roles:
        vectors["Step"] = np.repeat(np.arange(1.0, len(groups) + 1), lengths)
    time = vectors.get(roles["time"][0].heading) if "time" in roles else None
    if _is_numeric(time) and all(group.began for group in groups):
        vectors["Unix time (s)"] = np.repeat([group.began or 0 for group in groups], lengths) + time
    return vectors
