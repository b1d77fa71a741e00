"""State machines, with every answer worked by hand."""

from itertools import combinations

import pytest
from feeding import fed, refusal

import cellwire
from cellwire.blocks.control.state_machine import StateMachine
from cellwire.diagrams.drawing.chart import lay_out_chart
from support import command

MODES = {
    "type": "state_machine",
    "initial": "sleep",
    "defaults": {"contactor": 0},
    "states": {"sleep": {}, "precharge": {}, "drive": {"contactor": 1}, "fault": {}},
    "transitions": [
        {"from": "any", "to": "fault", "when": "voltage < 2.5", "for": 0.3},
        {"from": "sleep", "to": "precharge", "when": "key > 0"},
        {"from": "precharge", "to": "drive", "after": 0.3},
        {"from": ["precharge", "drive"], "to": "sleep", "when": "key <= 0"},
    ],
}
FILE = """\
dt: 1
duration: 6
blocks:
  lamp:
    type: state_machine
    initial: off
    states: {on: , off: , no: , true: , 7: }
    transitions:
      - {from: off, to: on}
      - {from: on, to: no, when: true}
      - {from: no, to: true, when: time >= 3}
      - {from: true, to: 7}
  scope: {type: scope}
wires: [lamp.state -> scope.mode, lamp.on -> scope.lit]
"""


def trace(block, dt=0.1, jit=False, **inputs):
    """The first letter of the state in each sample."""
    result = fed(block, dt, ("state",), **inputs).run(jit=jit)
    return "".join(list(block["states"])[int(n)][0] for n in result["scope.state"])


@pytest.mark.parametrize("jit", [True, False])
def test_it_acts_a_sample_after_it_reads_and_after_is_the_time_in_the_state(jit):
    inputs = {"key": [0, 1, 1, 1, 1, 1, 0, 1, 0, 0], "voltage": [3] * 10}
    result = fed(MODES, 0.1, ("state", "drive", "contactor"), **inputs).run(jit=jit)
    assert result["scope.state"].tolist() == [0, 0, 1, 1, 1, 2, 2, 0, 1, 0]
    assert result["scope.drive"].tolist() == [0, 0, 0, 0, 0, 1, 1, 0, 0, 0]
    assert result["scope.contactor"].tolist() == result["scope.drive"].tolist()
    assert result.metrics["it.changes"] == 5
    assert result.metrics["it.time_in_precharge"] == pytest.approx(0.4)


def test_for_starts_again_at_a_break_but_not_at_a_change_among_its_states():
    voltage = [2, 2, 2, 3, 2, 2, 2, 2, 3, 3]
    assert trace(MODES, key=[0] * 5 + [1] * 5, voltage=voltage) == "ssssssppff"


def test_for_counts_only_in_the_states_that_the_transition_leaves():
    ways = [{"from": "a", "to": "b", "after": 3}, {"from": "b", "to": "c", "when": "x", "for": 1.5}]
    block = {"type": "state_machine", "states": ["a", "b", "c"], "transitions": ways}
    assert trace(block, 1.0, x=[1] * 8) == "aaabbbcc"


def test_first_transition_that_holds_wins_and_one_is_taken_in_a_sample():
    ways = [
        {"from": "a", "to": "b", "when": "x > level"},
        {"from": "any", "to": "c", "when": "x > 0", "after": 1},
    ]
    block = {"type": "state_machine", "states": ["a", "b", "c"], "transitions": ways}
    assert trace(block | {"constants": {"level": 0}}, 1.0, x=[1] * 4) == "abcc"
    assert trace(block | {"constants": {"level": 5}}, 1.0, x=[1] * 4) == "accc"


def test_slow_machine_times_by_its_own_samples_and_reset_returns_it_to_initial():
    inputs = {"key": [1] * 12, "voltage": [3] * 12, "reset": [0] * 9 + [1] * 3}
    assert trace(MODES | {"sample_time": 0.2}, **inputs) == "ssppppddddss"


def test_vector_input_gives_each_element_its_own_machine():
    result = fed(MODES, 0.1, ("state",), key=[[1, 0]] * 3, voltage=[3] * 3).run(jit=False)
    assert result["scope.state"].tolist() == [[0, 0], [1, 0], [1, 0]]


def test_machine_with_one_state_and_no_transition_runs_compiled():
    assert trace({"type": "state_machine", "states": ["only"]}, jit=True, enable=[0, 1]) == "oo"


def test_words_that_yaml_may_take_for_switches_name_states_and_plots_show_them(tmp_path):
    (tmp_path / "d.yaml").write_text(FILE, "utf-8")
    result = cellwire.load(tmp_path / "d.yaml").run(jit=False)
    assert result["scope.mode"].tolist() == [1, 0, 2, 2, 3, 4, 4]
    ticks = result.plot()[0].axes[0].get_yticklabels()
    assert [tick.get_text() for tick in ticks] == ["on", "off", "no", "true", "7"]
    result.save(tmp_path / "out", plots="none")
    assert ">3: time &gt;= 3<" in (tmp_path / "out" / "report.html").read_text("utf-8")
    result.diagram.save(tmp_path / "again.yaml")
    again = cellwire.load(tmp_path / "again.yaml").run(jit=False)
    assert again["scope.mode"].tolist() == result["scope.mode"].tolist()


def test_machine_given_as_an_object_is_saved_with_the_keys_of_a_file(tmp_path):
    ways = [{"from": "a", "to": "b", "when": "time > 1", "for": 1}]
    diagram = cellwire.Diagram(1, 5).add("m", StateMachine(states=["a", "b"], transitions=ways))
    diagram.save(tmp_path / "d.yaml")
    assert cellwire.load(tmp_path / "d.yaml").run(jit=False).metrics["m.time_in_a"] == 4


def test_unknown_state_is_named_at_its_line(tmp_path):
    (tmp_path / "d.yaml").write_text(FILE.replace("to: on", "to: onn"), "utf-8")
    done = command("check", tmp_path / "d.yaml")
    assert done.status == 2
    assert "d.yaml:9: " in done.err
    assert "there is no state 'onn'. Did you mean 'on'?" in done.err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"initial": "slep"}, "no state 'slep'. Did you mean 'sleep'?"),
        ({"states": {**MODES["states"], "limp": {}}}, "state 'limp' is unreachable from 'sleep'"),
        ({"defaults": {"contacter": 0}}, "sets 'contactor', which is no output. Did you mean"),
        ({"defaults": {"contactor": 0, "drive": 0}}, "'drive' names both a state and an output"),
        ({"states": ["any"]}, "'any' cannot name a state"),
        ({"transitions": [{"from": "sleep", "to": "any"}]}, "there is no state 'any'"),
        ({"transitions": [{"from": "sleep", "to": "drive", "for": 1}]}, "'for' needs 'when'"),
        ({"transitions": [{"from": "sleep", "to": "drive", "when": "key = 1"}]}, "cannot be read"),
        ({"transitions": [{"from": "sleep", "to": "drive", "when": None}]}, "it is empty"),
        ({"transitions": [{"form": "sleep", "to": "drive"}]}, "are: from, to, when, for"),
        ({"transitions": [{"from": "any", "to": "fault"}] * 2}, "is never taken"),
    ],
)
def test_slip_in_a_chart_is_named(change, message):
    assert message in refusal(MODES | change)


def test_chart_has_an_arrow_from_box_to_box_for_each_source_and_none_on_another():
    ways = [*MODES["transitions"], {"from": "sleep", "to": "drive", "after": 9}]
    ways += [{"from": "drive", "to": "drive", "after": 5}, {"from": "fault", "to": "sleep"}]
    chart = lay_out_chart(StateMachine(states=list(MODES["states"]), transitions=ways))
    boxes = {box.name: box for box in chart.states}
    assert len(chart.arrows) == 8
    for arrow in chart.arrows:
        for name, (x, y) in ((arrow.source, arrow.points[0]), (arrow.target, arrow.points[-1])):
            assert 0 <= x - boxes[name].x <= boxes[name].width
            assert 0 <= y - boxes[name].y <= boxes[name].height
        assert all(0 < x < chart.width and 0 < y < chart.height for x, y in arrow.points)
    assert not any(set(a.points) & set(b.points) for a, b in combinations(chart.arrows, 2))
