"""The default estimator, on simulated cells. test_accuracy.py has the measured ones."""

import numpy as np
import pytest
from feeding import fed

import cellwire
from cellwire.blocks.estimators.auto.mixture import spike

CELL = "panasonic_18650pf"
OUTPUTS = ("soc", "soc_std", "bias")


def drive(cell=CELL, soc0=0.95, degrees=25.0, dt=1.0, duration=4000, c_rate=3.0):
    """The true SOC, and what an estimator may see."""
    diagram = cellwire.Diagram(dt, duration).add("load", "dst", c_rate=c_rate, cell=cell)
    diagram.add("cell", "battery", cell=cell, soc0=soc0, temperature=degrees, stop_at_limits=False)
    diagram.add("scope", "scope").wire("load -> cell.current", "load -> scope.current")
    result = diagram.wire("cell.voltage -> scope.voltage", "cell.soc -> scope.soc").run()
    noise = np.random.default_rng(1).normal(0.0, 0.001, len(result.time))
    return result["scope.soc"], {
        "current": result["scope.current"].copy(),
        "voltage": result["scope.voltage"] + noise,
        "temperature": np.full(len(noise), degrees),
    }


def auto(seen, cell=CELL, dt=1.0, rows=slice(None), jit=True, **options):
    block = {"type": "auto", "cell": cell, **options}
    result = fed(block, dt, OUTPUTS, **{name: each[rows] for name, each in seen.items()}).run(
        jit=jit
    )
    return [result[f"scope.{name}"] for name in OUTPUTS]


@pytest.fixture(scope="module")
def warm():
    return drive()


@pytest.mark.parametrize("guess", [0.0, 0.3, 1.0])
@pytest.mark.parametrize("first", [0, 1333, 2410])
def test_any_guess_converges_from_the_middle_of_a_drive(warm, first, guess):
    truth, seen = warm
    soc, std, _ = auto(seen, rows=slice(first, None), soc0=guess)
    errors = np.abs(soc - truth[first:])[300:]
    assert errors.max() < 0.015
    assert (errors < 3 * std[300:]).all()
    assert std[-1] < 0.015


def test_current_bias_is_found():
    truth, seen = drive(duration=12000, c_rate=1.5)
    soc, _, bias = auto(seen | {"current": seen["current"] + 0.06})
    assert bias[-1] == pytest.approx(0.06, abs=0.015)
    assert abs(soc[-1] - truth[-1]) < 0.01  # counting would be 0.067 out


def test_cold_cell_needs_no_thermometer():
    truth, seen = drive(degrees=0.0, c_rate=2.0)
    soc = auto(seen | {"temperature": seen["temperature"] * np.nan}, rows=slice(2000, None))[0]
    assert np.abs(soc - truth[2000:])[600:].max() < 0.03


def test_resistance_a_fifth_higher_costs_little():
    truth, seen = drive({"base": CELL, "resistance_scale": 1.2})
    assert np.abs(auto(seen, soc0=0.5)[0] - truth)[300:].max() < 0.02


def test_glitches_and_dropouts_are_ridden_out(warm):
    truth, seen = warm
    voltage, current = seen["voltage"].copy(), seen["current"].copy()
    voltage[:20] = voltage[1000:1060] = current[500] = np.nan
    voltage[[20, 700, 701, 2000]] = 0.0, 0.0, 5.0, 65.535
    soc = auto(seen | {"voltage": voltage, "current": current}, soc0=0.4)[0]
    assert np.abs(soc - truth)[400:].max() < 0.01


def test_it_starts_again_when_charge_went_unseen(warm):
    truth, seen = warm
    rows = np.r_[0:700, 2500:4000]  # a fifth of the capacity passes in between
    assert np.abs(auto(seen, rows=rows)[0] - truth[rows])[-600:].max() < 0.02


@pytest.mark.parametrize("dt", [0.1, 4.0])
def test_sample_time_changes_little(warm, dt):
    truth, seen = drive(dt=dt)
    soc, std, _ = auto(seen, dt=dt, soc0=0.5)
    assert np.abs(soc - truth)[round(300 / dt) :].max() < 0.01
    assert std[-1] == pytest.approx(auto(warm[1], soc0=0.5)[1][-1], rel=0.35)


def test_flat_ocv_leaves_it_unsure_until_the_knee():
    truth, seen = drive("liu2019", soc0=0.62, duration=7000, c_rate=2.0)
    soc, std, _ = auto(seen, "liu2019", soc0=0.9)
    assert std[10] > 0.04
    assert (np.abs(soc - truth) < 3 * std).all()
    assert abs(soc[-1] - truth[-1]) < 0.005


@pytest.mark.parametrize("unread", [0.0, np.nan])
def test_it_holds_while_parked_with_its_sensors_off(unread):
    """Two days awake, in which it learns the bias, and then three parked, on a flat OCV."""
    cell, awake, parked = "a123_26650", 17_280, 25_920
    diagram = cellwire.Diagram(10.0, 10.0 * (awake - 1)).add("scope", "scope")
    day = {"time": [0, 21600, 43200, 64800, 86400], "values": [-0.05, 0, 0.05, 0, 0]}
    diagram.add("day", "table", unit="C", cell=cell, repeat="forever", **day)
    diagram.add("cell", "battery", cell=cell, soc0=0.45)
    result = diagram.wire("day -> cell.current", "day -> scope.i", "cell.voltage -> scope.v").run()
    seen = {
        "current": np.r_[result["scope.i"] + 0.01, np.full(parked, unread)],
        "voltage": np.r_[result["scope.v"], np.full(parked, np.nan)],
        "temperature": np.full(awake + parked, 25.0),
    }
    soc, std, bias = auto(seen, cell, dt=10.0, soc0=0.45)
    assert bias[awake] == pytest.approx(0.01, abs=0.004)  # counted, it would move the SOC by 0.35
    assert np.ptp(soc[awake:]) < 0.001
    assert abs(soc[-1] - 0.45) < min(0.015, 3 * std[-1])


def test_a_voltage_above_the_models_cannot_make_it_more_than_full():
    """10 mV is worth a point, but the cell would then have started at 1.01."""
    truth, seen = drive(soc0=1.0, duration=600)
    soc = auto(seen | {"voltage": seen["voltage"] + 0.01}, soc0=0.5)[0]
    assert np.abs(soc - truth)[300:].max() < 0.005


def test_it_is_less_sure_beyond_the_fitted_temperatures(warm):
    elsewhere = {"base": CELL, "fitted_temperatures": [-20, 0]}
    assert auto(warm[1], elsewhere)[1][1000] > 1.5 * auto(warm[1])[1][1000]


def test_milliamps_taken_for_amps_cannot_make_the_capacity_negative(warm):
    seen = warm[1] | {"current": warm[1]["current"] * 1000}
    soh = fed({"type": "auto", "cell": CELL}, outputs=["soh"], **seen).run()["scope.soh"]
    assert soh.min() > 0 and soh.max() <= 2


def test_certain_guess_is_kept(warm):
    soc, std, _ = auto(warm[1], rows=slice(3), soc0=0.9, soc0_std=0.0)
    assert soc[0] == pytest.approx(0.9, abs=1e-4)
    assert std[0] < 1e-4


def test_compiled_equals_interpreted_with_every_part_of_the_circuit(warm):
    seen = warm[1] | {"temperature": warm[1]["temperature"] * np.nan}
    both = [auto(seen, rows=slice(1300, 1312), jit=jit, soc0=0.5) for jit in (True, False)]
    assert np.array_equal(*both)


def test_spike_and_slab_from_one_posterior_equals_two_filters_weighed_by_their_evidence():
    h, noise, y, odds, width = np.array([1.0, 0.7]), 0.04, 0.9, 3.0, 0.01
    slab, narrow = 0.5, 1 / (1 / 0.5 + 1 / width)

    def posterior(prior):
        p = np.diag([0.3, prior])
        s = h @ p @ h + noise
        return p @ h * y / s, p - np.outer(p @ h, p @ h) / s, np.exp(-y * y / s / 2) / np.sqrt(s)

    means, covariances, evidence = zip(posterior(slab), posterior(narrow), strict=True)
    weights = np.array([1, odds]) * evidence
    mean, column = means[0], covariances[0][:, 1]
    shift, shrink = spike(odds, width, 0.0, slab, mean[1], column[1])
    # The law of total covariance.
    total = np.average(covariances, 0, weights) + np.cov(
        np.transpose(means), aweights=weights, ddof=0
    )
    assert mean - shift * column == pytest.approx(np.average(means, 0, weights))
    assert covariances[0] - shrink * np.outer(column, column) == pytest.approx(total)


class Leaky(cellwire.CellModel, type="test_auto_leaky"):
    states = {"lag": cellwire.State()}

    @staticmethod
    def step(cell, x, current, temperature, out):
        out[0] = cell.count_charge(x[0], current)
        out[1] = x[1] + cell.dt / 30.0 * (0.02 * current - x[1])

    @staticmethod
    def voltage(cell, x, current, temperature):
        return 3.0 + x[0] - 0.03 * current - x[1]


@pytest.mark.parametrize(
    "cell",
    [
        {"model": "test_auto_leaky", "capacity_ah": 2.0},
        {"capacity_ah": 2.0, "ocv": {"polynomial": [3.0, 1.0]}, "r0": 0.03},
    ],
    ids=["own model", "no pairs"],
)
def test_any_cell_model_serves(cell):
    model, current = cellwire.load_cell(cell), np.full(40, 1.0)
    truth = 0.7 - np.arange(40) / 7200
    lag = 0.02 * ("model" in cell)  # settled, as in the middle of a discharge
    seen = {"current": current, "voltage": 3.0 + truth - 0.03 - lag}
    assert auto(seen, model, jit=False, soc0=0.2)[0][-1] == pytest.approx(truth[-1], abs=0.015)
