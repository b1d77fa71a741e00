"""The section of a run's report that holds each estimate against its truth."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from cellwire.diagrams.report.charts import Line, Panel, labelled, shown_unit
from cellwire.diagrams.report.downsampling import minmax_indices
from cellwire.diagrams.report.page import Report
from cellwire.diagrams.report.scopes import axis_label, in_per_cent
from cellwire.diagrams.results.data import RunData
from cellwire.diagrams.results.probes import MAX_COMPARISONS, Comparison, comparisons
from cellwire.solver.contract.values import Array
from cellwire.solver.planning.network import End

_MAX_VALUES = 20_000_000
"""A comparison makes several arrays as long as its own, so a longer one is sampled."""


@dataclass(frozen=True, eq=False)
class _Traces:
    name: str
    time: Array
    truth: Array
    estimate: Array
    std: Array | None
    element: int | None
    """Of a vector, the one that is shown: that with the largest RMS error."""
    settled: slice
    """The samples from the score's `settle` on, or without one all but the first 2 %."""
    stride: float
    """How many of the score's samples there are to each of these."""


def error_scale(unit: str) -> tuple[float, str]:
    """The factor and the unit in which an error is easiest to read."""
    return (1000.0, "mV") if unit == "V" else shown_unit(unit)


def estimate_name(comparison: Comparison) -> str:
    return str(comparison.estimate).removesuffix(".soc").removesuffix(".out")


def add_estimates(page: Report, run: RunData) -> None:
    found = comparisons(run.plan, run.assembly.network)
    by_truth: dict[End, list[_Traces]] = defaultdict(list)
    for comparison in found[:MAX_COMPARISONS]:
        if traces := _traces(comparison, run):
            by_truth[comparison.truth].append(traces)
    if not by_truth:
        return
    page.heading("Estimate against truth")
    for truth, group in by_truth.items():
        unit = run.plan.units.get(truth, "")
        errors = [_error_panel(traces, unit) for traces in group]
        page.time_plot(in_per_cent(_values_panel(group, unit)), *errors, title=f"Against {truth}")
    everything = [traces for group in by_truth.values() for traces in group]
    notes = ["The error is estimate minus truth."]
    if held := ", ".join(filter(None, map(_coverage, everything))):
        notes.append("A band is three of the estimator's own standard deviations each way.")
        notes.append(f"The share of the settled error that it holds is {held}.")
    if any(traces.element is not None for traces in everything):
        notes.append("Of a vector, the element with the largest RMS error is shown.")
    if (stride := max(traces.stride for traces in everything)) > 1:
        notes.append(f"The plots have one sample in {stride:,.0f} or more; the metrics have all.")
    if len(found) > MAX_COMPARISONS:
        notes.append(f"Only the first {MAX_COMPARISONS} of {len(found)} estimates are plotted.")
    page.text(" ".join(notes), small=True)


def _traces(comparison: Comparison, run: RunData) -> _Traces | None:
    """From the scope that has the most samples of both truth and estimate, if any has both."""
    plan = run.plan
    held = [
        (recording.time, {w.source: recording.signals[port] for port, w in wires.items()})
        for name, recording in run.outcome.recordings.items()
        for wires in [plan.blocks[name].wired.wires]
        if len(recording.time)
    ]
    held.sort(key=lambda scope: -len(scope[0]))
    both = (scope for scope in held if {comparison.truth, comparison.estimate} <= scope[1].keys())
    time, signals = next(both, (None, {}))
    if time is None:
        return None
    truth, estimate = np.broadcast_arrays(
        *(signals[end].reshape(len(time), -1) for end in (comparison.truth, comparison.estimate))
    )
    step = 1 + truth.size // _MAX_VALUES
    time, truth, estimate = time[::step], truth[::step], estimate[::step]
    block = plan.blocks[comparison.block]
    settle = getattr(block.wired.node.block, "settle", 0.0)
    element, name = None, estimate_name(comparison)
    if truth.shape[1] > 1:
        element = int(np.nansum((estimate - truth)[time >= settle] ** 2, axis=0).argmax())
        name += f"[{element}]"
    std = None
    for times, others in held:
        if comparison.std in others:
            stds = others[comparison.std].reshape(len(times), -1)
            std = np.interp(time, times, stds[:, (element or 0) % stds.shape[1]])
            break
    stride = (time[1] - time[0]) / plan.timeline.time(block.rate.period) if len(time) > 1 else 1
    shown = truth[:, element or 0], estimate[:, element or 0]
    settled = slice(int(np.searchsorted(time, settle)) or len(time) // 50, None)
    return _Traces(name, time, *shown, std, element, settled, round(stride))


def _values_panel(group: list[_Traces], unit: str) -> Panel:
    truths = {
        "truth" + ("" if each.element is None else f"[{each.element}]"): each for each in group
    }
    lines = [Line(name, each.time, each.truth, style="reference") for name, each in truths.items()]
    first = group[0]
    # Several bands would hide one another. Each is round its error, below.
    if len(group) > 1 or first.std is None:
        return Panel(axis_label(unit), lines + [Line(t.name, t.time, t.estimate) for t in group])
    low, high = first.estimate - 3 * first.std, first.estimate + 3 * first.std
    lines.append(Line(first.name, first.time, first.estimate, band=(low, high)))
    fitted = [first.truth, first.estimate, low[first.settled], high[first.settled]]
    return Panel(axis_label(unit), lines, limits=_limits(fitted))


def _error_panel(traces: _Traces, unit: str) -> Panel:
    scale, error_unit = error_scale(unit)
    error = (traces.estimate - traces.truth) * scale
    band = None if traces.std is None else (-3 * scale * traces.std, 3 * scale * traces.std)
    fitted = [np.zeros(1), *(signal[traces.settled] for signal in (error, *(band or ())))]
    line = Line(traces.name, traces.time, error, band=band)
    return Panel(labelled("Error", error_unit), [line], limits=_limits(fitted))


def _coverage(traces: _Traces) -> str:
    """How much of the settled error its band holds, which tells whether to trust the band."""
    if traces.std is None:
        return ""
    margin = (3 * traces.std - abs(traces.estimate - traces.truth))[traces.settled]
    margin = margin[~np.isnan(margin)]
    return (
        f"{100 * np.mean(margin >= 0):.0f}\N{NO-BREAK SPACE}% for {traces.name}"
        if len(margin)
        else ""
    )


def _limits(signals: list[Array]) -> tuple[float, float] | None:
    values = np.concatenate([signal[minmax_indices(signal, 2)] for signal in signals])
    values = values[np.isfinite(values)]
    if not len(values) or not 0 < (margin := 0.06 * float(np.ptp(values))) < np.inf:
        return None
    return float(values.min()) - margin, float(values.max()) + margin
