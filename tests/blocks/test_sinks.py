from math import nan

import numpy as np
import pytest
from feeding import fed
from numpy.testing import assert_array_equal

import cellwire
from support import build


def run(block, dt=1.0, **inputs):
    return fed(block, dt, outputs=(), **inputs).run(jit=False)


def metrics(block, dt=1.0, **inputs):
    return {k.removeprefix("it."): v for k, v in run(block, dt, **inputs).metrics.items()}


def test_a_score_measures_the_error_after_it_has_settled():
    found = metrics({"type": "score", "settle": 1}, truth=[0, 1, nan, 1], estimate=[9, 4, 9, -3])
    expected = {"rmse": 12.5**0.5, "mae": 3.5, "max_error": 4, "mean_error": -0.5}
    assert found == pytest.approx({**expected, "convergence_time": nan}, nan_ok=True)


def test_a_score_pools_the_elements_of_a_vector():
    found = metrics({"type": "score"}, truth=[1, 1], estimate=[[1, 2], [3, 4]])
    assert (found["mae"], found["max_error"]) == (1.5, 3)


@pytest.mark.parametrize(("hold", "time"), [(None, 5), (1, 1), (2, 1), (3, 5)])
def test_convergence_is_when_the_error_comes_within_tolerance_to_stay(hold, time):
    block = {"type": "score", "tolerance": 0.1, "hold": hold}
    found = metrics(block, truth=[0] * 10, estimate=[1, 0, 0, 0, 1, 0, 0, 0, 0, 0])
    assert found["convergence_time"] == time


@pytest.mark.parametrize(("last", "unknown", "time"), [(10, 0, nan), (10, 60, nan), (51, 0, 49)])
def test_an_error_within_tolerance_for_less_than_the_hold_has_not_converged(last, unknown, time):
    truth, estimate = [0] * 100 + [nan] * unknown, [1] * (100 - last) + [0] * (last + unknown)
    found = metrics({"type": "score", "hold": 50}, truth=truth, estimate=estimate)
    assert_array_equal(found["convergence_time"], time)


def test_statistics_sum_up_a_signal():
    block = {"type": "statistics", "settle": 0.5, "threshold": 1}
    assert metrics(block, 0.5, signal=[99, 2, -4, nan, 3, 1, 5]) == pytest.approx(
        {
            "final": 5,
            "mean": 7 / 5,
            "min": -4,
            "max": 5,
            "rms": (55 / 5) ** 0.5,
            "integral": 1,
            "integral_hours": 1 / 3600,
            "time_above": 1,
        }
    )


def test_statistics_of_no_samples_are_nan():
    assert np.isnan([*metrics({"type": "statistics", "settle": 9}, signal=[1, 2]).values()]).all()


def test_the_integral_of_the_current_is_the_charge_that_the_cell_lost():
    blocks = {
        "load": {"type": "constant", "value": 3},
        "cell": {"type": "battery", "cell": "peng2023"},
        "amps": {"type": "statistics"},
        "soc": {"type": "statistics"},
    }
    found = build(blocks, ["load -> cell.current", "load -> amps", "cell.soc -> soc"]).run(
        jit=False
    )
    lost = (1 - found.metrics["soc.final"]) * cellwire.load_cell("peng2023").capacity_ah
    assert found.metrics["amps.integral_hours"] == pytest.approx(lost)


@pytest.mark.parametrize(
    ("parameters", "signal", "time", "reason"),
    [
        ({}, [0, -1, nan, 1, 0], 3, "its condition was met."),
        ({"below": 2, "above": 9}, [3, 2, 1, 0], 2, "its input is 1, which is below 2."),
        ({"above": 2}, [[0, 0], [0, 3], [9, 9]], 1, "element 1: its input is 3, which is above 2."),
        ({"reason": "flat {0}"}, [1, 1], 0, "flat {0}"),
    ],
)
def test_stop_ends_the_run_normally(parameters, signal, time, reason):
    result = run({"type": "stop", **parameters}, signal=signal)
    assert (result.status, result.end_time) == ("stopped", time)
    assert result.reason.endswith(reason)


@pytest.mark.parametrize(
    ("parameters", "signal", "time", "reason"),
    [
        ({}, [1, 0, 1], 1, "its input is 0, which is not true"),
        ({"min": -1, "max": 2}, [-1, 2, 3], 2, "above 'max' 2"),
        ({"min": 0, "settle": 1, "reason": "Cold."}, [-5, 0, -1], 2, "Cold: its input is -1"),
        ({"max": 1}, [0, nan], 1, "not a number"),
    ],
)
def test_assert_fails_the_run(parameters, signal, time, reason):
    with pytest.raises(cellwire.RunError, match=reason) as failure:
        run({"type": "assert", **parameters}, signal=signal)
    assert failure.value.result.end_time == time


def test_a_scope_keeps_numbers_and_vectors_at_its_decimation():
    result = run({"type": "scope", "decimation": 2}, z=[1, 2, 3], a=[[4, 5], [6, 7], [8, 9]])
    assert list(result) == ["it.z", "it.a"]
    assert_array_equal(result.time, [0, 2])
    assert_array_equal(result["it.z"], [1, 3])
    assert_array_equal(result["it.a"], [[4, 5], [8, 9]])


def test_statistics_keeps_what_is_asked_and_integrates_the_unit():
    diagram = cellwire.Diagram(1, 1800).add("one", "constant", value=1)
    diagram.add("power", "gain", gain=10, unit="W")
    result = diagram.add("s", "statistics", keep=["integral_hours"]).wire("one -> power -> s").run()
    assert (result.metrics, result.units) == ({"s.integral_hours": 5}, {"s.integral_hours": "Wh"})


@pytest.mark.parametrize("jit", [False, True])
def test_a_scope_with_no_wire_yet_records_nothing(jit, tmp_path):
    blocks = {"t": {"type": "clock"}, "used": {"type": "scope"}, "spare": {"type": "scope"}}
    result = build(blocks, ["t -> used.t"], duration=3).run(jit=jit)
    assert {name: result[name].tolist() for name in result} == {"used.t": [0, 1, 2, 3]}
    result.save(tmp_path, plots="none")
