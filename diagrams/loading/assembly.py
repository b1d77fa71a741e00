"""Flattens a diagram and its subsystems into one network, so that nesting costs no speed."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from cellwire.blocks.contract import Block, Context, Output, Ports, Record, Setup, Unchecked
from cellwire.diagrams.loading.format import (
    DIAGRAM_LIBRARY,
    DIAGRAM_VERSION,
    Default,
    DiagramFile,
    links,
)
from cellwire.diagrams.loading.nodes import make_node, substituted
from cellwire.diagrams.loading.overrides import overridden
from cellwire.diagrams.loading.state_file import read_state
from cellwire.files.documents import changed, leniently, place_of, read_document, without
from cellwire.files.paths import FilesRead
from cellwire.solver.contract.block import Recorder
from cellwire.solver.contract.gating import GATE_INPUTS, INHERITED
from cellwire.solver.errors import STRICT, Faults, InputError, Place, blame, listing, suggest
from cellwire.solver.limits import MAX_BLOCKS
from cellwire.solver.planning.network import End, Network, Node, Wire
from cellwire.solver.planning.saved import Resume
from cellwire.solver.planning.wiring import PICKING

MAX_NESTING = 16
INPUTS, OUTPUTS = ":inputs", ":outputs"
"""Added to a subsystem's name, they stand for its boundary at the end of a wire."""

_NOWHERE = End(":nowhere")
"""Stands for a wire's source that is at fault, so that its target still counts as wired."""
_TIMING = ("sample_time", "sample_offset")


class Inport(Block):
    """An input of the whole diagram. It holds its value until Python sets another."""

    value: float

    def ports(self, wired: Mapping[str, int]) -> Ports:
        return {}, {"out": Output(initial=self.value)}

    def prepare(self, context: Context) -> Setup:
        return Setup(state={"written": Unchecked(self.value)})

    def resume_state(self, setup: Setup, saved: dict[str, Any], count: int) -> dict[str, Any]:
        """What Python set outlasts a saved state, unless the diagram now gives another value."""
        same = str(saved.get("state.written")) == str(self.value)
        return saved if same else {}

    @staticmethod
    def output(outputs: Record) -> None:
        pass


@dataclass(frozen=True)
class _Made:
    written: Mapping[str, Any]
    node: Node
    files: FilesRead

    @property
    def settled(self) -> bool:
        """Whether it is sure to be the same later: no file, list or user's class can change it."""
        plain = all(isinstance(value, str | int | float) for value in self.written.values())
        ours = type(self.node.block).__module__.startswith("cellwire.")
        return plain and ours and not self.files.found


class Assembly:
    """A flattened diagram. Blocks that are unchanged from `like` are not checked again.

    Where `faults` are gathered, the network lacks the blocks that could not be made.
    """

    def __init__(
        self, values: Mapping[str, Any], like: "Assembly | None" = None, faults: Faults = STRICT
    ) -> None:
        self._faults = faults
        self.file = DiagramFile.read(values, faults)
        self.paths: dict[str, Path] = {}
        """The file of each subsystem that is not written in place."""
        self.files = FilesRead()
        self.subsystems: dict[str, DiagramFile] = {}
        """Every subsystem, by its dotted name."""
        self.drawn: list[Wire] = []
        """The wires as they were written, which stop at each subsystem's boundary."""
        self._nodes: dict[str, Node] = {}
        self.made: dict[str, _Made] = {}
        """Each block with what it was made from, for another assembly to reuse."""
        self._known = like.made if like else {}
        self._into: dict[End, Wire | None] = {}
        if values.get("dt") is None:
            error = InputError(
                "the diagram needs 'dt', its base step in s. Add it.", place_of(values)
            )
            error.key = "dt"
            faults.add(error)
        for port, default in self.file.inputs.items():
            self._hold(End(INPUTS, port), port, default, place_of(values, ["inputs", port]))
        self._add_level(values, self.file, "", {}, ())
        wires = [
            Wire(source, wire.target, wire.place)
            for wire in self.drawn
            if wire.target not in self._into and (source := self.source_of(wire))
        ]
        wires += self._inherited_gates()
        self.outputs = {
            port: self.source_of(Wire(End(OUTPUTS, port), End(port))) for port in self.file.outputs
        }
        """What feeds each output of the whole diagram."""
        file, place = self.file, place_of(values, ["duration"])
        self.state_file: Path | None = None
        """The file of the saved state from which it starts."""
        resume = None
        if file.from_state is not None:
            with faults.at(""), blame(place_of(values, ["from_state"])):
                self.state_file = self.files.find(values["from_state"], "saved state")
                resume = Resume(read_state(self.state_file), file.fresh_blocks)
        timing = file.dt or 1.0, file.duration, file.seed
        self.network = Network(self._nodes, wires, *timing, place, resume)
        self._known = {}

    def for_later(self) -> "Assembly":
        """What another run may take over as `like`, whatever happens to files in between."""
        later = copy(self)
        later.made = {name: made for name, made in self.made.items() if made.settled}
        return later

    def gates_of(self, subsystem: str) -> dict[str, Wire]:
        """The wires to a subsystem's `enable` and `reset`, unless it has ports of those names."""
        return {
            port: wire
            for port in GATE_INPUTS
            if port not in self.subsystems[subsystem].inputs
            and (wire := self._into.get(End(subsystem + INPUTS, port)))
        }

    def _inherited_gates(self) -> Iterator[Wire]:
        """A subsystem's gate is that of each block in it. Its scopes go on recording."""
        for subsystem in self.subsystems:
            for port, wire in self.gates_of(subsystem).items():
                for name, made in self.made.items() if (source := self.source_of(wire)) else ():
                    inside = name.startswith(f"{subsystem}.")
                    if source and inside and not isinstance(made.node.block, Recorder):
                        yield Wire(source, End(name, INHERITED + port), wire.place)

    def _add_level(
        self,
        values: Mapping[str, Any],
        file: DiagramFile,
        prefix: str,
        timing: Mapping[str, Any],
        within: tuple[Path | None, ...],
    ) -> None:
        faults, level = self._faults, prefix[:-1]
        parameters = values["parameters"] if file.parameters else {}
        for short, written in values["blocks"].items() if file.blocks else ():
            name, place = prefix + short, place_of(values, ["blocks", short])
            if len(self._nodes) + len(self.subsystems) >= MAX_BLOCKS:
                raise InputError(
                    f"the diagram has over {MAX_BLOCKS:,} blocks, which is the limit. Remove some "
                    "from 'blocks'; a vector signal repeats a block at no cost in blocks.",
                    place,
                )
            with faults.at(name):
                if not isinstance(written, Mapping) or "type" not in written:
                    example = (
                        f"'{short}: {{type: {written if isinstance(written, str) else 'gain'}}}'"
                    )
                    raise InputError(f"block {name!r} needs a 'type', as in {example}.", place)
                written = substituted(written, parameters)
                for key in timing:
                    if key not in written:
                        written = changed(written, key, timing[key], place_of(timing, [key]))
                if written["type"] == "subsystem":
                    self._add_subsystem(name, written, place, within)
                else:
                    self._add_block(name, written, place)
        for source, target, place in links(values, faults, level) if file.wires else ():
            start = _NOWHERE
            with faults.at(level):
                start = self._end(source, file, prefix, True, place)
            with faults.at(level):
                self._add_wire(Wire(start, self._end(target, file, prefix, False, place), place))
        for short in file.blocks:
            if prefix + short in self.subsystems:
                self._fill_inputs(prefix + short, place_of(values, ["blocks", short]))
        for port in file.outputs:
            if End(level + OUTPUTS, port) not in self._into:
                message = f"output {port!r} is not connected. Add a wire such as 'block -> {port}'."
                faults.add(
                    InputError(message, place_of(values, ["outputs"])), level + OUTPUTS, port
                )

    def _add_block(self, name: str, written: Mapping[str, Any], place: Place | None) -> None:
        made = self._known.get(name)
        if made is None or not _same(made.written, written):
            files = FilesRead()
            make = partial(make_node, name, place=place, files=files)
            if (node := leniently(make, written, self._faults, name)) is None:
                return
            made = _Made(written, node, files)
        self.made[name], self._nodes[name] = made, made.node
        self.files.found += made.files.found

    def _add_subsystem(
        self,
        name: str,
        written: Mapping[str, Any],
        place: Place | None,
        within: tuple[Path | None, ...],
    ) -> None:
        inner, path = written.get("diagram"), None
        with blame(place_of(written, ["diagram"], place), f"subsystem {name!r}: "):
            if inner is None:
                raise InputError("it needs 'diagram': a file, a shipped name or blocks and wires.")
            if not isinstance(inner, Mapping):
                self.paths[name] = path = self.files.find(inner, "diagram", DIAGRAM_LIBRARY)
                inner = read_document(path, "diagram", DIAGRAM_VERSION)
            if path and path.resolve() in within:
                raise InputError(f"{str(path)!r} includes itself. Name another diagram.")
            if len(within) >= MAX_NESTING:
                raise InputError(
                    f"subsystems nest over {MAX_NESTING} deep, which is the limit. Flatten some."
                )
            self.subsystems[name] = file = DiagramFile.read(inner, self._faults, name)
        own = ["type", "diagram", *(key for key in _TIMING if key not in file.parameters)]
        with self._faults.at(name):
            inner = overridden(inner, without(written, own), settings=()) if file.blocks else inner
        timing = without(written, set(written) - set(_TIMING).intersection(own))
        self._add_level(inner, file, f"{name}.", timing, (*within, path and path.resolve()))

    def _end(
        self, written: str, file: DiagramFile, prefix: str, is_source: bool, place: Place | None
    ) -> End:
        sides = [(INPUTS, file.inputs), (OUTPUTS, file.outputs)]
        for side, ports in sides if is_source else sides[1:]:
            if written in ports:
                return End(prefix[:-1] + side, written)
        name, _, port = (part.strip() for part in written.partition("."))
        if any(each.partition(".")[0].strip() in file.blocks for each in written.split(",")[1:]):
            raise InputError(f"{written!r} names several ends. Write a wire for each.", place)
        if name not in file.blocks:
            known = [*file.blocks, *file.outputs, *(file.inputs if is_source else ())]
            hint = PICKING if name.endswith("]") else suggest(name, known)
            raise InputError(
                f"there is no block {name!r}.{hint}\nThere are: {listing(known)}.", place
            )
        name = prefix + name
        if name not in self.subsystems:
            return End(name, port)
        inner = self.subsystems[name]
        if port.partition(".")[0] in inner.blocks:
            return self._end(port, inner, f"{name}.", is_source, place)
        kind, names = (
            ("output", list(inner.outputs)) if is_source else ("input", list(inner.inputs))
        )
        port = port or (names[0] if len(names) == 1 else "")
        known = names if is_source else [*names, *GATE_INPUTS]
        if port not in known:
            cause = (
                f"has no {kind} {port!r}.{suggest(port, known)}"
                if port
                else f"needs the name of an {kind} here."
            )
            raise InputError(
                f"subsystem {name!r} {cause}\nIts {kind}s are: {listing(names)}.", place
            )
        return End(name + (OUTPUTS if is_source else INPUTS), port)

    def _add_wire(self, wire: Wire) -> None:
        if wire.target.block.endswith((INPUTS, OUTPUTS)):
            if first := self._into.get(wire.target):
                raise InputError(
                    f"port {wire.target.port!r} gets two wires: here and at {first.place}. "
                    "Remove one, or join them with a 'sum' block.",
                    wire.place,
                )
            self._into[wire.target] = wire
        self.drawn.append(wire)

    def _fill_inputs(self, name: str, place: Place | None) -> None:
        for port, default in self.subsystems[name].inputs.items():
            if (end := End(name + INPUTS, port)) in self._into:
                continue
            if default is None:
                message = (
                    f"input {port!r} of subsystem {name!r} is not connected. "
                    f"Add a wire such as 'source -> {name}.{port}'."
                )
                self._faults.add(InputError(message, place), name, port)
            elif default == "optional":
                self._into[end] = None
            else:
                self._hold(end, f"{name}.{port}", default, place)

    def _hold(self, end: End, name: str, default: Default, place: Place | None) -> None:
        """Feed a port that no wire feeds."""
        unset = float("nan") if default == "optional" else 0.0
        values = (
            default
            if isinstance(default, tuple)
            else [default if isinstance(default, float) else unset]
        )
        elements = tuple(Inport.model_construct(value=value) for value in values or [0.0])
        self._nodes[name] = Node(name, elements, place)
        self._into[end] = Wire(End(name), end, place)

    def source_of(self, wire: Wire) -> End | None:
        """The block that a wire starts from, through any boundaries. None for an optional input."""
        source = wire.source
        for _ in range(len(self._into) + 1):
            if source not in self._into:
                return source
            if (feeding := self._into[source]) is None:
                return None
            source = feeding.source
        message = "this wire goes round through subsystem ports alone. Feed it from a block."
        self._faults.add(InputError(message, wire.place))
        return _NOWHERE


def _same(a: Mapping[str, Any], b: Mapping[str, Any]) -> bool:
    return a.keys() == b.keys() and all(a[key] is b[key] for key in a)
