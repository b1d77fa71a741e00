"""`ends` for a pack: a cell at its end is pinned, and a group at its end stops the current."""

import math

from cellwire.blocks.contract import Record
from cellwire.blocks.plants.ends import headroom, knee_voltage, near_end


def any_near_end(params: Record, state: Record, current: float) -> bool:
    near = False
    for c in range(len(state.current)):
        near |= near_end(params, state.x[c, 0], current / state.size[c])
    return near


def find_room(params: Record, state: Record, work: Record, inputs: Record, sign: float) -> float:
    """Set the most current that each cell takes in this direction, and return the pack's."""
    for c in range(len(state.current)):
        room = headroom(params, work, state.x[c], sign, state.temperature[c])
        state.room[c] = room * state.size[c]
    most = math.inf
    for group in range(len(state.group_emf)):
        most = min(most, _group_room(params, state, inputs, group, sign))
    return most


def _group_room(params: Record, state: Record, inputs: Record, group: int, sign: float) -> float:
    room = -sign * inputs.balancing[group]
    for c in range(group * params.parallel, (group + 1) * params.parallel):
        room += state.room[c]
    return float(max(room, 0.0))


def pin(params: Record, state: Record, sign: float) -> bool:
    """Hold each cell that would pass its end at its room, but for one in each group."""
    any_new = False
    for group in range(len(state.group_emf)):
        free = 0
        for c in range(group * params.parallel, (group + 1) * params.parallel):
            free += 0 if state.pinned[c] else 1
        for c in range(group * params.parallel, (group + 1) * params.parallel):
            if free > 1 and not state.pinned[c] and sign * state.current[c] > state.room[c]:
                state.pinned[c], state.current[c] = 1.0, sign * state.room[c]
                free, any_new = free - 1, True
    return any_new


def run_to_limit(
    params: Record,
    state: Record,
    inputs: Record,
    events: Record,
    pack_limit: float,
    sign: float,
    most: float,
) -> float:
    """Take the groups that are at their end to the first limit, and return the pack's voltage."""
    voltage = ended = 0.0
    tied = most + 1e3 * params.tolerance
    for group in range(len(state.group_emf)):
        voltage += state.group_voltage[group]
        ended += 1.0 if _group_room(params, state, inputs, group, sign) <= tied else 0.0
    share, limit = (pack_limit - voltage) / ended, params.cell_limit(inputs)
    for group in range(len(state.group_emf)):
        if _group_room(params, state, inputs, group, sign) <= tied:
            own = state.group_voltage[group]
            by_cell = math.isnan(share) or sign * (limit - own - share) > 0.0
            reading, stops = knee_voltage(params, own, limit if by_cell else own + share)
            state.group_voltage[group] = reading
            voltage += reading - own
            if stops and state.culprit < 0:
                events.empty, events.full = sign > 0.0, sign < 0.0
                state.culprit, state.voltage = group * params.parallel, own
    return voltage
