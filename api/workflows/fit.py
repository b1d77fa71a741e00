"""Fitting a cell to cycler logs, and what comes of it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator

from cellwire.cells.fitting.fitter import fit_cell
from cellwire.cells.fitting.sources import read_sources
from cellwire.cells.store import save_cell
from cellwire.files.folders import replacing_together
from cellwire.files.logs import Log, LogOptions
from cellwire.files.paths import PathLike, output_path, protect_inputs
from cellwire.solver.contract.declaration import param
from cellwire.solver.errors import InputError, Place
from cellwire.workflows.data import FitData


class FitOptions(LogOptions):
    temperature: tuple[float, ...] = param((), "For all the logs, or for each.", unit="°C")
    soc0: tuple[float | Literal["auto"], ...] = param((), "For all the logs, or for each.")
    capacity_ah: float | None = param(None, "The charge from full to empty.", unit="Ah", gt=0)
    title: str = param("", "What the cell is.")
    credit: str = param("", "Who measured it.")

    @field_validator("temperature")
    @classmethod
    def _in_celsius(cls, degrees: tuple[float, ...]) -> tuple[float, ...]:
        if any(not -60.0 <= each <= 100.0 for each in degrees):
            raise ValueError("temperatures are in °C, from -60 to 100. Convert from kelvin.")
        return degrees

    @field_validator("soc0")
    @classmethod
    def _as_shares(cls, starts: tuple[float | str, ...]) -> tuple[float | str, ...]:
        if any(isinstance(each, float) and not 0.0 <= each <= 1.0 for each in starts):
            raise ValueError("an SOC runs from 0 to 1. Divide percentages by 100.")
        return starts


class Fit:
    """A fitted cell, and how well it follows each log."""

    def __init__(self, data: FitData) -> None:
        self.data = data
        """For Cellwire's own use."""
        self.cell = data.fitted.cell
        """The cell, for any block's `cell` parameter."""
        self.voltage_rmse = {log.trace.name: log.rmse() for log in data.fitted.logs}
        """In V, for each log, above SOC 0.15."""
        self.warnings = data.warnings
        """What to check."""

    def save(self, path: PathLike) -> list[Path]:
        """Write the cell file, and beside it the report, with the suffix .html."""
        from cellwire.workflows.fit_report import fit_report

        written = fit_outputs(path, [log.path for log in self.data.logs.values()])
        with replacing_together():
            save_cell(self.cell, written[0])
            fit_report(self.data, written[0]).save(written[1])
        return written

    def _repr_html_(self) -> str:
        from cellwire.workflows.fit_report import fit_summary

        return fit_summary(self.data).notebook_html()

    def __repr__(self) -> str:
        return f"<Fit of {self.cell.capacity_ah:g} Ah to {', '.join(self.data.logs)}>"


def fit_outputs(path: PathLike, inputs: list[Path]) -> list[Path]:
    """The cell file and the report, if they can be written there."""
    path = output_path(path)
    if path.suffix.lower() not in (".yaml", ".yml") or path.is_dir():
        raise InputError("cannot be a cell file. Give a name that ends in .yaml.", Place(str(path)))
    written = [path, path.with_suffix(".html")]
    protect_inputs(written, inputs)
    return written


def fit(
    logs: PathLike | Log | Sequence[PathLike | Log],
    *,
    temperature: float | Sequence[float] | None = None,
    soc0: float | Sequence[float | None] | None = None,
    capacity_ah: float | None = None,
    title: str = "",
    credit: str = "",
    **reading: Any,
) -> Fit:
    """Fit a cell to any mix of slow OCV tests, pulse tests, constant currents and drive cycles.

    `temperature`, in °C, serves the logs that have none: one value, or one for each.
    `soc0` is likewise the known SOC at the first row, or None where the voltage should tell it.
    `capacity_ah` sets what SOC 0 means. Further options are those of `read_log`, such as `series`
    and `soc_column`.
    """
    sources = [logs] if isinstance(logs, str | Log) or hasattr(logs, "__fspath__") else list(logs)
    degrees = [temperature] if isinstance(temperature, int | float) else temperature
    own = {"temperature": degrees, "capacity_ah": capacity_ah, "title": title, "credit": credit}
    starts = [soc0] if isinstance(soc0, int | float) else soc0
    if starts is not None:
        reading["soc0"] = ["auto" if each is None else each for each in starts]
    return run_fit(sources, own | reading)


def run_fit(
    sources: Sequence[Any],
    given: dict[str, Any],
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Fit:
    given = {
        name: v for name, v in given.items() if v is not None and not (isinstance(v, str) and not v)
    }
    options = FitOptions.parse(given, "the fit")
    degrees = _for_each(options.temperature, len(sources), "temperatures")
    starts = _for_each(options.soc0, len(sources), "starting SOCs")
    found = read_sources(sources, options.reading())
    logs = {name: log for _, name, log in found}
    fitted = fit_cell(
        logs,
        [degrees[number] for number, _, _ in found],
        options.capacity_ah,
        {name: given[name] for name in ("title", "credit") if name in given},
        progress,
        [starts[number] for number, _, _ in found],
    )
    return Fit(FitData(fitted, logs, {name: getattr(options, name) for name in given}))


def _for_each(values: Sequence[float | str], count: int, what: str) -> list[float | None]:
    if len(values) not in (0, 1, count):
        raise InputError(
            f"{len(values)} {what} were given for {count} logs. Give one for all, "
            "or one for each in their order."
        )
    known = [None if isinstance(each, str) else each for each in values] or [None]
    return known * count if len(known) == 1 else known
