"""Sigma points: their rules, and the unscented transform through the cell's f and h."""

import math
from typing import Any

import numpy as np

from cellwire.blocks.contract import Array, InputError, Record, param
from cellwire.blocks.estimators.kalman.cycle import KalmanFilter
from cellwire.blocks.estimators.moving import move
from cellwire.solver.contract.bits import SINGLE_PRECISION


class SigmaPoints(KalmanFilter):
    """A Kalman filter that passes points through the cell, and so needs no Jacobians."""

    def rule(self, n: int) -> dict[str, Any]:
        """The cubature rule: 2n points of equal weight (Arasaratnam and Haykin, 2009)."""
        weights = np.full(2 * n, 0.5 / n)
        return {"spread": math.sqrt(n), "mean_weights": weights, "weights": weights}


class Unscented(SigmaPoints):
    """One that uses 2n points and then the centre (van der Merwe's scaled rule)."""

    alpha: float = param(1.0, "How far the points spread.", ge=1e-6, le=1e3)
    beta: float = param(2.0, "Extra weight on the centre point; 2 suits a Gaussian.")
    kappa: float | None = param(None, "A further spread. Left out, 3 minus the number of states.")

    def rule(self, n: int) -> dict[str, Any]:
        scale = self.alpha**2 * (3.0 if self.kappa is None else n + self.kappa)
        if scale <= 0.0:
            raise InputError(f"'kappa' must be above -{n}, for {n} states. Raise it.")
        means = np.append(np.full(2 * n, 0.5 / scale), 1.0 - n / scale)
        weights = np.append(means[:-1], means[-1] + 1.0 - self.alpha**2 + self.beta)
        return {"spread": math.sqrt(scale), "mean_weights": means, "weights": weights}


def point_work(rule: dict[str, Any], n: int) -> dict[str, int | tuple[int, ...]]:
    count = len(rule["weights"])
    return {"point": n, "next": n, "voltages": count, "propagated": (n, count)}


def deviation(params: Record, root: Array, number: int, i: int) -> float:
    """State i of a point, less the mean. Points 2j and 2j + 1 lie either way along column j."""
    column = number >> 1
    spread: float = -params.spread if number & 1 else params.spread
    # Adding -0.0 is exact. So the compiler sees that most points share one SOC, and its look-ups.
    return spread * float(root[i, column]) if column <= i else -0.0


def sigma_point(params: Record, x: Array, root: Array, number: int, point: Array) -> None:
    for i in range(len(x)):
        point[i] = x[i] + deviation(params, root, number, i)


def observe_points(params: Record, state: Record, work: Record, root: Array) -> tuple[float, float]:
    """The `observe` step. It leaves each point's deviation in `work.voltages`.

    `work.next` is left holding H·S, the voltage's slope along each column of the root S.
    """
    voltages = work.voltages
    for k in range(len(voltages)):
        sigma_point(params, state.x, root, k, work.point)
        voltages[k] = params.cell.voltage(work.point, state.current, state.temperature)
    mean = _subtract_mean(params, voltages)
    for j in range(len(state.x)):
        work.next[j] = params.spread * params.weights[0] * (voltages[2 * j] - voltages[2 * j + 1])
    for i in range(len(state.x)):
        total = root[i, 0] * work.next[0]
        for j in range(1, len(state.x)):
            if j <= i:
                total += root[i, j] * work.next[j]
        work.p_xy[i] = total
    return mean, weighted_covariance(params, voltages, voltages)


def propagate_points(params: Record, state: Record, work: Record, root: Array) -> None:
    """Move the mean one sample on. Each point's deviation goes in a column of `work.propagated`."""
    for k in range(len(params.weights)):
        sigma_point(params, state.x, root, k, work.point)
        if SINGLE_PRECISION:  # the points' own round-off would swamp their changes
            params.cell.step_change(work.point, state.current, state.temperature, work.next)
        else:
            params.cell.step(work.point, state.current, state.temperature, work.next)
        for i in range(len(state.x)):
            work.propagated[i, k] = work.next[i]
    for i in range(len(state.x)):
        mean = _subtract_mean(params, work.propagated[i])
        if SINGLE_PRECISION:
            move(state, i, mean)
            for k in range(len(params.weights)):
                work.propagated[i, k] += deviation(params, root, k, i)
        else:
            state.x[i] = mean


def weighted_covariance(params: Record, a: Array, b: Array) -> float:
    """The covariance of two quantities, from their deviations at each point."""
    last = len(a) // 2 - 1
    total: float = a[2 * last] * b[2 * last] + a[2 * last + 1] * b[2 * last + 1]
    for j in range(last - 1, -1, -1):
        total += a[2 * j] * b[2 * j] + a[2 * j + 1] * b[2 * j + 1]
    total *= params.weights[0]
    centre = len(a) - 1
    if len(a) & 1:
        total += params.weights[centre] * a[centre] * b[centre]
    return float(total)


def _subtract_mean(params: Record, values: Array) -> float:
    """Take their mean from the values, and return it.

    The outer points share one weight. The first pair is added last: its own SOC makes it slowest.
    """
    last = len(values) // 2 - 1
    mean: float = values[2 * last] + values[2 * last + 1]
    for j in range(last - 1, -1, -1):
        mean += values[2 * j] + values[2 * j + 1]
    mean *= params.mean_weights[0]
    if len(values) & 1:
        mean += params.mean_weights[len(values) - 1] * values[len(values) - 1]
    for k in range(len(values)):
        values[k] -= mean
    return float(mean)
