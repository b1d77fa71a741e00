"""The report of an estimate along a log."""

import numpy as np

from cellwire.diagrams.drawing import quick_svg
from cellwire.diagrams.report import Line, Panel, Report, number
from cellwire.files.shell import shell_command
from cellwire.workflows.data import HEALTH, EstimateData


def headline(estimate: EstimateData) -> str:
    if estimate.run.outcome.status == "failed":
        return f"It failed {estimate.run.outcome.reason}"
    soc, std = estimate.signals["soc"][-1], estimate.signals["soc_std"][-1]
    return (
        f"After {estimate.time[-1]:,.10g} s the SOC is {100 * soc:.1f} %, with a standard "
        f"deviation of {100 * std:.1f} %."
    )


def estimate_summary(estimate: EstimateData) -> Report:
    """What a notebook shows, and the report starts with."""
    failed = estimate.run.outcome.status == "failed"
    page = Report(
        f"SOC along {estimate.log.path.name}",
        headline(estimate),
        status="failed" if failed else "check the notes" if estimate.warnings else "finished",
        tone="bad" if failed else "warning" if estimate.warnings else "good",
    )
    for warning in (*estimate.warnings, *estimate.log.warnings):
        page.note(warning)
    if len(estimate.run.time):
        with np.errstate(all="ignore"):  # a failed run can hold anything
            _add_signals(page, estimate)
    return page


def estimate_report(estimate: EstimateData) -> Report:
    page = estimate_summary(estimate)
    page.heading("What was assumed")
    cell = estimate.cell
    page.text(f"The cell: {cell.title or 'untitled'}, {cell.capacity_ah:g} Ah. {cell.description}")
    page.table(["note"], [[note] for note in (*estimate.notes, *estimate.log.notes)])
    page.drawing(quick_svg(estimate.run.assembly), "The diagram")
    page.rerun(shell_command("cellwire", "estimate", *estimate.arguments))
    return page


def _add_health(page: Report, estimate: EstimateData) -> None:
    time, signals = estimate.time, estimate.signals
    soh, std, milliohms = (
        100 * signals["soh"],
        100 * signals["soh_std"],
        1e3 * signals["resistance"],
    )
    page.heading("Health")
    page.key_figures(
        [
            ("SOH at the end", number(soh[-1], 3), "%"),
            ("Its standard deviation", number(std[-1], 2), "%"),
            ("Resistance at the end", number(milliohms[-1], 3), "mΩ"),
        ]
    )
    page.time_plot(
        Panel("SOH (%)", [Line("estimate", time, soh, band=(soh - 3 * std, soh + 3 * std))]),
        Panel("Resistance (mΩ)", [Line("estimate", time, milliohms)]),
    )
    page.text(
        "The SOH is the capacity as a share of the cell file's. It is learnt as the SOC moves, so "
        "a short log says little. The resistance is the series one, at half charge and one "
        "temperature.",
        small=True,
    )


def _add_signals(page: Report, estimate: EstimateData) -> None:
    time, signals = estimate.time, estimate.signals
    soc, std = 100 * signals["soc"], 100 * signals["soc_std"]
    used = 100 * estimate.counted
    counted = np.median(soc + used) - used
    errors = 1000 * (signals["predicted_voltage"] - signals["voltage"])
    typical = 1000 * estimate.median_voltage_error
    page.key_figures(
        [
            ("SOC at the end", number(soc[-1], 3), "%"),
            ("Its standard deviation", number(std[-1], 2), "%"),
            ("Charge removed", number(signals["discharged_ah"][-1], 4), "Ah"),
            ("Median voltage error", number(typical, 2), "mV"),
        ]
    )
    lines = [
        Line("estimate", time, soc, band=(soc - 3 * std, soc + 3 * std)),
        Line("counted", time, counted, style="dashed"),
    ]
    difference = Line("estimate", time, soc - counted, band=(-3 * std, 3 * std))
    limit = float(
        max(3.5 * np.quantile(std, 0.9), 2 * np.quantile(np.abs(soc - counted), 0.9), 0.5)
    )
    page.heading("State of charge")
    page.time_plot(
        Panel("SOC (%)", lines, limits=(max(soc.min() - 10, -3), min(soc.max() + 10, 103))),
        Panel("Less counted (%)", [difference], limits=(-limit, limit)),
    )
    page.text(
        "A log holds no true SOC. 'Counted' is the log's own charge, placed to match the estimate "
        "as a whole: a steady drift from it shows a current bias or a wrong capacity. The band is "
        "three of the estimator's own standard deviations each way.",
        small=True,
    )
    if all(name in signals for name in HEALTH):
        _add_health(page, estimate)
    if estimate.cells:
        estimate.cells.add_to(page, time)
    page.heading("What the estimator saw")
    measured = Line("measured", time, signals["voltage"], style="measured")
    limit = 10 * typical + 1
    panels = [
        Panel("Voltage (V)", [measured, Line("predicted", time, signals["predicted_voltage"])]),
        Panel("Error (mV)", [Line("predicted", time, errors)], limits=(-limit, limit)),
        Panel("Current (A)", [Line("current", time, signals["current"])]),
    ]
    if estimate.log.temperature is not None:
        temperature = Line("temperature", time, signals["temperature"])
        panels.append(Panel("Temperature (°C)", [temperature]))
    page.time_plot(*panels)
