import math

import numpy as np

from cellwire.blocks.contract import Context, Fixed, Output, Record, Setup, param
from cellwire.blocks.estimators.baselines.lookup import Lookup, polarisation, read_soc
from cellwire.blocks.estimators.estimator import hold_inputs, measured_voltage
from cellwire.blocks.estimators.matrices import kalman_update, project
from cellwire.cells import gas_liquid
from cellwire.cells.rested import ocv_at

_MIN_K = 1e-9
"""Not in the paper. Without it, k2 can turn negative and the square root fail."""


class Gld(Lookup, type="gld"):
    """The gas-liquid dynamics estimator (Jiang et al., 2021).

    It takes the ohmic drop from the voltage, smooths the rest, and looks the SOC up. k1 to k4 are
    the cell's `gas_liquid`, or else derived from its model. Without `soc0`, the first voltage is
    the first OCV.
    """

    online: bool = param(False, "Adapt k1 to k4 with the paper's EKF. It adds no information.")
    k0: float | None = param(None, "Where each online k starts. Left out, at the cell's.", gt=0)
    k_p0: float = param(1.0, "The starting variance of each online k.", ge=0)
    k_q: float = param(1e-8, "The variance that each gains in a sample.", ge=0)
    k_r: float = param(1e-4, "The voltage variance of their EKF.", unit="V²", gt=0)
    outputs = {**Lookup.outputs, "ocv": Output("V", "The OCV that it found.")}

    def prepare(self, context: Context) -> Setup:
        curve, k = self.curve(context.dt), gas_liquid.constants(self.cell, context.dt)
        ocv = float(self.cell.rested_voltage(self.soc0, temperature=self.temperature))
        return Setup(
            params={
                **curve,
                "k": k,
                "guessed": "soc0" in self.model_fields_set,
                "min_k": np.minimum(k, _MIN_K),
                "online": Fixed(self.online),
            },
            state={
                "ocv": ocv,
                "soc": self.soc0,
                "started": False,
                "max_pole": 1.0,
                "guess_std": self.soc0_std,
                "std": 0.0,
                "load": 0.0,
                "k": np.full(4, self.k0) if self.k0 else k,
                "p": self.k_p0 * np.eye(4),
                **self.held_inputs(),
            },
            work={"point": len(curve["rest_empty"]), "h": 4, "p_xy": 4},
        )

    @staticmethod
    def output(
        params: Record, state: Record, work: Record, inputs: Record, outputs: Record
    ) -> None:
        hold_inputs(state, inputs)
        current, temperature = state.current, state.temperature
        reading = measured_voltage(inputs.voltage)
        measured = not math.isnan(reading)
        unmodelled = polarisation(params, state)
        previous = _previous_ocv(params, state, reading, unmodelled)
        counted = ocv_at(params, work.point, state.soc, temperature)
        expected = gas_liquid.terminal_voltage(params.k, state.ocv, counted, current, temperature)
        voltage = reading if measured else expected
        ocv = gas_liquid.open_circuit_voltage(params.k, previous, voltage, current, temperature)
        if params.online:
            _adapt(params, state, work, previous, ocv, reading)
            found = gas_liquid.open_circuit_voltage(
                state.k, previous, voltage, current, temperature
            )
            ocv = found if measured else ocv

        pole = gas_liquid.memory(params.k, ocv, temperature)
        noise = params.voltage_noise * params.voltage_noise * (1.0 - pole) / (1.0 + pole)
        soc, std = read_soc(params, work, ocv, noise + unmodelled, temperature)
        state.guess_std *= min(pole, state.max_pole) if measured else 1.0
        state.std = std if measured else state.std
        outputs.soc = soc
        outputs.soc_std = math.sqrt(state.std * state.std + state.guess_std * state.guess_std)
        outputs.voltage = expected
        outputs.ocv = state.ocv = ocv
        state.soc = params.cell.count_charge(soc, current)


def _previous_ocv(params: Record, state: Record, voltage: float, unmodelled: float) -> float:
    """E0. After a guess that the first voltage refutes, the memory grows as a running mean's does.

    That is not in the paper, whose memory is shorter than any running mean's. Fitted constants
    remember for minutes, and would keep a wrong guess for that long.
    """
    measured = not math.isnan(voltage)
    first, most = measured and not state.started, state.max_pole
    innovation = voltage + gas_liquid.ohmic_drop(params.k, state.current) - state.ocv
    variance = params.voltage_noise * params.voltage_noise + params.model_variance + unmodelled
    refuted = first and params.guessed and innovation * innovation > 9.0 * variance
    state.max_pole = 0.5 if refuted else 1.0 / (2.0 - most) if measured else most
    state.started |= measured
    pole = gas_liquid.memory(params.k, state.ocv, state.temperature)
    hurried = measured and pole > state.max_pole
    previous = state.ocv + (1.0 - state.max_pole / pole) * innovation if hurried else state.ocv
    return float(voltage if first and not params.guessed else previous)


def _adapt(
    params: Record, state: Record, work: Record, previous: float, ocv: float, voltage: float
) -> None:
    """One step of an EKF in which k1 to k4 are random walks."""
    k, p, h, p_xy = state.k, state.p, work.h, work.p_xy
    predicted = gas_liquid.terminal_voltage(k, previous, ocv, state.current, state.temperature)
    gas_liquid.parameter_jacobian(k, previous, ocv, state.current, state.temperature, h)
    for i in range(4):
        p[i, i] += params.k_q
    measured = not math.isnan(voltage)
    s = project(p, h, p_xy) + params.k_r
    innovation = voltage - predicted if measured else 0.0
    kalman_update(k, p, p_xy, 1.0 / s if measured else 0.0, innovation)
    for i in range(4):
        k[i] = max(k[i], params.min_k[i])
