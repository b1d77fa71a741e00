"""What the square-root filters share. They carry the lower factor S of P = S·Sᵀ."""

import math

from cellwire.blocks.contract import Array, Record, Setup
from cellwire.blocks.estimators.kalman import points
from cellwire.blocks.estimators.matrices import lower_factor, triangularise


class SquareRoot(points.SigmaPoints):
    """A sigma-point filter in square-root form."""

    def init_covariance(self, p0: Array, q: Array) -> Setup:
        n, rule = len(q), self.rule(len(q))
        shapes = {"corrected": (n, 2 * n + 1), "predicted": (n, 3 * n)}
        return Setup(
            params={
                "q_root": lower_factor(q),
                "root_weight": math.sqrt(rule["weights"][0]),
                **rule,
            },
            state={"root": lower_factor(p0)},
            work={**shapes, **points.point_work(rule, n)},
        )

    @staticmethod
    def soc_moments(params: Record, state: Record) -> tuple[float, float]:
        return state.x[0], state.root[0, 0] * state.root[0, 0]

    @staticmethod
    def set_soc(params: Record, state: Record, soc: float, std_scale: float) -> None:
        state.x[0] = soc
        state.root[0, 0] *= std_scale

    @staticmethod
    def observe(
        params: Record, state: Record, work: Record, measured: float, r: float
    ) -> tuple[float, float]:
        return points.observe_points(params, state, work, state.root)

    @staticmethod
    def predict(params: Record, state: Record, work: Record) -> None:
        predict_root(params, state, work)


def predict_root(params: Record, state: Record, work: Record) -> None:
    """S = Tria([χ, √Q]), where χ holds the weighted deviations of all points but the centre."""
    points.propagate_points(params, state, work, state.root)
    rows, n = work.predicted, len(state.x)
    for i in range(n):
        for k in range(2 * n):
            rows[i, k] = params.root_weight * work.propagated[i, k]
        for j in range(n):
            rows[i, 2 * n + j] = params.q_root[i, j]
    triangularise(rows, state.root)
