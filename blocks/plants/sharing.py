"""Kirchhoff's laws for a pack, and the step of its cells.

Every loop runs to a buffer's length, which is data, so the code is the same for any size of pack.
"""

import math

from cellwire.blocks.contract import Record
from cellwire.blocks.plants.plant import passed_limits, step_scaled, thermal_step
from cellwire.blocks.plants.terminals import NEWTON_STEPS, Demand, charges, solve_demand, thevenin

_MIN_RESISTANCE = 1e-12
"""Lets an ideal cell, which has no resistance, stand in series."""


def share_current(
    params: Record, state: Record, inputs: Record, events: Record, demand: Demand
) -> tuple[float, float, bool]:
    """Set each cell's current and each group's voltage.

    It returns the pack's current and voltage, and whether they fall short of a demand for power.
    """
    for c in range(len(state.current)):
        state.current[c] = 0.0
    current, voltage, short, converged = demand[0], 0.0, False, False
    for _ in range(NEWTON_STEPS):
        emf, resistance = _equivalents(params, state, inputs, demand)
        if not params.by_current:
            current, short = solve_demand(demand, emf, resistance)
        voltage = emf - resistance * current
        converged = _split(params, state, inputs, demand, current)
        if converged:
            break
    events.unsettled = events.unsettled or not converged
    return current, voltage, short


def _equivalents(
    params: Record, state: Record, inputs: Record, demand: Demand
) -> tuple[float, float]:
    """The emf and resistance of each cell, of each group and, returned, of the pack."""
    pack_emf = pack_resistance = 0.0
    for group in range(len(state.group_emf)):
        norton_current = conductance = 0.0
        for c in range(group * params.parallel, (group + 1) * params.parallel):
            scale, current = params.scale[c], state.current[c]
            emf, resistance = thevenin(
                params, state.x[c], current * scale, state.temperature[c], charges(demand, current)
            )
            state.emf[c], state.conductance[c] = emf, 1.0 / max(resistance * scale, _MIN_RESISTANCE)
            norton_current += emf * state.conductance[c]
            conductance += state.conductance[c]
        resistance = state.group_resistance[group] = 1.0 / conductance
        state.group_emf[group] = (norton_current - inputs.balancing[group]) * resistance
        pack_emf += state.group_emf[group]
        pack_resistance += resistance
    return pack_emf, pack_resistance


def _split(params: Record, state: Record, inputs: Record, demand: Demand, current: float) -> bool:
    """Share out the pack's current, and tell whether each cell's line still holds at its share."""
    converged = True
    for group in range(len(state.group_emf)):
        voltage = state.group_emf[group] - state.group_resistance[group] * current
        state.group_voltage[group] = voltage
        left, last = current + inputs.balancing[group], (group + 1) * params.parallel - 1
        for c in range(group * params.parallel, last + 1):
            # The last cell takes what is left, so that round-off loses no charge.
            own = left if c == last else (state.emf[c] - voltage) * state.conductance[c]
            left -= own
            moved = abs(own - state.current[c]) > params.tolerance
            turned = charges(demand, own) != charges(demand, state.current[c])
            converged = converged and not (moved and (turned or not params.linear))
            # Across zero, Newton's method can swing ever wider. From zero it closes in.
            crossed_zero = moved and not params.linear and own * state.current[c] < 0.0
            state.current[c] = 0.0 if crossed_zero else own
    return converged


def advance_cells(
    params: Record, state: Record, work: Record, inputs: Record, events: Record
) -> float:
    """Step every cell at its current, and raise the limit that the first meets. It returns heat."""
    total_heat = checksum = 0.0
    for group in range(len(state.group_emf)):
        voltage = state.group_voltage[group]
        for c in range(group * params.parallel, (group + 1) * params.parallel):
            x, current, temperature = state.x[c], state.current[c], state.temperature[c]
            load = current * params.scale[c]
            heat = params.heat(work, x, load, temperature, voltage) / params.scale[c]
            step_scaled(params, work, x, load, params.soc_scale[c], temperature)
            if params.warms:
                state.temperature[c] = thermal_step(
                    params, temperature, heat, inputs.ambient[group]
                )
            total_heat += heat
            checksum += x[0] + state.temperature[c]
            empty, full, low, high = passed_limits(params, x[0], current, voltage)
            if (empty or full or low or high) and state.culprit < 0:
                events.empty, events.full, events.low, events.high = empty, full, low, high
                state.culprit, state.voltage = c, voltage
    events.invalid = not math.isfinite(checksum + total_heat)
    return total_heat
