"""The contract of a cell model: its state equation f and its voltage equation h.

The plant, every filter and the fitter call the same two kernels. `x[0]` is always the SOC.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MethodType, SimpleNamespace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import field_validator, model_validator

from cellwire.cells.curves import Curve
from cellwire.solver.contract.bits import SINGLE_PRECISION
from cellwire.solver.contract.block import register
from cellwire.solver.contract.declaration import Declared, param, scalar_fields
from cellwire.solver.contract.ports import Output
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array, Scratch

CELL_MODELS: dict[str, "type[CellModel]"] = {}
"""Every model that has been imported, by the name that cell files give as `model`."""

_ORIGINS = ("published", "substituted", "assumed", "fitted", "measured")
_FINITE_STEP, _SINGLE_FINITE_STEP = 1e-7, 5e-4
_TEMPERATURE_MARGIN = 5.0


@dataclass(frozen=True)
class State:
    """One of a model's states after the SOC, with what filters assume of it by default."""

    initial: float = 0.0
    """Its value in a rested cell."""
    std: float = 0.01
    """How far from `initial` it may be at the start."""
    drift: float = 1e-4
    """How far it strays from the model in one second, as a random walk."""


class Thermal(Declared):
    """The cell as one lump of heat."""

    heat_capacity: float = param(..., "Mass times specific heat.", unit="J/K", gt=0)
    conductance: float | None = param(
        None,
        "Heat lost for each kelvin above ambient. Left out, only a plant that gives it warms.",
        unit="W/K",
        ge=0,
    )


class GasLiquid(Declared):
    """The constants of the gas-liquid dynamics model (Jiang et al., 2021)."""

    k1: float = param(..., "Strength of the dissolved-gas term.", ge=0)
    k2: float = param(..., "Its scale with temperature.", unit="V/K", gt=0)
    k3: float = param(..., "The total resistance.", unit="ohm", ge=0)
    k4: float = param(..., "The drop that grows with the square of current.", unit="V/A²")
    sample_time: float = param(1.0, "The sample time for which they hold.", unit="s", gt=0)


class CellModel(Declared):
    """The base of every cell model. `class Mine(CellModel, type="mine")` serves `model: mine`.

    A model declares its parameters and `states`, and writes the kernels `step` and `voltage`.
    Their first argument holds its numeric parameters, `dt`, and what `prepare` added.
    """

    type_name: ClassVar[str] = ""
    states: ClassVar[Mapping[str, State]] = {}
    """The states that follow the SOC in `x`."""
    extra_outputs: ClassVar[Mapping[str, Output]] = {}
    """Further outputs of a plant that has this model. `write_outputs` gives their values."""

    title: str = param("", "What the cell is.")
    description: str = param("", "Anything that a user should know about it.")
    credit: str = param("", "Who measured or published it.")
    capacity_ah: float = param(..., "Charge from full to empty, when new.", unit="Ah", gt=0)
    coulomb_efficiency: float = param(1.0, "Share of charging current that is stored.", gt=0, le=1)
    min_voltage: float | None = param(None, "The discharge cut-off.", unit="V")
    max_voltage: float | None = param(None, "The charge cut-off.", unit="V")
    voltage_error: Curve | None = param(None, "RMS error of the model's voltage.", unit="V")
    fitted_temperatures: tuple[float, float] | None = param(
        None, "The coldest and warmest of the tests that it was fitted to.", unit="°C"
    )
    thermal: Thermal | None = param(None, "Heat capacity and cooling.")
    gas_liquid: GasLiquid | None = param(None, "Constants for the gld estimator.")
    origins: dict[str, str] = param(
        {}, f"For each value, a note that starts with one of: {', '.join(_ORIGINS)}."
    )

    def __init_subclass__(cls, type: str = "", **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.type_name = type
        if type:
            register(CELL_MODELS, type, cls)

    def __repr__(self) -> str:
        """Without its tables, which would fill a notebook. `model_dump` has them."""
        title = f" {self.title!r}" if self.title else ""
        return f"<Cell{title}: {self.type_name or type(self).__name__}, {self.capacity_ah:g} Ah>"

    def __str__(self) -> str:
        return repr(self)

    @field_validator("origins")
    @classmethod
    def _known_origins(cls, origins: dict[str, str]) -> dict[str, str]:
        for name, note in origins.items():
            if not note.startswith(_ORIGINS):
                raise ValueError(f"start the note on {name!r} with one of: {', '.join(_ORIGINS)}.")
        return origins

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        low, high = self.min_voltage, self.max_voltage
        if low is not None and high is not None and low >= high:
            raise ValueError(f"min_voltage {low:g} must be below max_voltage {high:g}.")
        if self.fitted_temperatures and self.fitted_temperatures[0] > self.fitted_temperatures[1]:
            raise ValueError("'fitted_temperatures' is [coldest, warmest]. Swap them.")
        return self

    def temperature_warning(self, temperatures: ArrayLike) -> str:
        """A warning if these, in °C, leave `fitted_temperatures` by over 5 K, or else ""."""
        met = np.ravel(np.asarray(temperatures, dtype=float))
        if not self.fitted_temperatures or not len(met := met[np.isfinite(met)]):
            return ""
        low, high = self.fitted_temperatures
        worst = met.min() if low - met.min() > met.max() - high else met.max()
        if low - _TEMPERATURE_MARGIN <= worst <= high + _TEMPERATURE_MARGIN:
            return ""
        span = f"at {low:g} °C" if low == high else f"from {low:g} to {high:g} °C"
        return (
            f"The cell was fitted {span}, and reaches {worst:.0f} °C here, where its resistance "
            "is extrapolated. Fit it again with a test near that temperature."
        )

    @staticmethod
    def step(cell: Record, x: Array, current: float, temperature: float, out: Array) -> None:
        """f: write into `out` the state one `cell.dt` after `x`."""
        out[0] = cell.count_charge(x[0], current)
        for i in range(1, len(x)):
            out[i] = x[i]

    @staticmethod
    def voltage(cell: Record, x: Array, current: float, temperature: float) -> float:
        """h: the terminal voltage."""
        raise NotImplementedError

    @staticmethod
    def step_slopes(
        cell: Record, x: Array, current: float, temperature: float, out: Array, slopes: Array
    ) -> None:
        """`step`, and `slopes[j, i]` = d out[i] / d x[j]. By default, finite differences."""
        cell.step(x, current, temperature, out)
        for j in range(len(x)):
            original = x[j]
            x[j] += _finite_step(original)
            cell.step(x, current, temperature, slopes[j])
            for i in range(len(x)):
                slopes[j, i] = (slopes[j, i] - out[i]) / (x[j] - original)
            x[j] = original

    @staticmethod
    def voltage_slopes(
        cell: Record, x: Array, current: float, temperature: float, slopes: Array
    ) -> float:
        """`voltage`, and `slopes[j]` = d voltage / d x[j]. By default, finite differences."""
        voltage: float = cell.voltage(x, current, temperature)
        for j in range(len(x)):
            original = x[j]
            x[j] += _finite_step(original)
            slopes[j] = (cell.voltage(x, current, temperature) - voltage) / (x[j] - original)
            x[j] = original
        return voltage

    @staticmethod
    def heat_generation(
        cell: Record, x: Array, current: float, temperature: float, voltage: float
    ) -> float:
        """The heat made, in W. Unless a model has its own, a plant takes I·(OCV − V)."""
        raise NotImplementedError

    @staticmethod
    def write_outputs(
        cell: Record, x: Array, current: float, temperature: float, out: Array
    ) -> None:
        """Write the `extra_outputs` into `out`, in their order."""

    def prepare(self, dt: float, soh: float) -> Mapping[str, Any]:
        """Further constants, arrays, tables or `Scratch` arrays for the kernels."""
        return {}

    def all_states(self) -> Mapping[str, State]:
        """The states after the SOC. Override where they depend on the parameters."""
        return self.states

    def rested(self, soc: float) -> Array:
        """The state of a cell that has rested at this SOC."""
        return np.array([1.0 * soc, *(state.initial for state in self.all_states().values())])

    def equations(self, dt: float, soh: float = 1.0) -> dict[str, Any]:
        """The record that kernels get as `cell`, for a block to put among its `params`."""
        numbers = {name: getattr(self, name) for name in scalar_fields(type(self))}
        kernels = ("step", "voltage", "step_slopes", "voltage_slopes")
        return {
            **{name: math.nan if value is None else value for name, value in numbers.items()},
            "capacity_ah": self.capacity_ah * soh,
            "dt": float(dt),
            "soc_per_amp": dt / (3600.0 * self.capacity_ah * soh),
            "count_charge": count_charge,
            "step_change": _change,
            "step_change_slopes": _change_slopes,
            **{name: getattr(type(self), name) for name in kernels},
            **self.prepare(dt, soh),
        }

    def rested_voltage(
        self, soc: ArrayLike, current: float = 0.0, temperature: float = 25.0
    ) -> Array:
        """The voltage of a rested cell as a current starts. At no current it is the OCV."""
        cell = in_python(self.equations(1.0))
        at = np.vectorize(lambda s: cell.voltage(self.rested(s), current, temperature), [float])
        return np.asarray(at(soc))


def count_charge(cell: Record, soc: float, current: float) -> float:
    """The SOC one step later. Only charging loses charge."""
    stored = current * cell.coulomb_efficiency if current < 0.0 else current
    return float(soc - stored * cell.soc_per_amp)


def _finite_step(value: float) -> float:
    """Near the root of the round-off, where that and the curvature do equal harm."""
    return (_SINGLE_FINITE_STEP if SINGLE_PRECISION else _FINITE_STEP) * max(1.0, abs(value))


def _change(cell: Record, x: Array, current: float, temperature: float, out: Array) -> None:
    """`step`, less `x`. Single precision sums these, since one can be below the round-off of x."""
    cell.step(x, current, temperature, out)
    _subtract_start(cell, x, current, out)


def _change_slopes(
    cell: Record, x: Array, current: float, temperature: float, out: Array, slopes: Array
) -> None:
    """`_change`, and the slopes of `step`."""
    cell.step_slopes(x, current, temperature, out, slopes)
    _subtract_start(cell, x, current, out)


def _subtract_start(cell: Record, x: Array, current: float, out: Array) -> None:
    """Where the model's SOC is the plain count, that count has the digits which the sum lost."""
    counted = cell.count_charge(0.0, current)
    out[0] = counted if x[0] + counted == out[0] else out[0] - x[0]
    for i in range(1, len(x)):
        out[i] -= x[i]


def in_python(values: Mapping[str, Any]) -> Any:
    """A cell's `equations` as a record that plain Python can call."""
    record = SimpleNamespace()
    for name, value in values.items():
        if isinstance(value, Mapping):
            value = in_python(value)
        elif isinstance(value, Scratch):
            value = np.zeros(value.length)
        elif callable(value):
            value = MethodType(value, record)
        setattr(record, name, getattr(value, "values", getattr(value, "value", value)))
    return record
