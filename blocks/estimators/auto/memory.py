"""What `auto` remembers beside its hypotheses, and when that makes it start afresh."""

import math

from cellwire.blocks.contract import Record
from cellwire.blocks.estimators.auto.filter import model_error

MEMORIES = ("samples", "heard", "soc", "mean", "sustained", "recall", "misfit", "stray")
"""Since the start: the samples, and those that had a voltage. The last estimate. The mean current,
overall and lately, and when to recall it next. The mean square of recent innovations, and the
voltage's recent mean distance from the model's."""

_NEARLY_FULL, _NEARLY_EMPTY = 0.9, 0.25


def forget(params: Record, state: Record) -> None:
    state.samples = state.heard = state.misfit = state.stray = 0.0
    state.soc, state.recall = state.guess, params.trust.past_time


def follow_load(params: Record, state: Record, voltage: float) -> bool:
    """Count a sample. True if the mean load should now inform the load before the start."""
    trust, dt = params.trust, params.cell.dt
    state.samples += 1.0
    state.heard += 0.0 if math.isnan(voltage) else 1.0
    state.mean += (state.current - state.mean) / state.samples
    share = _share(state.samples, dt / trust.sustained_time)
    state.sustained += share * (state.current - state.sustained)
    recalls: bool = state.recall < min(state.samples * dt, 10.0 * trust.past_time)
    state.recall *= trust.past_growth if recalls else 1.0
    return recalls


def follow_errors(params: Record, state: Record, innovation: float, stray: float) -> None:
    trust, dt = params.trust, params.cell.dt
    if state.heard > 2.0:  # the first two show the start's error, not the model's
        share = _share(state.heard, dt / trust.seen_time)
        state.misfit += share * (innovation * innovation - state.misfit)
        state.stray += min(dt / trust.lost_time, 1.0) * (stray - state.stray)


def consider_restart(params: Record, state: Record, warmer: float) -> None:
    trust, dt = params.trust, params.cell.dt
    # How polarised the cell was at the start depends on a temperature that was not yet known.
    due = (state.samples - 1.0) * dt < trust.restart_time <= state.samples * dt
    if due and warmer < -trust.restart_kelvin and state.soc < _NEARLY_FULL:
        state.temperature += warmer
        state.alive = 0
    # A poor model also misses the quick changes, and near empty any model lies too high.
    usual = params.floor + model_error(params, state.soc, state.temperature + warmer)
    far = abs(state.stray) > trust.lost * (usual + math.sqrt(state.misfit))
    if far and (state.stray > 0.0 or state.soc > _NEARLY_EMPTY):
        state.guess, state.guess_std = min(max(state.soc, 0.0), 1.0), trust.lost_std
        state.alive = 0


def _share(count: float, least: float) -> float:
    """The newest sample's share in a running mean, which is a plain mean while it is short."""
    return min(max(1.0 / count, least), 1.0)
