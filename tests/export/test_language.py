"""Users' kernels mean in C what they mean in Python, where the two languages differ too."""

import math
from collections import namedtuple

import numba
import numpy as np
import pytest
from c_support import exported, run_c, verified

import cellwire
from cellwire import Input, InputError, Output, Setup
from cellwire.solver.contract.values import Fixed
from support import build

WEIGHTS = np.array([[1.0, -2.0], [0.5, 4.0]])
PRIMES = (2, 3, 5, 7)
Gains = namedtuple("Gains", "low high")
GAINS = Gains(0.5, 3)
CASES = {}


def case(function):
    CASES[function.__name__] = function
    return function


def bump(state):
    state.count += 1
    return state.count


def scaled(value, by=2.0, *, plus=0):
    return value * by + plus


@numba.njit
def jitted(value):
    return value + 1.0


def apply(function, value):
    return function(value)


def row_of(matrix, i):
    return matrix[i]


def split(value):
    return value > 0, (int(value), value)


@case
def draws_keep_their_order(state, random, x, k):
    return scaled(random.normal(), random.uniform(), plus=random.normal()) - random.uniform()


@case
def operands_are_read_before_a_later_call(state, random, x, k):
    return state.count * 1000 + bump(state) * 10 - state.count


@case
def an_index_is_read_before_a_later_call(state, random, x, k):
    state.count = k % 2
    state.pair[state.count] += bump(state)
    state.pair[state.count % 2] = bump(state) + state.pair[0]
    return state.pair[0] * 100 + state.pair[1]


@case
def a_skipped_operand_has_no_effect(state, random, x, k):
    first = x > 0 and bump(state) + state.count > 3
    second = bump(state) - state.count if k > 0 else -1
    third = (x > 0) | (bump(state) > 0)
    return first + second + third + state.count + (0 < bump(state) % 4 < k)


@case
def or_and_and_give_values(state, random, x, k):
    return (k or 5.0) + (k and x) + (not k) + (0 or k or 7)


@case
def division_rounds_down(state, random, x, k):
    whole, rest = divmod(k, -3)
    return k // 2 + 10 * (k % 3) + 100 * whole + rest + x // 0.3 + x % -0.7 + k / 4 + -7 // 2


@case
def min_and_max_keep_their_first_against_nan(state, random, x, k):
    return max(x, math.nan) + math.isnan(min(math.nan, x)) + max(k, 1, x) + min((x, 0.0))


@case
def products_pass_32_bits(state, random, x, k):
    total = 0
    for i in range(70_000, 70_003):
        total += i * i + k * 3_000_000_000
    return total + (1 << 40) + (k << 35) + (k >> 40) + (k & 6 | 1) + (k ^ 5) + ~k


@case
def a_loops_variable_outlives_it(state, random, x, k):
    i = -1
    for i in range(abs(k)):
        if i * x > 2:
            break
    total = 0
    for j in range(4):
        j += k
        total += j
    return i + 10 * total


@case
def a_range_is_worked_out_once(state, random, x, k):
    n, total = 3, 0
    for i in range(n):
        n += 1
        total += i
    for i in range(5, -5, -3 if k > 0 else 2):
        total += i
    state.count = 2
    for _ in range(state.count):
        total += bump(state)
    return total + n


@case
def while_tests_afresh(state, random, x, k):
    state.count, total = 0, 0.0
    while state.count + bump(state) < 7:
        if state.count == k:
            continue
        total += x
    while True:
        total = total / 2
        if abs(total) < 0.1:
            return total


@case
def else_follows_a_loop_that_did_not_break(state, random, x, k):
    total = 0
    for i in range(3):
        for j in range(i, 4):
            if (gap := j - k) == 0:
                break
            total += gap
        else:
            total += 100
            continue
        total *= 2
    return total + or_default(x) + or_default(x, k)


def or_default(value, scale=None):
    if scale is None:
        scale = 0.25
    return value * scale


@case
def tuples_are_indexed_as_it_runs(state, random, x, k):
    positive, (whole, same) = split(x)
    picked = (x, 2 * x, 0.5)[k % 3]
    return PRIMES[k % 4] + picked + positive + whole + same + GAINS.high + (k in PRIMES)


@case
def swaps_are_simultaneous(state, random, x, k):
    a, b = x, float(k)
    a, b = b, a + b
    state.pair[0], state.pair[1] = a, b
    state.pair[0], state.pair[1] = state.pair[1], state.pair[0]
    state.count, state.level = k, state.count
    return state.pair[0] - 3 * state.pair[1] + state.level


@case
def arrays_count_from_their_end(state, random, x, k):
    row = row_of(WEIGHTS, k % 2)
    return row[-1] + WEIGHTS[-1 - k % 2, 0] + sum(row) + WEIGHTS.shape[1]


@case
def enumerate_and_zip(state, random, x, k):
    total = 0
    for i, (prime, weight) in enumerate(zip(PRIMES, WEIGHTS[1]), 1):  # noqa: B905
        total += i * prime * weight * x
    return total


@case
def helpers_take_defaults_and_functions(state, random, x, k):
    return scaled(x) + scaled(k, plus=x) + apply(jitted, x) + apply(abs, k)


@case
def rounding(state, random, x, k):
    return round(k / 2) + int(x) * 10 + math.floor(x) * 100 + math.ceil(x) * 1000 + np.floor(x)


@case
def powers(state, random, x, k):
    return k**2 + k**3 + 2 ** abs(k) + abs(x) ** 1.7 + (k + 0.5) ** 5 + 0.5**k


@case
def powers_of_literals_are_pythons(state, random, x, k):
    return 10**-3 * x + (0.1**7 + 1.1**-9) + 2 ** (1 - 3)


def negative_powers(state, random, x, k):
    return 2**k + (-1) ** k


@case
def infinity_by_name_and_the_sign_of_zero(state, random, x, k):
    return min(x, float("inf")) + math.copysign(1.0, 0.0 * x // 1.0)


@case
def libm(state, random, x, k):
    return np.exp(x) * 0 + math.atan2(x, k) + math.erf(x) + math.hypot(x, 2) + math.radians(x)


@case
def locals_may_be_named_as_in_c(state, random, x, k):
    double, exp, NAN, int32_t, größe, fault, _ = x, 2.0, 3.0, 4, 5, 6, 7  # */ #error ??/
    return double + math.exp(exp * x) + NAN + int32_t + größe + fault + _


class Case(cellwire.Block, type="export_case"):
    name: str
    inputs = {"x": Input(), "k": Input()}
    outputs = {"out": Output()}

    def prepare(self, context):
        state = {"count": 0, "level": 0.0, "pair": np.zeros(2)}
        return Setup(params={"case": method(CASES[self.name])}, state=state)

    @staticmethod
    def output(params, state, inputs, outputs, random):
        outputs.out = params.case(state, random, inputs.x, int(inputs.k))


def method(function):
    def call(params, state, random, x, k):
        return function(state, random, x, k)

    return call


def cases_diagram(names):
    blocks = {"x": {"type": "noise", "std": 2}, "k": {"type": "noise", "std": 4}}
    blocks |= {name: {"type": "export_case", "name": name} for name in names}
    wires = [w for n in names for w in (f"x -> {n}.x", f"k -> {n}.k", f"{n} -> {n}_out")]
    return build(blocks, wires, duration=60, outputs=[f"{name}_out" for name in names])


@pytest.fixture(scope="module")
def differences():
    checked = verified(exported(cases_diagram(CASES)))
    assert checked.steps == 61
    return checked.differences


@pytest.mark.parametrize("name", CASES)
def test_c_means_the_same_as_python(differences, name):
    assert differences[f"{name}_out"].largest == 0.0


def test_they_all_build_cleanly_in_single_precision():
    assert verified(exported(cases_diagram(CASES), precision="single")).steps == 61


def slices(state, random, x, k):
    return state.pair[:1][0]


def allocates(state, random, x, k):
    return np.zeros(3)[0]


def prints(state, random, x, k):
    print(x)


def recurses(state, random, x, k):
    return recurses(state, random, x, k - 1) if k > 0 else x


def comprehends(state, random, x, k):
    return sum([x for _ in range(3)])


def tries(state, random, x, k):
    try:
        return x
    except ValueError:
        return 0.0


def inverts(state, random, x, k):
    return k**-1


def misspells(state, random, x, k):
    return state.levle


def truncates(state, random, x, k):
    state.count = x


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (slices, "':1' has no form in C"),
        (allocates, r"np.zeros\(\) has no form in C"),
        (prints, r"print\(\) has no form in C"),
        (recurses, "recurses calls itself"),
        (comprehends, "has no form in C"),
        (tries, "'try' has no form in C"),
        (inverts, "Make the base a float"),
        (misspells, "Did you mean 'level'"),
        (truncates, "cannot hold a float"),
    ],
)
def test_what_c_cannot_do_is_refused_at_its_line(function, cause, monkeypatch):
    monkeypatch.setitem(CASES, "bad", function)
    with pytest.raises(InputError, match=cause) as refusal:
        exported(cases_diagram(["bad"]))
    place = refusal.value.place
    assert (place.source, place.line) == (__file__, function.__code__.co_firstlineno + 1)


def test_a_function_without_source_is_refused(monkeypatch):
    monkeypatch.setitem(CASES, "bad", eval("lambda state, random, x, k: x"))
    with pytest.raises(InputError, match="source of <lambda> cannot be found"):
        exported(cases_diagram(["bad"]))


def test_a_file_that_was_edited_after_loading_is_refused(tmp_path, monkeypatch):
    path, scope = tmp_path / "edited.py", {}
    path.write_text("def half(state, random, x, k):\n    return 0.5 * x\n")
    exec(compile(path.read_text(), path, "exec"), scope)
    monkeypatch.setitem(CASES, "half", scope["half"])
    assert "0.5 * x" in exported(cases_diagram(["half"])).code.source
    path.write_text(path.read_text().replace("0.5", "0.25"))
    with pytest.raises(InputError, match="has changed since it was loaded"):
        exported(cases_diagram(["half"]))


def out_of_range(state, random, x, k):
    assert x < 100
    state.pair[k] = x
    return state.pair[0]


def test_an_index_out_of_range_or_a_failed_assertion_is_an_event(monkeypatch):
    monkeypatch.setitem(CASES, "risky", out_of_range)
    export = exported(cases_diagram(["risky"]), "risky")
    steps = "".join(
        f"in.k = {k}; in.x = {x}; SHOW(unit_step(&state, &in, &out) == UNIT_KERNEL_ERROR);"
        for k, x in [(1, 0), (-2, 0), (2, 0), (-3, 0), ("0.0 / 0.0", 0), (0, 100), (0, 0)]
    )
    assert run_c(export.code, steps) == [0, 0, 1, 1, 1, 1, 0]
    checked = verified(export)
    assert checked.steps < 61
    assert "failed" in checked.ending
    assert not [fault for fault in checked.faults if "raised" in fault]


def chosen(mode, value):
    return math.cosh(value) if mode == 1 else math.tanh(value)


class Switched(cellwire.Block, type="export_switched"):
    """It has a switch, and data for both of its sides."""

    mode: int = 0
    inputs = {"signal": Input()}
    outputs = {"out": Output()}

    def prepare(self, context):
        tables = {"near": cellwire.Table(np.full(40, 0.125)), "far": np.full(40, 0.375)}
        return Setup(params={"mode": Fixed(self.mode), "own": float(len(context.name)), **tables})

    @staticmethod
    def output(params, inputs, outputs):
        if params.mode:  # noqa: SIM108
            offset = params.far[3]
        else:
            # The near side is read a third of the way in.
            offset = params.near[13]
        outputs.out = chosen(params.mode, inputs.signal) + offset + params.own


def test_a_fixed_switch_leaves_only_its_own_side_with_names_and_comments():
    blocks = {"a": {"type": "export_switched"}, "bb": {"type": "export_switched"}}
    source = exported(build(blocks, ["x -> a -> bb -> y"], inputs=["x"], outputs=["y"])).code.source
    assert "tanh(value)" in source
    assert "/* The near side is read a third of the way in. */" in source
    assert "const double offset = params->near[13];" in source
    assert not [word for word in ("cosh", "far", "0.375", "if (") if word in source]
    assert source.count("0.125") == 40, "two blocks share one table"
    assert source.count("static void switched_output(") == 1


class Pendulum(cellwire.Continuous, type="export_pendulum"):
    inputs = {"torque": Input()}
    outputs = {"angle": Output()}

    def initial_state(self):
        return [1.0, 0.0]

    @staticmethod
    def derivative(params, x, inputs, time, rate):
        rate[0], rate[1] = x[1], inputs.torque * math.cos(time) - math.sin(x[0])

    @staticmethod
    def output(state, outputs):
        outputs.angle = state.x[0]


def test_a_differential_equation_and_whole_powers_equal_the_compiled_run(monkeypatch):
    monkeypatch.setitem(CASES, "negative", negative_powers)
    diagram = cases_diagram(["powers", "division_rounds_down", "negative"])
    diagram.add("swing", Pendulum, substeps=3).wire("x -> swing.torque")
    assert verified(exported(diagram), jit=True).faults == ()
    assert verified(exported(diagram, "swing"), jit=True).faults == ()
