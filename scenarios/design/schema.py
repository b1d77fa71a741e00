"""The JSON Schema of a scenario file, from its declaration."""

from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY
from cellwire.diagrams.reference.schema import (
    Schema,
    declared,
    diagram_definitions,
    document,
    file_schema,
    named_or,
    ref,
)
from cellwire.files.paths import shipped_names
from cellwire.scenarios.design.format import SCENARIO_VERSION, Range, ScenarioFile


def scenario_schema() -> Schema:
    (file, spaced), definitions = declared([ScenarioFile, Range])
    named_changes = {"type": "object", "additionalProperties": {"type": ["object", "null"]}}
    values = {"anyOf": [{"type": "array", "minItems": 1}, spaced, named_changes]}
    scenario = file_schema(
        file,
        SCENARIO_VERSION,
        diagram=named_or(ref("diagram"), shipped_names(DIAGRAM_LIBRARY)),
        sweep={"type": "object", "additionalProperties": values},
    )
    definitions |= diagram_definitions() | {"scenario": scenario}
    return document("Cellwire scenario", "scenario", definitions)
