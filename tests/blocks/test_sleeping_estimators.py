"""An estimator takes the time that it slept for a rest."""

import math

import numpy as np
import pytest
from feeding import fed

import cellwire
from support import build

CELL = {
    "capacity_ah": 2.0,
    "ocv": {"soc": [0, 1], "values": [3.0, 4.2]},
    "r0": 0.02,
    "rc": [{"r": 0.03, "tau": 20.0}, {"r": 0.02, "tau": 900.0}],
}


class Cubic(cellwire.CellModel, type="test_cubic"):
    """u' = I/100 − u/50 − u³, and it discharges itself."""

    states = {"u": cellwire.State()}

    @staticmethod
    def step(cell, x, current, temperature, out):
        out[0] = cell.count_charge(x[0], current + 0.001)
        out[1] = x[1] + cell.dt * (current / 100 - x[1] / 50 - x[1] ** 3)

    @staticmethod
    def voltage(cell, x, current, temperature):
        return 3.5 - x[1]


def counted(cell, off_time, jit=False):
    """A count of 30 s at 2 A, and one sample after a rest."""
    inputs = {"current": [2] * 30 + [0], "voltage": [3.7] * 31, "off_time": [0] * 30 + [off_time]}
    block = {"type": "coulomb", "cell": cell}
    result = fed(block, 1.0, ("soc", "voltage"), **inputs).run(jit=jit)
    return result["scope.soc"][-1], result["scope.voltage"][-1]


@pytest.mark.parametrize("seconds", [0, 1, 7, 100, 2500, 86_400, 3e7, math.inf])
def test_rc_pairs_relax_as_their_closed_form_says(seconds):
    soc, voltage = counted(CELL, seconds, jit=True)
    left = sum(
        2 * pair["r"] * -math.expm1(-30 / pair["tau"]) * math.exp(-seconds / pair["tau"])
        for pair in CELL["rc"]
    )
    assert soc == pytest.approx(1 - 60 / 7200, abs=1e-14)
    assert voltage == pytest.approx(3.0 + 1.2 * soc - left, abs=1e-9)
    assert counted(CELL, seconds) == (soc, voltage)


@pytest.mark.parametrize("seconds", [3, 40, 200, 1e6])
def test_users_nonlinear_model_relaxes_and_its_soc_holds(seconds):
    cell, u = {"model": "test_cubic", "capacity_ah": 2.0}, 0.0
    for current in [2] * 30 + [0] * int(min(seconds, 2000)):
        u += current / 100 - u / 50 - u**3
    soc, voltage = counted(cell, seconds)
    assert soc == counted(cell, 0)[0]
    assert 3.5 - voltage == pytest.approx(u, rel=0.01, abs=1e-8)


@pytest.mark.parametrize(
    "kind",
    ["coulomb", "auto", "ekf", "ukf", "ckf", "srukf", "srckf", "isrukf", "pf", "apf", "ocv", "rls"],
)
def test_estimator_that_sleeps_through_a_rest_predicts_the_rested_voltage(kind):
    cell = CELL | {"rc": CELL["rc"][:1]}
    options = {"particles": 50} if "pf" in kind else {}
    blocks = {
        "key": {"type": "table", "time": [0, 100, 300], "values": [1, 0, 1]},
        "load": {"type": "expression", "expression": "2 * (time < 100) * (1 + (time % 20 < 10))"},
        "cell": {"type": "battery", "cell": cell, "soc0": 0.9},
        "it": {"type": kind, "cell": cell, "soc0": 0.9, "soc0_std": 0.001, **options},
        "s": {"type": "scope"},
    }
    wires = ["key -> it.enable", "load -> cell.current", "load -> it.current"]
    wires += ["cell.voltage -> it.voltage", "cell.voltage -> s.v", "it.voltage -> s.predicted"]
    result = build(blocks, wires, 1.0, 300).run(jit=False)
    if kind != "ocv":  # it has no model of the polarisation, which is 90 mV as it falls asleep
        assert result["s.predicted"][300] == pytest.approx(result["s.v"][300], abs=0.005)
    assert np.ptp(result["s.predicted"][99:300]) == 0


def test_square_root_filter_wakes_with_the_covariance_of_its_plain_form():
    inputs = {"current": [2] * 20, "voltage": [3.9] * 20, "off_time": [0] * 10 + [30] + [0] * 9}
    plain, root = (
        fed({"type": kind, "cell": CELL}, 1.0, ("soc", "soc_std"), **inputs).run(jit=kind == "ckf")
        for kind in ("ckf", "srckf")
    )
    for name in plain:
        np.testing.assert_allclose(plain[name], root[name], rtol=1e-8)


def test_estimator_that_starts_asleep_gives_its_first_guess():
    inputs = {"current": [0, 0], "voltage": [3.6, 3.6], "enable": [0, 0]}
    result = fed({"type": "ekf", "cell": CELL, "soc0": 0.7}, 1.0, ("soc",), **inputs).run(jit=False)
    assert result["scope.soc"].tolist() == [0.7, 0.7]


def test_auto_finds_the_charge_that_a_cell_lost_in_a_month_asleep():
    voltage = [3.0 + 1.2 * 0.8] * 600 + [3.0 + 1.2 * 0.75] * 60
    off_time = [0] * 600 + [30 * 86_400] + [0] * 59
    block = {"type": "auto", "cell": CELL}
    run = fed(block, 1.0, ("soc", "soc_std"), current=[0] * 660, voltage=voltage, off_time=off_time)
    soc, std = (run.run(jit=False)[f"scope.{name}"] for name in ("soc", "soc_std"))
    assert (soc[599], soc[-1]) == pytest.approx((0.8, 0.75), abs=0.005)
    assert (np.abs(soc[600:] - 0.75) < 3 * std[600:]).all()
