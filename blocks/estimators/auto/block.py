import math
from dataclasses import asdict
from typing import Any

import numpy as np

from cellwire.blocks.contract import Array, Buffer, Context, Output, Record, Setup, Table, param
from cellwire.blocks.estimators.auto import filter as entry
from cellwire.blocks.estimators.auto.bank import (
    HYPOTHESES,
    WEIGHT,
    load,
    row_length,
    start,
    store,
    thin,
    weigh,
)
from cellwire.blocks.estimators.auto.filter import BIAS, WARMER, correct, predict, recall_load
from cellwire.blocks.estimators.auto.memory import (
    MEMORIES,
    consider_restart,
    follow_errors,
    follow_load,
    forget,
)
from cellwire.blocks.estimators.auto.trust import TRUST
from cellwire.blocks.estimators.estimator import Estimator, hold_inputs
from cellwire.cells.model import in_python

_MERGE_TIME = 10.0


class Auto(Estimator, type="auto"):
    """The default estimator, for real cells. It needs no tuning.

    It starts a bank of Kalman filters, one for each SOC and recent past that the cell may have,
    and drops those that the voltage rules out, so it does not lock on to a wrong start. Each also
    estimates the current sensor's bias, errors in the resistances, and slow errors of the model's
    voltage, sized by the cell's `voltage_error`. If no temperature is wired or set, it infers one.
    """

    voltage_noise: float = param(0.002, "The sensor's standard deviation.", unit="V", gt=0)
    outputs = {**Estimator.outputs, "bias": Output("A", "The current sensor's bias.")}

    def prepare(self, context: Context) -> Setup:
        dt, shared = context.dt, self.cell_params(context.dt)
        n = len(shared["rest_empty"])
        m, volts = n + entry.EXTRAS, max(float(self.cell.rested_voltage(1.0)) / 4.0, 0.1)
        kelvin = TRUST.given_kelvin if "temperature" in self.model_fields_set else TRUST.kelvin
        return Setup(
            params={
                **shared,
                **self._noise(dt),
                "trust": asdict(TRUST),
                "errors": Table(self._errors(volts)),
                "relaxes": self._relaxing(shared["cell"]),
                "one_c": self.cell.capacity_ah * self.soh,
                "floor": TRUST.lasting_floor * volts,
                "temperature_variance": kelvin**2,
                "temperature_drift": dt * (TRUST.kelvin_drift * kelvin) ** 2,
                "merge_every": float(max(round(_MERGE_TIME / dt), 1)),
                # Beyond these a voltage is a fault of the sensor.
                "lowest": 0.4 * volts,
                "highest": 8.0 * volts,
            },
            state={
                "bank": Buffer((HYPOTHESES, row_length(m))),
                "alive": 0,
                # Outer loops run to this. A constant would be unrolled, and slow to compile.
                "size": m,
                "guess": self.soc0,
                "guess_std": self.soc0_std,
                **dict.fromkeys(MEMORIES, 0.0),
                **self.held_inputs(),
            },
            work={
                **dict.fromkeys(("x", "next", "idle", "other"), n),
                **dict.fromkeys(("z", "h", "cross"), m),
                **dict.fromkeys(("slopes", "rows"), (n, m)),
                "own": (n, n),
                "p": (m, m),
            },
        )

    def _noise(self, dt: float) -> dict[str, Array]:
        """For each entry of a filter's state: its variances, and how fast it is forgotten."""
        trust, states = TRUST, self.cell.all_states().values()
        n, one_c = 1 + len(states), self.cell.capacity_ah * self.soh

        def entries(own: Any = 0.0, **extras: float) -> Array:
            values = np.zeros(n + entry.EXTRAS)
            values[1:n] = own
            for name, value in extras.items():
                values[n + getattr(entry, name.upper())] = value
            return values

        scales = {"ohmic": trust.ohmic, "polarisation": trust.polarisation}
        steady = entries(brief=1.0, lasting=1.0, loaded=1.0, **scales)
        doubt = entries(
            [trust.own_doubt * each.std for each in states],
            bias=trust.bias * one_c,
            gain=trust.capacity,
        )
        drift = [trust.own_drift * each.drift for each in states]
        return {
            "steady": steady**2,
            "doubt": steady**2 + doubt**2,
            "drift": dt * entries(drift, bias=trust.bias_drift * one_c) ** 2,
            "fading": entries(brief=dt / trust.brief_time, lasting=dt / trust.lasting_time),
            "fading_with_soc": entries(
                lasting=1 / trust.lasting_soc,
                loaded=1 / trust.loaded_soc,
                **dict.fromkeys(scales, 1 / trust.resistance_soc),
            ),
        }

    def _errors(self, volts: float) -> Array:
        soc = np.linspace(0.0, 1.0, entry.ERROR_SOC_STEPS + 1)
        degrees = entry.ERROR_COLDEST + entry.ERROR_KELVINS * np.arange(entry.ERROR_ROWS)
        if self.cell.voltage_error:
            return np.abs(self.cell.voltage_error(soc, degrees, self.soh))
        return np.full((len(degrees), len(soc)), TRUST.unknown_error * volts)

    def _relaxing(self, equations: dict[str, Any]) -> Array:
        """1 for each state that relaxes at rest, as a polarisation does and hysteresis does not."""
        x = self.cell.rested(0.5)
        slopes = np.zeros((len(x), len(x)))
        in_python(equations).step_slopes(x, 0.0, self.temperature, x.copy(), slopes)
        return np.array([0.0, *(np.diag(slopes)[1:] < 1.0 - 1e-8)], dtype=float)

    @staticmethod
    def output(
        params: Record, state: Record, work: Record, inputs: Record, outputs: Record
    ) -> None:
        hold_inputs(state, inputs)
        if state.alive == 0:
            forget(params, state)
            start(params, state, work, math.isnan(inputs.temperature))
        bank, n = state.bank, len(work.x)
        measured = inputs.voltage if params.lowest < inputs.voltage < params.highest else math.nan
        recalls = follow_load(params, state, measured)

        # The weighted means are gathered in one pass, relative to the best weight so far.
        best, missed, stray, warmer = -1e300, 0.0, 0.0, 0.0
        total = soc = square = voltage = bias = 0.0
        for row in range(state.alive):
            load(state, work, row)
            if recalls:
                recall_load(params, state, work)
            predicted, variance, explained = correct(params, state, work, measured)
            innovation = measured - predicted
            weigh(params, state, row, innovation, variance)
            kept = math.exp(min(best - bank[row, WEIGHT], 0.0))
            if bank[row, WEIGHT] > best:
                best, warmer = bank[row, WEIGHT], work.z[n + WARMER]
                edge = params.trust.outlier * math.sqrt(variance)
                missed = min(max(innovation, -edge), edge)
                stray = explained + missed
            share = math.exp(bank[row, WEIGHT] - best)
            total = kept * total + share
            soc = kept * soc + share * work.z[0]
            square = kept * square + share * (work.z[0] * work.z[0] + work.p[0, 0])
            voltage = kept * voltage + share * predicted
            bias = kept * bias + share * work.z[n + BIAS]
            predict(params, state, work)
            store(state, work, row)
        thin(params, state, work, best, state.samples % params.merge_every == 0.0)

        state.soc = soc / total
        outputs.soc = min(max(state.soc, 0.0), 1.0)
        outputs.soc_std = math.sqrt(max(square / total - state.soc * state.soc, 0.0))
        outputs.voltage = voltage / total
        outputs.bias = bias / total
        if not math.isnan(measured):
            follow_errors(params, state, missed, stray)
        consider_restart(params, state, warmer)
