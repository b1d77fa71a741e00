"""Writes a result's files."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cellwire.files.paths import protect_inputs, replacing, write_text
from cellwire.diagrams.results.matfile import write_mat
from cellwire.diagrams.report.run import run_report
from cellwire.diagrams.report.scopes import scope_views
from cellwire.diagrams.result import Result
from cellwire.solver.errors import InputError
from cellwire.solver.contract.values import Array

if TYPE_CHECKING:
    import pandas

RESULT_VERSION = 1
_DEVICES = ("con", "prn", "aux", "nul", *(f"{n}{i}" for n in ("com", "lpt") for i in range(10)))
"""Names that Windows keeps for itself, whatever their suffix."""


def save_result(result: Result, folder: Path, format: str, plots: str) -> list[Path]:
    """The numbers are written first, so that no fault in a picture can lose them."""
    if format not in ("csv", "parquet", "mat"):
        raise InputError(f"signals are saved as 'csv', 'parquet' or 'mat', not {format!r}.")
    if plots not in ("png", "pdf", "none"):
        raise InputError(f"plots are saved as 'png', 'pdf' or 'none', not {plots!r}.")
    signals, metrics, report = (
        folder / name for name in (f"signals.{format}", "metrics.json", "report.html")
    )
    scopes = scope_views(result)
    stems = _file_stems(scope.name for scope in scopes if plots != "none")
    pictures = [folder / f"{stem}.{plots}" for stem in stems]
    written = [signals, metrics, *pictures, report]
    protect_inputs(written, result.diagram._inputs(result._assembly))
    write_metrics(metrics, result.metrics)
    if format == "mat":
        write_mat(signals, result, RESULT_VERSION)
    else:
        write_table(signals, dict(columns(result)))
    run_report(result, scopes, folder.absolute()).save(report)
    for path, scope in zip(pictures, scopes, strict=False):
        from cellwire.diagrams.report.figures import save_scope

        with replacing(path) as draft:
            save_scope(scope, draft, plots)
    return written


def _file_stems(names: Iterable[str]) -> Iterator[str]:
    """Each name, changed only if some system would refuse it or take it for an earlier one."""
    taken = set(_DEVICES)
    for name in names:
        stem = short = name.encode()[:200].decode(errors="ignore")
        number = 1
        while stem.casefold() in taken:
            number += 1
            stem = f"{short}-{number}"
        taken.add(stem.casefold())
        yield stem


def data_frame(result: Result) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas() needs pandas. Install it: pip install pandas") from None
    frame = pandas.DataFrame(dict(columns(result))).set_index("time")
    frame.attrs["units"] = {name: result.units[name] for name in result}
    return frame


def columns(result: Result) -> Iterator[tuple[str, Array]]:
    """`time`, then each signal, with a vector's elements as `name[0]`, `name[1]` and so on."""
    yield "time", result.time
    for name in result:
        values = result[name]
        if values.ndim == 1:
            yield name, values
        else:
            yield from ((f"{name}[{i}]", values[:, i]) for i in range(values.shape[1]))


def write_table(path: Path, table: Mapping[str, Array]) -> None:
    """Write columns of numbers as Parquet or CSV, by the path's suffix. NaN is an empty cell."""
    import pyarrow as pa

    arrow = pa.table({name: _arrow_array(values) for name, values in table.items()})
    with replacing(path) as draft, draft.open("wb") as file:
        if path.suffix == ".parquet":
            from pyarrow import parquet

            parquet.write_table(
                arrow.replace_schema_metadata({"version": str(RESULT_VERSION)}), file
            )
        else:
            from pyarrow import csv as arrow_csv

            csv.writer(header := io.StringIO(), lineterminator="\n").writerow(table)
            file.write(header.getvalue().encode())
            arrow_csv.write_csv(arrow, file, arrow_csv.WriteOptions(include_header=False))


def _arrow_array(values: Array) -> Any:
    # pyarrow.array() would import pandas, which takes longer than most runs.
    import pyarrow as pa

    values = np.ascontiguousarray(values, dtype=np.float64)
    valid = np.packbits(~np.isnan(values), bitorder="little")
    return pa.Array.from_buffers(
        pa.float64(), len(values), [pa.py_buffer(valid), pa.py_buffer(values)]
    )


def write_metrics(path: Path, metrics: Mapping[str, float]) -> None:
    """JSON has no NaN, so a metric without a value is null."""
    plain = {name: value if math.isfinite(value) else None for name, value in metrics.items()}
    write_text(path, json.dumps(plain, indent=2, ensure_ascii=False) + "\n")
