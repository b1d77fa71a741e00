"""Particle filters.

A loop over particles either does the same to each and stores it, or sums and stores nothing.
The first kind compiles to SIMD instructions; a floating-point sum inside it would prevent that.
"""

import math
from typing import ClassVar, Literal

from cellwire.blocks.contract import Buffer, Context, Fixed, Output, Record, Setup, param
from cellwire.blocks.estimators.estimator import hold_inputs, measured_voltage, rest, rest_work
from cellwire.blocks.estimators.matrices import cholesky, lower_factor
from cellwire.blocks.estimators.particle.resampling import SCHEMES, choose_ancestors
from cellwire.blocks.estimators.particle.weights import exponentiate
from cellwire.blocks.estimators.tuning import Filter, voltage_variance

_GATE = 3.0
"""The likelihood is tempered for an innovation beyond this many standard deviations."""


class Pf(Filter, type="pf"):
    """The bootstrap particle filter: move each particle with noise, weigh it, and resample."""

    particles: int = param(1000, "How many there are.", ge=2, le=10**7)
    resampling: Literal["systematic", "stratified", "residual", "multinomial"] = param(
        "systematic", "How parents are drawn. Systematic adds the least noise."
    )
    threshold: float = param(
        0.5, "Resample below this effective share of the particles: 1 always, 0 never.", ge=0, le=1
    )
    roughening: float = param(
        0.5,
        "Scatter copies by this share of the cloud's spread, keeping its mean and covariance.",
        ge=0,
        le=1,
    )
    outputs = {**Filter.outputs, "ess": Output("1", "The effective sample size, in particles.")}
    auxiliary: ClassVar[bool] = False

    def prepare(self, context: Context) -> Setup:
        p0, q, r = self.tuning(context.dt)
        n, count, size = len(q), self.particles, "its 'particles'"
        shared = self.shared(context.dt, p0, r)
        return Setup(
            params={
                **shared.params,
                "q": q,
                "q_root": lower_factor(q),
                "scheme": SCHEMES.index(self.resampling),
                "auxiliary": Fixed(self.auxiliary),
            },
            state={
                # Between samples, `cloud` is each particle's prediction before noise.
                "cloud": Buffer((count, n), self.cell.rested(self.soc0), sized_by=size),
                "noise_root": lower_factor(p0),
                "weights": Buffer((count,), 1.0, sized_by=size),
                **{
                    name: Buffer((count,), sized_by=size)
                    for name in ("log_weights", "socs", "voltages")
                },
                "ancestors": Buffer((count + 1,), dtype=int, sized_by=size),
                "total": float(count),
                "ess": float(count),
                # Buffers are not checked, so these two are kept to show a NaN in any particle.
                "max_log_weight": 0.0,
                "predicted": 0.0,
                "soc": self.soc0,
                "soc_variance": float(p0[0, 0]),
                **shared.state,
            },
            work={
                **shared.work,
                "point": n,
                "next": n,
                "mean": n,
                "covariance": (n, n),
                **rest_work(context, n),
            },
        )

    @staticmethod
    def wake(params: Record, state: Record, work: Record, clock: Record) -> None:
        """The cloud's centre rests, and each particle closes in on it as an error would decay."""
        cloud, n = state.cloud, len(work.point)
        for j in range(n):
            for i in range(len(cloud)):
                work.mean[j] += cloud[i, j]
            work.point[j] = work.mean[j] = work.mean[j] / len(cloud)
        state.current = 0.0
        rest(params.cell, work.point, state.temperature, clock.slept, work)
        for j in range(1, n):
            for i in range(len(cloud)):
                cloud[i, j] = work.point[j] + work.decay[j] * (cloud[i, j] - work.mean[j])

    @staticmethod
    def soc_moments(params: Record, state: Record) -> tuple[float, float]:
        return state.soc, state.soc_variance

    @staticmethod
    def set_soc(params: Record, state: Record, soc: float, std_scale: float) -> None:
        for i in range(len(state.cloud)):
            state.cloud[i, 0] = soc + std_scale * (state.cloud[i, 0] - state.soc)
        state.soc = soc
        state.soc_variance *= std_scale * std_scale
        state.noise_root[0, 0] *= std_scale

    @staticmethod
    def output(
        params: Record,
        state: Record,
        work: Record,
        inputs: Record,
        outputs: Record,
        clock: Record,
        random: Record,
    ) -> None:
        hold_inputs(state, inputs)
        reading = measured_voltage(inputs.voltage)
        measured = not math.isnan(reading)
        voltage = reading if measured else 0.0
        inverse_2r = 0.5 / voltage_variance(params, state) if measured else 0.0
        ess = state.ess
        if params.auxiliary:
            _predict_voltages(params, state, work)
            inverse_2r = _tempered(params, state, voltage, inverse_2r)
            ess = _first_stage_weights(state, voltage, inverse_2r)
        if clock.count > 0 and (
            params.threshold == 1.0 or ess < params.threshold * params.particles
        ):
            _resample(params, state, work, random, voltage, inverse_2r)
        _propagate(params, state, work, random)
        if not params.auxiliary:
            state.predicted = _weighted_voltage(state)
        _update_weights(state, voltage, _tempered(params, state, voltage, inverse_2r))
        outputs.soc = state.soc
        outputs.soc_std = math.sqrt(state.soc_variance)
        outputs.voltage = state.predicted
        outputs.ess = state.ess


class Apf(Pf, type="apf"):
    """The auxiliary particle filter (Pitt and Shephard, 1999).

    It resamples on how well each particle's prediction fits the new voltage, before adding noise.
    """

    auxiliary = True


def _log_likelihood(predicted: float, voltage: float, inverse_2r: float) -> float:
    return -inverse_2r * (predicted - voltage) * (predicted - voltage)


def _tempered(params: Record, state: Record, voltage: float, inverse_2r: float) -> float:
    """Flatten an outlier's likelihood, which would put all the weight on the nearest particle."""
    squared = (voltage - state.predicted) * (voltage - state.predicted)
    return min(inverse_2r, 0.5 * _GATE * _GATE / squared) if params.robust else inverse_2r


def _propagate(params: Record, state: Record, work: Record, random: Record) -> None:
    """Add each particle's noise, find its voltage, and predict it for the next sample."""
    cloud, root, n = state.cloud, state.noise_root, len(work.point)
    count = len(cloud)
    # Short loops overlap more of their turns than one long one does.
    draws = state.voltages
    for k in range(n):
        for i in range(count):
            draws[i] = random.normal_at(k * count + i)
        for j in range(k, n):
            share = root[j, k]
            if share != 0.0:
                for i in range(count):
                    cloud[i, j] += share * draws[i]
    for i in range(count):
        for j in range(n):
            work.point[j] = cloud[i, j]
        predicted = params.cell.voltage(work.point, state.current, state.temperature)
        params.cell.step(work.point, state.current, state.temperature, work.next)
        state.socs[i], state.voltages[i] = work.point[0], predicted
        for j in range(n):
            cloud[i, j] = work.next[j]
    random.skip(n * count)
    for j in range(n):
        for k in range(n):
            root[j, k] = params.q_root[j, k]


def _weighted_voltage(state: Record) -> float:
    total = 0.0
    for i in range(len(state.weights)):
        total += state.weights[i] * state.voltages[i]
    return float(total / state.total)


def _update_weights(state: Record, voltage: float, inverse_2r: float) -> None:
    """The new weights, and the SOC's mean and variance."""
    for i in range(len(state.weights)):
        state.log_weights[i] += _log_likelihood(state.voltages[i], voltage, inverse_2r)
    state.max_log_weight = exponentiate(state.log_weights, state.weights)
    total = squares = first_moment = second_moment = 0.0
    for i in range(len(state.weights)):
        weight, offset = state.weights[i], state.socs[i] - state.soc
        total += weight
        squares += weight * weight
        first_moment += weight * offset
        second_moment += weight * offset * offset
    shift = first_moment / total
    state.total, state.ess = total, total * total / squares
    state.soc += shift
    state.soc_variance = max(second_moment / total - shift * shift, 0.0)


def _predict_voltages(params: Record, state: Record, work: Record) -> None:
    """Each particle's voltage before its noise."""
    for i in range(len(state.cloud)):
        for j in range(len(work.point)):
            work.point[j] = state.cloud[i, j]
        state.voltages[i] = params.cell.voltage(work.point, state.current, state.temperature)
    state.predicted = _weighted_voltage(state)


def _first_stage_weights(state: Record, voltage: float, inverse_2r: float) -> float:
    """Leave the first-stage weights in `socs`, and return their effective size."""
    for i in range(len(state.cloud)):
        state.socs[i] = state.log_weights[i] + _log_likelihood(
            state.voltages[i], voltage, inverse_2r
        )
    exponentiate(state.socs, state.socs)
    total = squares = 0.0
    for i in range(len(state.cloud)):
        total += state.socs[i]
        squares += state.socs[i] * state.socs[i]
    return total * total / squares


def _resample(
    params: Record, state: Record, work: Record, random: Record, voltage: float, inverse_2r: float
) -> None:
    cloud, ancestors, scratch = state.cloud, state.ancestors, state.socs
    if params.roughening > 0.0:
        _roughen(params, state, work)
    if params.auxiliary:
        for i in range(len(cloud)):
            state.weights[i] = state.socs[i]
    choose_ancestors(params.scheme, state.weights, ancestors, scratch, random)
    for j in range(len(work.point)):
        for i in range(len(cloud)):
            scratch[i] = cloud[ancestors[i], j]
        for i in range(len(cloud)):
            cloud[i, j] = scratch[i]
    for i in range(len(cloud)):
        state.weights[i], state.log_weights[i] = 1.0, 0.0
        if params.auxiliary:  # the ancestor's likelihood has been counted once already
            state.log_weights[i] = -_log_likelihood(
                state.voltages[ancestors[i]], voltage, inverse_2r
            )
    state.total = float(len(cloud))


def _roughen(params: Record, state: Record, work: Record) -> None:
    """Kernel shrinkage: the covariance that it removes joins the next noise (Liu and West, 2001).

    A cell's process noise is far too small to part the copies of a particle.
    """
    cloud, mean, n = state.cloud, work.mean, len(work.point)
    for i in range(len(cloud)):
        for j in range(n):
            mean[j] += state.weights[i] * cloud[i, j]
    for j in range(n):
        mean[j] /= state.total
    for i in range(len(cloud)):
        for j in range(n):
            work.point[j] = cloud[i, j] - mean[j]
            for k in range(n):
                if k <= j:
                    work.covariance[j, k] += state.weights[i] * work.point[j] * work.point[k]
    share = params.roughening * params.roughening
    for j in range(n):
        for k in range(n):
            work.covariance[j, k] = params.q[j, k] + share * work.covariance[j, k] / state.total
    cholesky(work.covariance, state.noise_root)
    shrinkage = math.sqrt(1.0 - share)
    for j in range(n):
        for i in range(len(cloud)):
            cloud[i, j] = mean[j] + shrinkage * (cloud[i, j] - mean[j])
