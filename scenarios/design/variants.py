"""From a scenario as it is written to the diagram of each of its runs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cellwire.cells.model import CellModel
from cellwire.diagrams.loading.definition import Definition
from cellwire.diagrams.loading.format import DiagramFile
from cellwire.diagrams.loading.portable import portable
from cellwire.files.documents import Entries, place_of
from cellwire.scenarios.design.draws import draw
from cellwire.scenarios.design.format import MAX_CASES, MAX_RUNS, MAX_SEED, Range, ScenarioFile
from cellwire.scenarios.design.grid import Grid, Label, as_text
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, Place

RESERVED = (
    *("seed", "status", "end_time", "reason", "run"),
    *("metric", "unit", "runs", "failed", "count", "mean", "std", "min", "p5", "median", "p95"),
    *("max", "ci_low", "ci_high"),
)
"""The columns that every runs.csv or summary.csv has."""


@dataclass(frozen=True)
class Axis:
    """One sweep. If it is `named`, each value is a set of changes; otherwise, that of `name`."""

    name: str
    labels: Sequence[Label]
    values: Sequence[Any]
    named: bool
    place: Place | None

    def changes(self, position: int) -> Iterator[tuple[str, Any, Place | None]]:
        value = self.values[position]
        if self.named:
            yield from ((key, value[key], place_of(value, [key], self.place)) for key in value)
        else:
            yield self.name, value, place_of(self.values, [position], self.place)


@dataclass(frozen=True, eq=False)
class Design:
    """Every run of a scenario."""

    base: Definition
    axes: Sequence[Axis]
    grid: Grid
    places: Mapping[str, Place | None]
    """Where each drawn parameter was written."""
    traces: bool = False

    def diagram(self, case: int, draw: int) -> Definition:
        return self.diagram_with(case, self.drawn(draw))

    def drawn(self, draw: int) -> dict[str, float]:
        return {name: values.item(draw) for name, values in self.grid.drawn.items()}

    def diagram_with(self, case: int, drawn: Mapping[str, float]) -> Definition:
        positions = self.grid.positions(case)
        changes = [c for a, at in zip(self.axes, positions, strict=True) for c in a.changes(at)]
        changes += [(name, value, self.places.get(name)) for name, value in drawn.items()]
        # A whole block or cell is replaced before its parts are, whichever was written first.
        changes.sort(key=lambda change: change[0].count("."))
        diagram = self.base
        for dotted in (False, True):
            layer = Entries((name, value) for name, value, _ in changes if ("." in name) == dotted)
            layer.places = {name: place for name, _, place in changes}
            diagram = diagram.override(layer) if layer else diagram
        return diagram

    def with_draws(self, drawn: Mapping[str, Array]) -> "Design":
        return replace(self, grid=replace(self.grid, drawn=drawn))


def make_design(values: Mapping[str, Any], diagram: Definition) -> Design:
    file = ScenarioFile.read(values)
    base = diagram.override(values.get("set"))
    first = DiagramFile.read(base.values).seed
    sweep = values.get("sweep") or {}
    axes = [_named("case", values["cases"], place_of(values, ["cases"]))] if file.cases else []
    axes += [_axis(name, sweep[name], place_of(values, ["sweep", name])) for name in sweep]
    places = {name: place_of(values, ["random", name]) for name in file.random}
    _refuse_clashes(axes, places)
    seeds = file.seeds if isinstance(file.seeds, list) else range(first, first + file.seeds)
    if seeds[-1] > MAX_SEED:
        message = f"the seeds pass {MAX_SEED}, which is the limit. Lower the diagram's 'seed'."
        raise InputError(message, place_of(values, ["seeds"]))
    grid = Grid({axis.name: axis.labels for axis in axes}, {}, seeds)
    runs = grid.runs * (file.draws or 1)
    if grid.cases > MAX_CASES or runs > MAX_RUNS:
        raise InputError(
            f"the scenario has {grid.cases:,} cases and {runs:,} runs, and the limits are "
            f"{MAX_CASES:,} and {MAX_RUNS:,}. Sweep fewer values, or use fewer seeds or draws.",
            place_of(values, ["sweep" if grid.cases > MAX_CASES else "seeds"]),
        )
    return Design(base, axes, grid, places, file.traces).with_draws(draw(file, first))


def _axis(name: str, written: Any, place: Place | None) -> Axis:
    if isinstance(written, Mapping) and written:
        if all(isinstance(each, Mapping | None) for each in written.values()):
            return _named(name, written, place)
        if written.keys() & Range.model_fields:
            locate = partial(place_of, written, default=place)
            written = _spaced(Range.parse(written, f"the sweep of {name!r}", locate))
    if not isinstance(written, list) or not written:
        raise InputError(
            f"the sweep of {name!r} needs a list of values, as in [1, 2, 3], a range, as in "
            "{start: 1, stop: 3, count: 3}, or named sets of changes, as in "
            "{aged: {cell.soh: 0.8}}. A single value belongs under 'set'.",
            place,
        )
    labels = [_label(value, position) for position, value in enumerate(written)]
    seen: set[Any] = set()
    for position, label in enumerate(labels):
        if (key := as_text(label) if isinstance(label, bool) else label) in seen:
            message = f"the sweep of {name!r} lists {as_text(label):.60} twice. Remove one."
            raise InputError(message, place_of(written, [position], place))
        seen.add(key)
    return Axis(name, labels, written, False, place)


def _named(name: str, written: Mapping[str, Any], place: Place | None) -> Axis:
    return Axis(name, list(written), [each or {} for each in written.values()], True, place)


def _spaced(span: Range) -> list[int | float]:
    spaced = (np.geomspace if span.log else np.linspace)(span.start, span.stop, span.count)
    # 0.3, not 0.30000000000000004; and 0, not 1e-17.
    if not span.log:
        spaced[np.abs(spaced) < 1e-14 * max(abs(span.start), abs(span.stop))] = 0.0
    values = [float(f"{value:.14g}") for value in spaced]
    return [*map(int, values)] if all(v.is_integer() and abs(v) < 1e15 for v in values) else values


def _label(value: Any, position: int) -> Label:
    if isinstance(value, CellModel):
        return f"cell {position + 1}{': ' if value.title else ''}{value.title}"
    plain = portable(value, {}, lambda each: f"{type(each).__name__} {position + 1}")
    return plain if isinstance(plain, Label) else json.dumps(plain, ensure_ascii=False)


def _refuse_clashes(axes: Sequence[Axis], drawn: Mapping[str, Place | None]) -> None:
    """Were two sweeps to set one parameter, a row would claim a value that its run did not have."""
    columns: dict[str, Place | None] = {}
    for name, place in [*((axis.name, axis.place) for axis in axes), *drawn.items()]:
        if name in RESERVED or name in columns:
            remedy = "Use 'seeds' instead." if name == "seed" else "Rename or remove this one."
            raise InputError(f"the results already have a column {name!r}. {remedy}", place)
        columns[name] = place
    owners = dict.fromkeys(drawn, "'random'") | {"seed": "'seeds'"}
    for axis in axes:
        positions = range(len(axis.values) if axis.named else 1)
        own = {name: place for at in positions for name, _, place in axis.changes(at)}
        for name in sorted(own.keys() & owners.keys()):
            message = f"{name!r} is set both here and by {owners[name]}. Remove one."
            raise InputError(message, own[name])
        owners |= dict.fromkeys(own, "'cases'" if axis.name == "case" else f"sweep {axis.name!r}")
