"""The fitter's building blocks: piecewise-linear curves, lags, and priors on smooth curves."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cellwire.solver.contract.values import Array


def _position(at: Array, knots: Array, extend: bool) -> tuple[Any, Array]:
    below = np.clip(np.searchsorted(knots, at) - 1, 0, len(knots) - 2)
    share = (at - knots[below]) / np.diff(knots)[below]
    return below, share if extend else share.clip(0.0, 1.0)


def extended(at: Array, knots: Array, values: Array) -> Array:
    """`np.interp`, going on along the end slopes."""
    below, share = _position(at, knots, True)
    return np.asarray(values[below] + share * np.diff(values)[below])


def hats(at: Array, knots: Array, extend: bool = False) -> Array:
    """A row for each knot: the share of its value in `np.interp`, or in `extended`."""
    rows = np.zeros((len(knots), len(at)))
    if len(knots) == 1:
        return rows + 1.0
    (below, share), columns = _position(at, knots, extend), np.arange(len(at))
    rows[below, columns], rows[below + 1, columns] = 1.0 - share, share
    return rows


def low_pass(signal: Array, tau: float, dt: float) -> Array:
    """An RC pair's voltage, from rest, as its target follows `signal` along the last axis."""
    from scipy.signal import lfilter

    decay = math.exp(-dt / tau)
    # Without the tiny offset a long rest decays into denormal numbers, which are very slow.
    return np.asarray(lfilter([0.0, 1.0 - decay], [1.0, -decay], signal + 1e-30))


def recurrence(decay: Array, added: Array) -> Array:
    """x[0] = 0 and x[k+1] = decay[k]·x[k] + added[k]."""
    from scipy.linalg.lapack import dtbtrs

    bands = np.stack([np.ones(len(decay)), -decay])
    return np.asarray(dtbtrs(bands, np.r_[0.0, added[:-1]][:, None], uplo="L")[0][:, 0])


def matern_covariance(points: Array, std: ArrayLike, length: float) -> Array:
    """Of a curve that strays by `std` and bends over `length` (Matérn, 3/2)."""
    r = math.sqrt(3.0) * np.abs(points[:, None] - points) / length
    size = np.broadcast_to(std, points.shape)
    return np.asarray(np.outer(size, size) * ((1.0 + r) * np.exp(-r) + 1e-4 * (r == 0)))


def warped_soc(soc: Array) -> Array:
    """SOC with its ends drawn out, since a cell changes fastest near empty and full."""
    return np.asarray(soc + 0.25 * np.log(soc + 0.03) - 0.08 * np.log(1.02 - soc))


def isotonic(values: Array, least: Array | float = 0.0) -> Array:
    """The nearest curve whose every step rises by at least `least`."""
    from scipy.optimize import isotonic_regression

    ramp = np.r_[0.0, np.cumsum(np.broadcast_to(least, len(values) - 1))]
    return np.asarray(isotonic_regression(values - ramp).x + ramp)
