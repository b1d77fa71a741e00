"""Two either-or questions, answered without a bank of filters.

Had the cell rested before the first sample? Is its capacity as stated? Each is a prior with a
narrow spike at zero and a wide slab. The filter runs under the slab. The posterior under the spike
is the filter's after one more measurement, that the entry is zero, and the likelihood of that
measurement gives the odds between the two. The estimate has the moments of their mixture.

That estimate is then projected on to the constraint that the cell has never been more than full.
"""

import math

from cellwire.blocks.contract import Record
from cellwire.blocks.estimators.auto.filter import LEAST_GAIN, move_soc
from cellwire.blocks.estimators.auto.noise import OUTLIER
from cellwire.blocks.estimators.auto.states import (
    GAIN,
    PAST_DIRECTION,
    PAST_LOAD,
    PEAK,
    SIZE,
    SOC,
    squared,
)

_RESTED_LOAD = 0.02
"""The width of the spike, in 1C."""
_CERTAIN = 50.0
"""The largest exponent of a likelihood ratio."""


def spike(
    odds: float, width: float, prior_mean: float, prior: float, mean: float, variance: float
) -> tuple[float, float]:
    """Weigh in the measurement that an entry is zero, whose noise has the variance `width`.

    The entry has `prior_mean` and the variance `prior` under the slab, and now `mean` and
    `variance`. With c its covariance with the state, the mixture's mean is less by c times the
    first result, and its covariance by c·cᵀ times the second.
    """
    before, after = prior + width, max(0.0, variance) + width
    distance = squared(mean) / after
    exponent = min(0.5 * (squared(prior_mean) / before - distance), _CERTAIN)
    odds *= math.sqrt(before / after) * math.exp(max(-_CERTAIN, exponent))
    weight = odds / (1.0 + odds)
    return weight * mean / after, weight * (1.0 - (1.0 - weight) * distance) / after


def mix(params: Record, state: Record, work: Record) -> float:
    """Set the estimate and the SOC's variance, and feed them back. Return the gain's variance."""
    tuning, z, p, estimate = params.tuning, state.z, state.p, state.estimate
    p_gain, p_peak = work.p_xy, work.h
    load, direction = estimate[PAST_LOAD], estimate[PAST_DIRECTION]

    shift, shrink = spike(
        state.rested_odds,
        squared(_RESTED_LOAD),
        state.mean_load,
        squared(tuning.past_load),
        z[PAST_LOAD],
        p[PAST_LOAD, PAST_LOAD],
    )
    for i in range(SIZE):
        estimate[i] = z[i] - shift * p[i, PAST_LOAD]
        p_gain[i] = p[i, GAIN] - shrink * p[i, PAST_LOAD] * p[GAIN, PAST_LOAD]
        p_peak[i] = p[i, PEAK] - shrink * p[i, PAST_LOAD] * p[PEAK, PAST_LOAD]
    soc_variance = p[SOC, SOC] - shrink * squared(p[SOC, PAST_LOAD])

    slab = squared(tuning.aged_gain)
    shift, shrink = spike(
        tuning.new_odds, squared(tuning.gain), 0.0, slab, estimate[GAIN], p_gain[GAIN]
    )
    for i in range(SIZE):
        estimate[i] -= shift * p_gain[i]
        p_peak[i] -= shrink * p_gain[i] * p_gain[PEAK]
    state.soc_variance = max(0.0, soc_variance - shrink * squared(p_gain[SOC]))

    excess = max(0.0, estimate[PEAK])
    shift = excess / (max(0.0, p_peak[PEAK]) + squared(tuning.full) + squared(excess / OUTLIER))
    for i in range(SIZE):
        estimate[i] -= shift * p_peak[i]
    estimate[GAIN] = max(estimate[GAIN], LEAST_GAIN)

    load, direction = estimate[PAST_LOAD] - load, estimate[PAST_DIRECTION] - direction
    for i in range(1, len(state.x)):
        past = params.relaxes[i] * load + params.switches[i] * direction
        state.x[i] += past * state.free_response[i] + estimate[SOC] * params.rest_rise[i]
    move_soc(state, estimate[SOC])
    z[SOC] -= estimate[SOC]
    estimate[SOC] = 0.0
    return float(max(0.0, p_gain[GAIN] - shrink * squared(p_gain[GAIN])))
