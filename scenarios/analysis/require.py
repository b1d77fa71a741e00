"""Conditions that make a batch a regression test, and their verdicts as JUnit XML."""

import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from cellwire.files.documents import parse_value, place_of
from cellwire.scenarios.analysis.summary import STATISTICS, STATUSES, Cases, describe
from cellwire.scenarios.design.format import ScenarioFile
from cellwire.scenarios.design.grid import Grid, as_text
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, Place, blame, listing, suggest

_COMPARISONS = {
    "<=": operator.le,
    "≤": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    "≥": operator.ge,
    ">": operator.gt,
    "==": operator.eq,
    "=": operator.eq,
    "!=": operator.ne,
}
_LINE = re.compile(rf"([^<>=!≤≥]+)({'|'.join(_COMPARISONS)})\s*(\S+)(?:\s+where\s+(.+))?")
_CALL = re.compile(r"(\w+)\s*\((.+)\)")
_MAX_EXAMPLES = 10


@dataclass
class Requirement:
    """One line of `require`. Its verdict builds up as `judge` is shown each case."""

    text: str
    metric: str
    column: int | None
    """None for `status` and `end_time`, which are no metrics."""
    statistic: str
    """Empty if every run is judged alone."""
    comparison: str
    limit: float
    where: Mapping[str, int]
    """The position that a case must have on some axes."""
    judged: int = 0
    broken: int = 0
    stopped: int = 0
    """The judged runs that met a stop condition, so that their metrics cover less time."""
    breaches: list[tuple[str, float | str]] = field(default_factory=list)
    """The first few: where each is, and the value there or else what happened."""

    @property
    def examples(self) -> list[str]:
        return [
            f"{which}: {found if isinstance(found, str) else format(found, '.6g')}"
            for which, found in self.breaches
        ]

    @property
    def verdict(self) -> str:
        things = "case" if self.statistic else "run"
        total = f"{self.judged:,} {things}{'s' * (self.judged != 1)}"
        found = f"fails in {self.broken:,} of {total}" if self.broken else f"holds in {total}"
        early = f" ({self.stopped:,} run{'s' * (self.stopped != 1)} stopped early)"
        return found + early * bool(self.stopped)

    def _values(self, cases: Cases) -> Array:
        if self.metric == "status":
            return cases.status.astype(float)
        if self.metric == "end_time":
            return np.where(cases.failed, np.nan, cases.end_time)
        return cases.values[:, :, self.column]

    def outcomes(self, cases: Cases) -> tuple[Array, NDArray[np.bool_], NDArray[np.bool_]]:
        """The values that it judges, the cases to which it applies, and the values that break it.

        A run that failed or lacks the metric breaks it, and breaks any statistic of its case.
        """
        grid, values = cases.grid, self._values(cases)
        numbers = cases.first + np.arange(len(values))
        chosen = np.ones(len(values), bool)
        for axis, position in self.where.items():
            chosen &= numbers // grid.stride(axis) % len(grid.axes[axis]) == position
        if self.statistic:
            summed = describe(values, grid.draws)[self.statistic]
            values = np.where(np.isnan(values).any(axis=1), np.nan, summed)[:, None]
        holds = _COMPARISONS[self.comparison](values, self.limit) & ~np.isnan(values)
        return values, chosen, ~holds & chosen[:, None]

    def judge(self, cases: Cases) -> None:
        values, chosen, breaks = self.outcomes(cases)
        grid, broken = cases.grid, np.argwhere(breaks)
        self.judged += int(chosen.sum()) * values.shape[1]
        self.broken += len(broken)
        self.stopped += int(np.sum(cases.status[chosen] == STATUSES.index("stopped")))
        for case, repeat in broken[: _MAX_EXAMPLES - len(self.breaches)].tolist():
            failed = cases.failed[case].any() if self.statistic else cases.failed[case, repeat]
            found: float | str = float(values[case, repeat])
            if self.metric == "status":
                found = (
                    f"{STATUSES[cases.status[case, repeat]]} at {cases.end_time[case, repeat]:g} s"
                )
            elif np.isnan(values[case, repeat]):
                found = "a failed run" if failed else "no value"
            run = "" if self.statistic else f"run {(cases.first + case) * grid.repeats + repeat}"
            which = ", ".join(filter(None, [run, grid.describe(cases.first + case)]))
            self.breaches.append((which or "all runs", found))


def read_requirements(
    values: Mapping[str, object], grid: Grid, metrics: Sequence[str]
) -> list[Requirement]:
    requirements = []
    for number, line in enumerate(ScenarioFile.read(values).require):
        with blame(place_of(values, ["require", number]), f"requirement {line!r:.200}: "):
            requirements.append(_parse(line.strip(), grid, metrics))
    return requirements


def known_metric(name: str, metrics: Sequence[str]) -> int:
    """Its position among the metrics."""
    if name not in metrics:
        known = f"The metrics are: {listing(metrics)}." if metrics else "Add a 'score' block."
        raise InputError(f"there is no metric {name!r}.{suggest(name, metrics)}\n{known}")
    return metrics.index(name)


def _parse(text: str, grid: Grid, metrics: Sequence[str]) -> Requirement:
    line = _LINE.fullmatch(text) if len(text) < 2000 else None
    limit = parse_value(line[3], Place("require")) if line and line[3][0] not in "[{'\"" else None
    if line and line[1].strip() == "status":
        if limit not in STATUSES or line[2] not in ("=", "==", "!="):
            raise InputError(f"write 'status = ok', or = or != with one of: {listing(STATUSES)}.")
        limit = STATUSES.index(limit)
    elif (
        not line or line[2] == "=" or isinstance(limit, bool) or not isinstance(limit, int | float)
    ):
        raise InputError(
            "write a metric, a comparison and a plain number, as in 'score.rmse < 0.02' or "
            "'mean(score.rmse) <= 0.01 where filter.type = ukf'."
        )
    statistic, metric = "", line[1].strip()
    if call := _CALL.fullmatch(metric):
        statistic, metric = call[1], call[2].strip()
        if statistic not in STATISTICS:
            raise InputError(
                f"there is no statistic {statistic!r}.{suggest(statistic, STATISTICS)}\n"
                f"There are: {listing(STATISTICS)}."
            )
    where: dict[str, int] = {}
    for axis, label in _clauses(text):
        if axis in where:
            raise InputError(f"no case has two values of {axis!r}. Write a line for each.")
        where[axis] = position_on(grid, axis, label)
    is_metric = metric != "end_time" and (metric != "status" or statistic)
    column = known_metric(metric, metrics) if is_metric else None
    return Requirement(text, metric, column, statistic, line[2], float(limit), where)


def _clauses(text: str) -> Iterator[tuple[str, str]]:
    """Each sweep and value that follows a line's `where`."""
    line = _LINE.fullmatch(text.strip()[:2000])
    for clause in re.split(r"\s+and\s+(?=[^=]+=)", line[4]) if line and line[4] else ():
        axis, _, label = (part.strip(" =") for part in clause.partition("="))
        yield axis, label


def still_required(lines: Sequence[str], grid: Grid, axis: str, label: str) -> list[str]:
    """The lines that are left with something to judge once a sweep is narrowed to one value."""
    try:
        kept = position_on(grid, axis, label)
    except InputError:
        kept = None
    return [
        line
        for line in lines
        if all(name != axis or position_on(grid, axis, at) == kept for name, at in _clauses(line))
    ]


def known_axis(grid: Grid, axis: str) -> None:
    if axis not in grid.axes:
        raise InputError(
            f"there is no sweep {axis!r}.{suggest(axis, grid.axes)}\n"
            f"The sweeps are: {listing(grid.axes)}."
        )


def position_on(grid: Grid, axis: str, label: str) -> int:
    known_axis(grid, axis)
    texts = [as_text(each) for each in grid.axes[axis]]
    for wanted, among in (
        (label, texts),
        (label.strip("'\""), texts),
        (parse_value(label.lstrip("[{'\""), Place("require")), list(grid.axes[axis])),
    ):
        if wanted in among:
            return among.index(wanted)
    raise InputError(
        f"{axis!r} has no value {label!r}.{suggest(label, texts)}\nIt has: {listing(texts)}."
    )


def junit(title: str, requirements: Sequence[Requirement]) -> str:
    """A test for each requirement."""
    counts = {
        "tests": str(len(requirements)),
        "failures": str(sum(bool(each.broken) for each in requirements)),
        "errors": "0",
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", {"name": title, **counts})
    for each in requirements:
        test = ElementTree.SubElement(suite, "testcase", classname=title, name=each.text)
        if each.broken:
            failure = ElementTree.SubElement(test, "failure", message=each.verdict)
            failure.text = "\n".join(each.examples)
        elif each.stopped:
            ElementTree.SubElement(test, "system-out").text = each.verdict
    ElementTree.indent(root)
    text = ElementTree.tostring(root, "unicode")
    legal = re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", text)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{legal}\n'
