"""Kirchhoff's laws for a pack.

Every loop runs to a buffer's length, which is data, so the code is the same for any size of pack.
"""

import math

from cellwire.blocks.contract import Record
from cellwire.blocks.plants.pack_ends import any_near_end, find_room, pin, run_to_limit
from cellwire.blocks.plants.terminals import NEWTON_STEPS, Demand, charges, solve_demand, thevenin

_MIN_RESISTANCE = 1e-12
"""Lets an ideal cell, which has no resistance, stand in series."""


def share_current(
    params: Record, state: Record, work: Record, inputs: Record, events: Record, demand: Demand
) -> tuple[float, float, bool]:
    """Set each cell's current and each group's voltage.

    It returns the pack's current and voltage, and whether they fall short of a demand for power.
    """
    for c in range(len(state.current)):
        state.current[c] = 0.0
        if params.holds:
            state.pinned[c] = 0.0
    limit = params.cell_limit(inputs)
    limited = params.holds and not (math.isnan(demand[2]) and math.isnan(limit))
    current, voltage, short, converged = demand[0], 0.0, False, False
    # Once a cell would pass full or empty, `sign` is that direction, and `most` bounds the current.
    sign, most, blocked = 0.0, math.inf, False
    for _ in range(NEWTON_STEPS + params.parallel):
        emf, resistance = _equivalents(params, state, inputs, demand)
        if not params.by_current:
            current, short = solve_demand(demand, emf, resistance)
        if params.per_cell and not math.isnan(limit):
            allowed = _within_cell_limit(state, current, limit)
            current, short = allowed, short and allowed == current
        blocked = params.holds and sign * current > most
        if blocked:
            current = sign * most + 0.0
        voltage = emf - resistance * current
        converged = _split(params, state, inputs, demand, current)
        if limited and converged:
            if not sign and any_near_end(params, state, current):
                sign = -1.0 if current < 0.0 else 1.0
                most = find_room(params, state, work, inputs, sign)
            if sign:
                converged = not (sign * current > most or pin(params, state, sign))
        if converged:
            break
    if blocked:
        voltage = run_to_limit(params, state, inputs, events, demand[2], sign, most)
    events.unsettled = events.unsettled or not converged
    return current, voltage, short


def _within_cell_limit(state: Record, current: float, limit: float) -> float:
    """As much of `current` as takes no group past `limit`. NaN holds the first to reach it."""
    least, greatest = math.inf, -math.inf
    for group in range(len(state.group_emf)):
        holding = (state.group_emf[group] - limit) / state.group_resistance[group]
        least, greatest = min(least, holding), max(greatest, holding)
    charge, discharge = min(greatest, 0.0), max(least, 0.0)
    return charge + discharge if math.isnan(current) else min(max(current, charge), discharge)


def _equivalents(
    params: Record, state: Record, inputs: Record, demand: Demand
) -> tuple[float, float]:
    """The emf and resistance of each cell, of each group and, returned, of the pack."""
    pack_emf = pack_resistance = 0.0
    for group in range(len(state.group_emf)):
        norton_current = conductance = 0.0
        for c in range(group * params.parallel, (group + 1) * params.parallel):
            scale, current = state.scale[c], state.current[c]
            if params.holds and state.pinned[c]:
                norton_current += current
                continue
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
            own = (state.emf[c] - voltage) * state.conductance[c]
            if params.holds and state.pinned[c]:
                left -= state.current[c]
                continue
            # The last cell takes what is left, so that round-off loses no charge.
            own = left if c == last else own
            left -= own
            moved = abs(own - state.current[c]) > params.tolerance
            turned = charges(demand, own) != charges(demand, state.current[c])
            converged = converged and not (moved and (turned or not params.linear))
            # Across zero, Newton's method can swing ever wider. From zero it closes in.
            crossed_zero = moved and not params.linear and own * state.current[c] < 0.0
            state.current[c] = 0.0 if crossed_zero else own
    return converged
