"""The order of kernels within a tick, from the wires and each port's feedthrough."""

from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from cellwire.solver.contract import gating
from cellwire.solver.contract.block import kernel_arguments
from cellwire.solver.errors import InputError, blame
from cellwire.solver.planning.wiring import Wired


class Stage(NamedTuple):
    """One kernel of one block, with the ports that it may touch."""

    block: str
    kernel: str
    reads: tuple[str, ...]
    writes: tuple[str, ...]


def schedule(blocks: dict[str, Wired]) -> tuple[Stage, ...]:
    """Output kernels in topological order, ties going by name; then the updates."""
    graph = nx.DiGraph()
    stages = {name: _output_stages(block) for name, block in blocks.items()}
    writer = {(s.block, port): s for own in stages.values() for s in own for port in s.writes}
    for name, own in stages.items():
        declared = blocks[name].node.block.kernel_order
        nx.add_path(graph, [s for kernel in declared for s in own if s.kernel == kernel])
        for stage in own:
            graph.add_node(stage)
            # Of a block's kernels, one that needs fewer inputs sees the state first.
            graph.add_edges_from((s, stage) for s in own if set(s.reads) < set(stage.reads))
            for port in stage.reads:
                if wire := blocks[name].wires.get(port):
                    graph.add_edge(writer[wire.source.block, wire.source.port], stage, wire=wire)
        gate = _gate_stages(blocks[name])
        nx.add_path(graph, gate)
        graph.add_edges_from((last, stage) for last in gate[-1:] for stage in own)
        for stage in gate:
            for port in stage.reads:
                wire = blocks[name].gates[port]
                graph.add_edge(writer[wire.source.block, wire.source.port], stage, wire=wire)
    if not nx.is_directed_acyclic_graph(graph):
        raise _algebraic_loop(graph)
    for name, own in stages.items():
        preferred = blocks[name].node.block.preferred_order
        for first, second in pairwise(s for kernel in preferred for s in own if s.kernel == kernel):
            if not nx.has_path(graph, second, first):
                graph.add_edge(first, second)
    updates = [
        Stage(name, "update", tuple(block.inputs), ())
        for name, block in blocks.items()
        if hasattr(block.node.block, "update")
    ]
    return (*nx.lexicographical_topological_sort(graph), *updates)


def _gate_stages(block: Wired) -> list[Stage]:
    """What runs before the kernels of a block that has a gate. See contract/gating.py."""
    name, ports = block.node.name, block.gates
    resets = gating.of_kind(ports, gating.RESET)
    levels = gating.of_kind(ports, gating.ENABLE) + gating.of_kind(ports, gating.OFF_TIME)
    steps = [
        (gating.WATCH, resets, resets),
        (gating.DECIDE, levels, ports),
        (gating.RESTORE, (), resets),
        (gating.WAKE, (), levels and hasattr(type(block.node.block), gating.WAKE)),
    ]
    return [Stage(name, kernel, reads, ()) for kernel, reads, needed in steps if needed]


def _output_stages(block: Wired) -> list[Stage]:
    stages = []
    for kernel in dict.fromkeys(port.kernel for port in block.outputs.values()):
        ports = {name: port for name, port in block.outputs.items() if port.kernel == kernel}
        with blame(block.node.place, f"{block.node}: "):
            function = getattr(type(block.node.block), kernel, None)
            if function is None:
                raise InputError(f"its outputs need a kernel. Add a @staticmethod {kernel!r}.")
            default = block.inputs if "inputs" in kernel_arguments(function) else ()
        reads = {
            n for port in ports.values() for n in (default if port.reads is None else port.reads)
        }
        ordered = tuple(name for name in block.inputs if name in reads)
        stages.append(Stage(block.node.name, kernel, ordered, tuple(ports)))
    return stages


def _algebraic_loop(graph: nx.DiGraph) -> InputError:
    causal = graph.edge_subgraph(
        (a, b)
        for a, b in graph.edges
        if "wire" in graph.edges[a, b] or a.kernel in (*gating.STEPS, gating.WAKE)
    )
    # Only the declared order of a block's kernels can close a loop that these edges leave open.
    cycle = nx.find_cycle(graph if nx.is_directed_acyclic_graph(causal) else causal)
    wires = [graph.edges[edge]["wire"] for edge in cycle if "wire" in graph.edges[edge]]
    gated = [graph.edges[a, b].get("wire") for a, b in cycle if b.kernel in gating.STEPS]
    first = next(filter(None, gated), wires[0])
    outside = " It must be outside any subsystem that this wire gates." * any(gated)
    steps = [
        f"  {wire.source} -> {wire.target}, on which {following.source} depends"
        for wire, following in zip(wires, [*wires[1:], wires[0]], strict=True)
    ]
    return InputError(
        "this loop is algebraic: each port needs the one before it within the same tick.\n"
        + "\n".join(steps)
        + f"\nPut a 'delay' block on one of its wires, such as between {first.source} and "
        f"{first.target}.{outside}",
        first.place,
    )
