"""From any cell model to an equivalent circuit: simulated tests, and a fit to them."""

import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from cellwire.cells.circuit import Circuit
from cellwire.cells.model import CellModel
from cellwire.cells.store import CellSource, load_cell
from cellwire.diagrams.diagram import Diagram
from cellwire.files.logs import Log, read_log
from cellwire.solver.errors import InputError
from cellwire.workflows.data import flags
from cellwire.workflows.fit import Fit, FitOptions, run_fit

TEMPERATURES = (0.0, 25.0, 45.0)
MAX_TEMPERATURES = 20
_KEPT = ("min_voltage", "max_voltage", "thermal", "coulomb_efficiency")


class _Test(NamedTuple):
    name: str
    temperature: float
    steps: list[dict[str, Any]]
    soc0: float = 1.0
    dt: float = 1.0


def reduce_cell(
    cell: CellSource, *, temperature: float | Sequence[float] = TEMPERATURES, c_rate: float = 2.0
) -> Fit:
    """Fit a circuit to simulated tests of a cell, at each `temperature` and up to `c_rate`."""
    degrees = [temperature] if isinstance(temperature, int | float) else temperature
    return run_reduction(cell, degrees, c_rate)


def run_reduction(
    source: CellSource,
    temperatures: Sequence[float],
    c_rate: float,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Fit:
    cell = load_cell(source)
    checked = FitOptions.parse({"temperature": temperatures}, "the reduction").temperature
    degrees = sorted(set(checked))
    if not 0 < len(degrees) <= MAX_TEMPERATURES:
        raise InputError(f"give 1 to {MAX_TEMPERATURES} temperatures, not {len(degrees)}.")
    if not 0.2 <= c_rate <= 20.0:
        raise InputError(f"the C-rate must be from 0.2 to 20, but is {c_rate:g}.")
    tests = list(_tests(degrees, c_rate))
    with TemporaryDirectory() as folder:
        logs = [_simulate(cell, test, Path(folder)) for test in tests]
    given = {
        "temperature": [test.temperature for test in tests],
        "soc0": [test.soc0 for test in tests],
        "capacity_ah": float(f"{cell.capacity_ah:.6g}"),
        "title": f"A circuit fitted to simulated tests of: {cell.title or 'a cell model'}",
        "credit": cell.credit,
    }
    data = run_fit(logs, given, progress).data
    fitted = replace(data.fitted, cell=_with_own_values(data.fitted.cell, cell))
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "CELL"
    command = ("reduce", name, *flags({"temperature": tuple(degrees), "c_rate": c_rate}))
    return Fit(replace(data, fitted=fitted, command=command))


def _with_own_values(circuit: Circuit, cell: CellModel) -> Circuit:
    """The circuit with what tests do not show, and with no note that says "measured"."""
    kept = {name: getattr(cell, name) for name in _KEPT if name in cell.model_fields_set}
    origins = {
        name: re.sub("^measured", "fitted", note) for name, note in circuit.origins.items()
    } | dict.fromkeys(["capacity_ah", *kept], "substituted from the model that was tested")
    return circuit.model_copy(update={**kept, "origins": origins})


def _tests(degrees: list[float], c_rate: float) -> Iterator[_Test]:
    def steady(rate: float, share: float) -> dict[str, Any]:
        return {"type": "pulse", "c_rate": rate, "duration": round(3600 * share / abs(rate))}

    rest, mild = {"rest": 600}, min(degrees, key=lambda each: abs(each - 25.0))
    yield _Test("slow_discharge", mild, [rest, steady(0.04, 1.0)], dt=10.0)
    yield _Test("slow_charge", mild, [rest, steady(-0.04, 1.0)], soc0=0.0, dt=10.0)
    pulses = {"type": "hppc", "c_rate": c_rate, "step_c_rate": c_rate / 2, "settle": 1200}
    drive = {"type": "udds", "c_rate": c_rate, "repeat": math.ceil(60 / c_rate)}
    for each in degrees:
        yield _Test(f"pulses_{each:g}c", each, [rest, pulses, rest])
        yield _Test(f"drive_{each:g}c", each, [rest, steady(c_rate / 4, 0.05), drive])


def _simulate(cell: CellModel, test: _Test, folder: Path) -> Log:
    """The test, up to where the cell is empty. Charging pulses may pass the upper cut-off."""
    built = Diagram(test.dt).add("tester", "sequence", cell=cell, steps=test.steps)
    start = {"soc0": test.soc0, "temperature": test.temperature}
    built.add("cell", "battery", cell=cell, stop_at_limits=False, **start)
    built.add("chamber", "constant", value=test.temperature).add("log", "scope")
    built.wire("tester -> cell.current", "chamber -> cell.temperature", "tester -> log.current")
    result = built.wire("cell.voltage -> log.voltage", "cell.soc -> log.soc").run()
    current, voltage = result["log.current"], result["log.voltage"]
    over = (current > 0.0) & ((voltage < (cell.min_voltage or 0.0)) | (result["log.soc"] < 0.0))
    if test.soc0 == 0.0:
        over = (current < 0.0) & (voltage > (cell.max_voltage or math.inf))
    rows = np.column_stack([result.time, current, voltage])[: over.argmax() or None]
    path, header = folder / f"{test.name}.csv", "Time [s],Current [A],Voltage [V]"
    np.savetxt(path, rows, "%.10g", ",", header=header, comments="")
    return read_log(path, sign="discharge-positive")
