"""Writing the Battery Data Format of the Battery Data Alliance, as CSV or Parquet."""

from pathlib import Path

import numpy as np

from cellwire.files.logs.log import Log
from cellwire.files.paths import PathLike, replacing
from cellwire.solver.errors import InputError, Place

ENDINGS = (".csv", ".bdf", ".parquet", ".gz")


def write_bdf(log: Log, path: PathLike) -> None:
    """Write a log under the format's preferred labels, with its sign: positive on charge."""
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    ending = Path(path).suffix.lower()
    if ending not in ENDINGS:
        message = "has no known ending. End it with .bdf.csv, .bdf.parquet, .bdf or .bdf.gz."
        raise InputError(message, Place(str(path)))
    if log.voltage is None:
        message = "has no voltage, which the Battery Data Format needs. Check --voltage-column."
        raise InputError(message, Place(str(log.path)))
    columns = {
        "Test Time / s": log.time,
        "Voltage / V": log.voltage,
        "Current / A": 0.0 - log.current,
    }
    counter, net = "Net Capacity / Ah", 0.0 - log.discharged_ah
    if log.step is not None:
        begins = np.diff(log.step, prepend=log.step[0]) != 0
        columns["Step Count / 1"] = 1.0 + np.cumsum(begins)
        if log.counter_resets:  # the tester kept no running total, so none is claimed
            before = np.maximum.accumulate(np.where(begins, np.arange(len(log)) - 1, 0))
            counter, net = "Step Net Capacity / Ah", net - net[before]
    if log.charge_source == "counter":
        columns[counter] = net
    if log.temperature is not None:
        columns["Surface Temperature / degC"] = log.temperature
    table = pa.table({name: pa.array(each, mask=np.isnan(each)) for name, each in columns.items()})
    with replacing(path, [log.path]) as draft, draft.open("wb") as file:
        if ending == ".parquet":
            pyarrow.parquet.write_table(table, file)
            return
        with pa.output_stream(file, compression="gzip" if ending == ".gz" else None) as stream:
            stream.write(f"{','.join(columns)}\n".encode())
            pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(include_header=False))
