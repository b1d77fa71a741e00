"""What Kalman and particle filters assume of the start, the model and the sensors."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np

from cellwire.blocks.contract import Array, InputError, Output, Record, Setup, param
from cellwire.blocks.estimators.matrices import lower_factor
from cellwire.blocks.estimators.presets import PRESETS, Presettable
from cellwire.blocks.estimators.start import find_start

Covariance = float | tuple[float, ...] | tuple[tuple[float, ...], ...] | None

_SOC_DRIFT = 1e-5
"""How far the counted SOC strays in one second, as a random walk: 0.06 % in an hour."""

_ERROR_CORRELATION_TIME = 60.0
"""How long a model's error lasts, in s. The samples within it are no fresh evidence."""

_OCV_SLOPE_STD = 0.15
"""How far the OCV's slope at the truth may be from that at the estimate, in V for the whole SOC."""


class Tuned(Presettable):
    """An estimator with a starting covariance, process noise and measurement noise."""

    voltage_noise: float = param(
        0.005,
        "The sensor's standard deviation. The cell's voltage_error adds to it.",
        unit="V",
        ge=1e-9,
        le=1e9,
    )
    current_noise: float = param(
        0.0,
        "The sensor's standard deviation. It adds to the default q and r.",
        unit="A",
        ge=0,
        le=1e9,
    )
    p0: Covariance = param(
        None, "Starting covariance, SOC first: a variance for all states, one each, or a matrix."
    )
    q: Covariance = param(None, "Process covariance for one sample, in the same forms.")
    r: float | None = param(None, "Voltage variance, in place of `voltage_noise`.", unit="V²", gt=0)

    def tuning(self, dt: float) -> tuple[Array, Array, float]:
        """P0, Q and R: as given, or else the preset's, or else scaled to the cell and to `dt`."""
        states = self.cell.all_states().values()
        p0 = np.square([self.soc0_std, *(state.std for state in states)])
        q = np.square([_SOC_DRIFT, *(state.drift for state in states)]) * dt
        if self.preset:
            preset = PRESETS[self.preset]
            if preset.p0 and preset.q:
                p0, q = (np.repeat(pair, [1, len(states)]) for pair in (preset.p0, preset.q))
            if "soc0_std" in self.model_fields_set:
                p0[0] = self.soc0_std**2
        q[0] += (self.current_noise * dt / (3600.0 * self.cell.capacity_ah * self.soh)) ** 2
        r = self._exact_r() or self._default_r(max(1.0, _ERROR_CORRELATION_TIME / dt))
        return self._matrix("p0", p0), self._matrix("q", q), r

    def _default_r(self, inflation: float) -> float:
        """The sensors' variance, and the model's times the samples that share one error."""
        r = self.voltage_noise**2
        if error := self.cell.voltage_error:
            r += inflation * float(np.mean(error(np.linspace(0.1, 0.9, 9), self.temperature) ** 2))
        if self.current_noise:
            rested = partial(self.cell.rested_voltage, 0.5, temperature=self.temperature)
            r += float(rested(0.0) - rested(self.current_noise)) ** 2
        return r

    def _exact_r(self) -> float | None:
        if self.r or not self.preset or "voltage_noise" in self.model_fields_set:
            return self.r
        return PRESETS[self.preset].r

    def _matrix(self, name: str, default: Array) -> Array:
        given, n = getattr(self, name), len(default)
        if given is None:
            return np.diag(default)
        if np.array(given, dtype=object).shape not in [(), (n,), (n, n)] or (
            isinstance(given, tuple) and len({np.shape(row) for row in given}) > 1
        ):
            states = ", ".join(["soc", *self.cell.all_states()])
            raise InputError(
                f"{name!r} must be one variance, {n} of them or a {n} by {n} matrix, for the "
                f"states {states}."
            )
        matrix = np.array(given) if np.ndim(given) == 2 else np.eye(n) * given
        root, sizes = lower_factor(matrix), np.sqrt(np.abs(np.diag(matrix)))
        if not (np.abs(root @ root.T - matrix) <= 1e-6 * np.outer(sizes, sizes)).all():
            raise InputError(
                f"{name!r} is not a covariance. Its variances must not be negative, and a matrix "
                "must be symmetric and positive semi-definite."
            )
        return matrix


class Filter(Tuned):
    """A Kalman or particle filter. Given `r` it is the textbook's; otherwise its start is robust.

    It supplies two kernels that take (params, state):

    soc_moments   returns the SOC's mean and variance
    set_soc       also takes a new mean, and a factor for the standard deviation
    """

    outputs = {
        **Tuned.outputs,
        "start": Output("SOC", "Where the first voltage put it.", kernel="find_start"),
    }
    soc_moments: ClassVar[Callable[..., tuple[float, float]]]
    set_soc: ClassVar[Callable[..., None]]
    find_start = staticmethod(find_start)
    kernel_order = ("find_start", "output")

    def resume_state(self, setup: Setup, saved: dict[str, Any], count: int) -> dict[str, Any]:
        """R is in the state only so that it can adapt. Where it cannot, a new tuning counts."""
        adapts = getattr(self, "adaptive", False)
        return {name: value for name, value in saved.items() if adapts or name != "state.r"}

    def shared(self, dt: float, p0: Array, r: float) -> Setup:
        """What `find_start` and `voltage_variance` need."""
        robust = self._exact_r() is None
        return Setup(
            params={
                **self.cell_params(dt),
                "stds": np.sqrt(np.diag(p0)),
                "slope_variance": _OCV_SLOPE_STD**2 if robust else 0.0,
                "robust": robust,
                "initial_r": self._default_r(1.0),
                "soc_moments": type(self).soc_moments,
                "set_soc": type(self).set_soc,
            },
            state={"r": r, "searching": True, **self.held_inputs()},
            work={"trial": len(p0)},
        )


def voltage_variance(params: Record, state: Record) -> float:
    """R, raised while the SOC is uncertain, so that a kink in a flat OCV does not capture it."""
    return float(state.r + params.slope_variance * params.soc_moments(state)[1])
