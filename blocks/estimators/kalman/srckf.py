import math

from cellwire.blocks.contract import Record
from cellwire.blocks.estimators.kalman import points
from cellwire.blocks.estimators.kalman.roots import SquareRoot
from cellwire.blocks.estimators.matrices import triangularise


class Srckf(SquareRoot, type="srckf"):
    """The square-root cubature Kalman filter (Cui et al., 2018).

    It gives the CKF's answers, but carries the lower factor S of P = S·Sᵀ, so round-off cannot
    make its covariance negative. The paper calls the factor upper; its equations need the lower.
    """

    @staticmethod
    def correct(
        params: Record, state: Record, work: Record, variance: float, r: float, excess: float
    ) -> None:
        """S = Tria([χ − K·Z, K·√R])"""
        rows, count = work.corrected, len(work.voltages)
        for i in range(len(state.x)):
            for k in range(count):
                deviation = points.deviation(params, state.root, k, i)
                rows[i, k] = params.root_weight * (deviation - work.gain[i] * work.voltages[k])
            rows[i, count] = work.gain[i] * math.sqrt(r + excess * (variance + r))
        triangularise(rows, state.root)
