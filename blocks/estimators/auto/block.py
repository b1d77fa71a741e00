import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import ClassVar

import numpy as np

from cellwire.blocks.contract import Array, Context, Output, Record, Setup, param
from cellwire.blocks.estimators.auto.filter import correct, decay, observe, predict, simulate
from cellwire.blocks.estimators.auto.mixture import mix
from cellwire.blocks.estimators.auto.noise import SETTLING, fade, follow_innovations
from cellwire.blocks.estimators.auto.start import follow_load, search
from cellwire.blocks.estimators.auto.states import (
    BIAS,
    FAST_ERROR,
    GAIN,
    OHMIC,
    PAST_LOAD,
    POLARISATION,
    SIZE,
    SLOW_ERROR,
    SOC,
    squared,
)
from cellwire.blocks.estimators.auto.traits import cell_traits
from cellwire.blocks.estimators.auto.tuning import Tuning
from cellwire.blocks.estimators.estimator import Estimator, hold_inputs, rest, rest_work
from cellwire.cells.voltage_error import error_grid

_PERIOD = 1.0
"""The least time between corrections, in s. A model's error is not fresh any sooner, and shorter
steps of the covariance would be lost in single precision."""
_LOWEST, _HIGHEST = 0.4, 8.0
"""Beyond these, for a 4 V cell, a voltage is a fault of the sensor."""
_UNKNOWN_ERROR = 0.005
"""Stands in for a voltage_error that the cell does not give."""
_MOST_UPDATES = 1_000_000
_MOST_LOST = 0.3


class Auto(Estimator, type="auto"):
    """The default estimator, for real cells of any age. It needs no tuning.

    It is a Kalman filter of the SOC, the capacity, the resistances, the current sensor's bias, the
    load before the start, and the errors of the model's voltage, which it sizes by the cell's
    `voltage_error`. `soh` is its first guess of the capacity.
    """

    voltage_noise: float = param(0.002, "The sensor's standard deviation.", unit="V", gt=0)
    outputs = {
        **Estimator.outputs,
        "bias": Output("A", "The current sensor's bias."),
        "soh": Output("", "The capacity, as a share of the cell file's."),
        "soh_std": Output("", "Its standard deviation."),
        "resistance": Output(
            "ohm", "The series resistance, referred to SOC 0.5 and `temperature`."
        ),
        "start": Output("SOC", "Where the first voltage put it.", kernel="find_start"),
    }
    kernel_order = ("find_start", "output")
    tuning: ClassVar[Tuning] = Tuning()

    def initial_outputs(self) -> Mapping[str, float]:
        return {**super().initial_outputs(), "soh": self.soh}

    def prepare(self, context: Context) -> Setup:
        tuning, shared = self.tuning, self.cell_params(context.dt)
        one_c, stride = self.cell.capacity_ah * self.soh, max(round(_PERIOD / context.dt), 1)
        colder = 0.0 if "temperature" in self.model_fields_set else tuning.temperature
        traits, n = (
            cell_traits(self.cell, shared["cell"], self.temperature, colder),
            len(shared["rest_empty"]),
        )
        p0, drift = self._priors(one_c)
        unknown = _UNKNOWN_ERROR * traits["volts"]
        return Setup(
            params={
                **shared,
                **traits,
                "tuning": asdict(tuning),
                "errors": error_grid(self.cell.voltage_error, self.soh, unknown),
                "one_c": one_c,
                "p0": p0,
                "drift": drift,
                "stride": stride,
                "period": stride * context.dt,
            },
            state={
                "x": self.cell.rested(self.soc0),
                "free_response": np.ones(n),
                "z": np.zeros(SIZE),
                "estimate": np.zeros(SIZE),
                "p": p0 + np.diag(np.eye(SIZE)[SOC]) * self.soc0_std**2,
                "soc_variance": self.soc0_std**2,
                "guess": self.soc0,
                "empty_limit": self.soc0_std,
                "searching": True,
                "due": True,
                **dict.fromkeys(("samples", "updates"), 0),
                **dict.fromkeys(("soc_remainder", "soc_per_gain", "soc_per_bias"), 0.0),
                **dict.fromkeys(("model_error", "fast_variance", "innovation_variance"), 0.0),
                **dict.fromkeys(("mean_residual", "divergence", "rested_odds", "mean_load"), 0.0),
                **dict.fromkeys(("slow_std", "last_slow_std", "gross_load"), 1.0),
                **self.held_inputs(),
            },
            work={
                **dict.fromkeys(("point", "next", "forced", "survived"), n),
                **dict.fromkeys(("h", "p_xy"), SIZE),
                "jacobian": (n, n),
                **rest_work(context, n),
            },
        )

    def _priors(self, one_c: float) -> tuple[Array, Array]:
        """The covariance at the start, and the variances that one capacity's throughput adds."""
        tuning = self.tuning
        own, drift = np.zeros((2, SIZE))
        own[[BIAS, OHMIC, POLARISATION]] = tuning.bias * one_c, tuning.ohmic, tuning.polarisation
        own[[GAIN, SLOW_ERROR, PAST_LOAD]] = tuning.aged_gain, 1.0, tuning.past_load
        drift[[SOC, GAIN]] = tuning.soc_drift, tuning.gain_drift
        drift[[OHMIC, POLARISATION]] = tuning.resistance_drift
        return np.diag(own**2), drift**2

    @staticmethod
    def wake(params: Record, state: Record, work: Record, clock: Record) -> None:
        state.current = 0.0
        rest(params.cell, state.x, state.temperature, clock.slept, work)
        for i in range(len(state.x)):
            state.free_response[i] *= work.decay[i]
        for i in range(SIZE):
            work.p_xy[i], work.h[i] = 1.0, 0.0
        work.p_xy[FAST_ERROR] = math.exp(-clock.slept / params.tuning.fast_time)
        work.h[SOC] = squared(min(params.tuning.self_discharge * clock.slept, _MOST_LOST))
        decay(state, work)
        state.soc_variance += work.h[SOC]

    @staticmethod
    def find_start(
        params: Record, state: Record, work: Record, inputs: Record, outputs: Record
    ) -> None:
        """Apart from `output`, whose loops are all short enough to run in SIMD lanes."""
        if state.searching:
            hold_inputs(state, inputs)
            state.guess = state.x[0] if state.updates == 0 else state.guess
            if _plausible(params, inputs.voltage):
                search(params, state, work, inputs.voltage, math.isnan(inputs.temperature))
                state.searching, state.due = False, True
            outputs.start = state.x[0]

    @staticmethod
    def output(
        params: Record, state: Record, work: Record, inputs: Record, outputs: Record
    ) -> None:
        hold_inputs(state, inputs)
        heard = _plausible(params, inputs.voltage)
        used = heard & state.due
        voltage, white = observe(params, state, work)
        residual = inputs.voltage - voltage if used else math.nan
        innovation, outlier = correct(state, work, residual, white)
        if used:
            state.updates, state.due = min(state.updates + 1, _MOST_UPDATES), False
            # If the next voltage refutes the first, one of them was a glitch.
            state.searching = (state.updates <= SETTLING) & outlier
            follow_innovations(params, state, work, innovation)
            follow_load(params, state)
        gain_variance = mix(params, state, work)

        tuning, gain = params.tuning, 1.0 + state.estimate[GAIN]
        soc = min(max(state.x[0], 0.0), 1.0)
        ends = squared(tuning.empty * (1.0 - soc)) + squared(tuning.ends_per_fade * fade(state))
        outputs.soc = soc
        outputs.soc_std = math.sqrt(state.soc_variance + min(ends, squared(state.empty_limit)))
        outputs.voltage = voltage
        outputs.bias = state.estimate[BIAS]
        outputs.soh = params.soh / gain
        outputs.soh_std = params.soh * math.sqrt(gain_variance) / squared(gain)
        outputs.resistance = params.resistance * (1.0 + state.estimate[OHMIC])

        simulate(params, state, work, _connected(params, state, inputs, heard))
        ended = state.samples + 1 >= params.stride
        state.samples, state.due = 0 if ended else state.samples + 1, state.due | ended
        predict(params, state, work, ended)


def _plausible(params: Record, voltage: float) -> bool:
    return bool((voltage > _LOWEST * params.volts) & (voltage < _HIGHEST * params.volts))


def _connected(params: Record, state: Record, inputs: Record, heard: bool) -> bool:
    """False if the sensors seem to be off, so that there is no bias to take from the current.

    They then read exactly 0 A, or read nothing after a current that could have been their bias.
    """
    silent = math.isnan(inputs.current) & (not heard)
    idle = abs(state.current - state.estimate[BIAS]) < params.tuning.idle * params.one_c
    return bool((state.current != 0.0) & (not (silent & idle)))
