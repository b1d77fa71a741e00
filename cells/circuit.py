"""The equivalent-circuit cell: an OCV, a series resistance, RC pairs and hysteresis.

    V   = OCV + M·h − R0·I − ΣU
    U'  = U + (1 − exp(−dt/τ))·(R·I − U)
    h'  = h + (1 − exp(−rate·|ΔSOC|))·(−sign(I) − h)

The state is [SOC, U1 ... Un] and then h, which is +1 after a long charge and −1 after a discharge.
In a pair with a `tafel` voltage b, R·I becomes b·asinh(R·I/b), as in Butler and Volmer's law.
With `diffusion`, the curves are read at the particles' surface, SOC − d, and d is the last state:

    d'  = d + (1 − exp(−dt/τ))·(lead·I/capacity − d)
"""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from cellwire.cells import tables
from cellwire.cells.curves import Curve
from cellwire.cells.model import CellModel, State
from cellwire.cells.tables import FIRST_PAIR, HYSTERESIS, OCV, R0, R0_CHARGE, locate, look_up, slope
from cellwire.solver.contract.bits import SINGLE_PRECISION
from cellwire.solver.contract.declaration import Declared, param
from cellwire.solver.contract.elementary import simd_exp, simd_log
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array, Fixed


class Pair(Declared):
    """One RC pair. Give `c` or `tau`."""

    r: Curve = param(..., "Its resistance.", unit="ohm")
    c: Curve | None = param(None, "Its capacitance.", unit="F")
    tau: Curve | None = param(None, "Its time constant, R times C.", unit="s")
    tafel: float | None = param(
        None, "Beyond this voltage, its drop grows as the logarithm of current.", unit="V", gt=0
    )

    @model_validator(mode="after")
    def _c_or_tau(self) -> Self:
        if (self.c is None) == (self.tau is None):
            raise ValueError("an RC pair needs 'r' and exactly one of 'c' and 'tau'.")
        return self


class Hysteresis(Declared):
    """One-state hysteresis (Plett, 2004)."""

    voltage: Curve = param(..., "Half the gap between the charge and discharge OCV.", unit="V")
    rate: float = param(..., "How fast it turns: by 63 % in 1/rate of the capacity.", gt=0)
    initial: float = param(0.0, "Its state at the start: 1 after a charge.", ge=-1, le=1)


class Diffusion(Declared):
    """The particles' surface empties ahead of their bulk, so a loaded cell ends early."""

    lead: Curve = param(..., "How far ahead it runs under a steady current.", unit="s")
    tau: float = param(..., "The time in which that builds up and fades.", unit="s", gt=0)


class Circuit(CellModel, type="circuit"):
    """An equivalent circuit. Beyond SOC 0 to 1, R and C hold and the OCV keeps its end slope."""

    ocv: Curve = param(..., "The open-circuit voltage.", unit="V")
    r0: Curve = param(..., "The series resistance.", unit="ohm")
    r0_charge: Curve | None = param(
        None, "The series resistance on charge, if it differs.", unit="ohm"
    )
    rc: tuple[Pair, ...] = param((), "The RC pairs.", max_length=32)
    hysteresis: Hysteresis | None = param(None, "Hysteresis of the OCV, which LFP needs.")
    diffusion: Diffusion | None = param(None, "Slow diffusion, which matters most in the cold.")
    usable_capacity: Curve | None = param(
        None, "The share of capacity_ah between SOC 1 and 0, as a table over temperature."
    )
    resistance_scale: float = param(1.0, "Scales every resistance; time constants stay.", gt=0)

    @model_validator(mode="after")
    def _physical(self) -> Self:
        for name in ("usable_capacity", "lead"):
            curve = getattr(self.curves(), name)
            if curve and (curve.soc or curve.exponential or len(curve.polynomial) > 1):
                raise ValueError(f"{name!r} cannot depend on SOC. Give it over temperature.")
        tables.check(self.curves())
        return self

    def curves(self) -> tables.Curves:
        pairs = tuple((pair.r, pair.c, pair.tau) for pair in self.rc)
        gap = self.hysteresis.voltage if self.hysteresis else None
        lead = self.diffusion.lead if self.diffusion else None
        return tables.Curves(
            self.ocv, self.r0, self.r0_charge or self.r0, gap, pairs, self.usable_capacity, lead
        )

    def all_states(self) -> Mapping[str, State]:
        states = {f"u{number}": State() for number in range(1, len(self.rc) + 1)}
        if self.hysteresis:
            states["hysteresis"] = State(self.hysteresis.initial, std=0.5, drift=1e-3)
        if self.diffusion:
            states["depletion"] = State(std=0.005, drift=1e-5)
        return states

    def prepare(self, dt: float, soh: float) -> Mapping[str, Any]:
        curves = self.curves()
        ages = any(curve.soh for _, curve in curves.named())  # if not, one table serves every SOH
        tafel = [pair.tafel or 0.0 for pair in self.rc]
        return {
            **tables.tabulate(curves, dt, soh if ages else 1.0),
            "pairs": Fixed(len(self.rc)),
            "has_hysteresis": Fixed(self.hysteresis is not None),
            "hysteresis_rate": self.hysteresis.rate if self.hysteresis else 0.0,
            "has_usable_capacity": Fixed(self.usable_capacity is not None),
            "has_diffusion": Fixed(self.diffusion is not None),
            "lead_column": Fixed(FIRST_PAIR + 2 * len(self.rc) + bool(self.usable_capacity)),
            "diffusing": -math.expm1(-dt / self.diffusion.tau) if self.diffusion else 0.0,
            "last_saturating": Fixed(max((i + 1 for i, b in enumerate(tafel) if b), default=0)),
            "tafel": np.array(tafel if any(tafel) else [0.0]),
        }

    def equations(self, dt: float, soh: float = 1.0) -> dict[str, Any]:
        equations = super().equations(dt, soh)
        if (type(self).step, type(self).step_slopes) != (Circuit.step, Circuit.step_slopes):
            return equations  # a subclass's change must come from its own step
        return equations | {"step_change": _change, "step_change_slopes": _change_slopes}

    @staticmethod
    def step(cell: Record, x: Array, current: float, temperature: float, out: Array) -> None:
        _advance(cell, x, current, temperature, out, True)

    @staticmethod
    def voltage(cell: Record, x: Array, current: float, temperature: float) -> float:
        at = _surface(cell, x, temperature)
        r0 = _by_direction(current, look_up(cell, at, R0), look_up(cell, at, R0_CHARGE))
        voltage = look_up(cell, at, OCV, True) - r0 * (current * cell.resistance_scale)
        for i in range(1, cell.pairs + 1):
            voltage -= x[i]
        if cell.has_hysteresis:
            voltage += look_up(cell, at, HYSTERESIS) * x[cell.pairs + 1]
        return float(voltage)

    @staticmethod
    def step_slopes(
        cell: Record, x: Array, current: float, temperature: float, out: Array, slopes: Array
    ) -> None:
        cell.step(x, current, temperature, out)
        _jacobian(cell, x, current, temperature, slopes)

    @staticmethod
    def voltage_slopes(
        cell: Record, x: Array, current: float, temperature: float, slopes: Array
    ) -> float:
        at = _surface(cell, x, temperature)
        r0_slope = _by_direction(current, slope(cell, at, R0), slope(cell, at, R0_CHARGE))
        slopes[0] = slope(cell, at, OCV, True) - r0_slope * (current * cell.resistance_scale)
        for i in range(1, cell.pairs + 1):
            slopes[i] = -1.0
        if cell.has_hysteresis:
            slopes[0] += slope(cell, at, HYSTERESIS) * x[cell.pairs + 1]
            slopes[cell.pairs + 1] = look_up(cell, at, HYSTERESIS)
        if cell.has_diffusion:
            slopes[len(x) - 1] = -slopes[0]
        return float(cell.voltage(x, current, temperature))


def _advance(
    cell: Record, x: Array, current: float, temperature: float, out: Array, whole: bool
) -> None:
    """Write the `whole` next state, or else only its change."""
    at = _surface(cell, x, temperature)
    load, counted = current * cell.resistance_scale, current
    if cell.has_usable_capacity:
        counted /= look_up(cell, at, FIRST_PAIR + 2 * cell.pairs)
    out[0] = cell.count_charge(x[0] if whole else 0.0, counted)
    for i in range(1, cell.pairs + 1):
        column = FIRST_PAIR + 2 * (i - 1)
        target = _butler_volmer(cell, i, look_up(cell, at, column) * load)[0]
        out[i] = _approach(x[i], target, look_up(cell, at, column + 1), whole)
    if cell.has_hysteresis:
        h = cell.pairs + 1
        out[h] = _approach(x[h], 1.0 if current < 0.0 else -1.0, _transition(cell, current), whole)
    if cell.has_diffusion:
        d, lead = len(x) - 1, look_up(cell, at, cell.lead_column) / cell.dt
        out[d] = _approach(x[d], lead * counted * cell.soc_per_amp, cell.diffusing, whole)


def _approach(value: float, target: float, share: float, whole: bool) -> float:
    change = share * (target - value)
    return value + change if whole else change


def _jacobian(cell: Record, x: Array, current: float, temperature: float, slopes: Array) -> None:
    at = _surface(cell, x, temperature)
    load = current * cell.resistance_scale
    for j in range(len(x)):
        for i in range(len(x)):
            slopes[j, i] = 1.0 if i == j else 0.0
    for i in range(1, cell.pairs + 1):
        column = FIRST_PAIR + 2 * (i - 1)
        target, gain = _butler_volmer(cell, i, look_up(cell, at, column) * load)
        settling, lag = look_up(cell, at, column + 1), target - x[i]
        slopes[i, i] = 1.0 - settling
        slopes[0, i] = (
            slope(cell, at, column + 1) * lag + settling * slope(cell, at, column) * load * gain
        )
    if cell.has_hysteresis:
        slopes[cell.pairs + 1, cell.pairs + 1] = 1.0 - _transition(cell, current)
    if cell.has_diffusion:
        for i in range(1, cell.pairs + 1):
            slopes[len(x) - 1, i] = -slopes[0, i]
        slopes[len(x) - 1, len(x) - 1] = 1.0 - cell.diffusing


def _change(cell: Record, x: Array, current: float, temperature: float, out: Array) -> None:
    _advance(cell, x, current, temperature, out, False)


def _change_slopes(
    cell: Record, x: Array, current: float, temperature: float, out: Array, slopes: Array
) -> None:
    _change(cell, x, current, temperature, out)
    _jacobian(cell, x, current, temperature, slopes)


def _surface(cell: Record, x: Array, temperature: float) -> tables.Position:
    return locate(cell, x[0] - x[len(x) - 1] if cell.has_diffusion else x[0], temperature)


def _butler_volmer(cell: Record, pair: int, drop: float) -> tuple[float, float]:
    """Where a pair settles if R·I is `drop`, and the slope of that with respect to `drop`."""
    if pair > cell.last_saturating:
        return drop, 1.0
    # With no branch round the logarithm, a step and its slopes share one.
    saturates = cell.tafel[pair - 1] > 0.0
    tafel = cell.tafel[pair - 1] if saturates else 1.0
    ratio = abs(drop) / tafel
    root = math.sqrt(1.0 + ratio * ratio)
    size, gain = math.copysign(tafel * simd_log(ratio + root), drop), 1.0 / root
    return size if saturates else drop, gain if saturates else 1.0


def _transition(cell: Record, current: float) -> float:
    """The share of the way to its limit that the hysteresis moves in one step."""
    exponent = -cell.hysteresis_rate * abs(cell.count_charge(0.0, current))
    return -math.expm1(exponent) if SINGLE_PRECISION else 1.0 - simd_exp(exponent)


def _by_direction(current: float, discharging: float, charging: float) -> float:
    """Both are looked up first, so that SIMD lanes read the same columns whatever their current."""
    return charging if current < 0.0 else discharging
