"""The circuit's voltage over a whole log, and its slopes with respect to the unknowns.

This is `Circuit` written for arrays, which the slopes need. A test holds the two together.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cellwire.cells.fitting.anchors import SOC_POINTS
from cellwire.cells.fitting.basis import extended, hats, lagged, recurrence
from cellwire.cells.fitting.traces import Trace
from cellwire.cells.fitting.unknowns import COARSE, FINE, Unknowns, Values, coldness
from cellwire.solver.contract.values import Array

Rows = NDArray[np.intp]

_NUDGE = 1e-5
_REACH = 5e-4


def open_circuit(unknowns: Unknowns, values: Values, soc: Array, temperature: Array) -> Array:
    shift = np.interp(soc, COARSE, values["entropy"]) * unknowns.warmer(temperature)
    return np.asarray(extended(soc, SOC_POINTS, values["ocv"]) + shift)


def half_gap(values: Values, soc: Array, temperature: Array) -> Array:
    colder = values["gap_activation"][0] * coldness(temperature)
    return np.asarray(np.exp(np.interp(soc, FINE, values["gap"]) + colder))


def diffusion_hours(diffusion: Array, temperature: Array) -> Array:
    """How far the surface runs ahead of the bulk, in hours of the current."""
    return np.asarray(np.exp(diffusion[0] + diffusion[1] * coldness(temperature)))


class Response:
    """The circuit under one log. `number` is the log's place among those of the fit."""

    def __init__(
        self, unknowns: Unknowns, values: Values, trace: Trace, number: int, capacity_ah: float
    ) -> None:
        self.unknowns, self.values, self.trace, self.number = unknowns, values, trace, number
        shape, heat, self._c_rate = unknowns.shape, trace.temperature, trace.current / capacity_ah
        self.soc = trace.soc + sum(
            amount * freedom.shape
            for amount, freedom in zip(values[f"soc{number}"], trace.freedoms, strict=True)
        )
        self._surface = surface = self.soc - self._depletion()
        self._side = self._hysteresis()[0] if shape.hysteresis else np.zeros(len(surface))
        self.hysteresis = half_gap(values, surface, heat) * self._side
        """The voltage that it adds."""
        self.drops: dict[int, Array] = {}
        """The voltage across R0 and across each pair."""
        self._targets: dict[int, Array] = {}
        self._gains: dict[int, Array] = {}
        """Where each drop would settle, and the slope of that with respect to log R."""
        for k in (0, *shape.pairs):
            target = gain = unknowns.resistance(values[f"r{k}"], surface, heat) * trace.current
            if k == 0:
                target[trace.current < 0.0] *= math.exp(values["charging"][0])
            if k in shape.saturating:
                tafel = math.exp(values[f"tafel{k}"][0])
                target, gain = tafel * np.arcsinh(gain / tafel), gain / np.hypot(1.0, gain / tafel)
            self._targets[k], self._gains[k], self.drops[k] = target, gain, self._lagged(target, k)
        self.voltage = self._unloaded(surface, slice(None)) - sum(self.drops.values())

    def slopes(self, rows: Rows) -> Array:
        """d voltage / d unknown at these samples, a row for each unknown."""
        slopes = np.zeros((len(self.unknowns.mean), len(rows)))
        for name, part in (self._of_ocv(rows) | self._of_drops(rows) | self._of_soc(rows)).items():
            slopes[self.unknowns.places[name]] = part
        return slopes

    def _of_ocv(self, rows: Rows) -> dict[str, Array]:
        soc, heat = self._surface[rows], self.trace.temperature[rows]
        parts = {
            "ocv": hats(soc, SOC_POINTS, extend=True),
            "entropy": hats(soc, COARSE) * self.unknowns.warmer(heat),
            "slow": hats(soc, SOC_POINTS) * self.trace.slow,
        }
        if self.unknowns.shape.hysteresis:
            gap, (faster, remembered) = half_gap(self.values, soc, heat), self._hysteresis(_NUDGE)
            parts["gap"] = hats(soc, FINE) * self.hysteresis[rows]
            parts["gap_activation"] = coldness(heat) * self.hysteresis[rows]
            parts["rate"] = gap * (faster - self._side)[rows] / _NUDGE
            parts[f"start{self.number}"] = gap * remembered[rows]
        return parts

    def _of_drops(self, rows: Rows) -> dict[str, Array]:
        basis = self.unknowns.resistance_basis(self._surface, self.trace.temperature)
        parts = {"charging": -np.minimum(self.drops[0][rows], 0.0)}
        for k, gain in self._gains.items():
            parts[f"r{k}"] = np.zeros((len(basis), len(rows)))
            for row in np.flatnonzero(basis.any(axis=1)):
                parts[f"r{k}"][row] = -self._lagged(basis[row] * gain, k)[rows]
            if k:
                slower = self._lagged(self._targets[k], k, _NUDGE)
                parts[f"tau{k}"] = (self.drops[k] - slower)[rows] / _NUDGE
            if k in self.unknowns.shape.saturating:
                parts[f"tafel{k}"] = -self._lagged(self._targets[k] - gain, k)[rows]
        return parts

    def _of_soc(self, rows: Rows) -> dict[str, Array]:
        """Of the unknowns that move the SOC at which every curve is read."""
        shifts, heat = {}, self.trace.temperature
        if self.trace.freedoms:
            shifts[f"soc{self.number}"] = np.stack([each.shape for each in self.trace.freedoms])
        if self.unknowns.shape.diffusion:
            nudged = np.stack([self._depletion(nudge) for nudge in _NUDGE * np.eye(3)])
            shifts["diffusion"] = (self.soc - self._surface - nudged) / _NUDGE
        above, below = self._surface + _REACH, self._surface - _REACH
        steep = self._unloaded(above[rows], rows) - self._unloaded(below[rows], rows)
        parts = {name: shift[:, rows] * steep for name, shift in shifts.items()}
        for k, gain in self._gains.items() if shifts else ():
            ends = [self.unknowns.resistance(self.values[f"r{k}"], s, heat) for s in (above, below)]
            for name, shift in shifts.items():
                parts[name] -= self._lagged(shift * gain * np.log(ends[0] / ends[1]), k)[:, rows]
        return {name: part / (2 * _REACH) for name, part in parts.items()}

    def _unloaded(self, soc: Array, rows: Rows | slice) -> Array:
        heat = self.trace.temperature[rows]
        voltage = open_circuit(self.unknowns, self.values, soc, heat)
        if self.trace.slow:
            voltage += np.interp(soc, SOC_POINTS, self.values["slow"])
        return voltage + half_gap(self.values, soc, heat) * self._side[rows]

    def _depletion(self, nudge: Array | float = 0.0) -> Array:
        if not self.unknowns.shape.diffusion:
            return np.zeros(len(self.soc))
        diffusion = self.values["diffusion"] + nudge
        hours = diffusion_hours(diffusion, self.trace.temperature)
        return lagged(hours * self._c_rate, math.exp(diffusion[2]), self.trace.dt)

    def _lagged(self, target: Array, k: int, nudge: float = 0.0) -> Array:
        if k == 0:
            return target
        tau, dt = math.exp(self.values[f"tau{k}"][0] + nudge), self.trace.dt
        drop = lagged(target, tau, dt)
        if self.trace.slow:  # its samples are means over a time in which a fast pair settles
            drop += (target - drop) * (1.0 + tau / dt * math.expm1(-dt / tau))
        return drop

    def _hysteresis(self, nudge: float = 0.0) -> tuple[Array, Array]:
        """Its state, and the share of its starting value that is left in that."""
        turned = math.exp(self.values["rate"][0] + nudge) * np.abs(self._c_rate) * self.trace.dt
        kept = np.exp(-turned / 3600.0)
        remembered = np.exp(-np.minimum((np.cumsum(turned) - turned) / 3600.0, 50.0))
        side = recurrence(kept, (kept - 1.0) * np.sign(self._c_rate))
        return side + remembered * self.values[f"start{self.number}"][0], remembered
