from functools import cache
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from cellwire import Block
from cellwire.diagrams.reference.schema import declared
from cellwire.files.documents import parse_value, read_document
from cellwire.solver.errors import Place
from cellwire.workflows import shipped
from cellwire.workflows.shipped import KINDS

STARTERS = Path(shipped.__file__).parent / "starters"
FILES = [
    pytest.param(kind.name, path, id=f"{kind.name} {path.stem}")
    for kind in KINDS.values()
    for path in [*sorted(kind.library.glob("*.yaml")), STARTERS / f"{kind.name}.yaml"]
]
CELL = "capacity_ah: 2, ocv: {polynomial: [3, 1]}, r0: 0.01"


@cache
def validator(kind):
    return Draft202012Validator(KINDS[kind].schema())


def valid(kind, text):
    return validator(kind).is_valid(parse_value(f"{{{text}}}", Place("test")))


@pytest.mark.parametrize(("kind", "path"), FILES)
def test_every_shipped_file_fits_its_schema(kind, path):
    validator(kind).validate(read_document(path, kind, 1))


def test_the_schema_that_holds_the_others_is_a_valid_json_schema():
    Draft202012Validator.check_schema(validator("scenario").schema)


@pytest.mark.parametrize(
    ("block", "fits"),
    [
        ("type: sensor, noise: 1e-3, sample_time: 1", True),
        ("type: sensor, noise: $noise", True),
        ("type: sensor, noise: [0.1, $noise]", True),
        ("type: $estimator, anything: 1", True),
        ("type: demux, elements: 3", True),
        ("type: scope, title: 2024", True),
        ("type: ekf, cell: cui2018, q: [$a, 1e-6]", True),
        (f"type: battery, cell: {{{CELL}, rc: [{{r: $r, tau: 10}}]}}", True),
        ("type: battery, cell: {base: cui2018, rc.0.r: 0.01, capacity_ah: $c}", True),
        ("type: subsystem, diagram: inner.yaml, filter.soc0: 0.5", True),
        ("type: subsystem, diagram: {inputs: [u], blocks: {k: {type: gain, gain: 2}}}", True),
        ("type: subsystem, diagram: {blocks: {k: {type: gain, gian: 2}}}", False),
        ("type: subsystem", False),
        ("noise: 1", False),
        ("type: sensr", False),
        ("type: sensor, nose: 1", False),
        ("type: sensor, noise: -1", False),
        ("type: sensor, noise: [1, -1]", False),
        ("type: sensor, noise: loud", False),
        ("type: battery", False),
        ("type: battery, cell: {capacity_ah: 2}", False),
        ("type: battery, cell: {base: cui2018, capacity: 2}", False),
    ],
)
def test_the_diagram_schema_takes_the_short_forms_and_flags_mistakes(block, fits):
    assert valid("diagram", f"dt: 1, blocks: {{b: {{{block}}}}}") == fits


@pytest.mark.parametrize(
    ("kind", "text", "fits"),
    [
        ("diagram", "blocks: {b: {type: delay}}, wires: null, inputs: {u: optional, v: 1}", True),
        ("diagram", "blocks: {b: {type: delay}}, wires: [b b]", False),
        ("diagram", "blocks: {b: {type: delay}}, version: 2", False),
        ("cell", f"{CELL}, rc: [{{r: 0.01, c: {{soc: [0, 1], values: [1, 2]}}}}]", True),
        ("cell", f"{CELL}, min_voltage: $low", False),
        ("cell", f"{CELL}, model: nothing", False),
        ("scenario", "diagram: a, sweep: {x: [1], y: {start: 1, stop: 2, count: 3}}", True),
        ("scenario", "diagram: a, sweep: {age: {old: {cell.soh: 0.8}}}, require: a < 1", True),
        ("scenario", "diagram: {blocks: {b: {type: delay}}}, seeds: [1, 2]", True),
        ("scenario", "diagram: a, sweep: {x: {start: 1, stop: 2}}", False),
        ("scenario", "diagram: a, seed: 3", False),
    ],
)
def test_each_schema_checks_its_own_fields(kind, text, fits):
    assert valid(kind, text) == fits


def test_an_editor_finds_a_parameters_meaning_unit_and_default():
    rules = validator("diagram").schema["$defs"]["block"]["allOf"]
    score = next(rule for rule in rules if rule["if"]["properties"]["type"]["const"] == "score")
    settle = score["then"]["properties"]["settle"]
    assert (settle["description"][-5:], settle["default"]) == ("In s.", 0)


def test_two_plugins_may_give_their_classes_one_name():
    twins = [type("Mine", (Block,), {"__module__": module}) for module in ("a", "b")]
    (first, second), _ = declared(twins)
    assert first == second
    assert first is not second
