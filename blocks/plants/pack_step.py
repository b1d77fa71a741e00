"""The step of a pack's cells, once their currents are known."""

import math
from typing import Any

from cellwire.blocks.contract import Record
from cellwire.blocks.plants.ageing import WORN_OUT, soh_lost
from cellwire.blocks.plants.plant import passed_limits, step_scaled, thermal_step


def advance_cells(
    params: Record, state: Record, work: Record, inputs: Record, events: Record, load: float
) -> float:
    """Step every cell at its current, and raise the limit that the first meets. It returns heat."""
    total_heat = checksum = 0.0
    for group in range(len(state.group_emf)):
        voltage, through = state.group_voltage[group], load + inputs.balancing[group]
        for c in range(group * params.parallel, (group + 1) * params.parallel):
            x, current, temperature = state.x[c], state.current[c], state.temperature[c]
            scaled = current * state.scale[c]
            heat = params.heat(work, x, scaled, temperature, voltage) / state.scale[c]
            if params.fades:
                lost, state.years[c] = soh_lost(params, state.years[c], current, x[0], temperature)
            step_scaled(params, work, x, scaled, state.soc_scale[c], temperature)
            if params.fades:
                _fade(params, state, events, c, lost)
            if params.coupled:
                state.heat[c] = heat
            elif params.warms:
                state.temperature[c] = thermal_step(
                    params, temperature, heat, inputs.ambient[group]
                )
            total_heat += heat
            checksum += x[0] + state.temperature[c]
            empty, full, low, high = passed_limits(params, x[0], current, voltage)
            # Cells that only level out between themselves are not being driven past an end.
            empty, full = empty and through > 0.0, full and through < 0.0
            if (empty or full or low or high) and state.culprit < 0:
                events.empty, events.full, events.low, events.high = empty, full, low, high
                state.culprit, state.voltage = c, voltage
    events.invalid = not math.isfinite(checksum + total_heat)
    return total_heat


def _fade(params: Record, state: Record, events: Record, c: int, lost: float) -> None:
    state.faded[c] += lost
    state.size[c], state.scale[c], state.soc_scale[c] = aged(
        params.size[c], params.scale[c], state.faded[c], params.mean_soh, params.resistance_growth
    )
    if params.mean_soh * state.size[c] < WORN_OUT:
        events.worn = True


def aged(size: Any, scale: Any, faded: Any, mean_soh: float, growth: float) -> tuple[Any, Any, Any]:
    """The `size`, `scale` and `soc_scale` of one cell or of all, once `faded` SOH is lost."""
    size, scale = size - faded / mean_soh, scale * (1.0 + growth * faded)
    return size, scale, 1.0 / (size * scale)
