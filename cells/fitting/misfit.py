"""One log's share of the cost of a fit.

A circuit's errors on a real cell are slow and differ from test to test. So a log counts as a few
hundred independent samples, however many rows it has, and may stray from the model by a smooth
offset and gain of its own, which are marginalised here and never become parameters.
"""

import numpy as np

from cellwire.cells.fitting.anchors import SOC_POINTS, Reference
from cellwire.cells.fitting.basis import hats, matern_covariance
from cellwire.cells.fitting.parameters import COARSE, FINE, offset_covariance
from cellwire.cells.fitting.response import Response
from cellwire.cells.fitting.traces import Trace
from cellwire.solver.contract.values import Array

_ROWS = 1500
_INDEPENDENT = {"slow OCV": 400, "pulse": 80, "constant current": 50, "drive cycle": 400}
"""For a log from full to empty. Pulses count little: the minutes of load that matter in use are
what they do not have. A constant current is one smooth curve."""
_OFFSET = {"slow OCV": 0.003, "pulse": 0.005, "constant current": 0.006, "drive cycle": 0.003}
_GAIN = 0.02
"""How far a test's resistances may be from the model's, as a share."""
_MIN_ERROR = 0.002
_EXACT = 0.1
"""What is left of the offset, gain and least error where a circuit can match the log exactly."""


def scatter_between_drives(response: Response, reference: Reference) -> Array:
    """How far one drive of a cell lies from another, in V, at each sample."""
    scatter = np.hypot(_OFFSET["drive cycle"] * reference.volts, _GAIN * response.drop)
    return np.asarray(scatter * (not response.parameters.structure.exact))


class Misfit:
    def __init__(self, trace: Trace, reference: Reference, exact: bool) -> None:
        self.trace, slack = trace, _EXACT if exact else 1.0
        self._min_scale = slack * _MIN_ERROR * reference.volts
        offset = offset_covariance(reference, slack * _OFFSET[trace.kind], shifts=trace.slow)
        self._offset_root = np.linalg.cholesky(offset)
        self._gain_root = np.linalg.cholesky(matern_covariance(COARSE, slack * _GAIN, 0.4))
        total = np.cumsum(trace.importance)
        picks = np.searchsorted(total, (np.arange(_ROWS) + 0.5) * total[-1] / _ROWS)
        self.rows, counts = np.unique(picks, return_counts=True)
        self._shares = counts / _ROWS
        span = float(np.clip(np.ptp(trace.soc) / 0.8, 0.2, 1.0))
        self._count = 2 * _ROWS if exact else _INDEPENDENT[trace.kind] * span

    def residuals(self, response: Response) -> Array:
        return np.asarray((self.trace.voltage - response.voltage)[self.rows])

    def reweight(self, response: Response) -> None:
        """One step of IRLS: pseudo-Huber weights, scaled by the residuals near each SOC."""
        residuals, soc = self.residuals(response), response.soc[self.rows]
        near = hats(soc, FINE) * self._shares
        overall = float(np.median(np.abs(residuals)))
        local = (near @ np.abs(residuals) + 0.005 * overall) / (near.sum(axis=1) + 0.005)
        scale = np.hypot(np.interp(soc, FINE, local), overall) + self._min_scale
        self._whitening = np.sqrt(
            self._count * self._shares / (scale * np.hypot(scale, residuals / 2))
        )
        offsets = self._offset_root.T @ hats(soc, SOC_POINTS)
        if self.trace.slow:  # each direction has its own
            charging = self.trace.current[self.rows] < 0.0
            offsets = np.vstack([offsets * ~charging, offsets * charging])
        else:
            drop = response.drop[self.rows]
            offsets = np.vstack([offsets, self._gain_root.T @ hats(soc, COARSE) * drop])
        offsets *= self._whitening
        inner = np.linalg.cholesky(np.eye(len(offsets)) + offsets @ offsets.T)
        self._offset_projection = np.linalg.inv(inner) @ offsets

    def cost(self, response: Response) -> float:
        residuals = self.residuals(response) * self._whitening
        return float(residuals @ residuals - np.sum((self._offset_projection @ residuals) ** 2))

    def normal_equations(self, response: Response) -> tuple[Array, Array]:
        """The Gauss-Newton Hessian and the gradient, of half the cost."""
        augmented = (
            np.vstack([response.jacobian(self.rows), self.residuals(response)]) * self._whitening
        )
        projected = augmented @ self._offset_projection.T
        product = augmented @ augmented.T - projected @ projected.T
        return product[:-1, :-1], -product[:-1, -1]
