"""The simulation against which exported code is held: what went in and out at each step."""

from dataclasses import dataclass, replace

import numpy as np

from cellwire.blocks.sinks.scope import Scope
from cellwire.solver.c.interface import Interface
from cellwire.solver.contract.block import Recorder
from cellwire.solver.contract.values import Array
from cellwire.solver.planning.network import End, Network, Node, Wire
from cellwire.solver.planning.plan import make_plan
from cellwire.solver.runtime.engine import QUIET, Engine, Monitor

_PROBE = ":export"


@dataclass(frozen=True, eq=False)
class Reference:
    inputs: Array
    """A row for each step, and a column for each element of each port."""
    outputs: Array
    status: str
    reason: str
    own_ending: bool
    """Whether one of the exported blocks ended the run."""


def simulate(
    interface: Interface, network: Network, jit: bool = True, monitor: Monitor = QUIET
) -> Reference:
    """Run a network that holds the exported blocks, with one scope on all their ports."""
    nodes = {n: node for n, node in network.nodes.items() if not isinstance(node.block, Recorder)}
    nodes[_PROBE] = Node(_PROBE, (Scope(decimation=interface.stride),), network.place)
    ports = [*interface.inputs, *interface.outputs]
    wires = [wire for wire in network.wires if wire.target.block in nodes]
    wires += [Wire(port.source, End(_PROBE, f"p{i}")) for i, port in enumerate(ports)]
    plan = make_plan(replace(network, nodes=nodes, wires=wires))
    (outcome,) = Engine.start(plan, jit, monitor).run(monitor)
    recording = outcome.recordings[_PROBE]
    steps = len(recording.time)
    columns = [
        np.broadcast_to(recording.signals[f"p{i}"].reshape(steps, -1), (steps, port.width))
        for i, port in enumerate(ports)
    ]
    given, none = len(interface.inputs), np.empty((steps, 0))
    cause = outcome.reason.partition(" s, ")[2]
    return Reference(
        np.hstack([none, *columns[:given]]),
        np.hstack([none, *columns[given:]]),
        outcome.status,
        outcome.reason,
        any(cause.startswith(str(nodes[name])) for name in interface.blocks),
    )
