"""The order of kernels within a tick, from the wires and each port's feedthrough."""

from typing import NamedTuple

import networkx as nx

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
    if not nx.is_directed_acyclic_graph(graph):
        raise _algebraic_loop(graph)
    updates = [
        Stage(name, "update", tuple(block.inputs), ())
        for name, block in blocks.items()
        if hasattr(block.node.block, "update")
    ]
    return (*nx.lexicographical_topological_sort(graph), *updates)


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
    wired = graph.edge_subgraph(edge for edge in graph.edges if "wire" in graph.edges[edge])
    wires = [graph.edges[edge]["wire"] for edge in nx.find_cycle(wired)]
    steps = [
        f"  {wire.source} -> {wire.target}, on which {following.source} depends"
        for wire, following in zip(wires, [*wires[1:], wires[0]], strict=True)
    ]
    return InputError(
        "this loop is algebraic: each port needs the one before it within the same tick.\n"
        + "\n".join(steps)
        + f"\nPut a 'delay' block on one of its wires, such as between {wires[0].source} and "
        f"{wires[0].target}.",
        wires[0].place,
    )
