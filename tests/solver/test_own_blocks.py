import math

import numba
import numpy as np
import pytest

import cellwire
from cellwire import Block, Input, Output, Setup
from support import build

both_ways = pytest.mark.parametrize("jit", [True, False])


def through(block, jit=True, **parameters):
    blocks = {"r": {"type": "ramp"}, "b": {"type": block, **parameters}, "s": {"type": "scope"}}
    return build(blocks, ["r -> b -> s.y"], duration=4).run(jit=jit)["s.y"].tolist()


class Through(Block):
    inputs = {"signal": Input()}
    outputs = {"out": Output()}


def with_kernel(kernel, **state):
    class Own(Through, type="test_own"):
        output = staticmethod(kernel)

        def prepare(self, context):
            return Setup(state=state)

    return Own


def softly(x, scale=2.0):
    return scale * math.tanh(x)


@numba.njit
def squared(x):
    return x * x


@both_ways
def test_kernel_calls_plain_and_jitted_helpers_and_numpy_functions(jit):
    def kernel(inputs, outputs):
        outputs.out = softly(inputs.signal) + squared(inputs.signal) + np.sqrt(inputs.signal)

    expected = [2 * math.tanh(t) + t * t + math.sqrt(t) for t in range(5)]
    assert through(with_kernel(kernel), jit) == pytest.approx(expected, rel=1e-15)


@both_ways
def test_plain_python_block_keeps_any_object_and_starts_afresh_each_run(jit):
    class Median(Through, type="test_median"):
        compiled = False

        def prepare(self, context):
            return Setup(state={"seen": []})

        @staticmethod
        def output(state, inputs, outputs):
            state.seen.append(inputs.signal)
            outputs.out = np.median(state.seen)

    assert through(Median, jit) == through(Median, jit) == [0, 0.5, 1, 1.5, 2]


@both_ways
def test_exception_in_a_python_block_fails_the_run_with_its_cause(jit):
    class Fragile(Through, type="test_fragile"):
        compiled = False

        @staticmethod
        def output(inputs, outputs):
            outputs.out = {0: 1, 1: 2}[int(inputs.signal)]

    with pytest.raises(cellwire.RunError, match=r"t = 2 s, block 'b'.*KeyError") as failure:
        through(Fragile, jit)
    assert isinstance(failure.value.__cause__, KeyError)


@both_ways
def test_index_out_of_range_fails_the_run(jit):
    def kernel(state, clock, outputs):
        state.x[clock.count] = 1.0
        outputs.out = state.x[-1]

    with pytest.raises(cellwire.RunError, match=r"t = 3 s, block 'b'.*[Ii]ndex"):
        through(with_kernel(kernel, x=np.zeros(3)), jit)


def misspelt(state, outputs):
    outputs.out = state.totl


def truncating(state, inputs):
    state.total += inputs.signal


def allocating(outputs):
    outputs.out = np.zeros(3)[0]


def printing(inputs, outputs):
    print(inputs.signal)
    outputs.out = 1.0


def subscripting(inputs, outputs):
    outputs.out = inputs["signal"]


def writing_an_input(inputs):
    inputs.signal = 1.0


def asking_too_much(input, outputs):
    outputs.out = input.signal


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        (misspelt, r"test_own_blocks.py:\d+: .*no 'totl'\. Did you mean 'total'"),
        (truncating, "cannot hold a float"),
        (allocating, r"test_own_blocks.py:\d+: .*allocates an array"),
        (printing, r"test_own_blocks.py:\d+: .*it prints"),
        (subscripting, r"write inputs\.signal, not inputs\['signal'\]"),
        (writing_an_input, "inputs.signal cannot be assigned"),
        (asking_too_much, "Did you mean 'inputs'"),
    ],
)
def test_faulty_kernel_is_refused_with_the_cause(kernel, message):
    with pytest.raises(cellwire.InputError, match=message):
        through(with_kernel(kernel, total=0))


def test_a_users_block_cannot_take_the_name_of_a_shipped_one():
    with pytest.raises(cellwire.InputError, match="one of Cellwire's own"):

        class Gain(Through, type="gain"):
            pass

        through(Gain)


def affine(x, power=1, *, offset, gain=2.0):
    return gain * x**power + offset


def test_helper_takes_keyword_only_arguments():
    def kernel(inputs, outputs):
        x = inputs.signal
        outputs.out = affine(x, offset=1.0) + affine(x, 2, gain=10.0, offset=0.0)

    assert through(with_kernel(kernel)) == [2 * t + 1 + 10 * t * t for t in range(5)]
