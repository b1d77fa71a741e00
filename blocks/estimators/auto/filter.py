"""One hypothesis of `auto`: an extended Kalman filter on the cell and on what may be wrong with it.

Its state `work.z` is the cell's own, then the entries below. Its covariance is `work.p`.

The cell's slopes are taken at no current. Under load they would include how each resistance
changes with SOC, which a fit knows too roughly to tell the SOC by.
"""

import math

from cellwire.blocks.contract import Record
from cellwire.blocks.estimators.matrices import dot
from cellwire.solver.contract.bits import small_float, small_int

BIAS, GAIN, OHMIC, POLARISATION, BRIEF, LASTING, LOADED, WARMER, PAST_LOAD, EXTRAS = range(10)
"""The current sensor's bias, in A. The relative errors of the count of charge, of the instant drop
and of the drops that build up. Three errors of the model's voltage, each in its own standard
deviations: one lasts seconds, one a stretch of SOC, and one grows with sustained load. How much
warmer the cell is than assumed, in K. The mean current before the first sample, in A."""

ERROR_SOC_STEPS = 50
ERROR_COLDEST, ERROR_KELVINS, ERROR_ROWS = -40.0, 2.0, 56
"""The grid on which the cell's voltage_error is sampled."""

Prediction = tuple[float, float, float]
"""A voltage, its variance, and how much of it is error that the filter ascribes to the model."""

_KELVIN, _SHARE_OF_1C, _STATE = 0.5, 1e-4, 1e-4
"""The steps of finite differences."""


def squared(value: float) -> float:
    """Python's ** can round otherwise than the product that it is compiled to."""
    return value * value


def correct(params: Record, state: Record, work: Record, measured: float) -> Prediction:
    """Use a voltage, unless it is NaN."""
    voltage, noise, explained = _observe(params, state, work)
    for i in range(state.size):
        work.cross[i] = dot(work.p[i], work.h)
    innovation, variance = measured - voltage, max(dot(work.h, work.cross), 0.0) + noise
    if not math.isnan(measured):
        _absorb(state, work, innovation, max(variance, squared(innovation / params.trust.outlier)))
    return voltage, variance, explained


def recall_load(params: Record, state: Record, work: Record) -> None:
    """Take the load since the start as a measurement of the load before it."""
    past, trust = len(work.x) + PAST_LOAD, params.trust
    for i in range(len(work.z)):
        work.cross[i] = work.p[i, past]
    doubt = squared(trust.past_std * params.one_c) + squared(trust.past_share * state.mean)
    _absorb(state, work, state.mean - work.z[past], work.cross[past] + doubt)


def _absorb(state: Record, work: Record, innovation: float, variance: float) -> None:
    """Kalman's update, for a measurement whose covariance with the state is `work.cross`."""
    cross, trust = work.cross, 1.0 / variance
    for i in range(state.size):
        work.z[i] += cross[i] * trust * innovation
        for j in range(len(cross)):
            work.p[i, j] -= cross[i] * cross[j] * trust


def _observe(params: Record, state: Record, work: Record) -> Prediction:
    """The variance is that of the white noise alone. The voltage's slopes go into `work.h`."""
    cell, trust, x, z, h = params.cell, params.trust, work.x, work.z, work.h
    n, nudge = len(x), _SHARE_OF_1C * params.one_c
    current, heat = _conditions(state, work)
    unloaded = cell.voltage_slopes(x, 0.0, heat, work.next)
    loaded = cell.voltage(x, current, heat)
    for i in range(n):
        h[i] = work.next[i]
    h[n + BIAS] = (loaded - cell.voltage(x, current + nudge, heat)) / nudge
    h[n + WARMER] = 0.0
    if work.p[n + WARMER, n + WARMER] > 0.0:
        h[n + WARMER] = (cell.voltage(x, current, heat + _KELVIN) - loaded) / _KELVIN

    # The SOC's slope is taken over the span in doubt. A table's local slope can be far from it.
    reach = math.sqrt(3.0 * max(work.p[0, 0], 1e-7))
    x[0] = z[0] + reach
    above = cell.voltage(x, 0.0, heat)
    x[0] = z[0] - reach
    below = cell.voltage(x, 0.0, heat)
    h[0] = (above - below) / (2.0 * reach)
    bend = (above + below - 2.0 * unloaded) / 6.0

    # All hypotheses share one size of error, or those where the fit was best would win.
    fitted = model_error(params, state.soc if state.heard > 1.0 else z[0], heat)
    seen = math.sqrt(max(state.misfit - squared(params.voltage_noise), 0.0))
    drop = loaded - unloaded
    h[n + OHMIC] = drop
    h[n + GAIN] = h[n + POLARISATION] = h[n + PAST_LOAD] = 0.0
    h[n + BRIEF] = trust.brief * fitted + trust.brief_seen * seen
    h[n + LASTING] = params.floor + trust.lasting * fitted + trust.lasting_seen * seen
    h[n + LOADED] = trust.loaded * state.sustained * h[n + BIAS]
    voltage, explained = loaded + drop * z[n + OHMIC], 0.0
    for i in range(BRIEF, LOADED + 1):
        explained += h[n + i] * z[n + i]
    model = squared(trust.white * fitted) + squared(trust.white_drop * drop)
    model += squared(trust.white_seen * seen) + 2.0 * bend * bend
    # A model's error is not fresh in every sample, so sampling within a second adds nothing.
    noise = squared(params.voltage_noise) + model * max(1.0 / cell.dt, 1.0)
    return voltage + explained, noise, explained


def _conditions(state: Record, work: Record) -> tuple[float, float]:
    """The true current and temperature, as this hypothesis has them. It also fills `work.x`."""
    n = len(work.x)
    for i in range(n):
        work.x[i] = work.z[i]
    return state.current - work.z[n + BIAS], state.temperature + work.z[n + WARMER]


def model_error(params: Record, soc: float, temperature: float) -> float:
    # The constant comes first in each max(), so that a NaN still gives a place inside the table.
    row = min(max(0.0, (temperature - ERROR_COLDEST) / ERROR_KELVINS + 0.5), ERROR_ROWS - 1.0)
    scaled = min(max(0.0, soc * ERROR_SOC_STEPS), ERROR_SOC_STEPS - 1e-9)
    errors, below = params.errors[small_int(row)], small_int(scaled)
    share = scaled - small_float(below)
    return float(errors[below] + share * (errors[below + 1] - errors[below]))


def predict(params: Record, state: Record, work: Record) -> None:
    """Move the state and its covariance one sample on."""
    z, p, slopes, kept = work.z, work.p, work.slopes, work.cross
    n, m = len(work.x), len(z)
    _step(params, state, work)
    for j in range(state.size):
        for i in range(n):
            work.rows[i, j] = dot(slopes[i], p[j])
    for i in range(n):
        for j in range(m):
            p[i, j] = p[j, i] = work.rows[i, j]
    for i in range(state.size - EXTRAS):
        for j in range(i + 1):
            p[i, j] = p[j, i] = dot(work.rows[i], slopes[j])

    passed = abs(params.cell.count_charge(0.0, state.current))
    for i in range(m):
        kept[i] = 1.0 / (1.0 + params.fading[i] + params.fading_with_soc[i] * passed)
    for i in range(state.size):
        z[i] *= kept[i]
        for j in range(m):
            p[i, j] *= kept[i] * kept[j]
        p[i, i] += params.drift[i] + params.steady[i] * (1.0 - kept[i] * kept[i])
    p[0, 0] += squared(params.trust.counting) * passed
    if p[n + WARMER, n + WARMER] > 0.0:
        p[n + WARMER, n + WARMER] += params.temperature_drift


def _step(params: Record, state: Record, work: Record) -> None:
    """Step the cell's states in `work.z`. `work.slopes[i, j]` is d new z[i] / d z[j]."""
    cell, x, z, slopes = params.cell, work.x, work.z, work.slopes
    n, nudge = len(x), _SHARE_OF_1C * params.one_c
    current, heat = _conditions(state, work)
    cell.step_slopes(x, 0.0, heat, work.idle, work.own)
    cell.step(x, current, heat, work.next)
    cell.step(x, current + nudge, heat, work.other)
    for i in range(n):
        for j in range(len(z)):
            slopes[i, j] = 0.0
        for j in range(n):
            slopes[i, j] = work.own[j, i]
        driven = params.relaxes[i] * (work.next[i] - work.idle[i])
        slopes[i, n + BIAS] = (work.next[i] - work.other[i]) / nudge
        slopes[i, n + POLARISATION] = driven
        z[i] = work.next[i] + z[n + POLARISATION] * driven
    slopes[0, n + GAIN] = work.next[0] - x[0]
    z[0] += z[n + GAIN] * slopes[0, n + GAIN]
    if work.p[n + WARMER, n + WARMER] > 0.0:
        cell.step(x, current, heat + _KELVIN, work.other)
        for i in range(n):
            slopes[i, n + WARMER] = (work.other[i] - work.next[i]) / _KELVIN
    # A state that moves only under load, as hysteresis does, forgets its past only there.
    for i in range(1, n):
        x[i] += _STATE * (1.0 - params.relaxes[i])
    cell.step(x, current, heat, work.other)
    for i in range(1, n):
        if params.relaxes[i] == 0.0:
            slopes[i, i] = (work.other[i] - work.next[i]) / _STATE
