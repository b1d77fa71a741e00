"""The circuit's voltage over a whole log, and its Jacobian with respect to the parameters.

This is `Circuit` written for arrays, which the Jacobian needs. A test holds the two together.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cellwire.cells.fitting.anchors import SOC_POINTS
from cellwire.cells.fitting.basis import extended, hats, low_pass, recurrence
from cellwire.cells.fitting.parameters import COARSE, FINE, Parameters, Values, inverse_temperature
from cellwire.cells.fitting.traces import Trace
from cellwire.solver.contract.values import Array

Rows = NDArray[np.intp]

_FINITE_STEP = 1e-5
_SOC_STEP = 5e-4
_MEMORY = 10.0
"""The time constants after which a pair has forgotten."""


def open_circuit(parameters: Parameters, values: Values, soc: Array, temperature: Array) -> Array:
    shift = np.interp(soc, COARSE, values["entropy"]) * parameters.temperature_offset(temperature)
    return np.asarray(extended(soc, SOC_POINTS, values["ocv"]) + shift)


def half_gap(values: Values, soc: Array, temperature: Array) -> Array:
    colder = values["gap_activation"][0] * inverse_temperature(temperature)
    return np.asarray(np.exp(np.interp(soc, FINE, values["gap"]) + colder))


def diffusion_hours(diffusion: Array, temperature: Array) -> Array:
    """How far the surface runs ahead of the bulk, in hours of the current."""
    return np.asarray(np.exp(diffusion[0] + diffusion[1] * inverse_temperature(temperature)))


class Response:
    """The circuit under one log. `number` is the log's place among those of the fit."""

    def __init__(
        self, parameters: Parameters, values: Values, trace: Trace, number: int, capacity_ah: float
    ) -> None:
        self.parameters, self.values, self.trace, self.number = parameters, values, trace, number
        structure, temperature = parameters.structure, trace.temperature
        self._c_rate = trace.current / capacity_ah
        self.soc = trace.soc + sum(
            amount * correction.shape
            for amount, correction in zip(values[f"soc{number}"], trace.corrections, strict=True)
        )
        self._surface = surface = self.soc - self._depletion()
        self._side = self._hysteresis()[0] if structure.hysteresis else np.zeros(len(surface))
        self.hysteresis = half_gap(values, surface, temperature) * self._side
        """The voltage that it adds."""
        self.drops: dict[int, Array] = {}
        """The voltage across R0 and across each pair."""
        self._targets: dict[int, Array] = {}
        self._gains: dict[int, Array] = {}
        """Where each drop would settle, and the slope of that with respect to log R."""
        for k in (0, *structure.pairs):
            ohms = parameters.resistance(values[f"r{k}"], surface, temperature)
            target = gain = ohms * trace.current
            if k == 0:
                target[trace.current < 0.0] *= math.exp(values["charging"][0])
            if k in structure.saturating:
                tafel = math.exp(values[f"tafel{k}"][0])
                target, gain = tafel * np.arcsinh(gain / tafel), gain / np.hypot(1.0, gain / tafel)
            self._targets[k], self._gains[k] = target, gain
            self.drops[k] = self._low_pass(target, k)
        self.drop = np.sum(list(self.drops.values()), axis=0)
        self.voltage = self._unloaded(surface, slice(None)) - self.drop

    def jacobian(self, rows: Rows) -> Array:
        """d voltage / d parameter at these samples, a row for each parameter."""
        jacobian = np.zeros((len(self.parameters.mean), len(rows)))
        for name, part in (self._of_ocv(rows) | self._of_drops(rows) | self._of_soc(rows)).items():
            jacobian[self.parameters.slices[name]] = part
        return jacobian

    def _of_ocv(self, rows: Rows) -> dict[str, Array]:
        soc, temperature = self._surface[rows], self.trace.temperature[rows]
        parts = {
            "ocv": hats(soc, SOC_POINTS, extend=True),
            "entropy": hats(soc, COARSE) * self.parameters.temperature_offset(temperature),
            "slow": hats(soc, SOC_POINTS) * self.trace.slow,
        }
        if self.parameters.structure.hysteresis:
            gap = half_gap(self.values, soc, temperature)
            faster, remembered = self._hysteresis(_FINITE_STEP)
            parts["gap"] = hats(soc, FINE) * self.hysteresis[rows]
            parts["gap_activation"] = inverse_temperature(temperature) * self.hysteresis[rows]
            parts["rate"] = gap * (faster - self._side)[rows] / _FINITE_STEP
            parts[f"start{self.number}"] = gap * remembered[rows]
        return parts

    def _of_drops(self, rows: Rows) -> dict[str, Array]:
        basis = self.parameters.resistance_basis(self._surface, self.trace.temperature)
        spans = [
            (row, at[0], at[-1]) for row, b in enumerate(basis) if len(at := np.flatnonzero(b))
        ]
        parts = {"charging": -np.minimum(self.drops[0][rows], 0.0)}
        for k, gain in self._gains.items():
            parts[f"r{k}"] = np.zeros((len(basis), len(rows)))
            memory = (
                round(_MEMORY * math.exp(self.values[f"tau{k}"][0]) / self.trace.dt) if k else 0
            )
            for row, first, last in spans:  # most values act in a short stretch of the log
                span = slice(first, last + memory + 2)
                inside = slice(*np.searchsorted(rows, [span.start, span.stop]))
                drop = self._low_pass(basis[row, span] * gain[span], k)
                parts[f"r{k}"][row, inside] = -drop[rows[inside] - first]
            if k:
                slower = self._low_pass(self._targets[k], k, _FINITE_STEP)
                parts[f"tau{k}"] = (self.drops[k] - slower)[rows] / _FINITE_STEP
            if k in self.parameters.structure.saturating:
                parts[f"tafel{k}"] = -self._low_pass(self._targets[k] - gain, k)[rows]
        return parts

    def _of_soc(self, rows: Rows) -> dict[str, Array]:
        """Of the parameters that move the SOC at which every curve is read."""
        shifts, temperature = {}, self.trace.temperature
        if self.trace.corrections:
            shifts[f"soc{self.number}"] = np.stack([each.shape for each in self.trace.corrections])
        if self.parameters.structure.diffusion:
            perturbed = np.stack([self._depletion(delta) for delta in _FINITE_STEP * np.eye(3)])
            shifts["diffusion"] = (self.soc - self._surface - perturbed) / _FINITE_STEP
        above, below = self._surface + _SOC_STEP, self._surface - _SOC_STEP
        ocv_slope = self._unloaded(above[rows], rows) - self._unloaded(below[rows], rows)
        parts = {name: shift[:, rows] * ocv_slope for name, shift in shifts.items()}
        for k, gain in self._gains.items() if shifts else ():
            ends = [
                self.parameters.resistance(self.values[f"r{k}"], s, temperature)
                for s in (above, below)
            ]
            for name, shift in shifts.items():
                parts[name] -= self._low_pass(shift * gain * np.log(ends[0] / ends[1]), k)[:, rows]
        return {name: part / (2 * _SOC_STEP) for name, part in parts.items()}

    def _unloaded(self, soc: Array, rows: Rows | slice) -> Array:
        temperature = self.trace.temperature[rows]
        voltage = open_circuit(self.parameters, self.values, soc, temperature)
        if self.trace.slow:
            voltage += np.interp(soc, SOC_POINTS, self.values["slow"])
        return voltage + half_gap(self.values, soc, temperature) * self._side[rows]

    def _depletion(self, delta: Array | float = 0.0) -> Array:
        if not self.parameters.structure.diffusion:
            return np.zeros(len(self.soc))
        diffusion = self.values["diffusion"] + delta
        hours = diffusion_hours(diffusion, self.trace.temperature)
        return low_pass(hours * self._c_rate, math.exp(diffusion[2]), self.trace.dt)

    def _low_pass(self, target: Array, k: int, delta: float = 0.0) -> Array:
        if k == 0:
            return target
        tau, dt = math.exp(self.values[f"tau{k}"][0] + delta), self.trace.dt
        drop = low_pass(target, tau, dt)
        if self.trace.slow:  # its samples are means over a time in which a fast pair settles
            drop += (target - drop) * (1.0 + tau / dt * math.expm1(-dt / tau))
        return drop

    def _hysteresis(self, delta: float = 0.0) -> tuple[Array, Array]:
        """Its state, and the share of its starting value that is left in that."""
        turned = math.exp(self.values["rate"][0] + delta) * np.abs(self._c_rate) * self.trace.dt
        decay = np.exp(-turned / 3600.0)
        remembered = np.exp(-np.minimum((np.cumsum(turned) - turned) / 3600.0, 50.0))
        side = recurrence(decay, (decay - 1.0) * np.sign(self._c_rate))
        return side + remembered * self.values[f"start{self.number}"][0], remembered
