"""Chooses the blocks and ports that are exported: of a whole diagram, a subsystem or one block."""

import math
from collections.abc import Iterator
from dataclasses import replace

from cellwire.diagrams.loading.assembly import INPUTS, OUTPUTS, Assembly, Inport
from cellwire.solver.c.interface import Interface, Port
from cellwire.solver.contract.block import Recorder
from cellwire.solver.contract.gating import RESET, of_kind
from cellwire.solver.contract.ports import SAME
from cellwire.solver.errors import InputError, listing, suggest
from cellwire.solver.planning.network import End, Wire
from cellwire.solver.planning.plan import Plan


def interface_of(assembly: Assembly, plan: Plan, part: str | None, title: str) -> Interface:
    """`part` names a block or a subsystem. None is the whole diagram."""
    known = [*assembly.subsystems, *assembly.made]
    if part is not None and part not in known:
        raise InputError(
            f"there is no block {part!r} to export.{suggest(part, known)}\n"
            f"The blocks are: {listing(known)}."
        )
    boundary = _Boundary(assembly, plan, part or "")
    outputs = tuple(boundary.outputs())
    blocks = boundary.needed_for(outputs)
    if not (outputs or blocks):
        raise InputError(
            f"{repr(part) if part else 'the diagram'} has no outputs, so its C would do nothing. "
            "List some under 'outputs', or name a block or subsystem that has some with --block.",
            plan.network.nodes[part].place if part and part in plan.network.nodes else None,
        )
    ticks = [1] if part is None else [0]
    for block in (plan.blocks[name] for name in blocks):
        if isinstance(block.wired.node.block, Inport):  # an input's default never changes
            continue
        ticks += [
            block.rate.period,
            block.rate.offset,
            int(bool(of_kind(block.wired.gates, RESET))),
        ]
    title = f"'{part}' of \"{title}\"" if part else title
    inputs = tuple(boundary.inputs.values())
    return Interface(plan, blocks, inputs, outputs, boundary.feeds, math.gcd(*ticks) or 1, title)


class _Boundary:
    def __init__(self, assembly: Assembly, plan: Plan, part: str) -> None:
        self.assembly, self.plan, self.part = assembly, plan, part
        self.file = assembly.subsystems.get(part) if part else assembly.file
        self.inside = [
            name
            for name in plan.wired
            if (
                name.startswith(f"{part}.") or name == part
                if part
                else name not in assembly.file.inputs
            )
        ]
        self._into = {wire.target: wire for wire in assembly.drawn}
        self.inputs: dict[str, Port] = {}
        self.feeds: dict[End, str] = {}
        for name in self.file.inputs if self.file else ():
            end = End(part + INPUTS, name)
            if (not part or end in self._into) and (source := assembly.source_of(Wire(end, end))):
                self.inputs[name] = self._port(name, source)
        for name in self.inside:
            block = plan.wired[name]
            wires = {port: block.wires[port] for port in block.inputs if port in block.wires}
            for port, wire in (wires | block.gates).items():
                if fed := self._input_for(wire):
                    self.feeds[End(name, port)] = fed

    def _port(self, name: str, source: End) -> Port:
        block = self.plan.wired[source.block]
        source = End(source.block, source.port or next(iter(block.outputs)))
        return Port(name, source, block.output_width(source.port), self.plan.units.get(source, ""))

    def _crossing(self, wire: Wire | None) -> str:
        """The port of the boundary through which a wire, as it was drawn, comes in."""
        while wire:
            for end in (wire.target, wire.source):
                if end.block == self.part + INPUTS and (not self.part or end in self._into):
                    return end.port
            wire = (
                self._into.get(wire.source)
                if wire.source.block.endswith((INPUTS, OUTPUTS))
                else None
            )
        return ""

    def _as_drawn(self, wire: Wire) -> Iterator[Wire | None]:
        """The wires that may have become this one: to the block, or to a gate round it."""
        block, port = wire.target
        yield from (self._into.get(End(block, each)) for each in (port, ""))
        while block := block.rpartition(".")[0]:
            yield self.assembly.gates_of(block).get(port)

    def _input_for(self, wire: Wire) -> str:
        """The name of the input that stands for a wire, if it comes from outside."""
        target, name = wire.target, ""
        for drawn in filter(None, self._as_drawn(wire)):
            source = self.assembly.source_of(drawn)
            if not name and source and self._port("", source).source == wire.source:
                name = self._crossing(drawn)
        if not name and (not self.file or wire.source.block not in self.inside):
            inherited = target.port in self.plan.wired[target.block].node.block.gate_inputs
            own = not self.file or (inherited and target not in self._into)
            name = target.port if own else str(target).removeprefix(f"{self.part}.")
            while name in self.inputs and self.inputs[name].source != wire.source:
                name = f"outer_{name}"
        if name:
            block = self.plan.wired[target.block]
            declared = {**block.node.block.gate_inputs, **block.inputs}[target.port]
            port = self.inputs.get(name) or self._port(name, wire.source)
            unit = (
                port.unit or self.plan.units.get(End(target.block))
                if declared.unit == SAME
                else declared.unit
            )
            doc = declared.doc if not self.file or target.port == name else ""
            self.inputs[name] = replace(port, unit=port.unit or unit or "", doc=port.doc or doc)
        return name

    def outputs(self) -> Iterator[Port]:
        """Where none are listed, they are the signals that the scopes record."""
        if not self.file:
            ports = self.plan.wired[self.part].outputs
            found = [(name, End(self.part, name), "") for name in ports]
        elif self.file.outputs:
            wires = [self._into[End(self.part + OUTPUTS, name)] for name in self.file.outputs]
            found = [
                (wire.target.port, source, self._crossing(wire))
                for wire in wires
                if (source := self.assembly.source_of(wire))
            ]
        else:
            found = [
                (str(end).removeprefix(f"{self.part}."), wire.source, self.feeds.get(end, ""))
                for name in self.inside
                if isinstance(self.plan.wired[name].node.block, Recorder)
                for end, wire in (
                    (each.target, each) for each in self.plan.wired[name].wires.values()
                )
            ]
        for name, source, through in found:
            port = self._port(name, source)
            declared = self.plan.wired[source.block].outputs[port.source.port]
            levels = ", ".join(f"{i} {level}" for i, level in enumerate(declared.levels))
            doc = declared.doc + f" Its values: {levels}." * bool(levels)
            yield replace(port, doc=doc, through=through)

    def needed_for(self, outputs: tuple[Port, ...]) -> tuple[str, ...]:
        """The blocks that an output or an event depends on."""
        wired = self.plan.wired
        pending = [port.source.block for port in outputs if not port.through]
        pending += [name for name in self.inside if wired[name].node.block.events]
        needed = set()
        for name in pending:
            if name not in needed:
                needed.add(name)
                wires = (wired[name].wires | wired[name].gates).items()
                pending += [
                    w.source.block for port, w in wires if End(name, port) not in self.feeds
                ]
        return tuple(sorted(needed))
