"""What newcomers write in place of the right thing."""

import copy

import numpy as np
import pytest
import yaml

import cellwire
from cellwire import InputError
from cellwire.blocks.control.derating import Derating
from cellwire.blocks.math.gain import Gain
from cellwire.files.documents import parse_value
from cellwire.solver.errors import Place
from support import build, estimation

FILE = """\
dt: 1
duration: 2
blocks:
  c: {type: constant, value: 1}
  s: {type: scope}
wires:
  - c -> s.y
"""


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("value: 1", "value: 1,5", "4: .*Write a decimal with a point"),
        ("value: 1", "value: [0,005]", r"4: .*'0,005'.*as in 0\.005.*a space after"),
        ("value: 1", "value: [0.1,-1,05e-3]", "4: .*'-1,05e-3'"),
        ("dt: 1", "dt: 1\nparameters: {noise: 0,5}", "2: .*'0,5'"),
        ("value: 1", "value:1", "4: .*with a space after the ':'"),
        ("duration: 2", "duration: 1h", r"2: .*should be a number, .*with no unit.* In s\."),
        ("\n  - c", " c", "6: .*'wires' should be a list"),
        ("s.y", "s.y, s.z", "7: .*Write a wire for each"),
        ("c ->", "c[0] ->", "7: .*'demux'"),
        ("c ->", "c.out[0] ->", "7: .*'demux'"),
    ],
)
def test_slip_in_a_file_gets_its_remedy(tmp_path, right, wrong, message):
    (tmp_path / "d.yaml").write_text(FILE.replace(right, wrong))
    with pytest.raises(InputError, match=f"(?s)d.yaml:{message}"):
        cellwire.load(tmp_path / "d.yaml").check()


@pytest.mark.parametrize(
    ("load", "text", "message"),
    [
        (
            cellwire.load,
            "diagram: quickstart\nseeds: 2",
            "a scenario, not a diagram.*cellwire batch",
        ),
        (cellwire.load, "base: peng2023", "a cell, not a diagram"),
        (cellwire.load_cell, FILE, "a diagram, not a cell"),
    ],
)
def test_file_of_another_kind_is_told_where_it_goes(tmp_path, load, text, message):
    (tmp_path / "f.yaml").write_text(text)
    with pytest.raises(InputError, match=f"f.yaml:1: this is {message}"):
        load(tmp_path / "f.yaml")


def test_dropout_that_fails_a_run_is_traced_to_its_wire():
    diagram = ramp().add("lost", "fault", kind="dropout", start=[2, 1]).add("late", "delay")
    with pytest.raises(cellwire.RunError, match=r"t = 1 s.*element 1.*from lost\.out.*allow_nan"):
        diagram.wire("r -> lost -> late").run(jit=False)


def test_estimator_gives_its_first_guess_until_its_first_sample():
    late = {"type": "ekf", "soc0": [0.6, 0.7], "sample_offset": 2}
    result = estimation(late, duration=2).run(jit=False)
    assert result["scope.estimate"][:2].tolist() == [[0.6, 0.7]] * 2
    assert result["scope.std"][0].tolist() == [0.3, 0.3]
    assert result["scope.estimate"][2] == pytest.approx([0.9, 0.9], abs=0.02)


def ramp():
    return build({"r": {"type": "ramp"}, "s": {"type": "scope"}}, ["r -> s.t"], dt=0.1)


def test_block_added_as_an_instance_keeps_its_parameters():
    result = ramp().add("g", Gain(gain=7)).wire("r -> g -> s.y").run(jit=False)
    assert result["s.y"][-1] == 70


def test_numpy_scalars_and_ranges_serve_as_values():
    assert ramp().run({"r.slope": np.array(2.0)}, jit=False)["s.t"][-1] == 20
    assert ramp().run({"r.slope": range(3)}, jit=False)["s.t"][-1].tolist() == [0, 10, 20]


def test_step_takes_a_count_that_is_whole_but_for_round_off():
    simulation = ramp().start(jit=False)
    simulation.step(0.3 / 0.1)
    assert simulation.time == 0.2
    for ticks in (1.5, -1, {"current": 1}, float("nan")):
        with pytest.raises(InputError, match="whole number of ticks"):
            simulation.step(ticks)


def test_wrong_kind_of_argument_is_told_the_right_one():
    with pytest.raises(InputError, match="overrides are a dict"):
        ramp().run("r.slope=2")
    with pytest.raises(InputError, match="a name and then a type"):
        ramp().add(Gain, "g")
    with pytest.raises(KeyError, match=r"Use result\.time"):
        ramp().run(jit=False)["time"]


def discharge():
    """Half an Ah, drawn from a full cell."""
    blocks = {
        "load": {"type": "constant", "value": 0.5},
        "b": {"type": "battery", "cell": "peng2023", "soc0": 1, "stop_at_limits": False},
        "s": {"type": "scope"},
    }
    return build(blocks, ["load -> b.current", "b.soc -> s.soc"], dt=3600, duration=3600)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("inside", ["", "sub."])
def test_order_of_overrides_changes_nothing(order, inside):
    diagram = cellwire.Diagram(3600, 3600).add("sub", discharge()) if inside else discharge()
    changes = [(f"{inside}b.cell.capacity_ah", 2), (f"{inside}b.cell", "cui2018")]
    changed = diagram.override(dict(changes[::order]))
    assert changed.run(jit=False)[f"{inside}s.soc"][-1] == pytest.approx(1 - 0.5 / 2)
    replaced = changed.run({f"{inside}b.cell": "cui2018"}, jit=False)
    assert replaced[f"{inside}s.soc"][-1] == pytest.approx(1 - 0.5 / 35)


@pytest.mark.parametrize("order", [1, -1])
def test_order_of_changes_to_a_base_changes_nothing(order):
    changes = [("rc.0.r", 0.5), ("rc", [{"r": 0.1, "c": 10}])]
    cell = cellwire.load_cell({"base": "peng2023", **dict(changes[::order])})
    assert [pair.r.polynomial for pair in cell.rc] == [(0.5,)]


def test_linked_diagram_finds_files_beside_the_link_and_then_beside_its_target(tmp_path):
    (tmp_path / "real").mkdir()
    (tmp_path / "real/c.yaml").write_text("base: peng2023\ncapacity_ah: 2")
    discharge().override({"b.cell": tmp_path / "real/c.yaml"}).save(tmp_path / "real/d.yaml")
    (tmp_path / "link.yaml").symlink_to("real/d.yaml")
    linked = cellwire.load(tmp_path / "link.yaml")
    assert linked.run(jit=False)["s.soc"][-1] == pytest.approx(0.75)
    (tmp_path / "c.yaml").write_text("base: peng2023\ncapacity_ah: 1")
    assert linked.run(jit=False)["s.soc"][-1] == pytest.approx(0.5)


def test_run_in_progress_refuses_to_be_copied():
    with pytest.raises(TypeError, match="Copy its Diagram"):
        copy.deepcopy(ramp().start(jit=False))


@pytest.mark.parametrize(
    ("block", "written", "meant"),
    [
        ("battery, cell: peng2023", "temperature: 298.15", "25"),
        ("battery, cell: peng2023", "ambient: [25, 253.15]", "-20"),
        ("pack, cell: peng2023", "ambient: 298", "24.85"),
        ("auto, cell: peng2023", "temperature: 273.15", "0"),
        ("derating", "hot: [318.15, 333.15]", "45"),
    ],
)
def test_temperature_in_kelvin_is_refused_with_its_value_in_celsius(
    tmp_path, block, written, meant
):
    (tmp_path / "d.yaml").write_text(FILE.replace("constant, value: 1", f"{block}, {written}"))
    with pytest.raises(InputError, match=rf"d.yaml:4: .*kelvin. If it is, write {meant}\."):
        cellwire.load(tmp_path / "d.yaml").check()


@pytest.mark.parametrize(
    "text",
    [
        *("[0,5]", "[1,2,3]", "[1,0,0,1]", "[0,10, 20]", "[1,2,3, 4,5,6]", "[0,0.05]", "[0, 005]"),
        *("[01,02]", "[[0,5], [1,7]]", "[0,1, 2,3, 4.5]", "['0','05']", "{a: 1,b: 2}"),
    ],
)
def test_commas_that_separate_need_no_space(text):
    assert parse_value(text, Place("test")) == yaml.safe_load(text)


@pytest.mark.parametrize(("text", "pair"), [("[3,7, 4,2]", "3,7"), ("[1, 0,9]", "0,9")])
def test_commas_that_may_be_decimal_still_separate_with_a_warning(tmp_path, text, pair):
    (path := tmp_path / "d.yaml").write_text(FILE.replace("value: 1", f"value: {text}"))
    with pytest.warns(UserWarning, match=f"'{pair}'") as caught:
        result = cellwire.load(path).run(jit=False)
    assert (caught[0].filename, caught[0].lineno) == (str(path), 4)
    assert result["s.y"][0].tolist() == yaml.safe_load(text)


@pytest.mark.parametrize("band", [(45, 1e9), (45, 300), (999, 1000)])
def test_a_band_that_stands_for_no_limit_is_not_taken_for_kelvin(band):
    assert Derating(hot=band).hot == band
