"""All that the page shows of one level of a diagram, as plain data."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from cellwire.blocks.control.state_machine import StateMachine
from cellwire.diagrams.drawing import MAX_SIZE, scene
from cellwire.diagrams.drawing.chart import lay_out_chart
from cellwire.diagrams.drawing.layout import TooLarge, lay_out
from cellwire.diagrams.loading.assembly import OUTPUTS
from cellwire.diagrams.loading.diagnosis import Diagnosis
from cellwire.diagrams.loading.format import LinkPlace
from cellwire.editor.boxes import GRID, Box, Boxes
from cellwire.editor.forms import SETTINGS, Json
from cellwire.editor.sheet import SIDES, Sheet
from cellwire.editor.spans import KeyPath, line_starts, source_of
from cellwire.files.writing import to_flow
from cellwire.solver.errors import Fault, InputError

MAX_BOXES = 1_000
_MAX_PROBLEMS = 500
_ASPECT, _MAX_STRETCH = 1.9, 1.5


class View:
    def __init__(self, diagnosis: Diagnosis, sheet: Sheet, level: str) -> None:
        self._diagnosis, self._sheet, self._level = diagnosis, sheet, level
        self._maker = Boxes(diagnosis, level)
        if len(names := sheet.section("blocks")) > MAX_BOXES:
            raise InputError(
                f"this level has over {MAX_BOXES:,} blocks, which is the canvas's limit. Group "
                "some into subsystems."
            )
        boxes = [self._maker.boundary("inputs", name) for name in sheet.ports("inputs")]
        boxes += [self._maker.block(name, sheet.block(name)) for name in names]
        boxes += [self._maker.boundary("outputs", name) for name in sheet.ports("outputs")]
        self._boxes = {box.id: box for box in boxes}
        self._wires = dict(self._find_wires())
        for box in boxes:
            box.measure()

    def as_json(self) -> Json:
        return {
            "boxes": [asdict(box) | self._written(box) for box in self._boxes.values()],
            "wires": list(self._wires.values()),
            "settings": self._entries((), {k: self._sheet.values.get(k) for k in SETTINGS}),
            "parameters": self._entries(("parameters",), self._sheet.section("parameters")),
            "problems": [self._problem(f) for f in self._diagnosis.faults[:_MAX_PROBLEMS]],
            "placed": bool(self._sheet.section("layout")),
        }

    def arranged(self) -> dict[str, tuple[int, int]]:
        """Where `cellwire draw` would put boxes of these sizes."""
        drawn = {name: _Sized.like(box) for name, box in self._boxes.items()}
        nets: dict[tuple[str, str], scene.Net] = {}
        for wire in self._wires.values():
            (source, output), (target, port) = wire["from"], wire["to"]
            if (source, output) not in nets:
                nets[source, output] = scene.Net((drawn[source], output), 1)
                drawn[source].outputs.append(output)
            if port not in drawn[target].inputs:
                drawn[target].inputs.append(port)
            nets[source, output].targets.append((drawn[target], port))
        try:
            whole = scene.Scene(list(drawn.values()), list(nets.values()), [])
            placement, routes = lay_out(whole, MAX_SIZE) if drawn else (None, None)
        except TooLarge:
            placement = routes = None
        if placement is None or routes is None:
            columns = math.ceil(math.sqrt(len(drawn)))
            return {name: (i % columns * 220, i // columns * 160) for i, name in enumerate(drawn)}
        # A screen is wide, so a tall diagram's columns can stand further apart at no cost in size.
        tops = placement.top
        height = max(top + box.height for box, top in tops.items()) - min(tops.values())
        stretch = min(max(_ASPECT * height / max(routes.right.values()), 1.0), _MAX_STRETCH)
        return {
            name: (_snapped(stretch * routes.left[box]), _snapped(placement.top[box]))
            for name, box in drawn.items()
        }

    def _find_wires(self) -> Iterator[tuple[tuple[int, int], Json]]:
        seen: set[str] = set()
        for number, chain in enumerate(self._sheet.chains()):
            for arrow, (start, end) in enumerate(chain):
                source = self._boxes.get(self._sheet.box_at(start, True))
                target = self._boxes.get(self._sheet.box_at(end, False))
                if source is None or target is None:
                    continue
                output = source.port(start.partition(".")[2].strip(), True)
                port = target.port(end.partition(".")[2].strip(), False)
                output.wired = port.wired = True
                signal = self._maker.signal(source, output.name)
                name = f"{start} -> {end}"
                seen.add(name := name + f" ({number}, {arrow})" * (name in seen))
                wire = {
                    "id": name,
                    "ends": (start, end),
                    "from": (source.id, output.name),
                    "to": (target.id, port.name),
                    "signal": signal,
                    "unit": self._diagnosis.units.get(signal, "") if signal else "",
                    "width": self._diagnosis.wired[signal.block].output_width(signal.port)
                    if signal
                    else 1,
                    "lines": self._lines(("wires", number)),
                }
                yield (number, arrow), wire

    def _written(self, box: Box) -> Json:
        position = self._sheet.section("layout").get(box.id)
        valid = isinstance(position, list) and len(position) == 2
        valid = valid and all(isinstance(n, int | float) and abs(n) < 1e6 for n in position or ())
        shown: Json = {"position": position if valid else None, "parameters": {}}
        if box.role == "port":
            side = box.id.partition(".")[0]
            return shown | {"values": {}, "source": "", "lines": self._lines((side,))}
        path, written = ("blocks", box.name), self._sheet.block(box.name)
        if inner := self._diagnosis.assembly.subsystems.get(self._maker.full_name(box.name)):
            defaults = inner.parameters.items()
            shown["parameters"] = {k: "" if v is None else to_flow(v) for k, v in defaults}
        wired = self._diagnosis.wired.get(self._maker.full_name(box.name))
        if wired and isinstance(machine := wired.node.block, StateMachine):
            shown["chart"] = asdict(lay_out_chart(machine))
        span = self._sheet.source.root.at((*self._sheet.path, *path))
        return shown | {
            "values": self._entries(path, written),
            "source": source_of(self._sheet.source.text, span, written),
            "lines": self._lines(path),
        }

    def _entries(self, path: KeyPath, values: Mapping[str, Any]) -> Json:
        """Each value's source, and its text or number if it is one."""
        text, entries = self._sheet.source.text, {}
        for key, value in values.items():
            span = self._sheet.source.root.at((*self._sheet.path, *path, key))
            if value is not None or path == ("parameters",):
                plain = isinstance(value, str | int) or (
                    isinstance(value, float) and math.isfinite(value)
                )
                source = source_of(text, span, value)
                entries[key] = {"source": source.lstrip("\n"), "value": value if plain else None}
        return entries

    @cached_property
    def _line_starts(self) -> list[int]:
        return line_starts(self._sheet.source.text)

    def _lines(self, path: KeyPath) -> tuple[int, int] | None:
        parent = self._sheet.source.root.at((*self._sheet.path, *path[:-1]))
        if parent is None or path[-1] not in parent.keys:
            return None
        start, end = parent.keys[path[-1]].start, parent.children[path[-1]].end
        return bisect_right(self._line_starts, start), bisect_right(self._line_starts, end)

    def _problem(self, fault: Fault) -> Json:
        """A fault inside a subsystem is shown on that subsystem's box."""
        place, owner, port = fault.error.place, fault.block, fault.port
        problem = problem_of(fault.error)
        if isinstance(place, LinkPlace):
            if place.level == self._level and (wire := self._wires.get((place.chain, place.arrow))):
                return problem | {"wire": wire["id"]}
            owner, port = place.level, ""
        if owner == self._level + OUTPUTS:
            return problem | {"box": f"{SIDES[1]}.{port}", "port": ""}
        if owner == self._level:
            return problem | {"key": fault.error.key}
        prefix = self._maker.full_name("")
        name, _, inside = owner.removeprefix(prefix).replace(OUTPUTS, ".").partition(".")
        if not owner.startswith(prefix) or name not in self._boxes:
            return problem
        own = {"port": port or None, "key": fault.error.key}
        return problem | {"box": name} | ({} if inside or owner.endswith(OUTPUTS) else own)


def problem_of(error: InputError) -> Json:
    place = error.place
    return {
        "message": error.message,
        "file": place.source if place else "",
        "line": place.line if place else None,
    }


@dataclass(eq=False)
class _Sized(scene.Box):
    """A box whose size and ports are given, not worked out by the drawing."""

    size: tuple[int, int] = (0, 0)
    heights: dict[tuple[str, bool], int] = field(default_factory=dict)

    @classmethod
    def like(cls, box: Box) -> "_Sized":
        heights = {(port.name, False): port.y for port in box.inputs}
        heights |= {(port.name, True): port.y for port in box.outputs}
        side, size = box.id.rpartition(".")[0], (box.width, box.height)
        return cls(box.name, "", box.role, "", side=side, size=size, heights=heights)

    @property
    def height(self) -> int:
        return self.size[1]

    @property
    def min_width(self) -> float:
        return self.size[0] + GRID

    def port_y(self, port: str, is_output: bool) -> int:
        return self.heights[port, is_output]


def _snapped(length: float) -> int:
    return GRID * math.floor(length / GRID + 0.5)
