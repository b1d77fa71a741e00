from cellwire.blocks.contract import Record
from cellwire.blocks.estimators.kalman.points import Unscented
from cellwire.blocks.estimators.kalman.roots import SquareRoot, predict_root
from cellwire.blocks.estimators.matrices import rank_one_update


class Srukf(Unscented, SquareRoot, type="srukf"):
    """The square-root unscented Kalman filter (van der Merwe and Wan, 2001).

    It gives the UKF's answers, and changes its factor by Cholesky updates and downdates.
    """

    @staticmethod
    def correct(
        params: Record, state: Record, work: Record, variance: float, r: float, excess: float
    ) -> None:
        state.broken |= not rank_one_update(state.root, work.gain, (excess - 1.0) * (variance + r))

    @staticmethod
    def predict(params: Record, state: Record, work: Record) -> None:
        predict_root(params, state, work)
        centre = 2 * len(state.x)
        for i in range(len(state.x)):
            work.point[i] = work.propagated[i, centre]
        state.broken |= not rank_one_update(state.root, work.point, params.weights[centre])
