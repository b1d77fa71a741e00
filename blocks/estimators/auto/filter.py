"""The filter of `auto`: an error-state extended Kalman filter around any cell model.

The cell's own state x is simulated from the current. The filter estimates ten errors of that
simulation, however many states the cell has:

    SOC             δ   of x[0]; it is fed back at each sample
    GAIN            g   of the count of charge: capacity = stated capacity/(1 + g)
    BIAS            b   of the current sensor, in A
    OHMIC           ρ   of the instant drop, as a share of it
    POLARISATION    π   of the states that relax at rest, as a share of them
    FAST_ERROR      f   of the model's voltage, in V, correlated over seconds
    SLOW_ERROR      s   of the model's voltage, in its deviations σ, correlated over throughput
    PAST_LOAD       a   the mean current before the first sample, in 1C
    PAST_DIRECTION  η   its net charge over its gross charge, which set the hysteresis
    PEAK            m   the SOC at the fullest moment so far, less 1; a clone of the SOC then

With I the measured current and F, h the cell's equations:

    x' = F(x, I − b),  except that the change of SOC is multiplied by 1 + g
    V  = h(x̃, 0) + (1 + ρ)·(h(x̃, I) − h(x̃, 0)) + f + σ·s + white noise
    x̃  = x, with each relaxing state 1 + π times as far from rest

δ, g, b, ρ and π are random walks, and f and s are first-order Gauss-Markov processes. a and η are
constants that act through the free response r of the cell, r' = ∂F/∂x·r, which dies away.

`state.z` and `state.p` are the mean and covariance under wide priors. `mixture.py` derives from
them `state.estimate`, which is reported, and about which the model is linearised. `noise.py` sizes
the voltage's errors, `start.py` deals with the first sample, and `tuning.py` has the constants.

The Jacobian leaves out how the resistances change with SOC. A fit knows that too roughly to tell
the SOC by it.

References
    Error states with feedback, and Gauss-Markov errors: Maybeck, Stochastic Models, Estimation,
        and Control, volume 1, 1979.
    Joint estimation of a cell's state and parameters: Plett, J. Power Sources 134, 2004, part 3.
    The divided differences in SOC: Nørgaard, Poulsen and Ravn, Automatica 36, 2000.
    Spike-and-slab priors: George and McCulloch, JASA 88, 1993. Their odds from one posterior:
        Dickey, Ann. Math. Statist. 42, 1971.
    Cloning a past state: Roumeliotis and Burdick, ICRA, 2002. Projecting on to a constraint:
        Simon, IET Control Theory Appl. 4, 2010.
"""

import math

from cellwire.blocks.contract import Record
from cellwire.blocks.estimators.auto.noise import OUTLIER, size_errors
from cellwire.blocks.estimators.auto.states import (
    BIAS,
    FAST_ERROR,
    GAIN,
    OHMIC,
    PAST_DIRECTION,
    PAST_LOAD,
    PEAK,
    POLARISATION,
    SIZE,
    SLOW_ERROR,
    SOC,
    squared,
)
from cellwire.blocks.estimators.matrices import kalman_update, project, sparse_dot
from cellwire.blocks.estimators.moving import compensated_sum

_LEAST_SPAN = 1e-3
"""The SOC's deviation in the divided differences is at least this, or round-off would rule them."""
_LEAST_POLARISATION, LEAST_GAIN = 0.1, -0.5
_FADED = 1e-7
"""A free response below this is dropped, before it becomes a slow subnormal number."""


def observe(params: Record, state: Record, work: Record) -> tuple[float, float]:
    """The estimate's voltage, and the white noise's variance. The Jacobian goes into `work.h`."""
    cell, x, estimate, h, point = params.cell, state.x, state.estimate, work.h, work.point
    scale = max(_LEAST_POLARISATION, 1.0 + estimate[POLARISATION])
    for i in range(len(x)):
        point[i] = x[i] + (scale - 1.0) * _polarisation(params, state, i)
    unloaded = cell.voltage_slopes(point, 0.0, state.temperature, work.next)
    drop = cell.voltage(point, state.current, state.temperature) - unloaded

    # The SOC's slope is taken over the span in doubt. A table's local slope can be far from it.
    span = math.sqrt(3.0 * max(squared(_LEAST_SPAN), state.soc_variance))
    point[0] = x[0] + span
    above = cell.voltage(point, 0.0, state.temperature) - unloaded
    point[0] = x[0] - span
    below = cell.voltage(point, 0.0, state.temperature) - unloaded

    h[SOC], h[OHMIC], h[FAST_ERROR] = (above - below) / (2.0 * span), drop, 1.0
    h[GAIN] = h[BIAS] = h[POLARISATION] = h[PAST_LOAD] = h[PAST_DIRECTION] = h[PEAK] = 0.0
    for i in range(1, len(x)):
        free = work.next[i] * state.free_response[i]
        h[POLARISATION] += work.next[i] * _polarisation(params, state, i)
        h[PAST_LOAD] += params.relaxes[i] * scale * free
        h[PAST_DIRECTION] += params.switches[i] * free
    h[SLOW_ERROR], white = size_errors(params, state, drop, (above + below) / 6.0)
    error = estimate[FAST_ERROR] + h[SLOW_ERROR] * estimate[SLOW_ERROR]
    return unloaded + (1.0 + estimate[OHMIC]) * drop + error, white


def _polarisation(params: Record, state: Record, i: int) -> float:
    rested = params.rest_empty[i] + state.x[0] * params.rest_rise[i]
    return float(params.relaxes[i] * (state.x[i] - rested))


def correct(state: Record, work: Record, residual: float, white: float) -> tuple[float, bool]:
    """Use a voltage that is `residual` above the estimate's, unless that is NaN.

    It returns the residual, limited to that of an outlier, and whether it was one.
    """
    measured, innovation = not math.isnan(residual), residual
    for i in range(SIZE):
        innovation -= work.h[i] * (state.z[i] - state.estimate[i])
    innovation = innovation if measured else 0.0
    variance = max(0.0, project(state.p, work.h, work.p_xy)) + white
    inverse_s = 1.0 / max(variance, squared(innovation / OUTLIER)) if measured else 0.0
    kalman_update(state.z, state.p, work.p_xy, inverse_s, innovation)
    limit = OUTLIER * math.sqrt(variance)
    return min(max(-limit, residual), limit), abs(innovation) > limit


def move_soc(state: Record, change: float) -> None:
    """Add to the SOC with Kahan's compensation, since a change can be below its round-off."""
    state.x[0], state.soc_remainder = compensated_sum(state.x[0], change, state.soc_remainder)


def simulate(params: Record, state: Record, work: Record, connected: bool) -> None:
    """Move the cell one sample on, and add to the sensitivities that `predict` will use."""
    cell, x, estimate, response = params.cell, state.x, state.estimate, state.free_response
    current = state.current - estimate[BIAS] if connected else 0.0
    cell.step_change_slopes(x, current, state.temperature, work.next, work.jacobian)
    counted, gain = work.next[0], 1.0 + estimate[GAIN]
    move_soc(state, gain * counted)
    for i in range(1, len(x)):
        x[i] += work.next[i] + (gain - 1.0) * counted * params.rest_rise[i]
    for i in range(1, len(x)):
        for j in range(len(x)):
            work.point[j] = work.jacobian[j, i] if j > 0 else 0.0
        work.next[i] = sparse_dot(work.point, response)
    for i in range(1, len(x)):
        response[i] = work.next[i] if abs(work.next[i]) > _FADED else 0.0
    state.soc_per_gain += counted
    state.soc_per_bias += gain * cell.soc_per_amp if connected else 0.0


def predict(params: Record, state: Record, work: Record, due: bool) -> None:
    """If it is `due`, move the errors and their covariance one period on."""
    tuning, z, p, kept, noise = params.tuning, state.z, state.p, work.p_xy, work.h
    per_gain, per_bias = (state.soc_per_gain, state.soc_per_bias) if due else (0.0, 0.0)
    seconds, throughput = params.period if due else 0.0, abs(per_gain)
    state.soc_per_gain -= per_gain
    state.soc_per_bias -= per_bias
    state.empty_limit = min(state.empty_limit + throughput, 1.0)

    z[SOC] += per_gain * (z[GAIN] - state.estimate[GAIN])
    z[SOC] += per_bias * (z[BIAS] - state.estimate[BIAS])
    z[GAIN] = max(LEAST_GAIN, z[GAIN])
    for j in range(SIZE):
        p[SOC, j] += per_gain * p[GAIN, j] + per_bias * p[BIAS, j]
    for i in range(SIZE):
        p[i, SOC] += per_gain * p[i, GAIN] + per_bias * p[i, BIAS]

    if (per_gain > 0.0) & (state.x[0] - 1.0 > min(state.estimate[PEAK], 0.0)):
        clone_peak(state)

    for i in range(SIZE):
        kept[i], noise[i] = 1.0, params.drift[i] * throughput
    kept[FAST_ERROR] = 1.0 / (1.0 + seconds / tuning.fast_time)
    kept[SLOW_ERROR] = 1.0 / (1.0 + throughput / tuning.slow_span)
    if due:
        # Without this, each change of σ would seem to tell the slow error from the SOC's.
        ratio = state.slow_std / state.last_slow_std
        kept[SLOW_ERROR] *= min(ratio, 1.0 / ratio)
        state.last_slow_std = state.slow_std
    noise[FAST_ERROR] = state.fast_variance * (1.0 - squared(kept[FAST_ERROR]))
    noise[SLOW_ERROR] = 1.0 - squared(kept[SLOW_ERROR])
    noise[BIAS] = squared(tuning.bias_drift * params.one_c) * seconds
    reopened = squared(tuning.divergence_drift) * state.divergence * seconds
    noise[SOC] += reopened
    noise[GAIN] += reopened
    decay(state, work)


def clone_peak(state: Record) -> None:
    state.z[PEAK] = state.x[0] + state.z[SOC] - 1.0
    for i in range(SIZE):
        state.p[PEAK, i] = state.p[SOC, i]
    for i in range(SIZE):
        state.p[i, PEAK] = state.p[i, SOC]


def decay(state: Record, work: Record) -> None:
    """Keep the share `work.p_xy` of each error, and add the variances in `work.h`."""
    for i in range(SIZE):
        state.z[i] *= work.p_xy[i]
        state.estimate[i] *= work.p_xy[i]
        for j in range(SIZE):
            state.p[i, j] *= work.p_xy[i] * work.p_xy[j]
        state.p[i, i] = max(0.0, state.p[i, i]) + work.h[i]
