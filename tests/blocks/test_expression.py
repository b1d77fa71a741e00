import numpy as np
import pytest
from feeding import fed, refusal, response
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import cellwire
from cellwire.solver.contract.arithmetic import FUNCTIONS
from cellwire.solver.native.build import Build
from cellwire.solver.planning.plan import make_plan
from support import build

X = np.array([-np.inf, -1e300, -800, -2.5, -1, -0.3, 0, 0.3, 1, 2, 2.5, 800, 1e300, np.inf, np.nan])
A, B = np.array([1.5, -2, 7, 0]), np.array([2, 0.5, -3, 0.25])


def formula(text, **parameters):
    return {"type": "expression", "expression": text, **parameters}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b * 2 - -a / 4", A + B * 2 + A / 4),
        ("-a ** 2 + 2 ** b", -(A**2) + 2**B),
        ("a % b + a // b", A % B + A // B),
        ("a if a > b else b", np.maximum(A, B)),
        ("0 < a <= b", [1, 0, 0, 0]),
        ("(a and b) + 2 * (a or b) + 4 * (not a)", [3, 6, 2, 6]),
        ("min(a, b, 1) + max(a, b)", np.minimum(np.minimum(A, B), 1) + np.maximum(A, B)),
        ("clip(a, 0, 1) + atan2(a, b)", A.clip(0, 1) + np.arctan2(A, B)),
        ("a * time + b * dt + pi", A * 0.5 * np.arange(4) + B * 0.5 + np.pi),
        ("\n a −\n b × 1e-3\n", A - B * 1e-3),
    ],
)
def test_an_expression_computes(text, expected):
    assert_allclose(response(formula(text), 0.5, a=A, b=B), expected)


def test_any_name_can_be_an_input_or_a_constant():
    block = formula("k * params + min(min, v0)", constants={"k": 3})
    assert_allclose(response(block, params=A, min=B, v0=A), 3 * A + np.minimum(A, B))


def test_every_function_equals_numpy_and_is_the_same_compiled():
    names = [name for name, (_, arguments) in FUNCTIONS.items() if arguments == 1]
    with np.errstate(all="ignore"):
        expected = {f"{name}(x)": getattr(np, name)(X) for name in names}
        expected |= {"x ** 0.7": X**0.7, "(-2) ** x": (-2.0) ** X, "1 / sqrt(x)": 1 / np.sqrt(X)}
        expected["9 ** 9 ** 9 + 0 * sign(x)"] = np.inf + 0 * np.sign(X)
    text = " else ".join(f"{each} if which == {i}" for i, each in enumerate(expected)) + " else 0"
    inputs = {"x": np.tile(X, len(expected)), "which": np.arange(len(expected)).repeat(len(X))}
    interpreted = response(formula(text), **inputs)
    assert_allclose(interpreted, np.concatenate([*expected.values()]), rtol=1e-14)
    assert_array_equal(response(formula(text), jit=True, **inputs), interpreted)


def test_changing_a_number_compiles_nothing():
    def code(text, **parameters):
        plan = make_plan(fed(formula(text, **parameters), a=A).definition.assemble().network)
        return plan.lockstep_key, Build(plan, 1).key

    assert code("2*a**2 + 1") == code("-0.5 * a ** 3.1 + k", constants={"k": 7})
    assert code("2*a**2 + 1")[1] != code("2*a**2 - 1")[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "no function '__import__'"),
        ("open('file')", "no function 'open'"),
        ("sqr(a)", "Did you mean 'sqrt'"),
        ("a.real", "'a.real' is not allowed"),
        ("a.conjugate()", "is not allowed"),
        ("a[0]", "is not allowed"),
        ("'text'", "is not allowed"),
        ("-'text'", "is not allowed"),
        ("f'{a}'", "is not allowed"),
        ("(lambda: 1)()", "is not allowed"),
        ("[a for a in a]", "is not allowed"),
        ("(b := 1)", "is not allowed"),
        ("min(*a, 1)", "is not allowed"),
        ("min(a, 1, key=a)", "is not allowed"),
        ("a in a", "is not allowed"),
        ("1 << 99999999", "is not allowed"),
        ("1j", "is not allowed"),
        ("None", "is not allowed"),
        ("1,5 * a", "is not allowed"),
        ("a ^ 2", "Write a power as '**'"),
        ("sin(a, 1)", "takes 1 argument, but is given 2"),
        ("max(a)", "takes 2 or more"),
        ("a = 1", "cannot be read at '= 1'"),
        ("import os", "cannot be read"),
        ("a; a", "cannot be read"),
        ("a +", "cannot be read"),
        ("", "cannot be read"),
        ("a\0", "cannot be read"),
        ("a # gain\n + 1", "comment"),
        ("1e999", "largest there is"),
        pytest.param("9" * 400, "largest there is", id="large"),
        pytest.param("9" * 9000, "cannot be read", id="digits"),
        pytest.param("a+" * 600 + "a", "over 1,000 terms", id="terms"),
        pytest.param("a+" * 6000 + "a", "over 10,000 characters", id="long"),
        pytest.param("-" * 9000 + "a", "Split it up", id="signs"),
        pytest.param("(" * 4000 + "a" + ")" * 4000, "cannot be read", id="brackets"),
        ("a + b", "input 'b' of block 'it' (expression) is not connected"),
    ],
)
def test_an_expression_can_compute_and_nothing_else(text, message):
    assert message in refusal(formula(text), a=A)


PIECES = ["time", "1", "0", "9", "1e308", "(", ")", ",", ".", "-", "/", "**", "%", "<", "not", "or"]


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from([*PIECES, "log(", "min(", "if", "else", "'"]), max_size=7))
def test_any_text_is_refused_or_runs(pieces):
    diagram = build({"it": formula(" ".join(pieces))}, [], duration=1)
    try:
        assert diagram.run(jit=False).status == "ok"
    except cellwire.InputError as error:
        assert "block 'it' (expression)" in str(error)
