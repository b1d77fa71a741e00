"""The SOC along a measured log: the shipped diagram `estimate`, set up for the log and the cell."""

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cellwire.blocks.catalogue import block_types
from cellwire.blocks.sources.log import LogSource
from cellwire.cells.fitting.traces import assumed_temperature
from cellwire.cells.model import CellModel
from cellwire.cells.store import CellSource, resolve_cell
from cellwire.diagrams.diagram import Diagram, diagram_of, load
from cellwire.diagrams.simulation import Simulation
from cellwire.files.folders import REPORT, replacing_together
from cellwire.files.logs import Log, LogOptions
from cellwire.files.logs.sleep import seconds_asleep
from cellwire.files.paths import FilesRead, PathLike, find_file, output_path, protect_inputs
from cellwire.solver.contract.declaration import param
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, Place, RunError, listing, suggest
from cellwire.solver.runtime.engine import QUIET, Monitor
from cellwire.workflows.data import HEALTH, EstimateData, flags
from cellwire.workflows.pack_counts import require_one_cell

_MAX_SAMPLES = 10_000_000
_MIN_SAMPLES = 20
_ENOUGH_SAMPLES = 100_000
_MAX_CELL_SAMPLES = 20_000_000
_SLEEP_AFTER = 600.0


class EstimateOptions(LogOptions):
    estimator: str = param("auto", "The estimator's block type.")
    soc0: float | None = param(None, "The first guess of the SOC.", ge=0, le=1)
    temperature: float | None = param(None, "For a log with none.", unit="°C", ge=-60, le=100)


class Estimate:
    """Signals by name, as in `estimate["soc"]`, each as long as `time`.

    They are soc, soc_std, current, voltage, predicted_voltage, temperature and discharged_ah.
    `auto` adds soh, soh_std and resistance. A log with each cell's voltage adds cell_soc_1,
    cell_soc_2 and so on.
    """

    def __init__(self, data: EstimateData) -> None:
        self.data = data
        """For Cellwire's own use."""
        self.time = data.time
        """In s, from the log's first row."""
        self.diagram = diagram_of(data.run.definition)
        """The diagram that ran, to save or change."""
        self.warnings = data.warnings
        """What to check."""

    def __getitem__(self, name: str) -> Array:
        if name not in list(self):
            raise KeyError(
                f"there is no {name!r}.{suggest(name, self)} There are: {listing(self)}."
            )
        return self.data.signals[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.data.signals)

    def save(self, folder: PathLike) -> list[Path]:
        """Write signals.csv and report.html."""
        from cellwire.diagrams.results.writers import write_table
        from cellwire.workflows.estimate_report import estimate_report

        folder = output_path(folder)
        written = [folder / "signals.csv", folder / REPORT]
        protect_inputs(written, self.data.inputs)
        with replacing_together(folder, self.data.inputs, finished=self.data.run.finished):
            write_table(written[0], {"time": self.time, **self.data.signals})
            estimate_report(self.data).save(written[1])
        return written

    def _repr_html_(self) -> str:
        from cellwire.workflows.estimate_report import estimate_summary

        return estimate_summary(self.data).notebook_html()

    def __repr__(self) -> str:
        return f"<Estimate along {self.data.log.path.name!r}: {listing(self)}>"


def estimate(
    log: PathLike,
    cell: CellSource,
    *,
    estimator: str = "auto",
    soc0: float | None = None,
    temperature: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    **reading: Any,
) -> Estimate:
    """Estimate the SOC along a log, from its current, voltage and temperature.

    `soc0` is a first guess; left out, the first voltage gives one. `temperature`, in °C, serves
    a log that has none. `overrides` change the diagram, as in {"filter.soh": 0.9}. Further
    options are those of `read_log`.
    """
    own = {"estimator": estimator, "soc0": soc0, "temperature": temperature}
    return run_estimate(log, cell, own | reading, overrides or {})


def run_estimate(
    file: PathLike,
    source: CellSource,
    given: Mapping[str, Any],
    overrides: Mapping[str, Any],
    monitor: Monitor = QUIET,
) -> Estimate:
    """If the run fails part-way, the RunError's `result` is the Estimate until then."""
    given = {name: value for name, value in given.items() if value is not None}
    options, files = EstimateOptions.parse(given, "the estimate"), FilesRead()
    _require_estimator(options.estimator)
    cell, path = resolve_cell(source, files), find_file(file, "log").absolute()
    log = _read(path, options)
    can_sleep = "off_time" in block_types()[options.estimator].gate_inputs
    asleep = float(seconds_asleep(log, _SLEEP_AFTER).sum()) if can_sleep else 0.0
    settings, notes = _settings(log, cell, options)
    settings["dt"] = _sample_time(log, asleep)
    named = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    settings |= {f"log.{name}": value for name, value in options.reading().items()}
    settings |= {"file": path, "cell": source, "estimator": options.estimator}
    diagram = load("estimate").override(settings)
    soh = overrides.get("filter.soh", 1.0)
    if log.cell_voltages:
        diagram = _with_each_cell(diagram, soh)
    if asleep:
        diagram = _with_sleep(diagram, bool(log.cell_voltages))
        notes.append(f"Slept through {asleep:,.0f} s of rest, for which no rows are written.")
    diagram = _with_health(diagram, overrides.get("filter.type", options.estimator))
    diagram = diagram.override(overrides)
    simulation = Simulation(diagram, jit=True, stepped=False, monitor=monitor)
    failure = None
    try:
        simulation.run()
    except RunError as error:
        failure = error
    arguments = [os.fspath(file), "--cell", named or "CELL.yaml", *flags(given)]
    arguments += [f"--set={name}={value}" for name, value in overrides.items()]
    run, inputs = simulation.result().data, [path, *files.paths]
    found = Estimate(EstimateData(run, log, cell, notes, inputs, arguments, options.parallel, soh))
    if failure:
        raise RunError(str(failure), found) from failure.__cause__
    return found


def _with_health(diagram: Diagram, estimator: str) -> Diagram:
    outputs = getattr(block_types().get(estimator), "outputs", ())
    return diagram.wire(*(f"filter.{name} -> scope.{name}" for name in HEALTH if name in outputs))


def _with_each_cell(diagram: Diagram, soh: Any) -> Diagram:
    diagram = diagram.override({"log.each_cell": True})
    return diagram.add("cells", "deviations", cell="$cell", soh=soh).wire(
        "filter.soc -> cells.soc",
        "amps -> cells.current",
        "log.cell_voltages -> cells.voltage",
        "log.temperature -> cells.temperature",
        "cells.soc -> scope.cell_soc",
    )


def _with_sleep(diagram: Diagram, each_cell: bool) -> Diagram:
    wires = [f"log.off_time -> {name}.off_time" for name in ["filter", "cells"][: 1 + each_cell]]
    diagram = diagram.override({"log.sleep_after": _SLEEP_AFTER})
    return diagram.wire(*wires, "log.log_time -> scope.log_time")


def _require_estimator(name: str) -> None:
    known = [each for each, block in block_types().items() if "soc_std" in block.outputs]
    if name not in known:
        raise InputError(
            f"there is no estimator {name!r}.{suggest(name, known)}\n"
            f"The estimators are: {listing(known)}. Load your own with --plugin FILE.py."
        )


def _read(path: Path, options: EstimateOptions) -> Log:
    """Through the log block, which keeps it for the run."""
    log = LogSource.parse({"file": path, **options.reading()}, "the log").read(reword=str)
    if log.voltage is None or not np.isfinite(log.voltage).any():
        raise InputError(
            "has no voltage, which an estimator needs. Name its column with --voltage-column.",
            Place(str(path)),
        )
    return log


def _settings(
    log: Log, cell: CellModel, options: EstimateOptions
) -> tuple[dict[str, Any], list[str]]:
    assert log.voltage is not None
    settings: dict[str, Any] = {"soc0": options.soc0}
    degrees, notes = 25.0, []
    if log.temperature is None:
        assumed, note = assumed_temperature(log, options.temperature)
        notes.append(note)
        if assumed is not None:
            settings["filter.temperature"] = degrees = assumed
    else:
        degrees = float(log.temperature[0])
    first, points = int(np.argmax(np.isfinite(log.voltage))), np.linspace(0.0, 1.0, 101)
    require_one_cell(log, cell, options)
    if options.soc0 is None:
        loaded = cell.rested_voltage(points, float(log.current[first]), degrees)
        guess = np.interp(log.voltage[first], np.maximum.accumulate(loaded), points)
        settings["soc0"] = round(float(guess), 4)
        notes.append(f"The first guess, SOC {guess:.2f}, is from the first voltage.")
    return settings, notes


def _sample_time(log: Log, asleep: float) -> float:
    """A second, as in a fit, unless the log is very short or very long."""
    duration = log.duration - asleep
    if duration < _MIN_SAMPLES:
        return float(10.0 ** math.floor(math.log10(duration / _MIN_SAMPLES)))
    dt = duration / min(_MAX_SAMPLES, _MAX_CELL_SAMPLES / max(len(log.cell_voltages), 1))
    if asleep:  # a long log from the field gains nothing from more samples than it has rows
        dt = max(dt, min(float(np.median(np.diff(log.time))), duration // _ENOUGH_SAMPLES))
    return float(math.ceil(dt))
