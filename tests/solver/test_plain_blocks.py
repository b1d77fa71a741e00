import gc
from collections import Counter

import numpy as np
import pytest

import cellwire
from cellwire import Block, Input, Output, Setup
from cellwire.solver.contract.timing import Timeline
from support import build

both_ways = pytest.mark.parametrize("jit", [True, False])


def diagram(kernel, setup):
    class Plain(Block, type="test_plain"):
        compiled = False
        inputs = {"signal": Input()}
        outputs = {"out": Output()}
        output = staticmethod(kernel)

        def prepare(self, context):
            return setup(context)

    blocks = {"r": {"type": "ramp"}, "b": {"type": Plain}, "s": {"type": "scope"}}
    return build(blocks, ["r -> b -> s.y"], duration=2)


def run(kernel, jit=False, **parts):
    return diagram(kernel, lambda _: Setup(**parts)).run(jit=jit)["s.y"].tolist()


@pytest.mark.parametrize(
    ("value", "use", "expected"),
    [
        ({1: 10, 2: 20}, lambda gear: gear[1], 10),
        ({"low": 10, "top gear": 20}, lambda gear: gear["top gear"] + sum(gear.values()), 50),
        ({"a": {1: 10, 2: 20}}, lambda gears: gears["a"][1], 10),
        (Counter("aab"), lambda counts: counts["a"] + counts["z"], 2),
        (lambda x, scale=2: scale * x, lambda f: f(3) + f(1, 10), 16),
        (lambda: 7, lambda f: f(), 7),
        ({"f": lambda x: -x}, lambda table: table["f"](3), -3),
        (np.ones(2, np.float32), lambda array: array.itemsize, 4),
        (2**70, lambda big: big >> 69, 2),
    ],
)
def test_objects_in_params_and_state_act_as_pythons_own(value, use, expected):
    def kernel(params, state, outputs):
        outputs.out = use(params.it) + use(state.it)

    assert run(kernel, params={"it": value}, state={"it": value}) == [2 * expected] * 3


def test_the_forms_of_a_compiled_kernel_work_in_plain_python():
    def kernel(params, state, outputs):
        state.sums.values += params.line.at(2.0) + params.table[1]
        outputs.out = state.sums.values

    line = {"slope": 3.0, "at": lambda line, x: line.slope * x}
    parts = {"params": {"line": line, "table": cellwire.Table([0, 1])}}
    sums = {"values": 0.0}
    assert run(kernel, state={"sums": sums}, **parts) == [7, 14, 21]
    assert sums == {"values": 0.0}


@both_ways
def test_state_can_be_given_new_objects(jit):
    def kernel(state, outputs):
        state.x = state.x + 1
        state.seen = np.append(state.seen, 1.0)
        state.half = state.half + 0.5
        outputs.out = 100 * state.x[0] + 10 * len(state.seen) + state.half

    state = {"x": np.zeros(2), "seen": np.zeros(0), "half": 0}
    assert run(kernel, jit, state=state) == [110.5, 221, 331.5]


def test_state_keeps_the_values_of_a_scratch_array_that_it_is_given():
    def kernel(state, work, clock, outputs):
        outputs.out = state.last[0]
        work.now[0] = clock.time + 5
        state.last = work.now

    assert run(kernel, state={"last": np.zeros(1)}, work={"now": 1}) == [0, 5, 6]


@both_ways
@pytest.mark.parametrize("start", [0, 0.0, np.zeros(2)])
def test_nan_in_plain_state_fails_the_run(jit, start):
    def kernel(state, outputs):
        state.x = state.x + np.nan
        outputs.out = 0.0

    with pytest.raises(cellwire.RunError, match=r"t = 0 s.*its state 'x' became nan"):
        run(kernel, jit, state={"x": start})


def opening(log, fault=None):
    def kernel(clock, outputs):
        log.append("tick")
        if fault:
            raise fault
        outputs.out = clock.time

    def setup(context):
        log.append("open")
        return Setup(close=lambda: log.append("close"))

    return diagram(kernel, setup)


@both_ways
def test_close_is_called_once_at_the_end(jit):
    kept = opening(log := []).run(jit=jit)
    assert log == ["open", "tick", "tick", "tick", "close"]
    assert kept["s.y"].tolist() == [0, 1, 2]


@both_ways
@pytest.mark.parametrize(
    ("fault", "seen"), [(ValueError, cellwire.RunError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_close_is_called_after_an_error_or_ctrl_c(jit, fault, seen):
    simulation = opening(log := [], fault).start(jit=jit)
    with pytest.raises(seen):
        simulation.run()
    assert log == ["open", "tick", "close"]


def test_close_is_called_after_a_check_and_for_an_abandoned_run():
    kept = opening(log := [])
    kept.check()
    assert log == ["open", "close"]
    kept.start(jit=False).step()
    gc.collect()
    assert log[2:] == ["open", "tick", "close"]


def test_a_close_that_raises_fails_the_run_and_keeps_its_signals():
    def kernel(outputs):
        outputs.out = 1.0

    with pytest.raises(cellwire.RunError, match="close raised ZeroDivisionError") as failure:
        run(kernel, close=lambda: 1 / 0)
    assert failure.value.result["s.y"].tolist() == [1, 1, 1]


def test_a_second_rng_goes_on_from_the_first():
    def kernel(params, clock, outputs):
        outputs.out = params.draws[clock.count]

    def draws(how):
        return diagram(kernel, lambda c: Setup(params={"draws": how(c)})).run(jit=False)["s.y"]

    apart = draws(lambda context: [context.rng().random() for _ in range(3)])
    assert apart.tolist() == draws(lambda context: context.rng().random(3)).tolist()


@pytest.mark.parametrize("at_the_end", [False, True])
def test_too_little_memory_for_a_scope_advises_decimation(monkeypatch, at_the_end):
    zeros = np.zeros

    def short(shape, *args, **options):
        if at_the_end or shape == (1001, 1):
            raise MemoryError
        return zeros(shape, *args, **options)

    long = build({"r": {"type": "ramp"}, "s": {"type": "scope"}}, ["r -> s.y"], duration=1000)
    monkeypatch.setattr(*((Timeline, "times") if at_the_end else (np, "zeros")), short)
    with pytest.raises(cellwire.InputError, match=r"too little memory.*'s'.*'decimation'"):
        long.run(jit=False)
