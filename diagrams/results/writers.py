"""Writes a run's signals and metrics."""

import csv
import io
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cellwire.diagrams.results.data import RunData
from cellwire.files.paths import replacing, write_text
from cellwire.solver.contract.values import Array

if TYPE_CHECKING:
    import pandas

RESULT_VERSION = 1


def data_frame(run: RunData) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas() needs pandas. Install it: pip install pandas") from None
    frame = pandas.DataFrame(dict(columns(run))).set_index("time")
    frame.attrs["units"] = {name: run.units[name] for name in run.recorded}
    return frame


def columns(run: RunData) -> Iterator[tuple[str, Array]]:
    """`time`, then each signal, with a vector's elements as `name[0]`, `name[1]` and so on."""
    yield "time", run.time
    for name in run.recorded:
        values = run.signal(name)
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
