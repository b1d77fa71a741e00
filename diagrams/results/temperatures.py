"""Warns of blocks that ran a fitted cell beyond the temperatures of its tests."""

from collections.abc import Callable

import numpy as np

from cellwire.cells.model import CellModel
from cellwire.solver.contract.values import Array
from cellwire.solver.planning.network import End, Network
from cellwire.solver.planning.plan import Plan
from cellwire.solver.runtime.outcome import Outcome


def temperature_warnings(
    network: Network, plan: Plan, outcome: Outcome, latest: Callable[[End], Array]
) -> tuple[str, ...]:
    """It sees what was set, recorded or last output, so that the step itself pays nothing."""
    warnings = []
    for name, node in network.nodes.items():
        cell = getattr(node.block, "cell", None)
        if not (isinstance(cell, CellModel) and cell.fitted_temperatures and name in plan.blocks):
            continue
        wired, seen = plan.blocks[name].wired, []
        if wire := wired.wires.get("temperature"):
            ends = [wire.source]
        else:
            ends = [End(name, port) for port, each in wired.outputs.items() if each.unit == "°C"]
            ends = ends if node.block.role == "plants" else []
        for end in ends:
            seen += [latest(end), *_recorded(end, plan, outcome)]
        if not wire or np.isnan(seen[0]).all():
            seen.append(np.array([getattr(each, "temperature", np.nan) for each in node.elements]))
        if text := cell.temperature_warning(np.concatenate([np.ravel(each) for each in seen])):
            warnings.append(f"{name}: {text}")
    return tuple(warnings)


def _recorded(end: End, plan: Plan, outcome: Outcome) -> list[Array]:
    return [
        recording.signals[port]
        for scope, recording in outcome.recordings.items()
        for port, wire in plan.blocks[scope].wired.wires.items()
        if wire.source == end and port in recording.signals
    ]
