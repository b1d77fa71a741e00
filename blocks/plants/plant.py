"""What a cell and a pack share: how they are driven, how they heat, and when they stop a run."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cellwire.blocks.contract import (
    Array,
    Block,
    Context,
    Failure,
    Fixed,
    Input,
    InputError,
    Output,
    Ports,
    Record,
    Stop,
    param,
)
from cellwire.blocks.plants.ageing import WORN_OUT, Ageing
from cellwire.blocks.plants.terminals import (
    COMMAND,
    Demand,
    command_width,
    linearisation_params,
    stable_substeps,
)
from cellwire.cells.model import CellModel
from cellwire.cells.references import CellParameter
from cellwire.cells.rested import ocv_at, rest_params
from cellwire.solver.contract.declaration import celsius

_DRIVES = ("current", "power", "voltage", "command")
_SLACK = 1e-9
"""Keeps round-off from ending a run that only touches a limit."""


class _OfCell(Block):
    """Declared apart so that `cell` is listed first."""

    cell: CellParameter = param(..., "A shipped cell's name, or the path of a cell file.")


class Plant(Ageing, _OfCell):
    """The base of `battery` and `pack`."""

    stop_at_limits: bool = param(
        True, "End the run when driven past empty, full, a cut-off or the most power there is."
    )
    temperature: float = celsius(25.0, "The temperature at the start.", gt=-273.15)
    ambient: float | None = celsius(
        None, "The surroundings, unless wired. Left out, `temperature`.", gt=-273.15
    )
    heat_capacity: float | None = param(
        None, "One cell's, in place of the cell file's `thermal`.", unit="J/K", gt=0
    )
    conductance: float | None = param(
        None, "From one cell to the ambient, in place of the cell file's.", unit="W/K", ge=0
    )
    inputs = {
        "current": Input("A", "Positive on discharge. Wire this or one of the next three."),
        "power": Input("W", "The power to deliver, positive on discharge.", default=math.nan),
        "voltage": Input("V", "The terminal voltage to hold.", default=math.nan),
        "command": Input(COMMAND, "From a controller, as `cccv`.", default=math.nan, width=3),
        "temperature": Input("°C", "Imposed, in place of the thermal state.", default=math.nan),
        "ambient": Input("°C", "The surroundings of the thermal state.", default=math.nan),
    }
    kernel_order = ("output", "output_with_heat", "output_extras")
    events = {
        "short": Stop("the demand for power cannot be met."),
        "empty": Stop("the cell is empty."),
        "full": Stop("the cell is full."),
        "low": Stop("the voltage fell below min_voltage."),
        "high": Stop("the voltage rose above max_voltage."),
        "worn": Stop(f"the cell is worn out: its SOH is under {WORN_OUT}."),
        "unsettled": Failure(
            "no current was found that meets the demand. Check that the cell's model can reach "
            "it, and that its voltage falls as current rises."
        ),
        "misfit": Failure(
            "it is told to charge up to less than half of its own voltage. A command's voltage is "
            "that of the whole plant: for a pack, multiply by the number of cells in series, or "
            "use the 'cell_voltage' of a cccv or the 'per_cell' of a protocol."
        ),
    }

    def ports(self, wired: Mapping[str, int]) -> Ports:
        inputs, outputs = dict(self.inputs), dict(self.outputs)
        if any(drive in wired for drive in _DRIVES[1:]):
            inputs["current"] = replace(inputs["current"], default=math.nan)
        inputs["command"] = replace(inputs["command"], width=command_width(wired.get("command", 3)))
        if "command" not in wired and any(drive in wired for drive in _DRIVES):
            del inputs["command"]  # a vector port would keep the block from repeating
        if "temperature" in wired:
            outputs = {name: port for name, port in outputs.items() if "temperature" not in name}
        return inputs, outputs

    def extra_ports(self, prefix: str = "", width: int | None = None) -> dict[str, Output]:
        """The outputs that the cell's model adds."""
        ports = {
            prefix + name: replace(port, kernel="output_extras", width=width)
            for name, port in self.cell.extra_outputs.items()
        }
        if taken := sorted(ports.keys() & self.outputs.keys()):
            raise InputError(f"it has an output {taken[0]!r} already. Rename the cell model's.")
        return ports

    def has_thermal_state(self, wired: Mapping[str, int]) -> bool:
        own = self.cell.thermal
        cooled = own is not None and (own.conductance, self.conductance) != (None, None)
        return bool(self.heat_capacity or cooled) and "temperature" not in wired

    def shared(self, context: Context, soh: float, shares: bool = False) -> dict[str, Any]:
        """The `params` of the kernels below. `shares` says that cells are in parallel."""
        drives = [drive for drive in _DRIVES if drive in context.wired]
        if len(drives) > 1:
            raise InputError(
                f"it is driven by both {drives[0]!r} and {drives[1]!r}, but either one settles the "
                "other. Remove a wire, or change between them with a 'changeover' block."
            )
        holds, per_cell = drives[0] in ("voltage", "command"), context.wired.get("command") == 4
        substeps = stable_substeps(self.cell, context.dt, soh) if holds or shares else 1
        # Hysteresis at zero, so that what it loses round a cycle counts as heat.
        mask = np.array([name != "hysteresis" for name in ["soc", *self.cell.all_states()]])
        model = type(self.cell)
        own_heat = model.heat_generation is not CellModel.heat_generation
        return {
            "cell": {
                **self.cell.equations(context.dt / substeps, soh),
                "heat_generation": model.heat_generation,
                "write_outputs": model.write_outputs,
            },
            "heat": _model_heat if own_heat else _overpotential_heat,
            "demand": _commanded if "command" in drives else _wired,
            "by_current": Fixed(drives == ["current"]),
            "holds": Fixed(holds),
            "per_cell": Fixed(per_cell),
            "cell_limit": _cell_limit if per_cell else _no_cell_limit,
            "substeps": substeps if holds or shares else Fixed(1),
            **rest_params(self.cell, mask),
            **linearisation_params(self.cell),
            **self.ageing_params(context.dt / substeps, self.cell.capacity_ah),
            **self._thermal(context.wired, context.dt / substeps),
        }

    def _thermal(self, wired: Mapping[str, int], dt: float) -> dict[str, Any]:
        own = self.cell.thermal
        capacity = self.heat_capacity or (own.heat_capacity if own else None)
        conductance = own.conductance if own and self.conductance is None else self.conductance
        settings = (self.heat_capacity, self.conductance, self.ambient)
        asked = "ambient" in wired or any(value is not None for value in settings)
        if asked and "temperature" in wired:
            raise InputError(
                "its wired 'temperature' replaces the thermal state. Remove that wire, or else "
                "'ambient', 'heat_capacity' and 'conductance'."
            )
        if asked and (capacity is None or conductance is None):
            raise InputError(
                "its thermal state needs both 'heat_capacity' and 'conductance', here or in the "
                "cell's 'thermal'. Add them, or set 'temperature' for a cell that does not warm."
            )
        warming = dt / capacity if capacity else 0.0
        if conductance:
            warming = -math.expm1(-conductance * warming) / conductance
        return {
            "imposed": Fixed("temperature" in wired),
            "warms": Fixed(self.has_thermal_state(wired)),
            "ambient_wired": Fixed("ambient" in wired),
            "ambient": self.temperature if self.ambient is None else self.ambient,
            "conductance": conductance or 0.0,
            "lump_capacity": capacity or 0.0,
            "warming": warming,
        }

    def explain(self, event: str, state: Record) -> str:
        reason, remedy = self.events[event].reason, "To go on, set stop_at_limits to false."
        if event == "short":
            figures = f"It was asked for {state.asked:.5g} W and can give {state.power:.5g} W."
            return f"{reason} {figures} Lower or limit the demand. {remedy}"
        if event in ("empty", "full", "low", "high"):
            return f"{reason} {self.reading(state)} {remedy}"
        return reason

    def reading(self, state: Record) -> str:
        """What the cell that met a limit read."""
        return f"It read {state.voltage:.4f} V."


def is_isothermal(shared: Mapping[str, Any]) -> bool:
    """Whether a plant stays at its `temperature`, which is then no starting value."""
    return not (shared["warms"].value or shared["imposed"].value)


def _wired(params: Record, inputs: Record) -> Demand:
    return inputs.current, inputs.power, inputs.voltage


def _commanded(params: Record, inputs: Record) -> Demand:
    return inputs.command[0], inputs.command[1], inputs.command[2]


def _cell_limit(params: Record, inputs: Record) -> float:
    """The command's voltage for each series group."""
    return float(inputs.command[3])


def _no_cell_limit(params: Record, inputs: Record) -> float:
    return math.nan


def _overpotential_heat(
    params: Record, work: Record, x: Array, load: float, temperature: float, voltage: float
) -> float:
    return load * (ocv_at(params, work.next, x[0], temperature) - voltage)


def _model_heat(
    params: Record, work: Record, x: Array, load: float, temperature: float, voltage: float
) -> float:
    return float(params.cell.heat_generation(x, load, temperature, voltage))


def command_mismatch(demand: Demand, voltage: float) -> bool:
    return (demand[0] < 0.0 or demand[1] < 0.0) and demand[2] < 0.5 * voltage


def thermal_step(params: Record, temperature: float, heat: float, ambient: float) -> float:
    """The exact step of C·dT/dt = heat − G·(T − ambient)."""
    ambient = ambient if params.ambient_wired else params.ambient
    return float(
        temperature + params.warming * (heat - params.conductance * (temperature - ambient))
    )


def step_scaled(
    params: Record, work: Record, x: Array, load: float, soc_scale: float, temperature: float
) -> None:
    """Step the model at the current `load`, but move its SOC `soc_scale` times as far.

    In any model, resistance times r and capacity times c are a load r·I and a `soc_scale` 1/rc.
    """
    params.cell.step(x, load, temperature, work.next)
    x[0] += soc_scale * (work.next[0] - x[0])
    for i in range(1, len(x)):
        x[i] = work.next[i]


def passed_limits(
    params: Record, soc: float, current: float, voltage: float
) -> tuple[bool, bool, bool, bool]:
    """Whether a cell is being driven past empty, full, min_voltage and max_voltage."""
    # With `&` in place of `and`, the compiled step has no branch here.
    discharging = params.stop_at_limits & (current > _SLACK)
    charging = params.stop_at_limits & (current < -_SLACK)
    return (
        discharging & (soc < -_SLACK),
        charging & (soc > 1.0 + _SLACK),
        discharging & (voltage < params.cell.min_voltage - _SLACK),
        charging & (voltage > params.cell.max_voltage + _SLACK),
    )
