"""A Kalman filter's covariance after a rest.

With D the share of each state's error that outlasts it, P = D·P·D + (I − D²)·diag(P). So each
variance holds, and what tied the polarisation's error to the SOC's fades with the polarisation.
"""

import math
from collections.abc import Mapping
from typing import Any

from cellwire.blocks.contract import Array, Record, Setup
from cellwire.blocks.estimators.matrices import triangularise


def relaxation(state: Mapping[str, Any], n: int) -> Setup:
    """`params.relax`, for the form in which this state carries the covariance."""
    if "root" in state:
        relax = _relax_both_roots if "points_root" in state else _relax_root
        return Setup(params={"relax": relax}, work={"relaxed": (n, 2 * n)})
    return Setup(params={"relax": _relax_covariance if "p" in state else _keep})


def _relax_covariance(params: Record, state: Record, work: Record) -> None:
    for i in range(len(state.x)):
        for j in range(len(state.x)):
            if i != j:
                state.p[i, j] *= work.decay[i] * work.decay[j]


def _relax_root(params: Record, state: Record, work: Record) -> None:
    _relax_factor(state.root, work)


def _relax_both_roots(params: Record, state: Record, work: Record) -> None:
    _relax_factor(state.root, work)
    _relax_factor(state.points_root, work)


def _keep(params: Record, state: Record, work: Record) -> None:
    """A user's variant with a form of its own keeps its covariance, unless it sets `relax`."""


def _relax_factor(root: Array, work: Record) -> None:
    rows, n = work.relaxed, len(root)
    for i in range(n):
        variance, decay = 0.0, work.decay[i]
        for j in range(n):
            entry = root[i, j] if j <= i else 0.0
            variance += entry * entry
            rows[i, j], rows[i, n + j] = decay * entry, 0.0
        rows[i, n + i] = math.sqrt((1.0 - decay * decay) * variance)
    triangularise(rows, root)
