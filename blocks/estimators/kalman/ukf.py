"""Sigma-point filters that carry the covariance itself. They differ only in their points."""

from cellwire.blocks.contract import Array, Record, Setup
from cellwire.blocks.estimators.kalman import points
from cellwire.blocks.estimators.matrices import cholesky


class Ckf(points.SigmaPoints, type="ckf"):
    """The cubature Kalman filter: it passes 2n points of equal weight through the cell."""

    def init_covariance(self, p0: Array, q: Array) -> Setup:
        rule = self.rule(len(q))
        work = {"root": q.shape, **points.point_work(rule, len(q))}
        return Setup(params={"q": q, **rule}, state={"p": p0}, work=work)

    @staticmethod
    def observe(
        params: Record, state: Record, work: Record, measured: float, r: float
    ) -> tuple[float, float]:
        state.broken |= not cholesky(state.p, work.root)
        return points.observe_points(params, state, work, work.root)

    @staticmethod
    def correct(
        params: Record, state: Record, work: Record, variance: float, r: float, excess: float
    ) -> None:
        for i in range(len(state.x)):
            for j in range(len(state.x)):
                if j <= i:
                    state.p[i, j] -= work.gain[i] * (work.p_xy[j] * (1.0 - excess))

    @staticmethod
    def predict(params: Record, state: Record, work: Record) -> None:
        state.broken |= not cholesky(state.p, work.root)
        points.propagate_points(params, state, work, work.root)
        for i in range(len(state.x)):
            for j in range(len(state.x)):
                if j <= i:  # only the lower triangle is ever read
                    p_ij = points.weighted_covariance(
                        params, work.propagated[i], work.propagated[j]
                    )
                    state.p[i, j] = p_ij + params.q[i, j]


class Ukf(points.Unscented, Ckf, type="ukf"):
    """The unscented Kalman filter: it passes 2n + 1 points through the cell."""
