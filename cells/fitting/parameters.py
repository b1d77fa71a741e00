"""The fit's parameters, as named slices of one vector, and their Gaussian priors.

Resistances are logarithms, so they stay positive and follow Arrhenius' law beyond the tests. The
priors decide only what the logs leave open.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cellwire.cells.fitting.anchors import SOC_POINTS, Reference, usual_resistance
from cellwire.cells.fitting.basis import hats, matern_covariance, warped_soc
from cellwire.cells.fitting.chemistry import LFP
from cellwire.cells.fitting.traces import ROOM, Trace, by_temperature
from cellwire.solver.contract.values import Array

Values = Mapping[str, Array]

FINE = np.array([0, 0.03, 0.06, 0.1, 0.14, 0.18, 0.24, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.96, 1])
COARSE = np.array([0, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1])
"""SOC points: of resistances and hysteresis, and of how anything changes with temperature."""

_TAUS = {1: 0.5, 2: 8.0, 3: 50.0, 4: 400.0}
"""The time constant to expect of each pair, in s."""
_DROPS = {1: 0.003, 2: 0.011, 3: 0.028, 4: 0.022}
"""The voltage to expect across each at 1C and 25 °C. Four measured NCA, NMC and LFP cells and a
car's pack mostly lie within a factor of two of these, though their R0 differs eightfold."""
_ACTIVATIONS = {0: 1.8, 1: 5.0, 2: 3.0, 3: 3.0, 4: 3.0}
"""Activation energy over the gas constant, in 1000 K. The fastest pair is the charge transfer."""
_TAFEL = 0.06
"""In V. Butler and Volmer's 2RT/F is 0.05."""
_MIN_SPAN_KELVIN, _CARRIED_KELVIN = 15.0, 20.0
"""On LFP's plateau a few mV matter, and carrying the OCV's trend on cut the error at a
temperature that was held out. On a nickel cell it raised it, so there the OCV holds."""
_PULSED_TAU = 1000.0
"""That of the last pair, where no log has a sustained load to show it."""
_SLOW_OFFSET = 0.015
"""How far the slow tests may lie from the others, in V. They are often of another age. So they
give the OCV its fine shape, and the tests under load give it its level."""
_SLOW_OFFSET_IF_STEADY = 0.005
"""A constant current cannot tell the OCV's level from resistance, so the slow tests keep it."""

Prior = tuple[Array, Array]
"""A mean and a covariance."""


@dataclass(frozen=True)
class Structure:
    """Which parts the circuit has."""

    pairs: tuple[int, ...] = tuple(_TAUS)
    saturating: tuple[int, ...] = (1, 2)
    """The pairs that follow Butler and Volmer's law."""
    hysteresis: bool = True
    diffusion: bool = True
    exact: bool = False
    """Whether the logs are taken to hold nothing but this circuit and white noise."""


def inverse_temperature(temperature: ArrayLike) -> Array:
    """Arrhenius' 1000/T, from room temperature: 0.31 at 0 °C."""
    return np.asarray(1000.0 / np.add(temperature, 273.15) - 1000.0 / (ROOM + 273.15))


class Parameters:
    def __init__(self, traces: list[Trace], reference: Reference, structure: Structure) -> None:
        from scipy.linalg import block_diag

        self.structure = structure
        loaded = [trace for trace in traces if not trace.slow] or traces
        self.coldest = min(float(trace.temperature[trace.known].min()) for trace in traces)
        self.warmest = max(float(trace.temperature[trace.known].max()) for trace in traces)
        carries = reference.chemistries == (LFP,) and self.warmest - self.coldest > _MIN_SPAN_KELVIN
        self.carried_kelvin = _CARRIED_KELVIN if carries else 0.0
        """How far beyond the tests the OCV keeps half its slope over temperature."""
        self.temperatures = np.array(list(by_temperature(loaded)))
        """Where a resistance may bend away from Arrhenius' law."""
        self.mean_degrees = float(
            np.mean([trace.temperature[trace.known].mean() for trace in loaded])
        )
        self._dynamic = any(trace.dynamic for trace in traces)
        self._sustained = any(trace.kind != "pulse" for trace in loaded)
        priors = self._ocv(reference) | self._circuit(_ohmic(loaded, reference), reference)
        offset = _SLOW_OFFSET if self._dynamic else _SLOW_OFFSET_IF_STEADY
        offset = 1e-5 if loaded[0].slow or structure.exact else offset
        priors["slow"] = (
            np.zeros(len(SOC_POINTS)),
            offset_covariance(reference, offset, shifts=True),
        )
        for number, trace in enumerate(traces):
            start = 1.0 if trace.soc[0] > 0.97 else -1.0 if trace.soc[0] < 0.1 else 0.0
            priors[f"start{number}"] = _independent([start], 0.5)
            priors[f"soc{number}"] = _independent(
                [0.0] * len(trace.corrections), [each.std for each in trace.corrections]
            )
        self.unseen = len(traces)
        """The number of a drive from full that is not among the logs."""
        priors[f"start{self.unseen}"] = _independent([1.0], 0.01 if structure.exact else 0.3)
        priors[f"soc{self.unseen}"] = _independent([], [])
        ends = np.cumsum([len(mean) for mean, _ in priors.values()])
        self.slices = {
            name: slice(end - len(priors[name][0]), end)
            for name, end in zip(priors, ends, strict=True)
        }
        self.mean = np.concatenate([mean for mean, _ in priors.values()])
        self.precision = block_diag(*(np.linalg.inv(cov) for _, cov in priors.values()))
        # Each log's SOC column may be off, but together they say what SOC means.
        columns = [self.slices[f"soc{k}"].start for k, t in enumerate(traces) if t.has_soc_column]
        self.precision[np.ix_(columns, columns)] += 1e-3**-2

    def named(self, vector: Array) -> Values:
        return {name: vector[place] for name, place in self.slices.items()}

    def vector(self, values: Values) -> Array:
        return np.concatenate([values[name] for name in self.slices])

    def resistance(self, values: Array, soc: Array, temperature: Array) -> Array:
        level, activation, bend = np.split(values, np.cumsum([len(FINE), len(COARSE)]))
        logarithm = np.interp(soc, FINE, level) + np.interp(temperature, self.temperatures, bend)
        return np.exp(logarithm + np.interp(soc, COARSE, activation) * self._arrhenius(temperature))

    def resistance_basis(self, soc: Array, temperature: Array) -> Array:
        """The Jacobian of the logarithm of `resistance`, a row for each value."""
        activation = hats(soc, COARSE) * self._arrhenius(temperature)
        return np.vstack([hats(soc, FINE), activation, hats(temperature, self.temperatures)])

    def temperature_offset(self, temperature: Array) -> Array:
        """What the OCV's temperature coefficient multiplies."""
        tested = np.clip(temperature, self.coldest, self.warmest)
        beyond = np.clip(temperature - tested, -self.carried_kelvin, self.carried_kelvin)
        return np.asarray(tested + 0.5 * beyond - self.mean_degrees)

    def _arrhenius(self, temperature: Array) -> Array:
        return inverse_temperature(temperature) - inverse_temperature(self.mean_degrees)

    def _ocv(self, reference: Reference) -> dict[str, Prior]:
        volts = reference.volts
        ocv_slope = np.gradient(reference.ocv, SOC_POINTS)
        rough = 0.002 * volts + 0.01 * ocv_slope
        gap = reference.chemistries[0].half_gap if reference.chemistries else 0.008 * volts
        exact = self.structure.exact
        covariance = matern_covariance(SOC_POINTS, 0.05 * volts, 0.3) + matern_covariance(
            warped_soc(SOC_POINTS), rough if reference.slow else 2 * rough, 0.1
        )
        return {
            "ocv": (reference.ocv, covariance),
            "entropy": (np.zeros(len(COARSE)), matern_covariance(COARSE, 3e-4 * volts, 0.3)),
            "gap": (
                np.full(len(FINE), math.log(gap)),
                (1.5 if exact else 0.5) ** 2 + matern_covariance(warped_soc(FINE), 0.5, 0.5),
            ),
            "gap_activation": _independent([1.0], 1.0),
            "rate": _independent([math.log(30.0)], 2.0 if exact else 0.3),
        }

    def _circuit(self, ohms: float, reference: Reference) -> dict[str, Prior]:
        structure = self.structure
        priors = {"charging": _independent([0.0], 0.1)}
        if structure.diffusion:  # its lead in hours, that lead's activation, and its time constant
            # Pulses alone overstate it several times, so they keep a modest one.
            hours, activation, std = (0.035, 4.5, 0.3) if self._sustained else (0.02, 5.5, 0.01)
            means = [math.log(hours), activation, math.log(2500.0)]
            priors["diffusion"] = _independent(means, [std, std, std / 3])
        for k in (0, *structure.pairs):
            usual = _DROPS[k] * reference.volts / reference.capacity_ah if k else ohms
            priors[f"r{k}"] = self._resistance(k, usual)
            if k:
                shown = k < len(_TAUS) or self._sustained or structure.exact
                tau = _TAUS[k] if shown else _PULSED_TAU
                priors[f"tau{k}"] = _independent([math.log(tau)], 2.0 if structure.exact else 0.3)
            if k in structure.saturating:
                priors[f"tafel{k}"] = _independent([math.log(_TAFEL * reference.volts)], 1.0)
        return priors

    def _resistance(self, k: int, usual: float) -> Prior:
        from scipy.linalg import block_diag

        bends, empty = len(self.temperatures), np.exp(-FINE / 0.12)
        level = 2.0 if self.structure.exact else 0.7 if k else 1.0 if self._dynamic else 0.3
        # Every resistance rises towards empty. Where one rises tenfold, it is the third pair's.
        shape = (0.4 + empty * (1.5 if k == 3 else 0.5)) * (1.0 if k else 0.5)
        mean = np.r_[math.log(usual) + 0.6 * empty, [_ACTIVATIONS[k]] * len(COARSE), [0.0] * bends]
        return mean, block_diag(
            level**2 + matern_covariance(warped_soc(FINE), shape, 0.6),
            0.7**2 + matern_covariance(COARSE, 0.7, 0.4),
            0.15**2 * np.eye(bends),
        )


def offset_covariance(reference: Reference, std: float, shifts: bool) -> Array:
    """The covariance of a test's smooth offset from the model, of `std` V on a 4 V cell.

    If it `shifts`, it may also move along the SOC, which matters where the OCV is steep.
    """
    offset, ocv_slope = std * reference.volts, np.gradient(reference.ocv, SOC_POINTS)
    return (
        matern_covariance(SOC_POINTS, offset, 0.4)
        + matern_covariance(SOC_POINTS, 0.3 * offset, 0.08)
        + matern_covariance(SOC_POINTS, shifts * std * ocv_slope, 0.15)
    )


def _independent(mean: list[float], std: ArrayLike) -> Prior:
    return np.array(mean), np.eye(len(mean)) * np.square(std)


def _ohmic(traces: list[Trace], reference: Reference) -> float:
    """A first R0, from the voltage's jumps where the current jumps."""
    jumps = np.concatenate([np.diff(trace.current) for trace in traces])
    drops = np.concatenate([-np.diff(trace.voltage) for trace in traces])
    large = np.isfinite(drops) & (np.abs(jumps) > 0.3 * np.abs(jumps).max())
    ohms = float(np.median(drops[large] / jumps[large])) if large.any() else 0.0
    usual = usual_resistance(reference.highest, reference.capacity_ah)
    if ohms <= 0.0 or traces[0].slow:
        return usual
    # A steady current's only jump may be at empty, where the resistance is several times higher.
    return ohms if any(trace.dynamic for trace in traces) else min(ohms, usual)
