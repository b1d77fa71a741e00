"""A run that is saved and continued is the run that was never broken."""

import json
import math
import re
import subprocess
import sys
from collections import deque

import numpy as np
import pytest

import cellwire
from cellwire import Block, Output, Setup
from support import build, command, estimation

SYSTEM = """\
dt: 1
duration: 400
seed: 7
blocks:
  key: {type: square, low: 0, high: 1, period: 140}
  modes:
    type: state_machine
    states: [sleep, drive]
    transitions:
      - {from: sleep, to: drive, when: key > 0, for: 3}
      - {from: drive, to: sleep, when: key <= 0, after: 80}
  load: {type: dst, peak: 3}
  cell: {type: battery, cell: peng2023, soc0: 0.8}
  volts: {type: sensor, noise: 0.005, correlation_time: 4, delay: 2, dropout: 0.02}
  mean: {type: moving_average, window: 300, sample_time: 3, sample_offset: 1}
  auto: {type: auto, cell: peng2023}
  pf: {type: pf, cell: peng2023, particles: 30}
  score: {type: score}
  scope: {type: scope, decimation: 3}
wires:
  - key -> modes.key
  - modes.drive -> pf.enable
  - load -> cell.current
  - load -> auto.current
  - load -> pf.current
  - cell.voltage -> volts -> auto.voltage
  - volts -> pf.voltage
  - volts -> mean -> scope.mean
  - cell.soc -> score.truth
  - auto.soc -> score.estimate
  - auto.soc -> scope.auto
  - pf.soc -> scope.pf
"""


class Wanderer(Block, type="test_wanderer"):
    compiled = False
    odd: bool = cellwire.param(False, "Keep something that is not data.")
    outputs = {"out": Output()}

    def prepare(self, context):
        state = {"total": 0, "last": deque(maxlen=3), "seen": {}, "x": np.zeros(2), "odd": None}
        state["odd"] = [object()] if self.odd else (-math.inf, "text", {1})
        return Setup(params={"rng": context.rng()}, state=state)

    @staticmethod
    def output(params, state, outputs):
        state.last.append(params.rng.normal())
        state.total += sum(state.last)
        state.seen[len(state.seen)] = state.x = state.x + state.total
        outputs.out = state.x[0] + len(state.seen)


def assert_continues(diagram, at, path, jit=False):
    whole = diagram.run(jit=jit)
    diagram.run({"duration": at}, jit=jit, save_state=path)
    rest = diagram.run(jit=jit, from_state=path)
    assert rest.time.tolist() == whole.time[whole.time > at].tolist()
    for name in whole:
        assert rest[name].tobytes() == whole[name][whole.time > at].tobytes(), name
    assert repr(rest.metrics) == repr(whole.metrics)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    diagram = estimation({"type": "ekf"}, duration=60)
    path = tmp_path_factory.mktemp("saved") / "warm.state"
    diagram.run({"duration": 30}, save_state=path)
    return diagram, path


def test_run_continued_in_another_process_has_the_bits_of_the_unbroken_run(tmp_path):
    (path := tmp_path / "d.yaml").write_text(SYSTEM, "utf-8")
    run = ["run", path, "--plots", "none", "--out"]
    assert command(*run, tmp_path / "whole").status == 0
    state = tmp_path / "state.json"
    assert command(*run, tmp_path / "a", "--set", "duration=170", "--save-state", state).status == 0
    again = [*run, tmp_path / "b", "--from-state", state, "--save-state", state]
    subprocess.run([sys.executable, "-m", "cellwire", *map(str, again)], check=True)
    whole, first, second = (
        (tmp_path / name / "signals.csv").read_text("utf-8").splitlines()
        for name in ("whole", "a", "b")
    )
    assert first + second[1:] == whole
    metrics = [(tmp_path / name / "metrics.json").read_bytes() for name in ("whole", "b")]
    assert metrics[0] == metrics[1]
    assert json.loads(state.read_bytes())["time"] == 400


@pytest.mark.parametrize("at", [0, 4, 50])
@pytest.mark.parametrize(
    "source",
    [
        {"type": "pulse", "peak": 2, "duration": 3, "rest": 4, "start": 6, "repeat": 12},
        {"type": "udds", "watts": 10},
        {"type": Wanderer},
    ],
)
def test_blocks_go_on_exactly_though_the_first_run_was_shorter(source, at, tmp_path):
    blocks = {"it": source, "late": {"type": "sensor", "delay": 9}, "scope": {"type": "scope"}}
    diagram = build(blocks, ["it -> late -> scope.late", "it -> scope.now"], 1.0, 120)
    assert_continues(diagram, at, tmp_path / "s")


def test_reset_after_a_saved_state_returns_to_the_start_of_the_first_run(tmp_path):
    blocks = {"go": {"type": "step", "time": 6}, "ramp": {"type": "ramp"}, "s": {"type": "scope"}}
    blocks["mean"] = {"type": "moving_average", "window": 3}
    diagram = build(blocks, ["go -> mean.reset", "ramp -> mean -> s.y"], 1.0, 8)
    assert_continues(diagram, 3, tmp_path / "s")
    assert diagram.run(jit=False, from_state=tmp_path / "s")["s.y"].tolist() == [3, 4, 6, 6.5, 7]


def test_stepped_run_keeps_the_inputs_that_python_set_unless_the_diagram_changes_them(tmp_path):
    def diagram(default):
        blocks, wires = {"sum": {"type": "integrator"}}, ["x -> sum -> y"]
        return build(blocks, wires, inputs={"x": default}, outputs=["y"])

    (run := diagram(1).start(jit=False)).step(3, x=2.0)
    run.save_state(tmp_path / "s")
    again = diagram(1).start(jit=False, from_state=tmp_path / "s")
    assert (again.time, again["sum"], again.step(2)) == (2, 4, {"y": 8})
    assert diagram(5).start(jit=False, from_state=tmp_path / "s").step(2) == {"y": 11}


def test_new_parameters_count_from_the_saved_time_and_starting_values_do_not(saved):
    diagram, path = saved
    same = diagram.run(from_state=path)["scope.estimate"]
    assert (diagram.run({"filter.soc0": 0.1}, from_state=path)["scope.estimate"] == same).all()
    deaf = diagram.run({"filter.r": 1e9}, from_state=path)
    error = deaf["scope.estimate"] - deaf["scope.truth"]
    assert np.ptp(error) < 1e-9 < 1e-5 < np.ptp(same - deaf["scope.truth"])


def test_study_starts_from_a_saved_state_with_fresh_blocks_and_its_own_seeds(saved, tmp_path):
    diagram, path = saved
    diagram.save(tmp_path / "d.yaml")
    (tmp_path / "warm.state").write_bytes(path.read_bytes())
    (tmp_path / "s.yaml").write_text(
        "diagram: d.yaml\nseeds: 6\nset: {from_state: warm.state, fresh_blocks: [filter, score]}\n"
        "sweep: {filter.soc0: [0.5, 0.9]}\n",
        "utf-8",
    )
    batch = cellwire.load_scenario(tmp_path / "s.yaml").run(tmp_path / "out", workers=1)
    assert len(set(batch["score.rmse"])) == 12
    changes = {"seed": 5, "filter.soc0": 0.9, "fresh_blocks": ["filter", "score"]}
    alone = diagram.run(changes, from_state=path)
    assert (
        batch["score.rmse"][-1]
        == alone.metrics["score.rmse"]
        == batch.rerun(11).metrics["score.rmse"]
    )
    error = alone["scope.estimate"] - alone["scope.truth"]
    assert alone.metrics["score.rmse"] == pytest.approx(np.sqrt(np.mean(error**2)))


class Drawn(Block, type="test_drawn"):
    outputs = {"out": Output()}

    def prepare(self, context):
        return Setup(params={"drawn": context.rng().normal()})

    @staticmethod
    def output(params, outputs):
        outputs.out = params.drawn


def test_what_a_block_drew_once_outlasts_a_new_seed_unless_the_block_is_fresh(tmp_path):
    blocks = {"a": {"type": Drawn}, "b": {"type": Drawn}, "s": {"type": "scope"}}
    diagram, path = build(blocks, ["a -> s.a", "b -> s.b"]), tmp_path / "s"
    first = diagram.run({"duration": 1, "seed": 1}, jit=False, save_state=path)
    changes = {"duration": 2, "seed": 2, "fresh_blocks": "b"}
    second = diagram.run(changes, jit=False, from_state=path, save_state=path)
    third = diagram.run({"seed": 3}, jit=False, from_state=path)
    assert first["s.a"][0] == second["s.a"][0] == third["s.a"][0]
    assert first["s.b"][0] != second["s.b"][0] == third["s.b"][0]


def test_fresh_block_can_be_saved_and_continued_in_turn(saved, tmp_path):
    diagram, path = saved
    diagram = diagram.override({"filter.type": "coulomb"})
    fresh = diagram.override({"from_state": path, "fresh_blocks": "filter, volts"})
    fresh.run({"duration": 40}, jit=False, save_state=tmp_path / "s")
    rest, whole = diagram.run(jit=False, from_state=tmp_path / "s"), fresh.run(jit=False)
    assert whole["scope.estimate"][0] == 0.9
    assert all(rest[name].tolist() == whole[name][10:].tolist() for name in whole)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"filter.type": "ukf"}, "does not fit block 'filter' (ukf): it was saved as 'ekf'"),
        ({"filter.cell.rc": []}, "block 'filter' (ekf): its 'state.x' was saved with"),
        ({"volts.sample_time": 2}, "block 'volts' (sensor): it was saved with another sample_time"),
        ({"volts.bias": [0, 0]}, "it was saved with 1 elements, and has 2"),
        ({"dt": 0.5}, "was saved at dt 1 s"),
        ({"duration": 30}, "saved at t = 30 s, which leaves nothing to run"),
        ({"fresh_blocks": ["fitler"]}, "Did you mean 'filter'?"),
    ],
)
def test_state_that_does_not_fit_is_refused(saved, change, message):
    diagram, path = saved
    with pytest.raises(cellwire.InputError) as error:
        diagram.override({"from_state": path, **change}).check()
    assert message in str(error.value)
    assert "warm.state" in str(error.value)


def test_block_that_only_the_diagram_or_only_the_file_has_is_named(saved):
    diagram, path = saved
    with pytest.raises(cellwire.InputError, match=r"'new' \(ramp\): the file has no such block"):
        diagram.override({}).add("new", "ramp").run(from_state=path)
    with pytest.raises(cellwire.InputError, match="'cell': the diagram has no such block"):
        build({"s": {"type": "scope"}}, []).run(from_state=path)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:500], "cut short or damaged"),
        (lambda text: "dt: 1", "no saved state"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "Upgrade Cellwire"),
        (lambda text: text.replace('"tick": 31', '"tick": -1'), "damaged at 'tick'"),
        (lambda text: text.replace('"random": ', '"random": 1e9, "x": '), "at block 'volts'"),
        (lambda text: text.replace('"float64"', '"object"'), "damaged at block 'cell'"),
        (lambda text: text.replace('"state.history"', '"state.past"'), "block 'volts'"),
        (lambda text: text.replace('"state.r"', '"state.s"'), "it has no 'state.s' now"),
        (lambda text: text.replace('"state.soh": 1.0', '"state.soh": "0.9"'), "soh' takes numbers"),
        (lambda text: re.sub(r'(history": )\{.*?\}', r"\g<1>0.0", text), "saved with 1 values"),
    ],
)
def test_damaged_file_is_refused(saved, damage, message, tmp_path):
    diagram, path = saved
    (tmp_path / "bad").write_text(damage(path.read_text("utf-8")), "utf-8")
    with pytest.raises(cellwire.InputError, match=message):
        diagram.run(from_state=tmp_path / "bad")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_file_that_an_editor_has_laid_out_again_gives_the_same_run(saved, encoding, tmp_path):
    diagram, path = saved
    text = json.dumps(json.loads(path.read_bytes()), indent=2, sort_keys=True)
    (tmp_path / "s").write_text(text, encoding, newline="\r\n")
    assert diagram.run(from_state=tmp_path / "s").metrics == diagram.run(from_state=path).metrics


def test_what_cannot_be_saved_is_refused_before_the_run(tmp_path):
    with pytest.raises(cellwire.InputError, match=r"block 'it' .* 'state.odd' holds object"):
        build({"it": {"type": Wanderer, "odd": True}}, []).run(jit=False, save_state=tmp_path / "s")
    (path := tmp_path / "d.yaml").write_text("{dt: 1, duration: 1, blocks: {r: {type: ramp}}}")
    for target, message in ((path, "is an input"), (tmp_path, "cannot be written")):
        done = command("run", path, "--no-jit", "--out", tmp_path / "out", "--save-state", target)
        assert (done.status, message in done.err, (tmp_path / "out").exists()) == (2, True, False)
