import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cellwire.blocks.contract import (
    Array,
    Context,
    Fixed,
    Output,
    Ports,
    Record,
    Setup,
    Unchecked,
    param,
)
from cellwire.blocks.plants.ageing import WORN_OUT, soh_lost
from cellwire.blocks.plants.ends import headroom, knee_voltage, near_end
from cellwire.blocks.plants.plant import (
    Plant,
    command_mismatch,
    is_isothermal,
    passed_limits,
    step_scaled,
    thermal_step,
)
from cellwire.blocks.plants.terminals import NEWTON_STEPS, Demand, charges, solve_demand, thevenin


class Battery(Plant, type="battery"):
    """A cell, driven by current, power or voltage, with an optional thermal state and ageing.

    V[k] = h(x[k], I[k], T[k]), then x[k+1] = f(x[k], I[k], T[k])
    C·dT/dt = I·(OCV − V) − G·(T − ambient)
    """

    soc0: float = param(1.0, "The SOC at the start, rested.", ge=0, le=1)
    soh: float = param(1.0, "State of health at the start. It scales the capacity.", gt=0, le=1.5)
    outputs = {
        "voltage": Output("V", "The terminal voltage."),
        "soc": Output("SOC", "The true state of charge.", kernel="output_soc"),
        "current": Output("A", "The current that flows, positive on discharge."),
        "power": Output("W", "The power delivered."),
        "heat": Output("W", "The heat made. It needs a thermal state or a wired temperature."),
        "temperature": Output("°C", "The cell's, unless it is wired.", kernel="output_temperature"),
        "soh": Output("", "The state of health.", kernel="output_soh"),
    }

    def ports(self, wired: Mapping[str, int]) -> Ports:
        """What is switched off costs no time: it has no kernel, or no port."""
        inputs, outputs = super().ports(wired)
        outputs = dict(outputs)
        if not self.fades():
            outputs["soh"] = replace(outputs["soh"], kernel="keep")
        if not self.has_thermal_state(wired) and "temperature" not in wired:
            outputs["temperature"] = replace(outputs["temperature"], kernel="keep")
            del outputs["heat"]
        initial = {"soc": self.soc0, "soh": self.soh, "temperature": self.temperature}
        main = "output_with_heat" if "heat" in outputs else "output"
        return inputs, {
            name: replace(port, initial=initial[name])
            if name in initial
            else replace(port, kernel=main)
            for name, port in outputs.items()
        } | self.extra_ports()

    def prepare(self, context: Context) -> Setup:
        x, shared = self.cell.rested(self.soc0), self.shared(context, self.soh)
        steady = is_isothermal(shared)
        # A circuit needs one pass, and one before it where the side of zero is not yet known.
        iterations = 1 + shared["holds"].value if shared["linear"].value else NEWTON_STEPS
        return Setup(
            params={**shared, "iterations": Fixed(iterations)},
            state={
                "x": x,
                "voltage": 0.0,
                "temperature": Unchecked(self.temperature) if steady else self.temperature,
                **{name: Unchecked(0.0) for name in ("asked", "power")},
                **{name: Unchecked(self.soh) for name in ("soh", "starting_soh")},
                "extras": Unchecked(np.zeros(len(self.cell.extra_outputs) or 1)),
                "years": Unchecked(self.calendar_years),
            },
            work={"next": len(x)},
        )

    def resume_state(self, setup: Setup, saved: dict[str, Any], count: int) -> dict[str, Any]:
        """What has faded is kept, and taken off the `soh` that it has now."""
        start = saved.get("state.starting_soh", saved["state.soh"])
        self.check_faded(faded := start - saved["state.soh"])
        new = {"soh": self.soh - faded} if start != self.soh else {}
        new |= {"temperature": self.temperature} if is_isothermal(setup.params) else {}
        both = {f"{record}.{name}": new[name] for record in ("state", "outputs") for name in new}
        return saved | both | {"state.starting_soh": self.soh}

    @staticmethod
    def keep(outputs: Record) -> None:
        pass

    @staticmethod
    def output_soc(state: Record, outputs: Record) -> None:
        outputs.soc = state.x[0]

    @staticmethod
    def output_soh(state: Record, outputs: Record) -> None:
        outputs.soh = state.soh

    @staticmethod
    def output_temperature(state: Record, outputs: Record) -> None:
        outputs.temperature = state.temperature

    @staticmethod
    def output_extras(state: Record, inputs: Record, outputs: Record) -> None:
        for i in range(len(outputs)):
            outputs[i] = state.extras[i]

    @staticmethod
    def output(
        params: Record, state: Record, work: Record, inputs: Record, outputs: Record, events: Record
    ) -> None:
        _sample(params, state, work, inputs, outputs, events)

    @staticmethod
    def output_with_heat(
        params: Record, state: Record, work: Record, inputs: Record, outputs: Record, events: Record
    ) -> None:
        outputs.heat = _sample(params, state, work, inputs, outputs, events)


def _sample(
    params: Record, state: Record, work: Record, inputs: Record, outputs: Record, events: Record
) -> float:
    """Write the terminal's outputs and move on by one sample. It returns the heat."""
    demand, x, share = params.demand(inputs), state.x, 1.0 / params.substeps
    if params.per_cell:
        demand = _with_cell_limit(demand, params.cell_limit(inputs))
    first_voltage = mean_current = mean_heat = 0.0
    ended = 0.0
    if params.imposed:
        state.temperature = inputs.temperature
    for substep in range(params.substeps):
        temperature = state.temperature
        scale = 1.0 + params.resistance_growth * (params.soh - state.soh) if params.fades else 1.0
        soc_scale = params.soh / (state.soh * scale) if params.fades else 1.0
        current, short = demand[0], False
        if not params.by_current:
            current, short = _solve(params, x, events, demand, temperature, scale)
        sign, blocked, moves = -1.0 if current < 0.0 else 1.0, False, scale * soc_scale
        if params.holds and not math.isnan(demand[2]) and near_end(params, x[0], current * moves):
            most = headroom(params, work, x, sign, temperature) / moves
            blocked = abs(current) > most
            current = sign * most + 0.0 if blocked else current
        voltage = params.cell.voltage(x, current * scale, temperature)
        if blocked:
            voltage, stops = knee_voltage(params, voltage, demand[2])
            ended = sign if stops else ended
        heat = params.heat(work, x, current * scale, temperature, voltage) / scale
        if substep == 0:
            params.cell.write_outputs(x, current * scale, temperature, state.extras)
        if substep == 0 and not params.by_current:
            state.asked, state.power = demand[1], voltage * current
            events.short = short and params.stop_at_limits
            events.misfit = command_mismatch(demand, voltage)
        if params.fades:
            lost, state.years = soh_lost(params, state.years, current, x[0], temperature)
            step_scaled(params, work, x, current * scale, soc_scale, temperature)
            state.soh -= lost
            events.worn = state.soh < WORN_OUT
        else:
            params.cell.step(x, current, temperature, work.next)
            for i in range(len(x)):
                x[i] = work.next[i]
        if params.warms:
            state.temperature = thermal_step(params, temperature, heat, inputs.ambient)
        first_voltage = first_voltage if substep else voltage
        mean_current = mean_current + share * current if substep else share * current
        mean_heat += share * heat
    outputs.voltage = state.voltage = first_voltage
    outputs.current, outputs.power = mean_current, first_voltage * mean_current
    events.empty, events.full, events.low, events.high = passed_limits(
        params, x[0], mean_current, first_voltage
    )
    if params.holds and ended:
        events.empty, events.full = ended > 0.0, ended < 0.0
    return mean_heat


def _with_cell_limit(demand: Demand, limit: float) -> Demand:
    """One cell is its own worst group, so the tighter of a command's two voltages counts."""
    voltage = demand[2]
    tighter = limit < voltage if charges(demand, 0.0) else limit > voltage
    return demand[0], demand[1], limit if tighter or math.isnan(voltage) else voltage


def _solve(
    params: Record, x: Array, events: Record, demand: Demand, temperature: float, scale: float
) -> tuple[float, bool]:
    current, short = 0.0, False
    for _ in range(params.iterations):
        last, charging = current, charges(demand, current)
        emf, resistance = thevenin(params, x, current * scale, temperature, charging)
        current, short = solve_demand(demand, emf, resistance * scale)
        if not params.linear and not abs(current - last) > params.tolerance:
            return current, short
    if not params.linear:
        events.unsettled = True
    return current, short
