"""One section of a batch's report: cases that differ in the compared sweep alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellwire.diagrams.report import Line, Panel, Report, labelled, number, shown_unit
from cellwire.scenarios.analysis.data import BatchData
from cellwire.scenarios.analysis.ranking import Ranking, paired_difference
from cellwire.scenarios.analysis.summary import Cases, describe, read_cases
from cellwire.solver.contract.values import Array

_MAX_BANDS = 6
_MAX_METRICS = 12
_BINS = 60


@dataclass(frozen=True, eq=False)
class _Errors:
    """The sampled errors of a case: a row for each time, and a column for each run."""

    name: str
    colour: int
    times: Array
    values: Array


def add_comparison(
    page: Report,
    batch: BatchData,
    ranking: Ranking,
    candidates: Mapping[str, tuple[int, int]],
    total: int,
) -> None:
    """`candidates` has each one's position on the axis and its case, best first."""
    _, unit = shown_unit(batch.units[ranking.metric])
    grid, label = batch.grid, labelled(ranking.metric, unit)
    (leader, (_, first)), *_ = candidates.items()
    if total > len(candidates):
        page.text(f"These are the best {len(candidates)} of {total:,}.")
    best = _read_as_shown(batch, first).values[0, :, ranking.column]
    shown = ranking.leading_metrics(list(batch.units), _MAX_METRICS)
    means, intervals, boxes, rows, pairs = {}, {}, {}, [], []
    for name, (_, case) in candidates.items():
        cases = _read_as_shown(batch, case)
        found = {key: values[0, ranking.column] for key, values in cases.statistics.items()}
        values = cases.values[0, :, ranking.column]
        means[name], intervals[name] = found["mean"], (found["ci_low"], found["ci_high"])
        if len(finite := values[np.isfinite(values)]):
            boxes[name] = np.percentile(finite, [0, 25, 50, 75, 100])
        rows.append([name, *mean_figures(cases, list(shown.values())), _cost(cases)])
        if name != leader:
            pair = paired_difference(values, best, grid.draws, ranking.sign)
            pairs.append(
                [name, pair.verdict, pair.low, pair.high, float(np.rint(100 * pair.win_rate))]
            )
    varies = any(box[0] < box[-1] for box in boxes.values())
    if total > 1 and varies:
        page.ranking(f"mean {label}, with its 95 % interval", means, intervals=intervals)
    elif total > 1:
        page.ranking(label, means)
    score = ranking.metric.rpartition(".")[0] + "."
    header = [labelled(m.removeprefix(score), shown_unit(batch.units[m])[1]) for m in shown]
    header = [ranking.axis, *header, "failed runs", "whole diagram (ns a step)"]
    page.table(header, rows, "Means" if varies else "")
    if varies and pairs:
        header = [ranking.axis, "verdict", "behind by, at least", "at most", "better in (%)"]
        title = f"Against {leader}, in pairs of runs with the same noise (95 % interval)"
        page.table(header, pairs, title)
        medians = [box[2] for box in boxes.values()]
        wide = all(box[0] > 0 for box in boxes.values()) and spans_decades(np.array(medians))
        page.box_plot(boxes, label, "Spread over the runs", log=wide)
    elif varies:
        page.histogram({leader: best}, label, "Spread over the runs")
    _add_errors(page, batch, ranking, candidates)


def _read_as_shown(batch: BatchData, case: int) -> Cases:
    cases = read_cases(batch.store, batch.grid, case)
    factors = [shown_unit(unit)[0] for unit in batch.units.values()]
    with np.errstate(over="ignore"):
        return replace(cases, values=cases.values * factors)


def spans_decades(values: Array) -> bool:
    return bool(len(values) and values.min() > 0 and values.max() >= 50 * values.min())


def mean_figures(cases: Cases, columns: Sequence[int]) -> Iterator[object]:
    """The mean of some metrics in one case, and then its failed runs."""
    failed = int(cases.failed.sum())
    completed = cases.grid.repeats - failed
    means, counts = (cases.statistics[key][0, columns].tolist() for key in ("mean", "count"))
    for mean, count in zip(means, counts, strict=True):
        # A mean of the runs that converged would hide those that never did.
        yield f"{number(mean)} ({count} of {completed})" if 0 < count < completed else mean
    yield failed


def _cost(cases: Cases) -> float:
    return float(f"{describe(cases.seconds_per_step, 1)['median'][0] * 1e9:.3g}")


def _add_errors(
    page: Report, batch: BatchData, ranking: Ranking, candidates: Mapping[str, tuple[int, int]]
) -> None:
    settles, repeats = batch.manifest["settle"], batch.grid.repeats
    score = ranking.metric.rpartition(".")[0]
    if score not in settles:
        return
    sampled, (factor, unit) = [], shown_unit(batch.units.get(f"{score}.rmse", ""))
    for name, (position, case) in list(candidates.items())[:_MAX_BANDS]:
        runs = batch.store.errors(score, case * repeats, (case + 1) * repeats)
        times = max((run[0] for run in runs), key=len, default=np.zeros(0))
        values = [np.interp(times, t, error, np.nan, np.nan) for t, error in runs if len(t)]
        if values:
            sampled.append(_Errors(name, position, times, factor * np.transpose(values)))
    if not sampled:
        return
    label = labelled("estimate − truth", unit)
    settled = [each.values[each.times >= settles[score]] for each in sampled]
    settled = [values[np.isfinite(values)] for values in settled]
    pooled = np.concatenate(settled)
    limits = None
    if len(pooled) and (span := np.ptp(pooled)) > 1e-9 * np.abs(pooled).max():
        limits = float(pooled.min() - span / 10), float(pooled.max() + span / 10)
    count = max(each.values.shape[1] for each in sampled)
    which = f", of the best {len(sampled)}" if len(sampled) < len(candidates) else ""
    title = f"Error over time: median of {count} runs" if count > 1 else "Error over time"
    page.xy_plot(Panel(label, list(map(_band, sampled)), limits=limits), "Time (s)", title + which)
    if limits:
        edges = np.linspace(*limits, _BINS + 1)
        lines = [
            Line(
                each.name, edges[:-1], 100 * counts / len(values), style="steps", colour=each.colour
            )
            for each, values in zip(sampled, settled, strict=True)
            for counts in [np.histogram(values, edges)[0]]
            if len(values)
        ]
        title = f"Histogram of those errors, from {number(settles[score])} s on"
        page.xy_plot(Panel("Share of samples (%)", lines), label, title)


def _band(errors: _Errors) -> Line:
    found = describe(errors.values, 1)
    band = (found["p5"], found["p95"]) if errors.values.shape[1] > 1 else None
    return Line(
        errors.name,
        errors.times,
        found["median"],
        band=band,
        band_name="5 to 95 %",
        colour=errors.colour,
    )
