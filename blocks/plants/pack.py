import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from cellwire.blocks.contract import (
    Array,
    Buffer,
    Context,
    Failure,
    Input,
    InputError,
    Output,
    Ports,
    Record,
    Setup,
    Table,
    Unchecked,
    param,
)
from cellwire.blocks.plants.pack_step import advance_cells, aged
from cellwire.blocks.plants.per_cell import EACH, Scales, Socs, Sohs, each_cell
from cellwire.blocks.plants.plant import Plant, command_mismatch, is_isothermal
from cellwire.blocks.plants.sharing import share_current
from cellwire.blocks.plants.thermal import (
    COOLANT_INPUTS,
    COOLANT_OUTPUTS,
    ThermalNetwork,
    network_step,
)
from cellwire.solver.limits import MAX_WIDTH

_PER_CELL = ("soc0", "soh", "resistance_scale")


class Pack(ThermalNetwork, Plant, type="pack"):
    """Groups in series, each of cells in parallel that differ and share the current.

    Within a group every cell has the same voltage, and their currents add up to I + balancing.
    Cell c of group g is element g·parallel + c of the cell outputs, and `soh.40: 0.8` sets one.
    Cells warm each other through `neighbour_conductance`, and a coolant passes them in that order.
    """

    series: int = param(..., "The number of groups in series.", ge=1, le=MAX_WIDTH)
    parallel: int = param(1, "The number of cells in each group.", ge=1, le=MAX_WIDTH)
    soc0: Socs = param(1.0, f"The SOC at the start, rested. {EACH}")
    soh: Sohs = param(1.0, f"State of health at the start. It scales the capacity. {EACH}")
    resistance_scale: Scales = param(1.0, f"Scales the resistances. {EACH}")
    soc0_spread: float = param(0.0, "Standard deviation of `soc0` between cells.", ge=0, le=0.5)
    capacity_spread: float = param(0.0, "Relative standard deviation of capacity.", ge=0, le=0.5)
    resistance_spread: float = param(0.0, "The same, of resistance.", ge=0, le=0.5)
    inputs = {
        **Plant.inputs,
        "balancing": Input("A", "The current drawn from each group beside the load.", default=0.0),
        **COOLANT_INPUTS,
    }
    outputs = {
        "voltage": Output("V", "The pack's terminal voltage."),
        "current": Output("A", "The pack's current, positive on discharge."),
        "power": Output("W", "The power delivered."),
        "heat": Output("W", "The heat made in all the cells."),
        "soc": Output("SOC", "The charge held over the capacity.", kernel="output_soc"),
        "temperature": Output("°C", "The hottest cell's.", kernel="output_temperature"),
        "group_voltage": Output("V", "Each group's voltage."),
        "group_current": Output("A", "Each group's current, with its balancing."),
        "group_soc": Output("SOC", "Each group's charge over its capacity.", kernel="output_soc"),
        "group_temperature": Output("°C", "Each group's mean.", kernel="output_temperature"),
        "cell_current": Output("A", "Each cell's current."),
        "cell_soc": Output("SOC", "Each cell's SOC.", kernel="output_soc"),
        "cell_temperature": Output("°C", "Each cell's temperature.", kernel="output_temperature"),
        "soh": Output("", "The weakest group's state of health.", kernel="output_soh"),
        "group_soh": Output("", "Each group's capacity over that when new.", kernel="output_soh"),
        "cell_soh": Output("", "Each cell's.", kernel="output_soh"),
        **COOLANT_OUTPUTS,
    }
    events = {
        **Plant.events,
        "invalid": Failure("its state became NaN or infinite. Check what feeds it."),
    }
    drawn_as = ("{series}s{parallel}p",)

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        cells = self.series * self.parallel
        if cells > MAX_WIDTH:
            raise ValueError(
                f"it has {cells:,} cells, and the limit is {MAX_WIDTH:,}. Lower 'series' or "
                "'parallel'; one larger cell can stand for several in parallel."
            )
        self._per_cell()
        return self

    def _per_cell(self) -> list[Array]:
        cells = self.series * self.parallel
        return [each_cell(name, getattr(self, name), self.series, cells) for name in _PER_CELL]

    def ports(self, wired: Mapping[str, int]) -> Ports:
        inputs, outputs = super().ports(wired)
        by_group = {
            name: replace(inputs[name], width=self.series, broadcast=True)
            for name in ("temperature", "ambient", "balancing")
        }
        widths = {"group": self.series, "cell": self.series * self.parallel}
        return {**inputs, **by_group}, {
            name: replace(port, width=widths.get(name.partition("_")[0]))
            for name, port in outputs.items()
            if name not in COOLANT_OUTPUTS or self.coolant_conductance is not None
        } | self.extra_ports("cell_", widths["cell"])

    def prepare(self, context: Context) -> Setup:
        cells = self.series * self.parallel
        if self.is_coupled() and not self.has_thermal_state(context.wired):
            raise InputError(
                "conduction and a coolant need a thermal state. Add 'heat_capacity' and "
                "'conductance', and leave the input 'temperature' unwired."
            )
        soc0, soh, scale = self._per_cell()
        mean_soh = float(np.mean(soh if isinstance(self.soh, dict) else self.soh))
        size = soh / mean_soh
        if self.soc0_spread or self.capacity_spread or self.resistance_spread:
            draws = context.rng().standard_normal((cells, 3)).T
            soc0 = np.clip(soc0 + self.soc0_spread * draws[0], 0.0, 1.0)
            size = size * _lognormal(self.capacity_spread, draws[1])
            scale = scale * _lognormal(self.resistance_spread, draws[2])
        x = np.array([self.cell.rested(soc) for soc in soc0])
        return Setup(
            params={
                **self.shared(context, mean_soh, shares=self.parallel > 1),
                **self.network_params(context.wired, cells),
                "mean_soh": mean_soh,
                "size": Table(size),
                "scale": Table(scale),
            },
            state={
                "x": Buffer(x.shape, x),
                "temperature": Buffer((cells,), self.temperature),
                "size": Buffer((cells,), size),
                "scale": Buffer((cells,), scale),
                "soc_scale": Buffer((cells,), 1.0 / (size * scale)),
                "faded": Buffer((cells,)),
                "years": Buffer((cells,), self.calendar_years),
                **{name: Buffer((cells,)) for name in ("current", "emf", "conductance")},
                **{
                    name: Buffer((cells,)) for name in ("room", "pinned", "heat", "offset", "slope")
                },
                **{name: Buffer((self.series,)) for name in ("group_emf", "group_resistance")},
                "group_voltage": Buffer((self.series,)),
                **{name: Unchecked(0.0) for name in ("voltage", "asked", "power")},
                "coolant_outlet": self.temperature,
                "coolant_heat": 0.0,
                "culprit": -1,
                "extras": Buffer((cells, len(self.cell.extra_outputs) or 1)),
                "started": False,
            },
            work={"next": x.shape[1]},
        )

    def resume_state(self, setup: Setup, saved: dict[str, Any], count: int) -> dict[str, Any]:
        """What has faded is kept, and taken off the cells as the parameters now give them."""
        size, scale = setup.params["size"].values, setup.params["scale"].values
        faded = np.asarray(saved.get("state.faded", np.zeros(len(size))))
        if faded.shape != size.shape:
            return saved
        self.check_faded(faded)
        if is_isothermal(setup.params):
            saved = saved | {"state.temperature": np.full(len(size), self.temperature)}
        now = aged(size, scale, faded, setup.params["mean_soh"], self.resistance_growth)
        names = ("state.size", "state.scale", "state.soc_scale")
        # A cell that stopped the saved run must not keep another from stopping this one.
        anew = {"state.started": False, "state.culprit": -1}
        return saved | dict(zip(names, now, strict=True)) | anew

    def reading(self, state: Record) -> str:
        group, cell = divmod(state.culprit, self.parallel)
        where = f"cell {cell} of group {group}" if self.parallel > 1 else f"group {group}"
        return f"That is {where}, counting from 0, which read {state.voltage:.4f} V."

    @staticmethod
    def output_soc(params: Record, state: Record, outputs: Record) -> None:
        total_charge = total_capacity = 0.0
        for group in range(len(state.group_emf)):
            charge = capacity = 0.0
            for c in range(group * params.parallel, (group + 1) * params.parallel):
                outputs.cell_soc[c] = state.x[c, 0]
                charge += state.size[c] * state.x[c, 0]
                capacity += state.size[c]
            outputs.group_soc[group] = charge / capacity
            total_charge += charge
            total_capacity += capacity
        outputs.soc = total_charge / total_capacity

    @staticmethod
    def output_soh(params: Record, state: Record, outputs: Record) -> None:
        if params.fades or not state.started:
            weakest = math.inf
            for group in range(len(state.group_emf)):
                total = 0.0
                for c in range(group * params.parallel, (group + 1) * params.parallel):
                    outputs.cell_soh[c] = params.mean_soh * state.size[c]
                    total += outputs.cell_soh[c]
                outputs.group_soh[group] = total / params.parallel
                weakest = min(weakest, outputs.group_soh[group])
            outputs.soh = weakest

    @staticmethod
    def output_coolant(state: Record, outputs: Record) -> None:
        outputs.coolant_outlet, outputs.coolant_heat = state.coolant_outlet, state.coolant_heat

    @staticmethod
    def output_temperature(params: Record, state: Record, outputs: Record) -> None:
        if params.warms or not state.started:
            hottest = -math.inf
            for group in range(len(state.group_emf)):
                total = 0.0
                for c in range(group * params.parallel, (group + 1) * params.parallel):
                    outputs.cell_temperature[c] = state.temperature[c]
                    total += state.temperature[c]
                    hottest = max(hottest, state.temperature[c])
                outputs.group_temperature[group] = total / params.parallel
            outputs.temperature = hottest

    @staticmethod
    def output_extras(state: Record, inputs: Record, outputs: Record) -> None:
        for i in range(len(outputs)):
            for c in range(len(state.current)):
                outputs[i][c] = state.extras[c, i]

    @staticmethod
    def output(
        params: Record, state: Record, work: Record, inputs: Record, outputs: Record, events: Record
    ) -> None:
        demand, share = params.demand(inputs), 1.0 / params.substeps
        outputs.current = outputs.heat = 0.0
        state.started = True
        for c in range(len(state.current)):
            outputs.cell_current[c] = 0.0
            if params.imposed:
                state.temperature[c] = inputs.temperature[c // params.parallel]
        for substep in range(params.substeps):
            current, voltage, short = share_current(params, state, work, inputs, events, demand)
            if substep == 0:
                outputs.voltage = voltage
                state.asked, state.power = demand[1], voltage * current
                events.short = short and params.stop_at_limits
                events.misfit = command_mismatch(demand, voltage)
                for group in range(len(state.group_emf)):
                    outputs.group_voltage[group] = state.group_voltage[group]
                for c in range(len(state.current)):
                    load, temperature = state.current[c] * state.scale[c], state.temperature[c]
                    params.cell.write_outputs(state.x[c], load, temperature, state.extras[c])
            outputs.current += share * current
            outputs.heat += share * advance_cells(params, state, work, inputs, events, current)
            for c in range(len(state.current)):
                outputs.cell_current[c] += share * state.current[c]
            if params.coupled:
                network_step(params, state, inputs, params.cell.dt)
        outputs.power = outputs.voltage * outputs.current
        for group in range(len(state.group_emf)):
            outputs.group_current[group] = outputs.current + inputs.balancing[group]


def _lognormal(spread: float, draws: Array) -> Array:
    """Positive factors with a mean of 1 and a standard deviation of `spread`."""
    variance = math.log1p(spread**2)
    return np.exp(math.sqrt(variance) * draws - variance / 2)
