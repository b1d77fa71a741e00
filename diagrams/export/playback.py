"""A network in which a log feeds the exported blocks, in place of the rest of the diagram."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cellwire.diagrams.loading.nodes import make_node
from cellwire.files.paths import FilesRead, PathLike
from cellwire.solver.c.interface import Interface
from cellwire.solver.contract.gating import INHERITED
from cellwire.solver.errors import InputError, Place, blame, listing
from cellwire.solver.planning.network import End, Network, Wire

_LOG = ":log"


def fed_by_log(
    interface: Interface, log: PathLike, reading: Mapping[str, Any], held: set[str]
) -> tuple[Interface, Network]:
    """Each input takes the log's signal of the same name. Those in `held` may keep a default."""
    plan, place = interface.plan, Place(str(log))
    written = {"type": "log", "file": str(log), "sample_time": interface.sample_time, **reading}
    nodes = {name: plan.network.nodes[name] for name in interface.blocks}
    nodes[_LOG] = make_node(_LOG, written, place, FilesRead())
    with blame(place):
        signals = list(nodes[_LOG].block.ports({})[1])
    inputs = {}
    for port in interface.inputs:
        if port.name in signals and port.width == 1:
            inputs[port.name] = replace(port, source=End(_LOG, port.name))
        elif port.name in held:
            inputs[port.name] = port
            nodes[port.source.block] = plan.network.nodes[port.source.block]
        else:
            raise InputError(
                f"the log cannot feed the input {port.name!r}: it has one each of "
                f"{listing(signals)}. Name the inputs so, or verify against the diagram's own run.",
                place,
            )
    wires = []
    for name in interface.blocks:
        block = plan.wired[name]
        for port_name, wire in (block.wires | block.gates).items():
            fed = interface.feeds.get(End(name, port_name))
            target = End(name, INHERITED * (port_name in block.gates) + wire.target.port)
            wires.append(Wire(inputs[fed].source if fed else wire.source, target, wire.place))
    outputs = [
        replace(p, source=inputs[p.through].source) if p.through else p for p in interface.outputs
    ]
    with blame(place):
        network = replace(plan.network, nodes=nodes, wires=wires, duration=nodes[_LOG].block.span())
    return replace(interface, inputs=tuple(inputs.values()), outputs=tuple(outputs)), network
