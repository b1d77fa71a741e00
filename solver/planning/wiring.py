"""Matches wires to ports, works out every signal's width, and refuses what does not fit."""

import copy
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

import networkx as nx

from cellwire.solver.contract.gating import ENABLE, INHERITED, OFF_TIME, of_kind
from cellwire.solver.contract.ports import ANY, Input, Output
from cellwire.solver.contract.user_code import guarded, ports_of
from cellwire.solver.errors import STRICT, Faults, InputError, listing, suggest
from cellwire.solver.limits import MAX_WIDTH
from cellwire.solver.planning.network import End, Network, Node, Wire

PICKING = " To pick an element of a vector, use a 'demux' block."
_UNSTARTED = {"initial": 0.0}


@dataclass
class Wired:
    """A block with its ports settled."""

    node: Node
    inputs: Mapping[str, Input] = field(default_factory=dict)
    outputs: Mapping[str, Output] = field(default_factory=dict)
    wires: dict[str, Wire] = field(default_factory=dict)
    """The wire into each connected input, with both ports named."""
    widths: dict[str, int] = field(default_factory=dict)
    """The width of the signal at each connected input."""
    copies: int = 1
    """How many times the block is repeated across a vector."""
    gates: dict[str, Wire] = field(default_factory=dict)
    """The wires into its gate, its subsystems' included, by names such as ':enable0'."""
    gate_widths: dict[str, int] = field(default_factory=dict)

    @property
    def sleeps(self) -> bool:
        return bool(of_kind(self.gates, ENABLE) or of_kind(self.gates, OFF_TIME))

    def add_gate(self, kind: str, wire: Wire) -> None:
        port = f"{INHERITED}{kind}{len(of_kind(self.gates, kind))}"
        self.gates[port] = wire._replace(target=End(self.node.name, kind))
        self.gate_widths[port] = 1

    def output_width(self, port: str) -> int:
        return self.outputs[port].width or self.copies

    def takes(self, name: str, width: int) -> bool:
        """Whether an input, as its ports now stand, fits a signal of this width."""
        port = self.inputs[name]
        spreads = width == 1 and (port.width is None or port.broadcast)
        return port.width == ANY or width == (port.width or self.copies) or spreads

    def settle_ports(self) -> None:
        with guarded(self.node.place, f"{self.node}: "):
            self.inputs, self.outputs = ports_of(self.node.block, self.widths)
        ports: list[Input | Output] = [*self.inputs.values(), *self.outputs.values()]
        if all(port.width is None for port in ports):
            widths = [*self.widths.values(), *self.gate_widths.values()]
            self.copies = max([len(self.node.elements), *widths])


def connect(network: Network, faults: Faults = STRICT) -> dict[str, Wired]:
    """Every block with its ports and wires, in order of name.

    Where `faults` are gathered, what is at fault is left out. An input that loses its wire in
    that way stays among the block's `widths`, so that it does not count as unconnected.
    """
    blocks = {name: Wired(network.nodes[name]) for name in sorted(network.nodes)}
    for wire in network.wires:
        for end in (wire.source, wire.target):
            if end.block not in blocks and not faults.gathering:
                raise InputError(
                    f"there is no block {end.block!r}.{suggest(end.block, blocks)}\n"
                    f"The blocks are: {listing(blocks)}.",
                    wire.place,
                )
        if wire.target.block in blocks:
            with faults.at(wire.target.block):
                _attach(blocks[wire.target.block], wire)
    settled = {}
    for name, block in blocks.items():
        block.widths = dict.fromkeys(sorted(block.wires), 1)
        with faults.at(name):
            block.settle_ports()
            _separate_gates(block)
            settled[name] = block
    blocks = settled
    _spread_widths(blocks, faults)
    for block in blocks.values():
        _name_ports(block, blocks, faults)
    unsure = unsure_blocks(blocks, faults)
    for name, block in blocks.items():
        _check_inputs(block, faults, name not in unsure)
    return blocks


def unsure_blocks(blocks: dict[str, Wired], faults: Faults) -> set[str]:
    """The blocks whose widths may change once the faults upstream of them are mended."""
    if not faults.gathering:
        return set()
    flow = nx.DiGraph()
    doubtful = {fault.block for fault in faults.found if not fault.port}
    for name, block in blocks.items():
        flow.add_edges_from((w.source.block, name) for w in (block.wires | block.gates).values())
        needed = {port for port, each in block.inputs.items() if each.default is None}
        if (needed | block.widths.keys()) - block.wires.keys():
            doubtful.add(name)
    flow.add_nodes_from(doubtful)
    return {name for layer in nx.bfs_layers(flow, list(doubtful)) for name in layer}


def reconnect(network: Network, like: dict[str, Wired]) -> dict[str, Wired] | None:
    """`connect` for a network with the wires of `like`; None if any block's ports have changed."""
    if network.nodes.keys() != like.keys():
        return None
    blocks = {}
    for name, old in like.items():
        if (new := rewired(old, network.nodes[name])) is None:
            return None
        blocks[name] = new
    return blocks


def rewired(old: Wired, node: Node) -> Wired | None:
    """`node` on the wires of `old`; None if its ports differ in more than their initial values."""
    if node is old.node:
        return old
    if type(node.block) is not type(old.node.block) or len(node.elements) != len(old.node.elements):
        return None
    new = copy.copy(old)
    new.node = node
    new.settle_ports()
    return new if _alike(new.inputs, old.inputs) and _alike(new.outputs, old.outputs) else None


def _alike(new: Mapping[str, Input | Output], old: Mapping[str, Input | Output]) -> bool:
    if new is old:
        return True
    return list(new) == list(old) and all(
        a is b or vars(a) | _UNSTARTED == vars(b) | _UNSTARTED
        for a, b in zip(new.values(), old.values(), strict=True)
    )


def _attach(block: Wired, wire: Wire) -> None:
    port = wire.target.port
    if port.startswith(INHERITED) and port[1:] in block.node.block.gate_inputs:
        block.add_gate(port[1:], wire)
        return
    if not port:
        with guarded(block.node.place, f"{block.node}: "):
            inputs, _ = ports_of(block.node.block, {})
        required = [name for name, each in inputs.items() if each.default is None]
        port = _only_port(block, "input", required or list(inputs), wire)
    if port in block.wires:
        first = block.wires[port]
        raise InputError(
            f"input {port!r} of {block.node} gets two wires: from {wire.source} here and from "
            f"{first.source}{f' at {first.place}' if first.place else ''}. "
            "Remove one, or join them with a 'sum' block.",
            wire.place,
        )
    block.wires[port] = Wire(wire.source, End(block.node.name, port), wire.place)


def _separate_gates(block: Wired) -> None:
    """A wire to `enable` or `reset` goes to the gate, unless the block has such a port itself."""
    for kind in block.node.block.gate_inputs:
        if kind in block.wires and kind not in block.inputs:
            block.add_gate(kind, block.wires.pop(kind))
            del block.widths[kind]
            block.settle_ports()


def _only_port(block: Wired, side: str, ports: list[str], wire: Wire) -> str:
    if len(ports) == 1:
        return ports[0]
    if not ports and (side == "output" or not block.node.block.ports({"signal": 1})[0]):
        message = f"{block.node} has no {side}s. Check the direction of the wire."
    else:
        example = f"{block.node.name}.{ports[0] if ports else 'signal'}"
        message = f"{block.node} needs the name of an {side} here, as in '{example}'."
        message += f"\nIts {side}s are: {listing(ports)}." if ports else ""
    raise InputError(message, wire.place)


def _spread_widths(blocks: dict[str, Wired], faults: Faults) -> None:
    """Carry widths downstream until nothing changes. They start at 1, so loops settle too."""
    feeds: dict[str, list[tuple[Wire, dict[str, int], str]]] = {name: [] for name in blocks}
    for block in blocks.values():
        for wires, widths in ((block.wires, block.widths), (block.gates, block.gate_widths)):
            for name, wire in wires.items():
                feeds.get(wire.source.block, []).append((wire, widths, name))
    pending = deque(blocks.values())
    while pending:
        source = pending.popleft()
        for wire, widths, name in feeds[source.node.name]:
            port = wire.source.port or next(iter(source.outputs), "")
            width = source.output_width(port) if port in source.outputs else 1
            target = blocks[wire.target.block]
            if width > MAX_WIDTH:
                error = InputError(
                    f"{wire.source} is over {MAX_WIDTH:,} elements wide, which is the limit. "
                    "Narrow it, or break the loop that feeds a vector back into itself.",
                    wire.place,
                )
                faults.add(error, wire.target.block)
            elif width > widths[name]:
                widths[name] = width
                with faults.at(wire.target.block):
                    target.settle_ports()
                pending.append(target)


def _name_ports(block: Wired, blocks: dict[str, Wired], faults: Faults) -> None:
    for wires in (block.wires, block.gates):
        named = {}
        for port, wire in wires.items():
            if source := blocks.get(wire.source.block):
                with faults.at(block.node.name, wire.target.port):
                    named[port] = _named(wire, source, block, port)
        wires.clear()
        wires.update(named)


def _named(wire: Wire, source: Wired, block: Wired, port: str) -> Wire:
    output = wire.source.port or _only_port(source, "output", list(source.outputs), wire)
    if output not in source.outputs:
        # A port that the block can have, but not as it is set up, says what it needs.
        absent = type(source.node.block).outputs.get(output)
        hint = f" {absent.doc}" if absent else suggest(output, source.outputs)
        hint = PICKING if output.endswith("]") else hint
        raise InputError(
            f"{source.node} has no output {output!r}.{hint}\n"
            f"Its outputs are: {listing(source.outputs)}.",
            wire.place,
        )
    if port in block.wires and port not in block.inputs:
        known = [*block.inputs, *block.node.block.gate_inputs]
        names = (n + " (optional)" * (p.default is not None) for n, p in block.inputs.items())
        raise InputError(
            f"{block.node} has no input {port!r}.{suggest(port, known)}\n"
            f"Its inputs are: {listing(names)}.",
            wire.place,
        )
    return Wire(End(source.node.name, output), wire.target, wire.place)


def _check_gates(block: Wired) -> None:
    for port, wire in block.gates.items():
        if (width := block.gate_widths[port]) not in (1, block.copies):
            takes = "one number" + f" or {block.copies}, one for each element" * (block.copies > 1)
            raise InputError(
                f"{wire.source} has width {width}, but {wire.target.port!r} of {block.node} takes "
                f"{takes}. Make them agree, or pick an element with 'demux'.",
                wire.place,
            )


def _check_inputs(block: Wired, faults: Faults, widths_known: bool) -> None:
    node = block.node
    if widths_known and len(node.elements) not in (1, block.copies):
        message = (
            f"{node} has parameters for {len(node.elements)} elements, but works on "
            f"{block.copies}. Give one value, or one for each element of its input."
        )
        faults.add(InputError(message, node.place), node.name)
    for name, port in block.inputs.items():
        if name not in block.widths and port.default is None:
            message = (
                f"input {name!r} of {node} is not connected. "
                f"Add a wire such as 'source -> {node.name}.{name}'."
            )
            faults.add(InputError(message, node.place), node.name, name)
        elif name in block.wires and widths_known and not block.takes(name, block.widths[name]):
            message = (
                f"{block.wires[name].source} has width {block.widths[name]}, but input {name!r} of "
                f"{node} needs width {port.width or block.copies}. Make them agree, or pick "
                "elements with 'demux' and join them with 'mux'."
            )
            faults.add(InputError(message, block.wires[name].place), node.name, name)
    if widths_known and block.gates:
        with faults.at(node.name):
            _check_gates(block)
