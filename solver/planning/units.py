"""Carries units along wires, and refuses a wire that joins two different ones."""

import networkx as nx

from cellwire.solver.contract.ports import SAME
from cellwire.solver.errors import STRICT, Faults, InputError
from cellwire.solver.planning.network import End
from cellwire.solver.planning.wiring import Wired


def declared_units(blocks: dict[str, Wired]) -> tuple[dict[End, str], nx.DiGraph]:
    """The units that follow from declarations alone, and the graph along which they flow."""
    flow = nx.DiGraph()
    known: dict[End, str] = {}
    for name, block in blocks.items():
        for port, output in block.outputs.items():
            flow.add_node(End(name, port))
            if output.unit == SAME:
                flow.add_edge(End(name), End(name, port))
            elif output.unit is not None:
                known[End(name, port)] = output.unit
        for port, wire in sorted(block.wires.items()):
            if block.inputs[port].unit == SAME:
                flow.add_edge(wire.source, End(name))

    pending = list(known)
    for source in pending:
        for target in flow.successors(source):
            if target not in known:
                known[target] = known[source]
                pending.append(target)
    return known, flow


def infer_units(blocks: dict[str, Wired], faults: Faults = STRICT) -> dict[End, str]:
    """The unit of each output, and under `End(block)` the unit of a block's SAME ports.

    Units flow downstream and must agree there. A signal that is still unknown, such as a
    constant's, is labelled by what it feeds if all of that agrees.
    """
    known, flow = declared_units(blocks)
    declared_ends = set(known)
    wanted: dict[End, str] = {}
    for name, block in blocks.items():
        ports = [(wire, block.inputs) for wire in block.wires.values()]
        ports += [(wire, block.node.block.gate_inputs) for wire in block.gates.values()]
        for wire, declared in ports:
            unit = declared[port := wire.target.port].unit
            expected = known.get(End(name)) if unit == SAME else unit
            if expected is None:
                continue
            given = known.get(wire.source)
            if given is None:
                wanted[wire.source] = (
                    expected if wanted.get(wire.source, expected) == expected else "?"
                )
            elif given != expected:
                why = "has another input in" if unit == SAME else f"takes {port!r} in"
                error = InputError(
                    f"{wire.source} is in {_spelt(given)}, but {block.node} {why} "
                    f"{_spelt(expected)}. Check the wire, or convert with a 'gain' block.",
                    wire.place,
                )
                faults.add(error, name, port)

    for sink, unit in wanted.items():
        for source in nx.ancestors(flow, sink) | nx.descendants(flow, sink) | {sink}:
            if source not in declared_ends:
                known[source] = unit if known.get(source, unit) == unit else "?"
    return {end: unit for end, unit in known.items() if unit != "?"}


def _spelt(unit: str) -> str:
    return unit or "no unit (a plain number)"
