"""The Kalman filter's cycle. A variant supplies its three steps.

The state x is the cell's: the SOC, then its polarisations. With f and h from the cell's model:

    S = P_yy + R,   K = P_xy/S,   x += K·(V − h(x)),   P −= K·S·Kᵀ,   then x = f(x) and P gains Q
"""

import math
from collections.abc import Callable
from typing import ClassVar

from cellwire.blocks.contract import Array, Context, Failure, Fixed, Record, Setup, param
from cellwire.blocks.estimators.estimator import hold_inputs, measured_voltage, rest, rest_work
from cellwire.blocks.estimators.kalman.resting import relaxation
from cellwire.blocks.estimators.moving import move, moving_state
from cellwire.blocks.estimators.tuning import Filter, Tuned, voltage_variance

__all__ = ["KalmanFilter", "Tuned"]

_STEPS = ("observe", "correct", "predict")
_MIN_R = 1e-10


class KalmanFilter(Filter):
    """Each sample: observe, correct, report, and predict the next.

    The steps are kernels that take (params, state, work):

    observe   also takes the measured voltage and R. It returns the predicted voltage and its
              variance without R, and sets `work.p_xy`, the state's covariance with the voltage
    correct   also takes that variance, R and an excess, which is 0 unless it adapts. For the gain
              K in `work.gain` and S = variance + R, it takes (1 − excess)·K·S·Kᵀ from P
    predict   moves the state and its covariance one sample on

    A step that finds the covariance unusable sets `state.broken`.
    """

    adaptive: bool = param(False, "Match R and Q to the innovations as the run goes.")
    window: float = param(100.0, "How many samples `adaptive` remembers.", ge=1)
    observe: ClassVar[Callable[..., tuple[float, float]]]
    correct: ClassVar[Callable[..., None]]
    predict: ClassVar[Callable[..., None]]
    events = {
        "broken": Failure(
            "its covariance is no longer positive. Raise q or r, or use srckf or isrukf."
        )
    }

    def init_covariance(self, p0: Array, q: Array) -> Setup:
        """What the variant's own steps need, the covariance included."""
        raise NotImplementedError

    def prepare(self, context: Context) -> Setup:
        p0, q, r = self.tuning(context.dt)
        own, shared = self.init_covariance(p0, q), self.shared(context.dt, p0, r)
        asleep = relaxation(own.state, len(q)) if context.sleeps else Setup()
        return Setup(
            params={
                **asleep.params,
                **shared.params,
                "adaptive": Fixed(self.adaptive),
                **{step: getattr(type(self), step) for step in _STEPS},
                **own.params,
            },
            state={
                **moving_state(self.cell.rested(self.soc0)),
                "nis_excess": 0.0,
                "broken": False,
                **shared.state,
                **own.state,
            },
            work={
                "p_xy": len(q),
                "gain": len(q),
                **shared.work,
                **own.work,
                **asleep.work,
                **rest_work(context, len(q)),
            },
        )

    @staticmethod
    def wake(params: Record, state: Record, work: Record, clock: Record) -> None:
        state.current = 0.0
        rest(params.cell, state.x, state.temperature, clock.slept, work)
        params.relax(state, work)

    @staticmethod
    def soc_moments(params: Record, state: Record) -> tuple[float, float]:
        return state.x[0], state.p[0, 0]

    @staticmethod
    def set_soc(params: Record, state: Record, soc: float, std_scale: float) -> None:
        state.x[0] = soc
        for i in range(len(state.x)):
            state.p[0, i] *= std_scale
            state.p[i, 0] *= std_scale

    @staticmethod
    def output(
        params: Record, state: Record, work: Record, inputs: Record, outputs: Record, events: Record
    ) -> None:
        hold_inputs(state, inputs)
        r = voltage_variance(params, state)
        reading = measured_voltage(inputs.voltage)
        voltage, variance = params.observe(state, work, reading, r)
        measured = not math.isnan(reading)
        innovation = reading - voltage if measured else 0.0
        inverse_s = 1.0 / (variance + r) if measured else 0.0
        for i in range(len(state.x)):
            work.gain[i] = work.p_xy[i] * inverse_s
            move(state, i, work.gain[i] * innovation)
        excess = _match_covariance(params, state, innovation, inverse_s) if params.adaptive else 0.0
        params.correct(state, work, variance, r, excess)
        outputs.soc, soc_variance = params.soc_moments(state)
        outputs.soc_std = math.sqrt(max(soc_variance, 0.0))
        outputs.voltage = voltage
        params.predict(state, work)
        events.broken = state.broken | (inverse_s < 0.0) | (soc_variance < 0.0)


def _match_covariance(params: Record, state: Record, innovation: float, inverse_s: float) -> float:
    """Covariance matching (after Mohamed and Schwarz, 1999), with a fading memory.

    R is scaled until the innovations' variance C equals the expected S; the usual R = C − H·P·Hᵀ
    can turn negative. While C exceeds S, Q gains K·(C − S)·Kᵀ. This returns the excess (C − S)/S,
    held from 0 to 1.
    """
    step = (innovation * innovation * inverse_s - 1.0) / params.window if inverse_s > 0.0 else 0.0
    state.r = max(state.r * (1.0 + step), _MIN_R)
    state.nis_excess += step - state.nis_excess / params.window
    return float(min(max(state.nis_excess, 0.0), 1.0))
