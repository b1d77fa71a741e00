"""The report of a fit: the curves, the residuals, and what the logs did not cover."""

from pathlib import Path

import numpy as np

from cellwire.cells.circuit import Circuit
from cellwire.cells.curves import Curve
from cellwire.cells.fitting.residuals import SCORED_ABOVE, FittedLog, coverage
from cellwire.cells.fitting.traces import by_temperature
from cellwire.diagrams.report import Line, Panel, Report, number
from cellwire.files.shell import shell_command
from cellwire.workflows.data import FitData, flags

_SOC = np.linspace(0.0, 1.0, 201)
_MAX_PLOTTED, _MAX_OPEN = 16, 2


def fit_summary(fit: FitData, untitled: str = "a cell") -> Report:
    """What a notebook shows, and the report starts with."""
    cell, logs = fit.fitted.cell, fit.fitted.logs
    scored = sorted((log for log in logs if np.isfinite(log.rmse())), key=FittedLog.rmse)
    page = Report(
        f"Fit of {cell.title or untitled}",
        _headline(scored),
        status="check the notes" if fit.warnings else "fitted",
        tone="warning" if fit.warnings else "good",
    )
    page.key_figures(
        [
            ("Capacity", cell.capacity_ah, "Ah"),
            ("R0 at half charge, 25 °C", number(1000 * float(cell.r0(0.5)), 3), "mΩ"),
            ("RC pairs", len(cell.rc), ""),
            *(("Error on the worst log", _error_mv(log), "mV RMS") for log in scored[-1:]),
        ]
    )
    for warning in fit.warnings:
        page.note(warning)
    page.table(*log_table(fit))
    page.text(f"The error is quoted above SOC {SCORED_ABOVE}. The plots show it all.", small=True)
    _add_residuals(page, logs, (scored or logs)[-1])
    return page


def _headline(scored: list[FittedLog]) -> str:
    """`scored` runs from the best log to the worst."""
    if not scored:
        return f"No log goes above SOC {SCORED_ABOVE}, where its error would be quoted."
    least, most = (number(_error_mv(log)) for log in (scored[0], scored[-1]))
    if len(scored) == 1:
        found = f"It follows {scored[0].trace.name} to {most} mV RMS."
    else:
        span = most if least == most else f"between {least} and {most}"
        found = f"It follows {len(scored)} logs to {span} mV RMS."
    return f"{found} That is on what it was fitted to: try another log with 'cellwire estimate'."


def _error_mv(log: FittedLog) -> float:
    return round(1000 * log.rmse(), 1)


def fit_report(fit: FitData, path: Path) -> Report:
    page, logs = fit_summary(fit, path.stem), fit.fitted.logs
    loaded = [log for log in logs if not log.trace.slow] or logs
    _add_coverage(page, logs)
    _add_curves(page, fit.fitted.cell, list(by_temperature([log.trace for log in loaded])))
    page.heading("How the logs were read")
    notes = [(log.trace.name, note) for log in logs for note in _notes(fit, log)]
    page.table(["log", "note"], notes, "Every assumption", folded=True)
    files = dict.fromkeys(str(log.path) for log in fit.logs.values())
    command = fit.command or ("fit", *files, *flags(fit.options))
    page.rerun(shell_command("cellwire", *command, "--out", path))
    return page


def log_table(fit: FitData) -> tuple[list[str], list[list[object]]]:
    return ["log", "test", "temperature (°C)", "SOC", "error (mV RMS)"], [
        [
            log.trace.name,
            log.trace.kind,
            round(log.trace.ambient),
            log.trace.anchor,
            _error_mv(log),
        ]
        for log in fit.fitted.logs
    ]


def _notes(fit: FitData, log: FittedLog) -> list[str]:
    return [*log.trace.notes, *fit.logs[log.trace.name].notes]


def _add_coverage(page: Report, logs: list[FittedLog]) -> None:
    page.heading("What the logs cover")
    page.text(" ".join(coverage(logs)))
    lines = []
    for log in logs[:_MAX_PLOTTED]:
        known = log.trace.known
        places = np.stack([log.soc[known].round(2), (2 * log.trace.temperature[known]).round() / 2])
        lines.append(Line(log.trace.name, *np.unique(places, axis=1), style="points"))
    page.xy_plot(Panel("Temperature (°C)", lines), "SOC", "Where there are samples")


def _add_curves(page: Report, cell: Circuit, temperatures: list[float]) -> None:
    def plot(title: str, label: str, curve: Curve, scale: float, log: bool = False) -> None:
        lines = [Line(f"{t:g} °C", _SOC, scale * curve(_SOC, t)) for t in temperatures]
        page.xy_plot(Panel(label, lines, log=log), "SOC", title)

    if cell.voltage_error:
        plot("The error that filters expect", "RMS error (mV)", cell.voltage_error, 1e3, log=True)
    page.heading("The fitted cell")
    plot("Open-circuit voltage", "OCV (V)", cell.ocv, 1.0)
    if cell.hysteresis:
        title = f"Hysteresis, which turns in {1 / cell.hysteresis.rate:.1%} of the capacity"
        plot(title, "Half the gap (mV)", cell.hysteresis.voltage, 1e3)
    plot("Series resistance", "R0 (mΩ)", cell.r0, 1e3, log=True)
    for count, pair in enumerate(cell.rc, 1):
        tau = number(float(pair.tau(0.5)), 3) if pair.tau else ""
        plot(f"Pair {count}, of {tau} s", f"R{count} (mΩ)", pair.r, 1e3, log=True)
    page.table(["value", "origin"], cell.origins.items(), "Where each value is from", folded=True)


def _add_residuals(page: Report, logs: list[FittedLog], worst: FittedLog) -> None:
    """The worst log comes first. Of many, it alone is open."""
    page.heading("Measured against fitted")
    for log in sorted(logs, key=lambda log: log is not worst)[:_MAX_PLOTTED]:
        trace, time = log.trace, log.trace.time
        errors = 1000 * (log.voltage - trace.voltage)
        limit = max(4000 * np.nan_to_num(log.rmse()), 1.0)
        measured = Line("measured", time, trace.voltage, style="measured")
        remark = f"{number(_error_mv(log))} mV RMS" if np.isfinite(log.rmse()) else ""
        with page.section(trace.name, remark, folded=len(logs) > _MAX_OPEN and log is not worst):
            page.time_plot(
                Panel("Voltage (V)", [measured, Line("fitted", time, log.voltage, colour=1)]),
                Panel("Error (mV)", [Line("error", time, errors)], limits=(-limit, limit)),
                link=trace.name,
            )
    if len(logs) > _MAX_PLOTTED:
        page.text(f"Only {_MAX_PLOTTED} of {len(logs)} logs are plotted.", small=True)
