"""The QR-only filter of Peng et al. (2023), and its two trackers. Equation numbers are theirs."""

import math
from typing import Literal

import numpy as np

from cellwire.blocks.contract import Array, Fixed, Record, Setup, Unchecked, param
from cellwire.blocks.estimators.kalman import points
from cellwire.blocks.estimators.kalman.roots import SquareRoot, predict_root
from cellwire.blocks.estimators.matrices import dot, triangularise

# The paper's fading factor diverges on noise alone. These two guards are not in it.
_WEAKENING = 4.0
_MAX_FADED_SOC_STD = 0.1

_LARGE_NOISE = 0.02
"""The share of the OCV above which the paper judges √Q too large."""
_MIN_COEFFICIENT = 0.01


class Isrukf(points.Unscented, SquareRoot, type="isrukf"):
    """The improved square-root unscented Kalman filter (Peng et al., 2023).

    It leaves the centre point out of its covariances, so it needs no downdate and cannot lose its
    factor. `strong_tracking` and `noise_coefficient` together are the dual-coefficient tracker.
    """

    strong_tracking: bool = param(False, "Widen the covariance when the innovations grow.")
    rho: float = param(0.95, "The weight of past innovations in strong tracking.", ge=0, le=1)
    noise_coefficient: Literal["none", "printed", "shrink"] = param(
        "none",
        "How to scale √Q when the covariance falls ever faster: once by 1 ± gamma, as printed, "
        "or each time by 1 − gamma.",
    )
    gamma: float = param(0.1, "The noise coefficient's step.", ge=0, lt=1)
    trend_samples: int = param(10, "The samples in each of its three windows.", ge=1, le=10**9)

    def init_covariance(self, p0: Array, q: Array) -> Setup:
        own, n = super().init_covariance(p0, q), len(q)
        stds = [_MAX_FADED_SOC_STD, *(each.std for each in self.cell.all_states().values())]
        ocv = self.cell.rested_voltage(self.soc0, temperature=self.temperature)
        shrinks = self.noise_coefficient == "shrink"
        too_large = shrinks | (np.sqrt(np.diag(q)) > _LARGE_NOISE * ocv)
        return Setup(
            params={
                **own.params,
                "strong_tracking": Fixed(self.strong_tracking),
                "max_variance": np.square(stds),
                "tracks": Fixed(self.noise_coefficient != "none"),
                "factor": np.where(too_large, 1.0 - self.gamma, 1.0 + self.gamma),
                "compounds": shrinks,
            },
            state={
                **own.state,
                # A fault in any of these shows in the root, so checking them would only cost time.
                "points_root": Unchecked(own.state["root"]),
                "noise_root": Unchecked(np.zeros((n, n))),
                "coefficient": Unchecked(np.ones(n)),
                "windows": Unchecked(np.zeros((3, n))),
                "mean_square": -1.0,
                "samples": 0,
                "full_windows": 0,
            },
            work={**own.work, "corrected": (n, n + 1), "deviations": (n, 2 * n), "h": n},
        )

    @staticmethod
    def set_soc(params: Record, state: Record, soc: float, std_scale: float) -> None:
        state.x[0] = soc
        state.root[0, 0] *= std_scale
        state.points_root[0, 0] *= std_scale

    @staticmethod
    def observe(
        params: Record, state: Record, work: Record, measured: float, r: float
    ) -> tuple[float, float]:
        voltage, _ = points.observe_points(params, state, work, state.root)
        if params.strong_tracking:
            _combine(state, work, math.sqrt(_fading(params, state, work, measured - voltage, r)))
            voltage, _ = points.observe_points(params, state, work, state.root)
        if params.tracks:
            _track_noise(params, state)
        variance = 0.0
        for k in range(2 * len(state.x)):
            variance += work.voltages[k] * work.voltages[k]
        return voltage, params.weights[0] * variance

    @staticmethod
    def correct(
        params: Record, state: Record, work: Record, variance: float, r: float, excess: float
    ) -> None:
        """Eq 34: S = Tria([(I − K·H)·S, K·√R]). `work.next` holds H·S."""
        rows, n = work.corrected, len(state.x)
        for i in range(n):
            for j in range(n):
                rows[i, j] = (state.root[i, j] if j <= i else 0.0) - work.gain[i] * work.next[j]
            rows[i, n] = work.gain[i] * math.sqrt(r + excess * (variance + r))
        triangularise(rows, state.root)

    @staticmethod
    def predict(params: Record, state: Record, work: Record) -> None:
        if params.strong_tracking or params.tracks:
            _predict_in_parts(params, state, work)
        else:
            predict_root(params, state, work)


def _predict_in_parts(params: Record, state: Record, work: Record) -> None:
    """Keep the points' own factor apart from δ·√Q, because only the first is faded."""
    points.propagate_points(params, state, work, state.root)
    n = len(state.x)
    for i in range(n):
        for k in range(2 * n):
            work.deviations[i, k] = params.root_weight * work.propagated[i, k]
        for j in range(n):
            state.noise_root[i, j] = state.coefficient[i] * params.q_root[i, j]
    triangularise(work.deviations, state.points_root)
    _combine(state, work, 1.0)


def _combine(state: Record, work: Record, inflation: float) -> None:
    """Eq 43: S = Tria([√u·χ, δ·√Q]). It prints u, but that is a ratio of variances."""
    n = len(state.x)
    for i in range(n):
        for j in range(n):
            work.deviations[i, j] = inflation * state.points_root[i, j] if j <= i else 0.0
            work.deviations[i, n + j] = state.noise_root[i, j] if j <= i else 0.0
    triangularise(work.deviations, state.root)


def _fading(params: Record, state: Record, work: Record, innovation: float, r: float) -> float:
    """Eq 37 and 38: u = (C − H·Q·Hᵀ − R)/(H·(P − Q)·Hᵀ), at least 1."""
    n, h, measured = len(state.x), work.h, not math.isnan(innovation)
    squared = innovation * innovation
    blended = (params.rho * state.mean_square + squared) / (1.0 + params.rho)
    state.mean_square = (
        (squared if state.mean_square < 0.0 else blended) if measured else state.mean_square
    )
    # Eq 35 lacks its inverse. H follows from H·S by back substitution.
    for back in range(n):
        j = n - 1 - back
        rest = work.next[j]
        for i in range(n):
            if i > j:
                rest -= h[i] * state.root[i, j]
        h[j] = rest / state.root[j, j] if state.root[j, j] > 1e-150 else 0.0
    explained = _projected_variance(h, state.points_root)
    unexplained = state.mean_square - _projected_variance(h, state.noise_root) - _WEAKENING * r
    fading: float = unexplained / explained if measured and explained > 0.0 else 1.0
    for i in range(n):
        headroom = params.max_variance[i] - dot(state.noise_root[i], state.noise_root[i])
        variance = dot(state.points_root[i], state.points_root[i])
        fading = min(fading, headroom / variance) if variance > 0.0 else fading
    return max(1.0, fading)


def _projected_variance(h: Array, root: Array) -> float:
    total = 0.0
    for j in range(len(h)):
        part = 0.0
        for i in range(len(h)):
            if i >= j:
                part += h[i] * root[i, j]
        total += part * part
    return total


def _track_noise(params: Record, state: Record) -> None:
    """Eq 40 to 42, on three successive windows of each diagonal entry of S."""
    windows = state.windows
    state.samples += 1
    closing = state.samples == params.trend_samples
    for i in range(len(state.x)):
        oldest, middle, newest = windows[0, i], windows[1, i], windows[2, i] + state.root[i, i]
        earlier, later = oldest - middle, middle - newest
        falling = (earlier < later) & (later > 0.0) & (earlier != 0.0)
        start = state.coefficient[i] if params.compounds else 1.0
        changed = max(start * params.factor[i], _MIN_COEFFICIENT)
        acts = closing & falling & (state.full_windows >= 2)
        state.coefficient[i] = changed if acts else state.coefficient[i]
        windows[0, i] = middle if closing else oldest
        windows[1, i] = newest if closing else middle
        windows[2, i] = 0.0 if closing else newest
    state.full_windows += 1 if closing else 0
    state.samples = 0 if closing else state.samples
