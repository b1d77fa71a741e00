from cellwire.blocks.contract import Array, Record, Setup
from cellwire.blocks.estimators.kalman.cycle import KalmanFilter
from cellwire.blocks.estimators.matrices import dot, project, sparse_dot
from cellwire.blocks.estimators.moving import step_slopes


class Ekf(KalmanFilter, type="ekf"):
    """The extended Kalman filter: it linearises the cell about its estimate."""

    def init_covariance(self, p0: Array, q: Array) -> Setup:
        n = len(q)
        work = {"h": (n,), "next": (n,), "jacobian": (n, n), "product": (n, n)}
        return Setup(params={"q": q}, state={"p": p0}, work=work)

    @staticmethod
    def observe(
        params: Record, state: Record, work: Record, measured: float, r: float
    ) -> tuple[float, float]:
        voltage = params.cell.voltage_slopes(state.x, state.current, state.temperature, work.h)
        return voltage, project(state.p, work.h, work.p_xy)

    @staticmethod
    def correct(
        params: Record, state: Record, work: Record, variance: float, r: float, excess: float
    ) -> None:
        """Joseph's form, P = (I − KH)·P·(I − KH)ᵀ + K·R·Kᵀ, which round-off keeps positive."""
        p, gain, n = state.p, work.gain, len(state.x)
        noise = r + excess * (variance + r) if params.adaptive else r
        for i in range(n):
            for j in range(n):
                work.product[i, j] = p[i, j] - gain[i] * work.p_xy[j]
        for i in range(n):
            joseph_term = dot(work.product[i], work.h) - gain[i] * noise
            for j in range(n):
                if j <= i:
                    p[i, j] = p[j, i] = work.product[i, j] - joseph_term * gain[j]

    @staticmethod
    def predict(params: Record, state: Record, work: Record) -> None:
        p, jacobian, n = state.p, work.jacobian, len(state.x)
        step_slopes(params.cell, state, work.next, jacobian)
        for i in range(n):
            for k in range(n):
                work.next[k] = jacobian[k, i]
            for j in range(n):
                work.product[i, j] = sparse_dot(work.next, p[j])
        for j in range(n):
            for k in range(n):
                work.next[k] = jacobian[k, j]
            for i in range(n):
                if j <= i:
                    p[i, j] = p[j, i] = sparse_dot(work.next, work.product[i]) + params.q[i, j]
