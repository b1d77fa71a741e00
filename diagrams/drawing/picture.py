"""The shapes and text of a drawing. Lengths are in pixels, and y runs downwards."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from cellwire.diagrams.drawing.graph import CLUSTER_MARGIN
from cellwire.diagrams.drawing.placing import Placement
from cellwire.diagrams.drawing.routing import Point, Routes
from cellwire.diagrams.drawing.scene import (
    NAME_SIZE,
    SETTING_ROW,
    SETTING_SIZE,
    SMALL_SIZE,
    Box,
    Net,
    Scene,
    is_within,
    port_labels,
)
from cellwire.diagrams.drawing.text import INK, shortened, text_width

ROLE_COLOURS = {
    "sources": ("#d8f0e0", "#2f8a57"),
    "control": ("#fbdfe6", "#c2476b"),
    "plants": ("#fde5c8", "#c9741c"),
    "sensors": ("#fbf3c4", "#a68a12"),
    "estimators": ("#d8e9fa", "#2a72b8"),
    "math": ("#eceff2", "#6b7785"),
    "sinks": ("#e9e1f7", "#7b52ab"),
    "subsystem": ("#d5f0f0", "#23868a"),
    "custom": ("#eee3d8", "#8c6d4b"),
    "port": ("#ffffff", "#23868a"),
}
"""Each role's fill and outline."""

_WIRE, _FAINT, _WHITE = "#46525f", "#52606d", "#ffffff"
_BORDER = 14.0


@dataclass(frozen=True)
class Rect:
    x: float
    y: float
    width: float
    height: float
    fill: str
    outline: str = "none"
    radius: float = 5.0
    tooltip: str = ""


@dataclass(frozen=True)
class Text:
    x: float
    y: float
    """Of its baseline."""
    text: str
    size: float = SMALL_SIZE
    colour: str = INK
    anchor: Literal["start", "middle", "end"] = "start"
    bold: bool = False


@dataclass(frozen=True)
class Lines:
    segments: list[tuple[Point, Point]]
    width: float
    colour: str = _WIRE


@dataclass(frozen=True)
class Polygon:
    points: list[Point]
    colour: str = _WIRE


Shape = Rect | Text | Lines | Polygon


@dataclass(frozen=True)
class Picture:
    """Shapes from back to front, on their paper."""

    paper: Rect
    shapes: list[Shape]


def paint(scene: Scene, placement: Placement, routes: Routes, dt: float | None) -> Picture:
    shapes: list[Shape] = []
    for frame in sorted(scene.frames):
        shapes += _frame(frame, scene, placement, routes)
    for net in scene.nets:
        shapes += _net(net, placement, routes)
    for box in scene.boxes:
        shapes += _box(
            box, routes.left[box], placement.top[box], routes.right[box] - routes.left[box]
        )
    left, top, right, bottom = _extent(shapes)
    shapes += _key(scene, dt, left, max(right, left + 320), bottom + 28)
    left, top, right, bottom = _extent(shapes)
    width, height = right - left + 2 * _BORDER, bottom - top + 2 * _BORDER
    return Picture(Rect(left - _BORDER, top - _BORDER, width, height, _WHITE), shapes)


def _box(box: Box, x: float, y: float, width: float) -> Iterator[Shape]:
    fill, outline = ROLE_COLOURS.get(box.role, ROLE_COLOURS["custom"])
    middle = x + width / 2
    if box.role == "port":
        yield Rect(x, y, width, box.height, fill, outline, box.height / 2)
        yield Text(middle, y + 16, box.label, 11.5, anchor="middle")
        return
    yield Rect(x, y, width, box.height, fill)
    if box.rows:
        yield Rect(x, y + box.head, width, box.height - box.head, _WHITE)
        yield Rect(x, y + box.head, width, 8, _WHITE, radius=0)
    yield Text(middle, y + 17, box.label, NAME_SIZE, anchor="middle", bold=True)
    yield Text(middle, y + 32, box.detail, colour=_FAINT, anchor="middle")
    for row, line in enumerate(box.setting, 1):
        yield Text(middle, y + 32 + SETTING_ROW * row, line, SETTING_SIZE, anchor="middle")
    for port, label in port_labels(box.inputs).items():
        yield Text(x + 6, y + box.port_y(port, False) + 3.5, label)
    for port, label in port_labels(box.outputs).items():
        yield Text(x + width - 6, y + box.port_y(port, True) + 3.5, label, anchor="end")
    yield Rect(x, y, width, box.height, "none", outline, tooltip=box.tooltip)


def _net(net: Net, placement: Placement, routes: Routes) -> Iterator[Shape]:
    ends = [(routes.left[pin[0]], placement.y(pin, False)) for pin in net.targets]
    # A wire stops short inside its arrow's head, which keeps the tip sharp.
    segments = [(a, (b[0] - 6, b[1]) if b in ends else b) for a, b in routes.lines[net] if a != b]
    yield Lines(segments, 2.6 if net.width > 1 else 1.2)
    half, dot = (4.6, 3.8) if net.width > 1 else (3.6, 2.8)
    for x, y in ends:
        yield Polygon([(x, y), (x - 8, y - half), (x - 8, y + half)])
    for x, y in routes.junctions[net]:
        yield Rect(x - dot, y - dot, 2 * dot, 2 * dot, _WIRE, radius=dot)
    if net.width > 1:
        x, y = routes.right[net.source[0]], placement.y(net.source, True)
        yield Text(x + 4, y - 4.5, str(net.width), 9.5, _FAINT)


def _frame(name: str, scene: Scene, placement: Placement, routes: Routes) -> Iterator[Shape]:
    inside = [box for box in scene.boxes if is_within(box.frame, name)]

    def margin(box: Box) -> float:
        return CLUSTER_MARGIN * (1 + box.frame.count(".") - name.count(".")) + 3

    left = min(routes.left[box] - margin(box) for box in inside)
    right = max(routes.right[box] + margin(box) for box in inside)
    top, bottom = placement.frames[name]
    fill = "#ffffff" if name.count(".") % 2 else "#f3fafa"
    yield Rect(left, top, right - left, bottom - top, fill, "#8cc3c5", 8, name)
    title = shortened(name.rpartition(".")[2], max(int((right - left - 16) / NAME_SIZE), 4))
    yield Text(left + 9, top + 17, title, NAME_SIZE, ROLE_COLOURS["subsystem"][1], bold=True)


def _key(scene: Scene, dt: float | None, left: float, right: float, y: float) -> Iterator[Shape]:
    used = {box.role if box.role in ROLE_COLOURS else "custom" for box in scene.boxes} - {"port"}
    notes = [] if dt is None else [f"Sample time {dt:g} s unless marked."]
    notes += ["Thick wires are vectors."] * any(net.width > 1 for net in scene.nets)
    x = left
    for entry in [*(role for role in ROLE_COLOURS if role in used), *notes]:
        indent = 16 if entry in used else 0
        width = indent + text_width(entry, SMALL_SIZE)
        if x + width > right:
            x, y = left, y + 18
        if indent:
            yield Rect(x, y - 9.5, 11, 11, *ROLE_COLOURS[entry], radius=2.5)
        yield Text(x + indent, y, entry, colour=_FAINT)
        x += width + 12


def _extent(shapes: list[Shape]) -> tuple[float, float, float, float]:
    points: list[Point] = []
    for shape in shapes:
        if isinstance(shape, Rect):
            points += [(shape.x, shape.y), (shape.x + shape.width, shape.y + shape.height)]
        elif isinstance(shape, Lines):
            points += [point for segment in shape.segments for point in segment]
        elif isinstance(shape, Text) and shape.anchor == "start":
            points.append((shape.x + text_width(shape.text, shape.size), shape.y))
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)
