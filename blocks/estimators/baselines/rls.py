import math

import numpy as np

from cellwire.blocks.contract import Array, Context, Output, Record, Setup, param
from cellwire.blocks.estimators.baselines.lookup import Lookup, polarisation, read_soc, unload
from cellwire.blocks.estimators.estimator import hold_inputs, measured_voltage
from cellwire.blocks.estimators.matrices import dot, kalman_update, project
from cellwire.cells.rested import ocv_at

_G, _LEVEL, _R0, _LAGGED = range(4)
_MEMORY = 1000.0
"""The default memory, in s."""
_FILTER_TAU = 20.0
_OCV_DRIFT = 3e-4
"""How far the OCV strays from its trend in one second. Unallowed for, it reads as a slow pair."""
_MAX_G = 0.9
"""Keeps τ under 200 s. A slower pair would pass for a drift of the OCV, and the OCV for it."""


class Rls(Lookup, type="rls"):
    """Recursive least squares with forgetting, for the OCV, R0 and one RC pair.

    y = g·F(y) + (1 − g)·offset − R0·I − ((1 − g)·R1 − g·R0)·F(I)

    y is the voltage less the fall in OCV that the counted charge explains. F is a low-pass that
    settles by a share s in one sample, and the pair settles by (1 − g)·s. With s = 1 this is the
    usual regression on the last sample, which voltage noise biases towards far too short a τ.
    """

    forgetting: float | None = param(
        None, "The weight that the past keeps in a sample. Left out, 1000 s of memory.", gt=0, le=1
    )
    outputs = {
        **Lookup.outputs,
        "ocv": Output("V", "The open-circuit voltage."),
        "r0": Output("ohm", "The series resistance."),
        "r1": Output("ohm", "The pair's resistance."),
        "c1": Output("F", "The pair's capacitance."),
    }

    def prepare(self, context: Context) -> Setup:
        curve = self.curve(context.dt)
        # A floor of 10 mV at 1C lets a cell file with no resistance learn one.
        scale = max(curve["instant"] + curve["slow"], 0.01 / self.cell.capacity_ah)
        p0 = np.square([0.5, 0.1, scale, scale])
        return Setup(
            params={
                **curve,
                "forgetting": self.forgetting or math.exp(-context.dt / _MEMORY),
                "settling": -math.expm1(-context.dt / _FILTER_TAU),
                "drift": _OCV_DRIFT**2 * context.dt,
                "anchoring": -math.expm1(-context.dt / _MEMORY),
                "max_variance": p0,
                "min_r1": 1e-3 * scale,
                "r": self.voltage_noise**2 + curve["model_variance"],
            },
            state={
                "theta": np.array([0.0, 0.0, curve["instant"], curve["slow"]]),
                "p": np.diag(p0),
                "trend": float(self.cell.rested_voltage(self.soc0, temperature=self.temperature)),
                "soc": self.soc0,
                "samples": 0.0,
                "lagged_voltage": 0.0,
                "lagged_current": 0.0,
                "load": 0.0,
                **self.held_inputs(),
            },
            work={"point": len(curve["rest_empty"]), "h": 4, "p_xy": 4, "fit": 4},
        )

    @staticmethod
    def wake(params: Record, state: Record, work: Record, clock: Record) -> None:
        """The regression's own equation at no current, in closed form."""
        unload(state, clock.slept)
        fit = _limited_fit(state, work.fit)
        g, samples = fit[_G], clock.slept / clock.dt
        pair = math.exp(samples * math.log(max(1.0 - (1.0 - g) * params.settling, 1e-9)))
        lag = math.exp(-clock.slept / _FILTER_TAU)
        overlap = (pair - lag) / g if abs(g) > 1e-4 else 0.0
        offset = fit[_LEVEL] / (1.0 - g)
        state.lagged_voltage = (
            offset
            + pair * (state.lagged_voltage - offset)
            - overlap * fit[_LAGGED] * state.lagged_current
        )
        state.lagged_current *= lag

    @staticmethod
    def output(
        params: Record, state: Record, work: Record, inputs: Record, outputs: Record
    ) -> None:
        hold_inputs(state, inputs)
        theta, p, h, current = state.theta, state.p, work.h, state.current
        h[_G], h[_LEVEL] = state.lagged_voltage, 1.0
        h[_R0], h[_LAGGED] = -current, -state.lagged_current
        reading = measured_voltage(inputs.voltage)
        expected, measured = dot(h, theta), not math.isnan(reading)
        outputs.voltage = state.trend + expected
        state.trend = reading - expected if measured and not state.samples else state.trend
        y = reading - state.trend if measured else expected
        _regress(params, state, work, y - expected, measured)
        state.lagged_voltage += params.settling * (y - state.lagged_voltage)
        state.lagged_current += params.settling * (current - state.lagged_current)

        fit = _limited_fit(state, work.fit)
        g = fit[_G]
        offset = fit[_LEVEL] / (1.0 - g)
        r1 = max((fit[_LAGGED] + g * fit[_R0]) / (1.0 - g), params.min_r1)
        tau = -params.cell.dt / math.log(max(1.0 - (1.0 - g) * params.settling, 1e-9))
        outputs.ocv = ocv = state.trend + offset
        outputs.r0, outputs.r1, outputs.c1 = fit[_R0], r1, tau / r1

        offset_variance = p[_LEVEL, _LEVEL] + offset * (2.0 * p[_G, _LEVEL] + offset * p[_G, _G])
        variance = max(offset_variance, 0.0) / ((1.0 - g) * (1.0 - g)) + polarisation(params, state)
        outputs.soc, outputs.soc_std = read_soc(params, work, ocv, variance, state.temperature)
        _follow_ocv(params, state, work, reading)


def _limited_fit(state: Record, fit: Array) -> Array:
    """The best fit that keeps g to its limit."""
    over = max(state.theta[_G] - _MAX_G, 0.0) / state.p[_G, _G]
    for i in range(4):
        fit[i] = state.theta[i] - over * state.p[i, _G]
    return fit


def _follow_ocv(params: Record, state: Record, work: Record, voltage: float) -> None:
    """Move the trend as the OCV moves at a counted SOC, which a plain look-up keeps from drifting.

    Taking that SOC from the regression would feed the regression's errors back into it.
    """
    measured, temperature = not math.isnan(voltage), state.temperature
    drop = params.instant * state.current + params.slow * state.lagged_current
    rough, _ = read_soc(params, work, voltage + drop, 0.0, temperature)
    gain = max(params.anchoring, 1.0 / (state.samples + 1.0))
    soc = state.soc + gain * (rough - state.soc) if measured else state.soc
    state.samples += 1.0 if measured else 0.0
    state.soc = params.cell.count_charge(soc, state.current)
    state.trend += ocv_at(params, work.point, state.soc, temperature) - ocv_at(
        params, work.point, soc, temperature
    )


def _regress(params: Record, state: Record, work: Record, error: float, measured: bool) -> None:
    p, p_xy = state.p, work.p_xy
    p[_LEVEL, _LEVEL] += params.drift
    # Forgetting pauses before a variance that nothing excites can grow without bound.
    forgets = measured
    for i in range(4):
        forgets &= p[i, i] < params.max_variance[i]
    forgetting = params.forgetting if forgets else 1.0
    s = project(p, work.h, p_xy) + forgetting * params.r
    kalman_update(state.theta, p, p_xy, 1.0 / s if measured else 0.0, error)
    for i in range(4):
        for j in range(4):
            p[i, j] *= 1.0 / forgetting
