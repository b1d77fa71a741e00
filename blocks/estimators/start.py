"""A filter's start: where on the whole OCV curve its first voltage puts it.

A filter linearises about its estimate. From a poor prior its first update can overshoot, collapse
the covariance, and leave an error for hours. This has a kernel of its own because a
long loop would keep the filter's kernel from running in SIMD lanes.
"""

import math

from cellwire.blocks.contract import Record
from cellwire.blocks.estimators.estimator import hold_inputs, measured_voltage
from cellwire.cells.rested import place_at_rest

_POINTS = 256
_LOWEST, _HIGHEST = -0.05, 1.05
_SIGMAS = 5.0
_R_INFLATION = 4.0
"""Widens the voltage's variance, because the filter goes on to use the same sample."""


def find_start(
    params: Record, state: Record, work: Record, inputs: Record, outputs: Record
) -> None:
    if state.searching:
        reading = measured_voltage(inputs.voltage)
        state.searching = math.isnan(reading)
        hold_inputs(state, inputs)
        guess, variance = params.soc_moments(state)
        if params.robust and not state.searching and variance > 0.0:
            soc, posterior = _grid_posterior(params, state, work, reading, guess, variance)
            params.set_soc(state, soc, math.sqrt(min(posterior / variance, 1.0)))
        outputs.start = params.soc_moments(state)[0]


def _grid_posterior(
    params: Record, state: Record, work: Record, voltage: float, guess: float, variance: float
) -> tuple[float, float]:
    """The SOC's mean and variance by Bayes's rule, on a grid."""
    point, half_width = work.trial, _SIGMAS * math.sqrt(variance)
    centre = min(max(guess, 0.0), 1.0)
    low = max(centre - half_width, _LOWEST)
    spacing = (min(centre + half_width, _HIGHEST) - low) / (_POINTS - 1)
    r, last = _R_INFLATION * _voltage_variance(params, state, work, centre), math.nan
    total = first_moment = second_moment = 0.0
    for k in range(-1, _POINTS):
        soc = low + k * spacing
        place_at_rest(params, soc, point)
        predicted = params.cell.voltage(point, state.current, state.temperature)
        if not math.isnan(predicted - last):  # a model need not be defined beyond 0 and 1
            s = r + (predicted - last) * (predicted - last)
            innovation, offset = voltage - predicted, soc - centre
            weight = student_t(innovation * innovation / s) * student_t(offset * offset / variance)
            weight /= math.sqrt(s)
            total += weight
            first_moment += weight * offset
            second_moment += weight * offset * offset
        last = predicted
    if not total > 0.0:
        return guess, variance
    shift = first_moment / total
    return centre + shift, max(second_moment / total - shift * shift, 0.0) + spacing * spacing


def _voltage_variance(params: Record, state: Record, work: Record, soc: float) -> float:
    """R, and the variance that the other states' priors add to it."""
    point, total = work.trial, params.initial_r
    place_at_rest(params, soc, point)
    rested = params.cell.voltage(point, state.current, state.temperature)
    for i in range(1, len(point)):
        point[i] += params.stds[i]
        change = params.cell.voltage(point, state.current, state.temperature) - rested
        total += change * change
        point[i] -= params.stds[i]
    return float(total)


def student_t(squared: float) -> float:
    """Student's t, unscaled: near exp(−squared/2), but a voltage far off the curve counts."""
    value = 1.0 / (1.0 + squared / 32.0)
    for _ in range(4):
        value *= value
    return value
