"""What the cell was doing before the first sample, and where its first voltage puts the SOC."""

import math

from cellwire.blocks.contract import Record
from cellwire.blocks.estimators.auto.filter import clone_peak, observe
from cellwire.blocks.estimators.auto.states import (
    PAST_DIRECTION,
    PAST_LOAD,
    SIZE,
    SOC,
    squared,
)
from cellwire.blocks.estimators.matrices import project
from cellwire.blocks.estimators.start import student_t
from cellwire.cells.rested import place_at_rest
from cellwire.solver.contract.bits import small_float

_POINTS, _SIGMAS = 80, 4.0
_RESOLUTION = 0.002
"""The least deviation of the SOC that one sample can give."""
_CHARGING = 0.05
"""A smaller charging current than this, in 1C, may be the sensor's bias."""
_OVERCHARGE = 0.1
"""How far above the model's a full cell's voltage may lie, in V for a 4 V cell."""
_LEAST_DECAY = 1e-7
_HORIZON = 2000.0
"""For how many seconds the load says something of the load before the start."""


def search(params: Record, state: Record, work: Record, voltage: float, blind: bool) -> None:
    """Start the filter at the SOC's posterior, from Bayes's rule on a grid.

    A filter that is linearised at a poor guess can grow certain of a wrong SOC. `blind` says that
    the temperature is unknown.
    """
    # Until its first voltage, the cell was simulated from rest, with a free response from 1.
    place_at_rest(params, state.x[0], work.forced)
    for i in range(len(state.x)):
        work.forced[i] = state.x[i] - work.forced[i] if state.updates == 0 else 0.0
        work.survived[i] = state.free_response[i] if state.updates == 0 else 1.0
    _set_priors(params, state, blind)
    guess, spread = min(max(state.guess, 0.0), 1.0), max(params.soc0_std, _LEAST_DECAY)
    low, high = max(guess - _SIGMAS * spread, 0.0), min(guess + _SIGMAS * spread, 1.0)
    spacing = (high - low) / _POINTS
    total, mean, scatter = 0.0, guess, 0.0
    state.soc_variance = squared(spacing) / 12.0
    for k in range(_POINTS + 1):
        full = k == _POINTS
        soc = high if full else low + (small_float(k) + 0.5) * spacing
        predicted, variance = _suppose(params, state, work, soc)
        innovation = voltage - predicted
        weight = math.exp(-0.5 * squared((soc - guess) / spread))
        if full:
            weight *= params.tuning.full_odds * _POINTS if high == 1.0 else 0.0
            innovation -= min(max(innovation, 0.0), _OVERCHARGE * params.volts)
        variance += squared(work.h[SOC]) * state.soc_variance
        weight *= student_t(squared(innovation) / variance) * params.volts / math.sqrt(variance)
        if weight > 0.0:  # West's update of the moments, in which nothing cancels
            total += weight
            offset = soc - mean
            mean += offset * (weight / total)
            scatter += weight * offset * (soc - mean)
    posterior = scatter / total + squared(_RESOLUTION) if total > 0.0 else squared(spread)
    state.soc_variance = min(posterior, squared(spread))
    variance = _suppose(params, state, work, mean)[1]
    # The filter goes on to use the same sample, so what that will add is taken out here.
    kept = max(0.25, 1.0 - state.soc_variance * squared(work.h[SOC]) / variance)
    state.p[SOC, SOC] = min(state.soc_variance / kept, squared(spread))
    state.last_slow_std = state.slow_std
    clone_peak(state)


def _set_priors(params: Record, state: Record, blind: bool) -> None:
    tuning, load = params.tuning, state.current / params.one_c
    idle = 1.0 / (1.0 + squared(squared(load / tuning.rested_current)))
    state.rested_odds = tuning.just_loaded_odds + idle * tuning.rested_odds
    in_use, sign = _in_use(state), -1.0 if load < -_CHARGING else 1.0
    state.mean_load, state.gross_load = sign * tuning.usual_load, tuning.usual_load
    for i in range(SIZE):
        state.z[i] = state.estimate[i] = 0.0
        for j in range(SIZE):
            unknown = params.cooling[i] * params.cooling[j] if blind else 0.0
            state.p[i, j] = params.p0[i, j] + unknown
    state.p[PAST_DIRECTION, PAST_DIRECTION] = _direction_variance(params, state)
    state.z[PAST_LOAD], state.estimate[PAST_LOAD] = state.mean_load, in_use * state.mean_load
    state.z[PAST_DIRECTION] = state.estimate[PAST_DIRECTION] = in_use * sign


def _in_use(state: Record) -> float:
    """The prior probability that the cell had not rested."""
    return float(1.0 / (1.0 + state.rested_odds))


def _direction_variance(params: Record, state: Record) -> float:
    """The present load of a cell that has rested says nothing of its past."""
    return squared(params.tuning.past_direction * (1.0 - _in_use(state)))


def _suppose(params: Record, state: Record, work: Record, soc: float) -> tuple[float, float]:
    """Take the cell to have come to `soc` under the usual load, from full or from empty.

    Each state is treated as a simple lag. It returns the voltage, and its variance at that SOC.
    """
    x, response, load, in_use = state.x, state.free_response, state.mean_load, _in_use(state)
    current = load * params.one_c
    steps = (1.0 - soc if load > 0.0 else soc) / (abs(current) * params.cell.soc_per_amp)
    place_at_rest(params, soc, x)
    state.soc_remainder = 0.0
    params.cell.step_slopes(x, current, state.temperature, work.next, work.jacobian)
    for i in range(1, len(x)):
        lost = min(max(_LEAST_DECAY, 1.0 - work.jacobian[i, i]), 1.0 - _LEAST_DECAY)
        way, left = (work.next[i] - x[i]) / lost, math.exp(steps * math.log(1.0 - lost))
        slope = params.relaxes[i] * way * (1.0 - left) / load
        past = slope * load
        if params.switches[i] > 0.0:  # it began at the opposite limit
            limit = x[i] + way
            slope, past = limit if load > 0.0 else -limit, limit * (1.0 - 2.0 * left) - x[i]
        response[i] = work.survived[i] * slope
        x[i] += work.survived[i] * in_use * past + work.forced[i]
    voltage, white = observe(params, state, work)
    return voltage, white + project(state.p, work.h, work.p_xy)


def follow_load(params: Record, state: Record) -> None:
    """Take the load before the start to have been like the load since.

    That moves the prior means of two constants. The posterior mean is linear in them, with the
    slopes P·P0⁻¹, so the filter need not run again.
    """
    tuning, load = params.tuning, state.current / params.one_c
    elapsed = small_float(state.updates) * params.period
    share = params.period / (tuning.usual_load_time + elapsed) if elapsed < _HORIZON else 0.0
    change, direction = share * (load - state.mean_load), state.mean_load / state.gross_load
    state.mean_load += change
    state.gross_load += share * (abs(load) - state.gross_load)
    turn = _in_use(state) * (state.mean_load / state.gross_load - direction)
    change, turn = change / squared(tuning.past_load), turn / _direction_variance(params, state)
    for i in range(SIZE):
        state.z[i] += state.p[i, PAST_LOAD] * change + state.p[i, PAST_DIRECTION] * turn
