"""The report of an estimate along a log."""

from typing import TYPE_CHECKING

import numpy as np

from cellwire.diagrams.drawing import quick_svg
from cellwire.diagrams.report import Line, Panel, Report, number
from cellwire.files.shell import shell_command

if TYPE_CHECKING:
    from cellwire.workflows.estimate import Estimate


def headline(estimate: "Estimate") -> str:
    if estimate._result.status == "failed":
        return f"It failed {estimate._result.reason}"
    soc, std = estimate["soc"][-1], estimate["soc_std"][-1]
    return (
        f"After {estimate.time[-1]:,.10g} s the SOC is {100 * soc:.1f} %, with a standard "
        f"deviation of {100 * std:.1f} %."
    )


def estimate_report(estimate: "Estimate") -> Report:
    failed = estimate._result.status == "failed"
    page = Report(
        f"SOC along {estimate._log.path.name}",
        headline(estimate),
        status="failed" if failed else "check the notes" if estimate.warnings else "finished",
        tone="bad" if failed else "warning" if estimate.warnings else "good",
    )
    for warning in (*estimate.warnings, *estimate._log.warnings):
        page.note(warning)
    if len(estimate.time):
        with np.errstate(all="ignore"):  # a failed run can hold anything
            _add_signals(page, estimate)
    page.heading("What was assumed")
    cell = estimate._cell
    page.text(f"The cell: {cell.title or 'untitled'}, {cell.capacity_ah:g} Ah. {cell.description}")
    page.table(["note"], [[note] for note in (*estimate._notes, *estimate._log.notes)])
    page.drawing(quick_svg(estimate.diagram.definition.assemble()), "The diagram")
    page.rerun(shell_command(*estimate._command))
    return page


def _add_signals(page: Report, estimate: "Estimate") -> None:
    time, soc, std = estimate.time, 100 * estimate["soc"], 100 * estimate["soc_std"]
    used = 100 * estimate["discharged_ah"] / estimate._cell.capacity_ah
    counted = np.median(soc + used) - used
    errors = 1000 * (estimate["predicted_voltage"] - estimate["voltage"])
    typical = 1000 * float(np.median(estimate._errors)) if len(estimate._errors) else 0.0
    page.key_figures(
        [
            ("SOC at the end", number(soc[-1], 3), "%"),
            ("Its standard deviation", number(std[-1], 2), "%"),
            ("Charge removed", number(estimate["discharged_ah"][-1], 4), "Ah"),
            ("Median voltage error", number(typical, 2), "mV"),
        ]
    )
    lines = [
        Line("estimate", time, soc, band=(soc - 3 * std, soc + 3 * std)),
        Line("counted", time, counted, style="dashed"),
    ]
    apart = Line("estimate", time, soc - counted, band=(-3 * std, 3 * std))
    reach = float(max(4 * np.median(std), 2 * np.quantile(np.abs(soc - counted), 0.9), 0.5))
    page.heading("State of charge")
    page.time_plot(
        Panel("SOC (%)", lines, limits=(max(soc.min() - 10, -3), min(soc.max() + 10, 103))),
        Panel("Less counted (%)", [apart], limits=(-reach, reach)),
    )
    page.text(
        "A log holds no true SOC. 'Counted' is the log's own charge, placed to match the estimate "
        "as a whole: a steady drift from it shows a current bias or a wrong capacity. The band is "
        "three of the estimator's own standard deviations each way.",
        small=True,
    )
    page.heading("What the estimator saw")
    measured = Line("measured", time, estimate["voltage"], style="reference")
    reach = 10 * typical + 1
    panels = [
        Panel("Voltage (V)", [measured, Line("predicted", time, estimate["predicted_voltage"])]),
        Panel("Error (mV)", [Line("predicted", time, errors)], limits=(-reach, reach)),
        Panel("Current (A)", [Line("current", time, estimate["current"])]),
    ]
    if estimate._log.temperature is not None:
        heat = Line("temperature", time, estimate["temperature"])
        panels.append(Panel("Temperature (°C)", [heat]))
    page.time_plot(*panels)
