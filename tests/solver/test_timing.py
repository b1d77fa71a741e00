import numpy as np
import pytest

import cellwire
from support import build


class Counter(cellwire.Block, type="test_counter"):
    outputs = {"out": cellwire.Output()}
    metrics = {"runs": cellwire.Metric(), "last": cellwire.Metric("s")}

    def prepare(self, context):
        return cellwire.Setup(state={"runs": 0, "last": 0.0})

    @staticmethod
    def output(state, clock, outputs):
        state.runs += 1
        state.last = clock.time
        outputs.out = clock.count

    def measure(self, state):
        return {"runs": state.runs, "last": state.last}


both_ways = pytest.mark.parametrize("jit", [True, False])


@both_ways
def test_block_at_three_steps_runs_12001_times_in_an_hour(jit):
    diagram = build({"c": {"type": Counter, "sample_time": 0.3}}, [], dt=0.1, duration=3600)
    assert diagram.run(jit=jit).metrics == {"c.runs": 12001, "c.last": 3600.0}


def test_sample_time_that_is_no_multiple_is_refused_with_a_dt_that_works():
    diagram = build({"c": {"type": Counter, "sample_time": 0.25}}, [], dt=0.1)
    with pytest.raises(cellwire.InputError, match=r"0\.25 s .* dt 0\.1 s\. Set dt to 0\.05"):
        diagram.check()
    diagram.override({"dt": 0.05}).check()


@both_ways
def test_output_is_zero_before_the_offset_and_holds_between_samples(jit):
    ramp = {"type": "ramp", "initial": 10, "sample_time": 3, "sample_offset": 2}
    result = build({"r": ramp, "s": {"type": "scope"}}, ["r -> s.y"], duration=8).run(jit=jit)
    assert result["s.y"].tolist() == [0, 0, 12, 12, 12, 15, 15, 15, 18]


@pytest.mark.parametrize(
    ("dt", "duration", "times"),
    [
        (0.1, 0.3, [0, 0.1, 0.2, 0.3]),
        (1, 2.5, [0, 1, 2]),
        (1, 0, [0]),
        (1 / 3, 1, [0, 1 / 3, 2 / 3, 1]),
    ],
)
def test_time_runs_from_zero_to_the_duration_inclusive(dt, duration, times):
    diagram = build({"r": {"type": "ramp"}, "s": {"type": "scope"}}, ["r -> s.t"], dt, duration)
    result = diagram.run()
    assert result.time.tolist() == result["s.t"].tolist() == times


@both_ways
def test_diagram_of_one_delay_runs(jit):
    result = build({"d": {"type": "delay"}}, ["d -> d"]).run(jit=jit)
    assert (result.status, result.end_time) == ("ok", 10)


@both_ways
def test_loop_through_a_delay_counts(jit):
    blocks = {
        "one": {"type": "constant", "value": 1},
        "add": {"type": "sum"},
        "d": {"type": "delay"},
        "s": {"type": "scope"},
    }
    diagram = build(blocks, ["one -> add.a", "add -> d -> add.b", "d -> s.n"], duration=4)
    assert diagram.run(jit=jit)["s.n"].tolist() == [0, 1, 2, 3, 4]


def test_scopes_at_different_rates_share_one_time_axis():
    blocks = {
        "r": {"type": "ramp"},
        "a": {"type": "scope", "decimation": 2},
        "b": {"type": "scope", "sample_time": 3},
    }
    result = build(blocks, ["r -> a.t", "r -> b.t"], duration=6).run()
    assert result.time.tolist() == [0, 2, 3, 4, 6]
    np.testing.assert_array_equal(result["b.t"], [0, np.nan, 3, np.nan, 6])


def feedback_from(port):
    blocks = {
        "cell": {"type": "battery", "cell": "peng2023"},
        "load": {"type": "gain", "gain": 0.1},
    }
    return build(blocks, [f"cell.{port} -> load -> cell.current"])


def test_soc_may_feed_the_current():
    assert feedback_from("soc").run().status == "ok"


def test_algebraic_loop_is_printed_port_by_port():
    with pytest.raises(cellwire.InputError) as refusal:
        feedback_from("voltage").check()
    lines = str(refusal.value).splitlines()
    assert "algebraic" in lines[0]
    assert sorted(lines[1:3]) == [
        "  cell.voltage -> load.signal, on which load.out depends",
        "  load.out -> cell.current, on which cell.voltage depends",
    ]
    assert lines[3].startswith("Put a 'delay' block")


@both_ways
def test_infinite_state_fails_with_the_block_and_time_and_keeps_the_record(jit):
    blocks = {
        "memory": {"type": "delay", "initial": 1},
        "grow": {"type": "gain", "gain": 1e100},
        "s": {"type": "scope"},
    }
    with pytest.raises(cellwire.RunError, match=r"t = 3 s, block 'memory'.* inf") as failure:
        build(blocks, ["memory -> grow -> memory", "memory -> s.x"]).run(jit=jit)
    assert failure.value.result.status == "failed"
    assert failure.value.result["s.x"] == pytest.approx([1, 1e100, 1e200, 1e300])


@pytest.mark.parametrize(
    ("timing", "field"), [((1e-9, 1e6), "'duration'"), ((0.001, 1e6), "'decimation'")]
)
def test_runs_beyond_the_limits_are_refused_naming_the_field(timing, field):
    with pytest.raises(cellwire.InputError, match=field):
        build({"r": {"type": "ramp"}, "s": {"type": "scope"}}, ["r -> s.t"], *timing).check()


def test_kernels_run_in_their_declared_order_whatever_their_names():
    class Ordered(cellwire.Block, type="test_ordered"):
        outputs = {
            "early": cellwire.Output(kernel="z_first"),
            "late": cellwire.Output(kernel="a_second"),
        }
        kernel_order = ("z_first", "a_second")

        def prepare(self, context):
            return cellwire.Setup(state={"x": 0.0})

        @staticmethod
        def z_first(state):
            state.x += 1.0

        @staticmethod
        def a_second(state, outputs):
            outputs.late = state.x

    diagram = cellwire.Diagram(dt=1, duration=2).add("b", Ordered).add("scope", "scope")
    result = diagram.wire("b.late -> scope.x").run(jit=False)
    assert list(result["scope.x"][:2]) == [1, 2]
