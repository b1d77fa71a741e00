"""What there is to draw: boxes with the ports that are in use, and the nets between them."""

from dataclasses import dataclass, field

from cellwire.diagrams.drawing.captions import detail_text, setting_lines
from cellwire.diagrams.drawing.text import shortened, text_width
from cellwire.diagrams.loading.assembly import INPUTS, OUTPUTS, Assembly, Inport
from cellwire.solver.contract.block import Recorder
from cellwire.solver.planning.network import End
from cellwire.solver.planning.wiring import Wired, connect

NAME_SIZE, SETTING_SIZE, SMALL_SIZE = 13.0, 11.5, 10.5
HEAD, SETTING_ROW, ROW = 40, 16, 18
"""The heights of a box's heading, setting and ports, by the row. Even, so ports lie on pixels."""
_UNNAMED = ("", "signal", "out")


@dataclass(eq=False)
class Box:
    """A block, a closed subsystem, or one port of a diagram or an open subsystem."""

    name: str
    detail: str
    role: str
    frame: str
    """The open subsystem that holds it, if any."""
    tooltip: str = ""
    side: str = ""
    """For a port, whether it is among the "inputs" or the "outputs"."""
    setting: list[str] = field(default_factory=list)
    """The lines that say what matters in it, such as its formula."""
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return shortened(self.name, 32)

    @property
    def rows(self) -> int:
        return max(len(port_labels(ports)) for ports in (self.inputs, self.outputs))

    @property
    def head(self) -> int:
        return 24 if self.role == "port" else HEAD + SETTING_ROW * len(self.setting)

    @property
    def height(self) -> int:
        return self.head + (self.rows * ROW + 8 if self.rows else 0)

    @property
    def min_width(self) -> float:
        ports = sum(
            max((text_width(text, SMALL_SIZE) for text in port_labels(side).values()), default=0)
            for side in (self.inputs, self.outputs)
        )
        name = text_width(self.label, 1.12 * NAME_SIZE)
        widths = [text_width(line, SETTING_SIZE) for line in self.setting]
        return round(max(name, text_width(self.detail, SMALL_SIZE), *widths, ports + 8, 40) + 18)

    def port_y(self, port: str, is_output: bool) -> int:
        """How far below the box's top a port is."""
        if not self.rows:
            return self.head // 2
        side = self.outputs if is_output else self.inputs
        return self.head + 4 + ROW * side.index(port) + (self.rows - len(side) + 1) * ROW // 2


Pin = tuple[Box, str]


@dataclass(eq=False)
class Net:
    """One output, and all the inputs that it feeds."""

    source: Pin
    width: int
    targets: list[Pin] = field(default_factory=list)


@dataclass(frozen=True)
class Scene:
    boxes: list[Box]
    """In the order in which they were written."""
    nets: list[Net]
    frames: list[str]
    """The dotted names of the open subsystems."""


def port_labels(side: list[str]) -> dict[str, str]:
    """A port with a stock name needs no label if it is alone on its side."""
    return {port: shortened(port, 24) for port in side if len(side) > 1 or port not in _UNNAMED}


def parent(name: str) -> str:
    return name.rpartition(".")[0]


def is_within(inner: str, frame: str) -> bool:
    """Whether `inner` is this frame or one inside it. The whole diagram's frame is unnamed."""
    return not frame or f"{inner}.".startswith(f"{frame}.")


def make_scene(assembly: Assembly, opened: bool) -> Scene:
    wired = connect(assembly.network)
    boxes = _boxes(assembly, wired, opened)
    named = {wire.target for wire in assembly.drawn}

    def pin(end: End, is_output: bool) -> Pin:
        owner, _, side = end.block.partition(":")
        port = end.port or _only_port(wired[owner], is_output, named)
        top, _, inside = owner.partition(".")
        if not opened and top in assembly.subsystems:
            return boxes[top], f"{inside}.{port}".removesuffix(".out") if inside else port
        return (boxes[f"{end.block}.{port}"], "") if side else (boxes[owner], port)

    nets: dict[Pin, Net] = {}
    for wire in assembly.drawn:
        if (feeding := assembly.source_of(wire)) is None:
            continue  # from an optional input that nothing feeds
        source, target = pin(wire.source, True), pin(wire.target, False)
        outside = wire.source.block.endswith(OUTPUTS) and wire.target.block.endswith(INPUTS)
        own = source[0] is target[0] and source[0].role == "subsystem"
        if own and not (outside and "." not in wire.source.block + wire.target.block):
            continue
        if source not in nets:
            nets[source] = Net(source, _width(feeding, wired))
            source[0].outputs.append(source[1])
        nets[source].targets.append(target)
        target[0].inputs.append(target[1])
    for name, box in boxes.items():
        if name in wired and not isinstance(wired[name].node.block, Recorder):
            box.inputs.sort(key=[*wired[name].inputs, *wired[name].node.block.gate_inputs].index)
    return Scene(list(boxes.values()), list(nets.values()), list(assembly.subsystems) * opened)


def _boxes(assembly: Assembly, wired: dict[str, Wired], opened: bool) -> dict[str, Box]:
    boxes: dict[str, Box] = {}
    for name in assembly.network.nodes:
        top = name.partition(".")[0]
        if not opened and top in assembly.subsystems:
            boxes[top] = Box(top, "subsystem", "subsystem", "", assembly.subsystems[top].title)
        elif not isinstance(wired[name].node.block, Inport):
            boxes[name] = _block(name, wired[name], assembly.network.dt)
    for name, file in {"": assembly.file, **(assembly.subsystems if opened else {})}.items():
        inputs = [*file.inputs, *(assembly.gates_of(name) if name else ())]
        for side, ports in ((INPUTS, inputs), (OUTPUTS, list(file.outputs))):
            for port in ports:
                boxes[f"{name}{side}.{port}"] = Box(port, "", "port", name, side=side[1:])
    return boxes


def _block(name: str, wired: Wired, dt: float) -> Box:
    block = wired.node.block
    settings = (
        f"{key}: {shortened(str(value), 200)}"
        for key, value in block
        if key in block.model_fields_set and isinstance(value, str | int | float)
    )
    tooltip = "\n".join([name, *settings])
    box = Box(name.rpartition(".")[2], detail_text(wired, dt), block.role, parent(name), tooltip)
    box.setting = setting_lines(wired)
    return box


def _only_port(block: Wired, is_output: bool, named: set[End]) -> str:
    if is_output:
        return next(iter(block.outputs))
    return next(port for port in block.wires if End(block.node.name, port) not in named)


def _width(source: End, wired: dict[str, Wired]) -> int:
    block = wired[source.block]
    return block.output_width(source.port or next(iter(block.outputs)))
