"""How large the voltage's errors are: from the cell's file, and from the innovations."""

import math

from cellwire.blocks.contract import Record
from cellwire.blocks.estimators.auto.states import (
    FAST_ERROR,
    GAIN,
    OHMIC,
    POLARISATION,
    SLOW_ERROR,
    squared,
)
from cellwire.cells.voltage_error import voltage_error
from cellwire.solver.contract.bits import small_float

OUTLIER = 4.0
"""A sample counts as if it were at most this many standard deviations out."""
_LEAST_SLOW = 1e-4
"""In V. It is divided by."""
SETTLING = 2
"""This many first innovations show the start's error, not the model's."""


def fade(state: Record) -> float:
    """How far the capacity is from the stated one, as a share of that."""
    return float(abs(state.estimate[GAIN]) / (1.0 + state.estimate[GAIN]))


def size_errors(
    params: Record, state: Record, drop: float, curvature: float
) -> tuple[float, float]:
    """The slow error's deviation σ, and the white noise's variance."""
    tuning, estimate = params.tuning, state.estimate
    state.model_error = voltage_error(params.errors, state.x[0], state.temperature)
    loaded = squared(state.model_error) * (tuning.idle + abs(state.current) / params.one_c)
    misfit = math.sqrt(max(0.0, state.innovation_variance - squared(params.voltage_noise)))
    untested = max(0.0, abs(state.temperature - params.tested_middle) - params.tested_half_span)
    state.fast_variance = squared(tuning.fast) * loaded
    state.slow_std = tuning.slow * state.model_error + params.volts * (
        _LEAST_SLOW
        + tuning.slow_per_kelvin * untested
        + tuning.slow_per_polarisation * abs(estimate[POLARISATION])
        + tuning.slow_per_ohmic * squared(estimate[OHMIC])
    )
    white = (
        squared(params.voltage_noise)
        + squared(tuning.white_per_drop * drop)
        + squared(tuning.white_per_misfit * misfit)
        + squared(tuning.white_per_curvature * curvature)
    )
    return state.slow_std + tuning.slow_per_misfit * misfit, white


def follow_innovations(params: Record, state: Record, work: Record, innovation: float) -> None:
    """Keep their variance, and test for divergence.

    A voltage that stays to one side of the model's means that charge has passed unseen, or that
    the capacity is far from the estimate. `predict` then widens the covariance of both.
    """
    tuning, slow_std = params.tuning, work.h[SLOW_ERROR]
    share = min(params.period / tuning.window, 1.0)
    if state.updates > SETTLING:
        weight = max(share, 1.0 / small_float(state.updates))
        state.innovation_variance += weight * (squared(innovation) - state.innovation_variance)
    residual = state.estimate[FAST_ERROR] + slow_std * state.estimate[SLOW_ERROR] + innovation
    usual = slow_std + state.model_error + math.sqrt(state.innovation_variance)
    state.mean_residual += share * (residual / usual - state.mean_residual)
    state.divergence = max(0.0, squared(squared(state.mean_residual / tuning.divergence)) - 1.0)
