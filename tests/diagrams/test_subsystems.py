import pytest

import cellwire
from cellwire.solver.native.build import Build
from cellwire.solver.planning.plan import make_plan
from support import build

SCALE = """
parameters: {factor: 2}
inputs: {signal: , offset: 0}
outputs: [signal]
blocks:
  times: {type: gain, gain: $factor}
  plus: {type: sum}
wires: [signal -> times -> plus.a, offset -> plus.b, plus -> signal]
"""
TWICE = """
parameters: {first: 3}
inputs: [x]
outputs: [y]
blocks:
  a: {type: subsystem, diagram: scale.yaml, factor: $first}
  b: {type: subsystem, diagram: scale.yaml}
wires: [x -> a.signal, a -> b.signal, b -> y]
"""
TOP = """
dt: 1
duration: 3
blocks:
  t: {type: ramp}
  sub: {type: subsystem, diagram: parts/twice.yaml}
  s: {type: scope}
wires: [t -> sub -> s.y, sub.a.times -> s.inner]
"""


@pytest.fixture
def top(tmp_path):
    (tmp_path / "parts").mkdir()
    for name, text in {"parts/scale": SCALE, "parts/twice": TWICE, "top": TOP}.items():
        (tmp_path / f"{name}.yaml").write_text(text)
    return cellwire.load(tmp_path / "top.yaml")


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({}, [0, 6, 12, 18]),
        ({"sub.first": 5}, [0, 10, 20, 30]),
        ({"sub.b.factor": 1}, [0, 3, 6, 9]),
        ({"sub.a.times.gain": -1}, [0, -2, -4, -6]),
        ({"sub.b.times.type": "delay"}, [0, 0, 3, 6]),
        ({"sub.sample_time": 2}, [0, 0, 12, 12]),
        ({"sub.first": [1, 2]}, [[0, 0], [2, 4], [4, 8], [6, 12]]),
    ],
)
def test_nested_subsystems_take_parameters_and_dotted_overrides(top, overrides, expected):
    assert top.run(overrides, jit=False)["s.y"].tolist() == expected


def test_wire_can_reach_inside_a_subsystem(top):
    assert top.run()["s.inner"].tolist() == [0, 3, 6, 9]


def test_subsystem_compiles_to_the_very_code_of_the_flat_diagram():
    inner = cellwire.Diagram(inputs=["x"], outputs=["y"]).add("g", "gain").wire("x -> g -> y")
    keys = {
        Build(make_plan(diagram.definition.assemble().network), 1).key
        for middle in (inner, "gain")
        for diagram in [build({"a": {"type": "ramp"}, "b": {"type": middle}}, ["a -> b"])]
    }
    assert len(keys) == 1


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"sub.frist": 1}, "Did you mean 'first'"),
        ({"sub.a.times.gian": 1}, r"block 'sub.a.times' \(gain\) has no parameter 'gian'"),
        ({"sub.first": [1, 2], "sub.b.factor": [1, 2, 3]}, "width 2, .* needs width 3"),
    ],
)
def test_faults_inside_a_subsystem_are_named_by_their_path(top, overrides, message):
    with pytest.raises(cellwire.InputError, match=message):
        top.override(overrides).check()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scale.yaml}", "twice.yaml}", r"twice.yaml:7: .*includes itself"),
        ("a -> b.signal, ", "", r"twice.yaml:7: input 'signal' of subsystem 'sub.b' is not"),
        (", b -> y", "", r"twice.yaml:4: output 'y' is not connected"),
        ("b -> y", "b -> y, a -> y", "two wires"),
        ("b.signal", "b.singal", "Did you mean 'signal'"),
    ],
)
def test_faulty_subsystem_is_refused_at_its_own_line(top, tmp_path, old, new, message):
    (tmp_path / "parts/twice.yaml").write_text(TWICE.replace(old, new))
    with pytest.raises(cellwire.InputError, match=message):
        top.check()


def test_subsystems_that_multiply_beyond_the_limit_are_refused(tmp_path):
    (tmp_path / "0.yaml").write_text("blocks: {c: {type: constant}}")
    for level in range(1, 10):
        blocks = ", ".join(
            f"b{n}: {{type: subsystem, diagram: {level - 1}.yaml}}" for n in range(10)
        )
        (tmp_path / f"{level}.yaml").write_text(f"dt: 1\nduration: 1\nblocks: {{{blocks}}}")
    with pytest.raises(cellwire.InputError, match="over 10,000 blocks"):
        cellwire.load(tmp_path / "9.yaml").check()


def test_optional_input_left_open_leaves_the_inner_default():
    inner = cellwire.Diagram(inputs={"i": None, "t": "optional"}, outputs=["v"])
    inner.add("cell", "battery", cell="peng2023").wire(
        "i -> cell.current", "t -> cell.temperature", "cell.voltage -> v"
    )
    blocks = {"i": {"type": "constant"}, "sub": {"type": inner}, "s": {"type": "scope"}}
    result = build(blocks, ["i -> sub.i", "sub -> s.v"]).run(jit=False)
    assert result["s.v"][0] == pytest.approx(4.192)


@pytest.mark.parametrize("chem", ["peng2023", "mine.yaml", "{base: peng2023}"])
@pytest.mark.parametrize("name", ["chem", "sub.chem", "sub.cell.cell"])
def test_override_reaches_into_a_cell_that_a_parameter_names(tmp_path, chem, name):
    (tmp_path / "mine.yaml").write_text("base: peng2023")
    (tmp_path / "d.yaml").write_text(f"""
dt: 1
duration: 36
parameters: {{chem: {chem}}}
blocks:
  load: {{type: constant, value: 1}}
  sub:
    type: subsystem
    chem: $chem
    diagram:
      parameters: {{chem: }}
      blocks: {{cell: {{type: battery, cell: $chem, soc0: 0.5}}}}
  s: {{type: scope}}
wires: [load -> sub.cell.current, sub.cell.soc -> s.soc]
""")
    result = cellwire.load(tmp_path / "d.yaml").run({f"{name}.capacity_ah": 0.5}, jit=False)
    assert result["s.soc"][-1] == pytest.approx(0.48)


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        ({}, [0, 1, 1, 1, 1, 5, 5]),
        ({"sample_time": 2}, [0, 1, 1, 3, 3, 5, 5]),
        ({"sample_offset": 2}, [0, 0, 2, 2, 2, 2, 6]),
    ],
)
def test_inner_block_keeps_its_own_timing_within_a_timed_subsystem(own, expected):
    inner = (
        cellwire.Diagram(inputs=["x"], outputs=["y"]).add("g", "gain", **own).wire("x -> g -> y")
    )
    blocks = {"t": {"type": "ramp"}, "s": {"type": "scope"}}
    diagram = build(blocks, [], duration=6).add("sub", inner, sample_time=4, sample_offset=1)
    result = diagram.wire("t -> sub -> s.y").run(jit=False)
    assert result["s.y"].tolist() == expected
