"""What holds for every SOC estimator."""

import numpy as np
import pytest

import cellwire
from cellwire.blocks.catalogue import block_types
from cellwire.blocks.estimators.presets import PRESETS
from cellwire.solver.planning.plan import make_plan
from cellwire.solver.runtime.engine import LANES
from support import build, estimation, run_plans

KALMAN = ["ekf", "ukf", "ckf", "srckf", "srukf", "isrukf"]
FILTERS = [*KALMAN, "pf", "apf"]
EVERY = ["coulomb", "auto", *FILTERS, "gld", "ocv", "rls"]
SIGNALS = ("scope.estimate", "scope.std", "scope.predicted")
REST = {"type": "constant", "value": 0.0}


def error(result):
    return result["scope.estimate"] - result["scope.truth"]


def faulty(kind, port, start, duration, **options):
    """Like `estimation`, but one of the filter's inputs is NaN for a while."""
    signals = {"current": "load", "voltage": "cell.voltage"}
    return build(
        {
            "load": {"type": "constant", "value": 0.43},
            "cell": {"type": "battery", "cell": "peng2023", "soc0": 0.9},
            "lost": {"type": "fault", "kind": "dropout", "start": start, "duration": duration},
            "filter": {"type": kind, "cell": "peng2023", "soc0": 0.9, **options},
            "scope": {"type": "scope"},
        },
        [
            "load -> cell.current",
            *(f"{s} -> {'lost -> ' * (p == port)}filter.{p}" for p, s in signals.items()),
            "cell.soc -> scope.truth",
            "filter.soc -> scope.estimate",
            "filter.soc_std -> scope.std",
            "filter.voltage -> scope.predicted",
        ],
        duration=400,
    )


def test_no_estimator_is_left_out():
    shipped = {name: kind for name, kind in block_types().items() if kind.role == "estimators"}
    assert {n for n, kind in shipped.items() if issubclass(kind, cellwire.Estimator)} == {*EVERY}


@pytest.mark.parametrize("kind", EVERY)
def test_every_estimator_keeps_the_contract(kind):
    diagram = estimation({"type": "ukf", "alpha": 0.9}).override({"filter.type": kind})
    result = diagram.run()
    assert result.status == "ok"
    assert np.abs(error(result)).max() < (0.12 if kind == "ocv" else 0.06)
    assert np.mean(np.abs(error(result)) <= 3 * result["scope.std"]) > 0.97
    misses = np.abs(result["scope.predicted"] - result["scope.voltage"])
    assert np.median(misses) < (0.05 if kind == "gld" else 0.008)  # gld's model has no RC pair
    assert all(np.array_equal(result[name], diagram.run()[name]) for name in SIGNALS)

    short = diagram.override({"duration": 4, **({"filter.particles": 40} if "pf" in kind else {})})
    compiled, interpreted = short.run(), short.run(jit=False)
    assert all(np.array_equal(compiled[name], interpreted[name]) for name in SIGNALS)


@pytest.mark.parametrize("kind", EVERY)
def test_without_a_voltage_for_a_minute_it_counts_charge_and_carries_on(kind):
    result = faulty(kind, "voltage", 200, 60).run()
    assert all(np.isfinite(result[name]).all() for name in SIGNALS)
    counted = result["scope.estimate"][259] - result["scope.estimate"][200]
    assert counted == pytest.approx(-59 * 0.43 / 3096, rel=0.1 if kind == "rls" else 0.01)
    exact = 0.004 if kind == "auto" else 0.002  # auto allows for a bias and a wrong model
    assert abs(error(result)[-1]) < (0.05 if kind in ("ocv", "rls", "gld") else exact)


@pytest.mark.parametrize("kind", EVERY)
def test_a_lost_current_is_taken_to_be_the_last_one(kind):
    lost, whole = faulty(kind, "current", 200, 60).run(), faulty(kind, "current", 900, 1).run()
    assert np.array_equal(lost["scope.estimate"], whole["scope.estimate"])


@pytest.mark.parametrize("kind", EVERY[1:])
def test_a_wrong_start_is_mended_when_the_first_voltage_comes_late(kind):
    result = faulty(kind, "voltage", 0, 30, soc0=0.4).run()
    assert error(result)[29] == pytest.approx(-0.5, abs=0.04)
    assert abs(error(result)[-1]) < (0.05 if kind in ("ocv", "rls", "gld") else 0.003)


@pytest.mark.parametrize("kind", EVERY[1:])
def test_temperature_is_taken_from_the_wire(kind):
    ocv = {"temperature": [0, 50], "soc": [0, 1], "values": [[3.0, 4.0], [3.2, 4.2]]}
    cell = {"capacity_ah": 1, "ocv": ocv, "r0": 0.01}
    few = {"particles": 60} if "pf" in kind else {}
    diagram = estimation({"type": kind, **few}, cell, 0.5, REST, noise=0.0, duration=4)
    diagram.add("heat", "constant", value=50).wire("heat -> cell.temperature")
    assert error(diagram.run(jit=False))[-1] == pytest.approx(0.1, abs=0.01)
    assert abs(error(diagram.wire("heat -> filter.temperature").run(jit=False))[-1]) < 0.01


@pytest.mark.parametrize("sample_time", [0.1, 1, 10])
@pytest.mark.parametrize("kind", FILTERS)
def test_defaults_recover_from_a_start_that_is_off_at_any_sample_time(kind, sample_time):
    for soc0, guess in [(0.9, 0.7), (0.7, 0.9)]:
        estimator = {"type": kind, "soc0": guess, "sample_time": sample_time}
        diagram = estimation(estimator, soc0=soc0, dt=0.1, duration=700)
        assert diagram.run({"score.settle": 300}).metrics["score.rmse"] < 0.01


@pytest.mark.parametrize("cell", ["peng2023", "cui2018", "cui2018_15c", "jiang2021", "liu2019"])
@pytest.mark.parametrize("kind", ["ekf", "ukf", "pf"])
def test_defaults_recover_from_any_start_on_the_cell_of_each_paper(kind, cell):
    load = {"type": "dst", "peak": 2 * cellwire.load_cell(cell).capacity_ah}
    for soc0, guess in [(1.0, 0.5), (0.95, 0.0), (0.4, 1.0)]:
        diagram = estimation({"type": kind, "soc0": guess}, cell, soc0, load, duration=1200)
        result = diagram.run({"score.settle": 600, "cell.stop_at_limits": False})
        assert result.metrics["score.rmse"] < (0.02 if cell == "liu2019" else 0.003)


@pytest.mark.parametrize(
    "cell", ["panasonic_18650pf", "samsung_inr18650_20r", "a123_18650", "a123_26650"]
)
def test_defaults_recover_on_each_fitted_cell_or_on_lfp_know_that_they_have_not(cell):
    load = {"type": "dst", "peak": 2 * cellwire.load_cell(cell).capacity_ah}
    for soc0, guess in [(1.0, 0.5), (0.95, 0.0), (0.4, 1.0)]:
        diagram = estimation({"type": "ukf", "soc0": guess}, cell, soc0, load, duration=1200)
        # The plant is the filter's own model, so it has none of a real cell's voltage_error.
        for model in (cell, {"base": cell, "voltage_error": 0.001}):
            result = diagram.run({"cell.stop_at_limits": False, "filter.cell": model})
            assert abs(error(result)[-1]) < 3 * result["scope.std"][-1]
        assert abs(error(result)[-1]) < (0.1 if "a123" in cell and soc0 < 1 else 0.01)


@pytest.mark.parametrize("kind", FILTERS)
def test_standard_deviation_is_honest_over_many_seeds(kind):
    few = {"particles": 400} if "pf" in kind else {}
    diagram = estimation({"type": kind, "soc0": 0.7, **few}, duration=600)
    results = [diagram.run({"seed": seed}) for seed in range(20)]
    sigmas = np.concatenate([error(result) / result["scope.std"] for result in results])
    assert np.mean(np.abs(sigmas) < 3) > 0.99
    assert np.sqrt(np.mean(sigmas**2)) > 0.3  # nor is it merely huge


def test_standard_deviation_stays_honest_when_told_of_current_noise():
    def outside(told):
        diagram = faulty("ekf", "current", 0, 0, current_noise=told)
        noisy = diagram.override({"lost": {"type": "sensor", "noise": 0.3}})
        results = [noisy.run({"seed": seed}) for seed in range(10)]
        return np.mean([np.abs(error(r)) > 3 * r["scope.std"] for r in results])

    assert outside(0.3) < 0.01 < 0.1 < outside(0.0)


@pytest.mark.parametrize(
    "estimator",
    [
        {"type": "srukf", "adaptive": True},
        {"type": "isrukf", "preset": "peng2023"},
        {"type": "gld", "online": True},
        {"type": "rls"},
        {"type": "auto"},
        {"type": "apf", "particles": 30},
    ],
    ids=lambda estimator: estimator["type"],
)
def test_a_run_in_lanes_has_the_result_of_the_interpreter(estimator):
    diagram = estimation(estimator, duration=35)
    plan = make_plan(diagram.definition.assemble().network, record=False)
    outcomes = list(run_plans(plan.reseeded(seed) for seed in range(LANES)))
    assert repr(outcomes[5].metrics) == repr(diagram.run({"seed": 5}, jit=False).metrics)


@pytest.mark.parametrize("preset", PRESETS)
def test_any_type_takes_any_preset_on_any_cell(preset):
    diagram = estimation({"type": "ukf", "preset": preset}, duration=30)
    for kind in EVERY:
        diagram.override({"filter.type": kind, "filter.cell": "cui2018"}).check()
        diagram.override({"filter.type": kind}).check()


def block(**estimator):
    return estimation(estimator, "liu2019").definition.assemble().network.nodes["filter"].block


def test_a_preset_gives_the_published_settings():
    pf = block(type="pf", preset="liu2019")
    p0, q, r = pf.tuning(1.0)
    assert (pf.particles, pf.resampling, pf.threshold, r) == (100, "multinomial", 1.0, 0.5)
    assert np.allclose(np.sqrt(p0), np.diag([0.001, 0.0005]))
    assert np.array_equal(q, np.diag([1e-6, 1e-8]))


def test_parameters_that_are_given_win_over_a_preset():
    pf = block(type="pf", preset="liu2019", particles=7, soc0_std=0.2, voltage_noise=0.01, q=1e-4)
    p0, q, r = pf.tuning(1.0)
    assert (pf.particles, pf.resampling) == (7, "multinomial")
    assert (p0[0, 0], q[1, 1], r) == pytest.approx((0.04, 1e-4, 1e-4))


def test_a_misspelt_preset_is_refused_with_the_right_name():
    with pytest.raises(cellwire.InputError, match="Did you mean 'liu2019'"):
        block(type="pf", preset="liu2018x")


@pytest.mark.parametrize("kind", EVERY[1:])
def test_an_infinite_voltage_never_gives_a_silent_nan(kind):
    diagram = estimation({"type": kind}, duration=20)
    diagram = diagram.override({"volts.gain_error": 1e308})
    try:
        result = diagram.run()
    except cellwire.RunError as failure:
        assert "filter" in str(failure)
    else:
        assert np.isfinite(result["scope.estimate"]).all()


def test_faster_sampling_does_not_average_away_the_error_of_the_model():
    cell = {"base": "peng2023", "voltage_error": 0.02}
    stds = [
        estimation({"type": "ekf"}, cell, dt=dt, duration=1200).run()["scope.std"][-1]
        for dt in (0.1, 10)
    ]
    assert stds[0] == pytest.approx(stds[1], rel=0.1)
    assert stds[0] > 0.02 / np.sqrt(1200 / 60)  # the OCV rises by under 1 V
