from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from cellwire.blocks.contract import (
    Array,
    Context,
    Fixed,
    Output,
    Ports,
    Record,
    Setup,
    Stop,
    Unchecked,
    param,
)
from cellwire.blocks.plants.plant import (
    Plant,
    command_mismatch,
    passed_limits,
    step_scaled,
    thermal_step,
)
from cellwire.blocks.plants.terminals import NEWTON_STEPS, Demand, charges, solve_demand, thevenin

_WORN_OUT = 0.05


class Battery(Plant, type="battery"):
    """A cell, driven by current, power or voltage, with an optional thermal state and ageing.

    V[k] = h(x[k], I[k], T[k]), then x[k+1] = f(x[k], I[k], T[k])
    C·dT/dt = I·(OCV − V) − G·(T − ambient)
    """

    soc0: float = param(1.0, "The SOC at the start, rested.", ge=0, le=1)
    soh: float = param(1.0, "State of health at the start. It scales the capacity.", gt=0, le=1.5)
    fade: float | None = param(
        None, "SOH lost in a full cycle, which is twice the new capacity in throughput.", ge=0, le=1
    )
    resistance_growth: float = param(
        0.0, "With `fade`, the relative rise in resistance for each unit of SOH lost.", ge=0
    )
    outputs = {
        "voltage": Output("V", "The terminal voltage."),
        "soc": Output("SOC", "The true state of charge.", kernel="output_soc"),
        "current": Output("A", "The current that flows, positive on discharge."),
        "power": Output("W", "The power delivered."),
        "heat": Output("W", "The heat made. It needs a thermal state or a wired temperature."),
        "temperature": Output("°C", "The cell's, unless it is wired.", kernel="output_temperature"),
        "soh": Output("", "The state of health.", kernel="output_soh"),
    }
    events = {**Plant.events, "worn": Stop(f"the cell is worn out: its SOH is under {_WORN_OUT}.")}

    @model_validator(mode="after")
    def _growth_needs_fade(self) -> Self:
        if self.resistance_growth and self.fade is None:
            raise ValueError(
                "'resistance_growth' needs 'fade'. Add it, or set the cell's 'resistance_scale'."
            )
        return self

    def ports(self, wired: Mapping[str, int]) -> Ports:
        """What is switched off costs no time: it has no kernel, or no port."""
        inputs, outputs = super().ports(wired)
        outputs = dict(outputs)
        if self.fade is None:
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
        steady = not (shared["warms"].value or shared["imposed"].value)
        # A circuit needs one pass, and one before it where the side of zero is not yet known.
        iterations = 1 + shared["holds"].value if shared["linear"].value else NEWTON_STEPS
        return Setup(
            params={
                **shared,
                "iterations": Fixed(iterations),
                "fades": Fixed(self.fade is not None),
                "wear": (self.fade or 0.0) * shared["cell"]["dt"] / (7200 * self.cell.capacity_ah),
            },
            state={
                "x": x,
                "voltage": 0.0,
                "temperature": Unchecked(self.temperature) if steady else self.temperature,
                **{name: Unchecked(0.0) for name in ("asked", "power")},
                "soh": Unchecked(self.soh),
                "extras": Unchecked(np.zeros(len(self.cell.extra_outputs) or 1)),
            },
            work={"next": len(x)},
        )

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
    first_voltage = mean_current = mean_heat = 0.0
    if params.imposed:
        state.temperature = inputs.temperature
    for substep in range(params.substeps):
        temperature = state.temperature
        scale = 1.0 + params.resistance_growth * (params.soh - state.soh) if params.fades else 1.0
        current, short = demand[0], False
        if not params.by_current:
            current, short = _solve(params, x, events, demand, temperature, scale)
        voltage = params.cell.voltage(x, current * scale, temperature)
        heat = params.heat(work, x, current * scale, temperature, voltage) / scale
        if substep == 0:
            params.cell.write_outputs(x, current * scale, temperature, state.extras)
        if substep == 0 and not params.by_current:
            state.asked, state.power = demand[1], voltage * current
            events.short = short and params.stop_at_limits
            events.misfit = command_mismatch(demand, voltage)
        if params.fades:
            soc_scale = params.soh / (state.soh * scale)
            step_scaled(params, work, x, current * scale, soc_scale, temperature)
            state.soh -= params.wear * abs(current)
            events.worn = state.soh < _WORN_OUT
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
    return mean_heat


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
