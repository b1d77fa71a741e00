"""How long a large log takes to read, and in how much memory, beside a bare parse of the file.

python benchmarks/logs.py [ROWS]
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from cellwire.files.logs import read_log


def write_logs(folder: Path, rows: int) -> None:
    """A simulated cell at 10 Hz under random steps of current, in three layouts."""
    levels = np.random.default_rng(1).normal(0, 2, rows // 200 + 1)
    current = np.repeat(np.c_[levels, -levels].ravel(), 100)[:rows].round(4)
    counter = np.cumsum(current) * 0.1 / 3600
    seconds = np.arange(rows) / 10
    columns = {
        "Test Time (s)": seconds,
        "Step": np.arange(rows) // 100 % 20,
        "Current (A)": current,
        "Voltage (V)": (3.7 + 0.2 * counter + 0.03 * current).round(4),
        "Capacity (Ah)": counter.round(6),
        "Temperature (C)": (25 + np.sin(seconds / 1e4)).round(2),
    }
    pyarrow.csv.write_csv(pa.table(columns), folder / "seconds.csv")
    pyarrow.parquet.write_table(pa.table(columns), folder / "seconds.parquet")
    moments = pa.array(1_700_000_000_000 + 100 * np.arange(rows), pa.timestamp("ms"))
    columns["Test Time (s)"] = pc.strftime(moments, "%d/%m/%Y %H:%M:%S")
    pyarrow.csv.write_csv(pa.table(columns), folder / "dates.csv")


def measure(reader: str, path: Path) -> None:
    began, spent = time.perf_counter(), time.process_time()
    rows = len(read_log(path) if reader == "cellwire" else pyarrow.csv.read_csv(path))
    wall, cpu = time.perf_counter() - began, time.process_time() - spent
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    print(
        f"{reader:9} {path.name:16} {rows:>11,} rows {path.stat().st_size / 1e6:6.0f} MB "
        f"{wall:6.1f} s {cpu:6.1f} s of CPU {peak / 1e6:6.0f} MB peak"
    )


def main(rows: int) -> None:
    # Each part runs in a process of its own, so that the peak memory is its own too.
    def apart(*arguments: object) -> None:
        subprocess.run([sys.executable, __file__, *map(str, arguments)], check=True)

    for count in (rows // 10, rows):
        with tempfile.TemporaryDirectory() as folder:
            apart("write", folder, count)
            apart("pyarrow", Path(folder, "seconds.csv"))
            for name in ("seconds.csv", "dates.csv", "seconds.parquet"):
                apart("cellwire", Path(folder, name))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", folder, count]:
            write_logs(Path(folder), int(count))
        case [reader, path]:
            measure(reader, Path(path))
        case arguments:
            main(int(arguments[0]) if arguments else 10_000_000)
