"""Changes to a scenario: to its settings, to a sweep or a draw, or else to its diagram."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cellwire.diagrams.loading.definition import Definition
from cellwire.files.documents import Entries, changed, place_of, without
from cellwire.scenarios.analysis.require import position_on, still_required
from cellwire.scenarios.design.definition import ScenarioDefinition
from cellwire.scenarios.design.format import ScenarioFile
from cellwire.scenarios.design.grid import as_text
from cellwire.scenarios.design.variants import make_design
from cellwire.solver.errors import InputError, Place, blame

_SETTINGS = ("seeds", "draws", "sampling", "traces")


def overridden(scenario: ScenarioDefinition, overrides: Mapping[str, Any]) -> ScenarioDefinition:
    values = scenario.values
    for name, value in overrides.items():
        place = place_of(overrides, [name], Place(f"override {name}"))
        with blame(place):
            values = _with(values, scenario.diagram, name, value, place)
    ScenarioFile.read(values)
    return replace(scenario, values=values)


def _with(
    values: Mapping[str, Any], diagram: Definition, name: str, value: Any, place: Place | None
) -> Any:
    def put(section: str, entries: Any) -> Any:
        return changed(values, section, entries, place_of(values, [section]))

    if name in _SETTINGS:
        return changed(values, name, value, place)
    if name in (values.get("random") or {}):
        values = put("random", without(values["random"], [name]))
        values = values if values["random"] else without(values, ["draws"])
    design = make_design(values, diagram)
    for axis in design.axes:
        if axis.name == name:
            cases = name == "case" and values.get("cases")
            only: Any = [value]
            if axis.named:
                named = cases or values["sweep"][name]
                kept = axis.labels[position_on(design.grid, name, as_text(value))]
                only = without(named, named.keys() - {kept})
            else:
                only = changed(only, 0, value, place)
            lines = ScenarioFile.read(values).require
            values = put("require", still_required(lines, design.grid, name, as_text(value)))
            if cases:
                return put("cases", only)
            return put("sweep", changed(values["sweep"], name, only, place))
        if axis.named and any(name in changes for changes in axis.values):
            raise InputError(
                f"{name!r} is set by {axis.name!r} in the scenario, which would undo this. "
                f"Edit it there, or choose a value, as in {axis.name}={axis.labels[0]}."
            )
    if name == "seed" and isinstance(values.get("seeds"), list):
        raise InputError("the scenario lists its seeds. Set 'seeds' instead, as in seeds=[1].")
    return put("set", changed(values.get("set") or Entries(), name, value, place))
