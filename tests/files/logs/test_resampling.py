from pathlib import Path

import numpy as np
import pytest

from cellwire.files.logs import Log, read_log
from cellwire.solver.errors import InputError


def made(time, current, voltage=None):
    removed = np.r_[0, np.cumsum((current[1:] + current[:-1]) / 2 * np.diff(time))] / 3600
    return Log(Path("made"), time, current, voltage, None, removed)


def test_a_short_pulse_keeps_its_charge(write):
    current = np.where(np.isin(np.arange(101), (53, 54)), 10.0, 0.0)
    path = write({"t": np.arange(101) / 10, "I": current, "V": 3.7 - 0.01 * current})
    even = read_log(path).resampled(1)
    assert even.time.tolist() == list(range(11))
    assert even.current == pytest.approx([0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("seed", range(20))
def test_charge_is_conserved_and_the_ohmic_drop_stays_in_step(seed):
    rng = np.random.default_rng(seed)
    time = np.r_[0, np.cumsum(rng.choice([0, 0.01, 0.3, 1, 7], 200))]
    current, dt = rng.normal(0, 5, 201), rng.choice([0.05, 1, 13])
    even = made(time, current, 3.7 - 0.02 * current).resampled(dt)
    end = even.duration
    knots = np.r_[time[time < end], end]
    values = np.r_[current[time < end], np.interp(end - 1e-9, time, current)]
    assert even.current[:-1].sum() * dt == pytest.approx(np.trapezoid(values, knots), abs=1e-6)
    assert 3600 * even.discharged_ah[-1] == pytest.approx(np.trapezoid(values, knots), abs=1e-6)
    np.testing.assert_allclose(even.voltage, 3.7 - 0.02 * even.current, atol=1e-8)
    assert 0 <= time[-1] - end + 1e-9 < dt


def test_rows_already_on_the_grid_are_kept():
    current = np.array([0.0, 3, -1, 4])
    even = made(np.arange(4) * 0.1, current, 4 - current / 10).resampled(0.1)
    assert (even.current.tolist(), even.voltage.tolist()) == ([0, 3, -1, 4], [4, 3.7, 4.1, 3.6])
    assert 3600 * even.discharged_ah == pytest.approx([0, 0, 0.3, 0.2])


def test_the_counter_tells_when_between_two_rows_the_current_changed(write):
    time = np.arange(0.0, 200, 10)
    current = 3.6 * (time > 43)
    table = {"t": time, "I": current, "V": 4 - current / 10, "Ah": current * (time - 43) / 3600}
    table["Ah"] += 1e-7
    even = read_log(write(table)).resampled(1)
    np.testing.assert_allclose(even.current, 3.6 * (even.time >= 43), atol=1e-6)
    np.testing.assert_allclose(even.voltage, 4 - even.current / 10, atol=1e-6)
    np.testing.assert_allclose(even.discharged_ah, (even.time - 43).clip(0) / 1000, atol=1e-9)


def test_too_fine_a_step_is_refused_at_once():
    with pytest.raises(InputError, match="limit is 50,000,000"):
        made(np.array([0, 1e6]), np.ones(2)).resampled(1e-3)
