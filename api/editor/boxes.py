"""The boxes on a canvas: their ports, what each port accepts, and their sizes."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any

from cellwire.blocks.catalogue import block_types
from cellwire.diagrams.drawing.captions import detail_text, setting_lines
from cellwire.diagrams.drawing.text import shortened, text_width
from cellwire.diagrams.loading.assembly import INPUTS, OUTPUTS
from cellwire.diagrams.loading.diagnosis import Diagnosis
from cellwire.solver.contract.block import Block
from cellwire.solver.contract.gating import GATE_INPUTS
from cellwire.solver.contract.ports import ANY, SAME, Input, Output
from cellwire.solver.planning.network import End, Wire
from cellwire.solver.planning.units import declared_units
from cellwire.solver.planning.wiring import Wired

GRID, HEAD, SETTING_ROW, ROW = 10, 40, 13, 20
NEW_PORT = "+"
"""On a block whose inputs may have any names, the input that a wire names as it arrives."""

_STOCK = ("signal", "out", "")
_TRIAL_WIDTH = 97


@dataclass
class Port:
    name: str
    doc: str = ""
    unit: str | None = None
    """What it carries or demands by declaration. A wire between two that differ is refused."""
    required: bool = False
    widths: list[int] | None = None
    """An output's width, or all that an input takes. None is any, or not known."""
    wired: bool = False
    shown: bool = False
    """The others fold out below the box, under the pointer."""
    label: str = ""
    y: int = 0


@dataclass
class Box:
    id: str
    name: str
    type: str
    role: str
    caption: str = ""
    inputs: list[Port] = field(default_factory=list)
    outputs: list[Port] = field(default_factory=list)
    setting: list[str] = field(default_factory=list)
    """The lines that say what matters in it, such as its formula."""
    head: int = HEAD
    width: int = 0
    height: int = 0

    def port(self, name: str, is_output: bool) -> Port:
        """The port that a wire names. One that the block lacks is added, so that the wire shows."""
        side = self.outputs if is_output else self.inputs
        own = [port for port in side if is_output or port.name not in (*GATE_INPUTS, NEW_PORT)]
        own = [port for port in own if port.required] or own
        name = name or (own[0].name if len(own) == 1 else "")
        if not (found := next((port for port in side if port.name == name), None)):
            side.append(found := Port(name))
        return found

    def measure(self) -> None:
        """Settle which ports show, where they are, and the size."""
        for side in (self.inputs, self.outputs):
            for i, port in enumerate(side):
                main = side is self.outputs and (i == 0 or port.name == "soc" or len(side) == 2)
                port.shown = port.wired or main or (port.required and port.name != NEW_PORT)
            if side and not any(port.shown for port in side):
                side[0].shown = side[0].name not in GATE_INPUTS
            side.sort(key=lambda port: not port.shown)
            alone = sum(port.shown for port in side) == 1
            for port in side:
                silent = self.role == "port" or (alone and port.shown and port.name in _STOCK)
                port.label = "" if silent else shortened(port.name, 24) or "?"
        sides = [[port for port in side if port.shown] for side in (self.inputs, self.outputs)]
        rows = max(sum(bool(port.label) for port in side) for side in sides)
        setting_height = GRID * round(SETTING_ROW * len(self.setting) / GRID)
        self.head = head = ROW if self.role == "port" else HEAD + setting_height
        self.height = head + ROW * rows
        for side, shown in zip((self.inputs, self.outputs), sides, strict=True):
            first = head + (rows - len(shown) + 1) * ROW // 2 if rows else min(head, HEAD) // 2
            for i, port in enumerate(side):
                below = self.height + ROW // 2 + ROW * (i - len(shown))
                port.y = first + ROW * i if port.shown else below
        labels = sum(max((text_width(p.label, 10.5) for p in s), default=0) for s in sides)
        name = text_width(shortened(self.name, 32), 14.6)
        lines = (text_width(line, 10.5) for line in (self.caption, *self.setting))
        widest = max(name, *lines, labels + 8, 40)
        self.width = GRID * math.ceil((widest + 16) / GRID)


class Boxes:
    """Makes the boxes of one level, which is "" or a subsystem's dotted name."""

    def __init__(self, diagnosis: Diagnosis, level: str) -> None:
        self._diagnosis, self._level = diagnosis, level
        self._units = declared_units(diagnosis.wired)[0]
        self._refused = {fault.block for fault in diagnosis.faults if fault.error.key}

    def full_name(self, name: str) -> str:
        return f"{self._level}.{name}" if self._level else name

    def block(self, name: str, written: Mapping[str, Any]) -> Box:
        full, kind = self.full_name(name), str(written.get("type", "?"))
        if wired := self._diagnosis.wired.get(full):
            return self._settled(name, wired)
        if file := self._diagnosis.assembly.subsystems.get(full):
            inputs = [Port(port, required=value is None) for port, value in file.inputs.items()]
            inputs += [Port(n, p.doc) for n, p in GATE_INPUTS.items() if n not in file.inputs]
            outputs = [self._carrying(port, End(full + OUTPUTS, port)) for port in file.outputs]
            for port in outputs:
                port.required = True
            source = written.get("diagram")
            caption = shortened(source, 28) if isinstance(source, str) else kind
            return Box(name, name, kind, "subsystem", caption, inputs, outputs)
        declared = block_types().get(kind, Block)
        inputs = [Port(n, p.doc, required=p.default is None) for n, p in declared.inputs.items()]
        outputs = [Port(n, p.doc) for n, p in declared.outputs.items()]
        if not outputs and declared.role in ("sources", "math"):
            outputs = [Port("out")]
        return Box(name, name, kind, declared.role, shortened(kind, 28), inputs, outputs)

    def boundary(self, side: str, name: str) -> Box:
        box = Box(f"{side}.{name}", name, side[:-1], "port")
        if side == "inputs":
            box.outputs = [self._carrying("", End(self._level + INPUTS, name))]
        else:
            box.inputs = [Port("", required=True)]
        return box

    def signal(self, box: Box, port: str) -> End | None:
        """The block's output that a box's output really is, through any boundaries."""
        full = self.full_name(box.name)
        if box.role == "port":
            return self._behind(End(self._level + INPUTS, box.name))
        if box.role != "subsystem":
            return self._behind(End(full, port))
        inside, _, last = f"{full}.{port}".rpartition(".")
        ends = End(inside + OUTPUTS, last), End(inside, last), End(f"{full}.{port}")
        return next(filter(None, map(self._behind, ends)), None)

    def _behind(self, end: End) -> End | None:
        source = self._diagnosis.assembly.source_of(Wire(end, end))
        if source is None or not (wired := self._diagnosis.wired.get(source.block)):
            return None
        port = source.port or next(iter(wired.outputs), "")
        return End(source.block, port) if port in wired.outputs else None

    def _carrying(self, name: str, end: End, declared: Output | None = None) -> Port:
        port = Port(name, declared.doc if declared else "")
        if source := self._behind(end):
            port.unit = self._units.get(source)
            if source.block not in self._diagnosis.unsure:
                port.widths = [self._diagnosis.wired[source.block].output_width(source.port)]
        return port

    def _settled(self, name: str, wired: Wired) -> Box:
        block, full = wired.node.block, wired.node.name
        declared = dict(wired.inputs)
        letter = next((each for each in ascii_lowercase if each not in declared), "a")
        for spare, trial in ((NEW_PORT, "any_name"), (letter, letter)):
            if found := _trial(wired, trial, 1)[0].get(trial):
                declared[spare] = found
                break
        inputs = [
            Port(
                port,
                each.doc,
                self._units.get(End(full)) if each.unit == SAME else each.unit,
                each.default is None and (port in wired.inputs or port == NEW_PORT),
                None if port == NEW_PORT or port in wired.widths else _accepted(wired, port),
            )
            for port, each in declared.items()
        ]
        if NEW_PORT in declared:
            order = [*wired.wires, *wired.inputs, NEW_PORT]
            inputs.sort(key=lambda port: order.index(port.name))
        else:
            gates = block.gate_inputs.items()
            inputs += [Port(n, p.doc, p.unit) for n, p in gates if n not in declared]
        outputs = [self._carrying(n, End(full, n), each) for n, each in wired.outputs.items()]
        caption = detail_text(wired, self._diagnosis.assembly.network.dt)
        # A default stands in for a value that was refused, and must not be shown as the file's.
        setting = [] if full in self._refused else setting_lines(wired)
        return Box(name, name, block.type_name, block.role, caption, inputs, outputs, setting)


def _trial(wired: Wired, port: str, width: int) -> tuple[Mapping[str, Input], Mapping[str, Output]]:
    """A block's ports, were one more wire to reach it."""
    with suppress(Exception):  # a user's block need not foresee every wire
        return wired.node.block.ports({**wired.widths, port: width})
    return {}, {}


def _accepted(wired: Wired, name: str) -> list[int] | None:
    inputs, outputs = _trial(wired, name, _TRIAL_WIDTH)
    if (port := inputs.get(name)) is None or port.width in (ANY, _TRIAL_WIDTH):
        return None
    ports: list[Input | Output] = [*inputs.values(), *outputs.values()]
    if all(each.width is None for each in ports):
        return None if wired.copies == 1 else [1, wired.copies]
    if port.width is None:
        return [1]
    # A width that follows another input is not settled until that one is wired.
    if any(
        each.default is None and n != name and n not in wired.widths for n, each in inputs.items()
    ):
        return None
    return [1, port.width] if port.broadcast else [port.width]
