"""The step function: the scheduler of `runtime/interpreter.py`, written out for one plan."""

import re
from dataclasses import dataclass, replace
from types import FunctionType
from typing import cast

from cellwire.solver.c import text
from cellwire.solver.c.clocks import Clocks
from cellwire.solver.c.events import Events
from cellwire.solver.c.frame import FAULT
from cellwire.solver.c.functions import Function, Functions
from cellwire.solver.c.instances import Instance, instances_of
from cellwire.solver.c.interface import Interface
from cellwire.solver.c.kinds import REAL, Array, Record, Unsupported
from cellwire.solver.c.records import Records, braced, repeated
from cellwire.solver.c.unit import Unit
from cellwire.solver.contract import gating
from cellwire.solver.contract.block import kernel_arguments
from cellwire.solver.errors import InputError, Place
from cellwire.solver.planning.layout import Field, Kind
from cellwire.solver.planning.network import End
from cellwire.solver.planning.ordering import Stage
from cellwire.solver.planning.preparing import Prepared

_CLOCK = tuple(
    Field(name, Kind.NUMBER, int if name == "count" else float)
    for name in ("time", "dt", "count", "slept")
)
_MACROS = ("BUILD", "SAMPLE_TIME", "H")
_LOCALS = "state in out now copy i j k finite fault inputs work clock"


@dataclass(frozen=True)
class _Call:
    stage: Stage
    instance: Instance
    arguments: dict[str, Record]
    function: Function
    uses: dict[str, None]


class Schedule:
    def __init__(self, interface: Interface, prepared: dict[str, Prepared], unit: Unit) -> None:
        """Translates every kernel. `step` then puts them in order."""
        self.interface, self.unit, self.plan = interface, unit, interface.plan
        self.records, self._functions = Records(unit), Functions(unit)
        macros = [f"{unit.name.upper()}_{each}" for each in _MACROS]
        self.inputs = text.Namespace(macros).add_all(port.name for port in interface.inputs)
        self.outputs = text.Namespace(macros).add_all(port.name for port in interface.outputs)
        self._members = text.Namespace(["build", *macros])
        self._locals = text.Namespace(_LOCALS.split())
        self.instances = {
            name: instances_of(self.plan.blocks[name], prepared[name], self._members, self.records)
            for name in interface.blocks
        }
        self.clocks = Clocks(interface, self._members, self._locals)
        prefix = unit.name.upper()
        self.events = Events(prefix, text.Namespace([f"{prefix}_OK", *macros]), self._locals)
        unit.widened.update([("clock", "block", "0", "time")] * unit.single)
        self._clock = self.records.record("clock", "block", _CLOCK)
        self._calls = [
            self._translate(stage, instance)
            for stage in self.plan.stages
            for instance in self.instances.get(stage.block, ())
        ]
        self.records.used.update(*(call.uses for call in self._calls))

    def _translate(self, stage: Stage, instance: Instance) -> _Call:
        block, types = instance.block, instance.types
        kernel = cast(FunctionType, block.kernel(stage))
        ports = tuple(
            Field(port, Kind.NUMBER) if length is None else Field(port, Kind.ARRAY, shape=(length,))
            for port in stage.reads
            for length in [block.sources[port].length]
        )
        gate = stage.kernel in gating.STEPS
        records = types | {
            "inputs": self.records.record("inputs", "gate" if gate else instance.owner, ports),
            "outputs": replace(types["outputs"], visible=stage.writes),
            "state": types["gate" if gate else "state"],
            "clock": self._clock,
        }
        arguments = {role: records[role] for role in kernel_arguments(kernel)}
        try:
            function = self._functions.kernel(kernel, tuple(arguments.values()))
        except Unsupported as error:
            place = Place(kernel.__code__.co_filename, kernel.__code__.co_firstlineno)
            raise InputError(
                f"{block.wired.node} cannot be exported as C: {error}", place
            ) from None
        uses = self.unit.reached([function.symbol])
        if self.unit.single and self._clock.struct.members["time"].symbol in uses:
            self.unit.widened.add(("params", instance.owner, "0"))
        return _Call(stage, instance, arguments, function, uses)

    def step(self) -> list[str]:
        """The body of the step function."""
        clocks, events = self.clocks, self.events
        stages = [line for call in self._calls for line in self._stage(call)]
        faults = any(call.function.faults for call in self._calls)
        lines = [*clocks.before_step(), *events.before_step(faults), *stages]
        lines += ["", *self._results(), "", *clocks.after_step(), ""]
        lines += events.after_step(dict.fromkeys(call.instance for call in self._calls), faults)
        self.unit.local_names |= self._locals.taken
        used = re.findall(r"[ (&](state|in|out)->", " " + " ".join(lines))
        return [f"(void){name};" for name in ("state", "in", "out") if name not in used] + lines

    def init(self) -> list[str]:
        """The body of the function that starts the state. It must follow `step`."""
        instances = [each for group in self.instances.values() for each in group]
        return self.clocks.start() + [x for each in instances for x in each.start(self.plan.seed)]

    def _stage(self, call: _Call) -> list[str]:
        stage, instance, function = call.stage, call.instance, call.function
        if stage.kernel == gating.RESTORE:
            lines = [instance.restart]
        elif function.symbol:
            lines, roles = [], list(call.arguments)
            given = [self._argument(roles[i], call, lines) for i in function.takes]
            for name in function.scratch:
                lines.append(
                    f"{self.unit.declare(self.unit.scratch[name], name, stored=True)} = {{0}};"
                )
            given += [*function.scratch, *[f"&{FAULT}"] * function.faults]
            lines.append(f"{function.symbol}({', '.join(given)});")
        else:
            return []
        if flag := instance.block.flag(stage):
            lines = braced(f"if ({self._gate(instance, flag)})", lines)
        lines = instance.each_copy(lines)
        if due := self.clocks.due(instance.block.rate_for(stage)):
            lines = braced(f"if ({due})", lines)
        elif len(lines) > 1 and not lines[0].startswith(("if (", "for (")):
            lines = braced("", lines)
        return ["", *text.comment(_heading(stage, instance)), *lines]

    def _gate(self, instance: Instance, name: str) -> str:
        self.records.used.add(mark := instance.types["gate"].struct.members[name].symbol)
        return f"{instance.memory}.gate.{mark}"

    def _argument(self, role: str, call: _Call, lines: list[str]) -> str:
        """The address of a record. Those that live on the stack are added to `lines`."""
        instance, record = call.instance, call.arguments[role]
        if role == "params":
            return instance.params
        if role == "events":
            return f"&{self.events.flags(instance)}"
        if role not in ("inputs", "clock", "work"):
            return f"&{instance.memory}.{'gate' if call.stage.kernel in gating.STEPS else role}"
        members = [
            f".{each.symbol} = "
            + (self._input(call, name, lines) if role == "inputs" else self._time(call, name))
            for name, each in record.struct.members.items()
            if each.symbol in call.uses and role != "work"
        ]
        declared = self.unit.declare(record, role, const=role != "work", stored=True)
        if len(members) < 2:
            lines.append(f"{declared} = {{{''.join(members) or 0}}};")
        else:
            lines += [f"{declared} = {{", *(f"    {each}," for each in members), "};"]
        return f"&{role}"

    def _time(self, call: _Call, name: str) -> str:
        block = call.instance.block
        if name == "time":
            return self.clocks.time()
        if name == "dt":
            return self.unit.number(self.plan.timeline.time(block.rate.period), REAL)
        if block.flag(call.stage):
            return self._gate(call.instance, name)
        return self.clocks.count(block.rate) if name == "count" else self.unit.number(0, REAL)

    def _input(self, call: _Call, port: str, lines: list[str]) -> str:
        instance, block = call.instance, call.instance.block
        source, wire = block.sources[port], (block.wired.wires | block.wired.gates).get(port)
        fed = self.interface.feeds.get(End(call.stage.block, port), "")

        def element(index: str) -> str:
            if wire is None:
                return self.unit.number(block.wired.inputs[port].default or 0.0, REAL)
            return self._signal(wire.source, fed, source.width, index)

        if source.length is None:
            return element("copy" if instance.index else str(instance.copies[0]))
        if (
            wire
            and source.width == source.length
            and (whole := element("i")).endswith("[i]")
            and "{" not in whole
        ):
            return whole.removesuffix("[i]")
        name = self._locals.add(f"{instance.name}_{port}")
        lines.append(
            f"{self.unit.declare(Array(REAL, (source.length,), True), name, stored=True)};"
        )
        lines += repeated("i", source.length, [f"{name}[i] = {element('i')};"])
        return name

    def _signal(self, source: End, fed: str, width: int, index: str) -> str:
        """One element of a signal. A single number stands for every element."""
        if fed:
            return f"in->{self.inputs[fed]}{f'[{index}]' * (width > 1)}"
        codes = []
        for instance in self.instances[source.block]:
            member = instance.types["outputs"].struct.members[source.port]
            self.records.used.add(member.symbol)
            copy = f"[{index}]" * bool(instance.index)
            element = f"[{index if width > 1 else 0}]" * isinstance(member.type, Array)
            codes.append(f"state->{instance.name}{copy}.outputs.{member.symbol}{element}")
        if len(codes) == 1 or index.isdigit():
            return codes[int(index) if len(codes) > 1 else 0]
        return f"(const {self.unit.spelling(REAL)}[]){{{', '.join(codes)}}}[{index}]"

    def _results(self) -> list[str]:
        lines = []
        for port in self.interface.outputs:
            value = self._signal(port.source, port.through, port.width, "i")
            line = f"out->{self.outputs[port.name]}{'[i]' * (port.width > 1)} = {value};"
            lines += repeated("i", port.width, [line]) if port.width > 1 else [line]
        return lines


def _heading(stage: Stage, instance: Instance) -> str:
    """With the choices that were made in words, such as a formula, which no constant shows."""
    block = instance.block.wired.node.block
    given = (pair for pair in block if pair[0] in block.model_fields_set)
    words = "".join(f", {key}: {value:.500}" for key, value in given if isinstance(value, str))
    if stage.kernel in gating.STEPS:
        return f"{stage.block}: its gate, {stage.kernel.lstrip(':')}"
    return f"{stage.block} ({instance.owner}{words}): {stage.kernel}"
