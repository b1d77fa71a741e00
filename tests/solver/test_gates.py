"""`enable` and `reset`, with every answer worked by hand."""

import numpy as np
import pytest
from feeding import fed, refusal, response

import cellwire
from cellwire import Block, Buffer, Output, Setup
from support import build

both_ways = pytest.mark.parametrize("jit", [True, False])


class Tally(Block, type="test_tally"):
    """Counts its samples from 10 in a number, an array and a buffer, and gives their sum."""

    outputs = {name: Output() for name in ("out", "count", "slept", "wakes")}

    def prepare(self, context):
        state = {"n": 10, "array": np.full(2, 10.0), "buffer": Buffer((3, 2), 10.0), "wakes": 0}
        return Setup(state=state)

    @staticmethod
    def wake(state):
        state.wakes += 1

    @staticmethod
    def output(state, clock, outputs):
        outputs.out = (state.n + state.array[1] + state.buffer[2, 1]) / 3
        outputs.count, outputs.slept, outputs.wakes = clock.count, clock.slept, state.wakes

    @staticmethod
    def update(state):
        state.n += 1
        state.array[1] += 1.0
        state.buffer[2, 1] += 1.0


class PlainTally(Tally, type="test_plain_tally"):
    compiled = False


class Listing(Block, type="test_listing"):
    compiled = False
    opened: bool = cellwire.param(False, "Keep what cannot be copied.")
    outputs = {"out": Output()}

    def prepare(self, context):
        return Setup(state={"seen": [1.0], "source": (x for x in ()) if self.opened else None})

    @staticmethod
    def output(state, outputs):
        outputs.out = len(state.seen)
        state.seen.append(0.0)


def tally(kind="test_tally", jit=False, dt=1.0, rate=None, **inputs):
    result = fed({"type": kind, **(rate or {})}, dt, Tally.outputs, **inputs).run(jit=jit)
    return {port: result[f"scope.{port}"].tolist() for port in Tally.outputs}


@both_ways
@pytest.mark.parametrize("kind", ["test_tally", "test_plain_tally"])
def test_disabled_block_holds_and_a_rising_reset_restarts_it(kind, jit):
    enable = [0, 1, 1, 0, -1, 1, 1, 1, 1, np.nan, 0, 1]
    reset = [0, 0, 0, 0, 0, 0, 1, 1, 0, 1, 0, 0]
    assert tally(kind, jit, 0.5, enable=enable, reset=reset) == {
        "out": [0, 10, 11, 11, 11, 12, 10, 11, 12, 12, 12, 10],
        "count": [0, 0, 1, 1, 1, 2, 0, 1, 2, 2, 2, 0],
        "slept": [0, 0.5, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0],
        "wakes": [0, 1, 1, 1, 1, 2, 0, 0, 0, 0, 0, 0],
    }


@both_ways
def test_slow_block_reads_enable_at_its_samples_but_misses_no_reset(jit):
    enable = [1, 0, 0, 1, 1, 1, 0, 1, 1, 1, 1, 1, 1]
    reset = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0]
    found = tally(jit=jit, rate={"sample_time": 3}, enable=enable, reset=reset)
    assert found["out"] == [10, 10, 10, 11, 11, 11, 11, 11, 11, 12, 12, 12, 10]
    assert found["slept"][9] == 3


@both_ways
def test_vector_gates_each_element_on_its_own(jit):
    enable, reset = [[1, 1], [1, 0], [1, 0], [1, 1]], [[0, 0], [0, 0], [1, 0], [1, 0]]
    found = tally(jit=jit, enable=enable, reset=reset)
    assert found["out"] == [[10, 10], [11, 10], [10, 10], [11, 11]]
    assert found["slept"][3] == [0, 2]


def test_reset_restores_the_objects_of_a_plain_block_or_says_why_it_cannot():
    reset = [0, 0, 1, 0, 1, 1]
    assert response({"type": "test_listing"}, reset=reset).tolist() == [1, 2, 1, 2, 1, 2]
    assert "'source' cannot be copied" in refusal({"type": Listing, "opened": True}, reset=reset)


def test_ports_that_a_block_already_has_keep_their_meaning():
    assert response({"type": "integrator"}, signal=[1] * 4, reset=[0, 1, 1, 0]).tolist() == [
        0,
        1,
        0,
        0,
    ]
    assert response({"type": "expression", "expression": "enable - 1"}, enable=[0]).tolist() == [-1]
    result = build(
        {"c": {"type": "constant", "value": -2}, "s": {"type": "scope"}}, ["c -> s.enable"]
    )
    assert set(result.run(jit=False)["s.enable"]) == {-2}


def nested(**inputs):
    inner = (
        cellwire.Diagram(outputs=["out"]).add("one", "constant", value=1).add("sum", "integrator")
    )
    inner.add("scope", "scope").wire("one -> sum.signal", "sum -> out", "sum -> scope.sum")
    middle = cellwire.Diagram(inputs={"run": 1}, outputs=["out"]).add("inner", inner)
    middle.wire("run -> inner.enable", "inner -> out")
    return fed({"type": middle}, **inputs)


@both_ways
def test_block_in_nested_subsystems_needs_every_enable_and_its_scope_goes_on(jit):
    result = nested(
        enable=[1, 1, 0, 1, 1, 1, 1, 1], run=[1, 1, 1, 0, 1, 1, 1, 1], reset=[0] * 6 + [1, 1]
    ).run(jit=jit)
    assert result["scope.out"].tolist() == [0, 1, 1, 1, 2, 3, 0, 1]
    assert result["it.inner.scope.sum"].tolist() == [0, 1, 1, 1, 2, 3, 0, 1]


@pytest.mark.parametrize("subsystems", ["closed", "open"])
def test_drawing_shows_the_gates(subsystems, tmp_path):
    nested(enable=[1], reset=[0]).draw(tmp_path / "d.svg", subsystems=subsystems)
    assert all(
        f">{port}<" in (tmp_path / "d.svg").read_text("utf-8") for port in ("enable", "reset")
    )


def test_profile_pauses_while_disabled_and_plays_again_after_a_reset():
    pulse = {"type": "table", "time": [0, 1, 2, 3], "values": [1, 2, 3, 4]}
    played = response(pulse, enable=[1, 0, 1, 1, 1, 1], reset=[0, 0, 0, 0, 1, 0])
    assert played.tolist() == [1, 1, 2, 3, 1, 2]


@pytest.mark.parametrize("gate", ["enable", "reset"])
def test_loop_through_a_gate_is_algebraic_even_with_no_feedthrough(gate):
    blocks = {"t": {"type": Tally}, "g": {"type": "gain", "gain": 1}}
    with pytest.raises(cellwire.InputError) as error:
        build(blocks, [f"t.out -> g -> t.{gate}"]).check()
    assert f"g.out -> t.{gate}, on which t.out depends" in str(error.value)
    build(blocks | {"d": {"type": "delay"}}, [f"t.out -> g -> d -> t.{gate}"]).check()


def test_slips_at_a_gate_are_named():
    assert "Did you mean 'enable'?" in refusal({"type": Tally}, enabled=[1])
    wide = refusal({"type": "demux"}, signal=[[1, 2]], enable=[[1, 1]])
    assert "has width 2, but 'enable' of block 'it' (demux) takes one number" in wide


@pytest.mark.parametrize(
    ("kind", "ports", "expected"),
    [("sum", "ab", [2, 2, 6]), ("mux", "ab", [[1, 1], [1, 1], [3, 3]]), ("max", "a", [1, 1, 3])],
)
def test_block_that_counts_its_wires_does_not_count_those_to_its_gate(kind, ports, expected):
    inputs = dict.fromkeys(ports, (1, 2, 3))
    assert response({"type": kind}, enable=[1, 0, 1], reset=[0] * 3, **inputs).tolist() == expected
