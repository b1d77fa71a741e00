"""A simulated battery, logged as a vehicle would log it. Its charge is known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter

from cellwire.files.logs import read_log

SEEDS = range(40)
CURVES = (
    ([0, 0.1, 0.5, 0.8, 1], [3.0, 3.5, 3.7, 3.95, 4.2]),
    ([0, 0.1, 0.3, 0.6, 0.7, 0.97, 1], [2.6, 3.2, 3.27, 3.29, 3.32, 3.34, 3.5]),
)


def simulate(rng, parked=0):
    """Three drives with noisy sensors. `parked` s of rest lie between them, and are marked."""
    dt, series = rng.choice([1, 2, 5]), rng.choice([1, 14, 96])
    capacity = rng.choice([3, 50, 150])
    parts, awake = [], []
    for trip in range(3):
        levels = rng.normal(0.45, 0.5, 60) * (rng.random(60) > 0.15)
        drive = np.repeat(levels, rng.integers(8, 40, 60))[::dt]
        rest = np.zeros(parked // dt if trip < 2 else 0)
        parts += [capacity * drive, rest]
        awake += [drive == drive, rest > 0]
    current, awake = np.concatenate(parts), np.concatenate(awake)
    ah = np.r_[0, np.cumsum(current[:-1] + current[1:])] * dt / 7200
    decay, ohms = np.exp(-dt / rng.uniform(10, 200)), rng.uniform(0.04, 0.12) / capacity
    drop = ohms * (current + rng.uniform(0.3, 1) * lfilter([0, 1 - decay], [1, -decay], current))
    volts = np.interp(0.92 - ah / capacity, *CURVES[rng.integers(2)]) - drop
    volts += rng.normal(0, 5e-4, len(ah))
    current = current + capacity * (rng.uniform(-0.002, 0.002) + rng.normal(0, 0.002, len(ah)))
    return SimpleNamespace(
        time=1.7e9 + dt * np.arange(len(ah), dtype=float),
        current=(rng.choice([1, -1]) * current).round(2 if capacity > 3 else 3),
        voltage=(series * volts).round({1: 3, 14: 2, 96: 1}[series]),
        others={},
        kept=awake,
        ah=ah[-1],
        capacity=capacity,
    )


def some_rows(log, rng, count):
    return rng.choice(np.flatnonzero(log.kept)[5:-5], count, replace=False)


def heartbeat(log, rng):
    log.kept = log.kept | (log.time % 1800 == 0)


def dropout(log, rng):
    row = some_rows(log, rng, 1)[0]
    log.kept[row : row + 14] = False


def spikes(log, rng):
    for row in some_rows(log, rng, 3):
        size = rng.choice([655.35, -3276.8, 65535, 9999] if log.capacity < 60 else [6553.5, -9999])
        log.current[row : row + rng.choice([1, 1, 2, 12])] = size


def lost_voltage(log, rng):
    for row in [0, *some_rows(log, rng, 2)]:
        log.voltage[row : row + rng.choice([1, 8])] = rng.choice([0, 655.35, 65535])


def wrapped(log, rng):
    log.current = (log.current % (655.36 if log.capacity < 60 else 6553.6)).round(3)


def clock_jumps(log, rng):
    log.time[some_rows(log, rng, 1)[0] :] += rng.choice([-3600, 3600, 7200, -86400, 40 * 86400])


def clock_unset(log, rng):
    log.time[: rng.integers(1, 60)] -= rng.choice([1.7e9, 1.7e9 - 946684800])


def decoys(log, rng):
    count = len(log.time)
    log.others = {
        "12V Battery Voltage (V)": rng.normal(13.5, 0.1, count).round(2),
        "Voltage (V)": rng.normal(230, 1, count).round(1),
        "Current (A)": rng.normal(4, 1, count).round(1),
        "Motor Temp": np.full(count, 70),
        "Capacity (Ah)": np.full(count, log.capacity),
    }


def read(log, write):
    table = {"Timestamp": log.time, **log.others}
    table |= {"Pack Current (A)": log.current, "Pack Voltage (V)": log.voltage}
    return read_log(write({name: each[log.kept] for name, each in table.items()}))


@pytest.mark.parametrize("seed", SEEDS[:15])
def test_a_clean_log_gets_no_warning(write, seed):
    log = simulate(np.random.default_rng(seed))
    found = read(log, write)
    assert found.warnings == ()
    assert found.discharged_ah[-1] == pytest.approx(log.ah, rel=0.01)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_charge_survives_sleep_spikes_clock_faults_and_decoys(write, seed):
    rng = np.random.default_rng(seed)
    log = simulate(rng, parked=rng.choice([0, 900, 7200, 50_000]))
    causes = {
        heartbeat: "", dropout: "", wrapped: "wraps round", spikes: "spike or a marker",
        lost_voltage: "Voltage is absurd", clock_jumps: "clock that jumped|Time goes back",
        clock_unset: "not yet set", decoys: "",
    }  # fmt: skip
    faults = [fault for fault in causes if rng.random() < 0.35]
    if spikes in faults and wrapped in faults:  # a wrapped integer cannot hold those markers
        faults.remove(spikes)
    for fault in faults:
        fault(log, rng)
    found = read(log, write)
    # What flowed in a dropout can only be guessed from its ends, so there a warning will do.
    is_guessed = dropout in faults and any("No counter tells" in each for each in found.warnings)
    assert found.discharged_ah[-1] == pytest.approx(log.ah, rel=0.1 if is_guessed else 0.04)
    assert np.nanmax(found.voltage) < 1.4 * np.nanmin(found.voltage)
    for fault in faults:
        assert any(cause in " ".join(found.notes) for cause in causes[fault].split("|")), fault
