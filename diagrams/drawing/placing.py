"""Gives each box its place.

A net that passes a column takes a lane in it, like a very thin box, so no wire meets a block.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

from cellwire.diagrams.drawing.coordinates import assign_coordinates
from cellwire.diagrams.drawing.graph import Edge, Vertex
from cellwire.diagrams.drawing.ordering import minimise_crossings
from cellwire.diagrams.drawing.scene import Box, Net, Pin, Scene, is_within, parent

_TITLE_HEIGHT = 18
_CLEARANCE = 4
"""Kept above and below a box, beyond the gap between lanes."""


@dataclass
class Placement:
    column: dict[Box, int]
    top: dict[Box, float]
    lanes: dict[Net, dict[int, float]]
    """The height at which a net passes through each column."""
    frames: dict[str, tuple[float, float]]
    """The top and bottom of each open subsystem."""

    def y(self, pin: Pin, is_output: bool) -> float:
        return self.top[pin[0]] + pin[0].port_y(pin[1], is_output)

    def arrivals(self, net: Net, column: int) -> list[float]:
        """The heights at which a net meets the left side of a column."""
        ends = [self.y(pin, False) for pin in net.targets if self.column[pin[0]] == column]
        return ends + ([self.lanes[net][column]] if column in self.lanes[net] else [])

    def departures(self, net: Net, column: int) -> list[float]:
        """The heights at which it meets the right side."""
        ends = [self.y(net.source, True)] if self.column[net.source[0]] == column else []
        return ends + ([self.lanes[net][column]] if column in self.lanes[net] else [])


def passed_columns(net: Net, column: dict[Box, int]) -> list[int]:
    """The columns that a net runs through: back to its first target, and on to its last."""
    start, ends = column[net.source[0]], [column[box] for box, _ in net.targets]
    return [*range(min(ends), start + 1), *range(start + 1, max(ends))]


def untwist(scene: Scene, placement: Placement) -> bool:
    """Put each box's ports in the order of their wires. Whether any of them moved."""
    heights: dict[tuple[Pin, bool], float] = {}
    for net in scene.nets:
        onward = placement.arrivals(net, placement.column[net.source[0]] + 1)
        back = placement.departures(net, placement.column[net.source[0]])[1:]
        heights[net.source, True] = sum(onward + back) / len(onward + back)
        for pin in net.targets:
            column = placement.column[pin[0]]
            feeding = placement.departures(net, column - 1) or [placement.lanes[net][column]]
            heights[pin, False] = feeding[-1]
    moved = False
    for box in scene.boxes:
        for ports, is_output in ((box.inputs, False), (box.outputs, True)):
            by_height = [(heights[(box, port), is_output], i, port) for i, port in enumerate(ports)]
            ordered = [port for *_, port in sorted(by_height)]
            moved |= ordered != ports
            ports[:] = ordered
    return moved


def place(scene: Scene, column: dict[Box, int], shuffler: Random | None) -> Placement:
    """Crossing minimisation finds a local optimum, so a `shuffler` varies where it starts."""
    boxes = {b: Vertex(column[b], b.height + 2 * _CLEARANCE, b.frame) for b in scene.boxes}
    lanes: dict[Net, dict[int, Vertex]] = {}
    links: list[Edge] = []
    turns: list[Vertex] = []
    for net in scene.nets:
        frame = net.source[0].frame
        while not all(is_within(box.frame, frame) for box, _ in net.targets):
            frame = parent(frame)
        lanes[net] = {c: Vertex(c, 2, frame) for c in passed_columns(net, column)}
        links += _links(net, boxes, lanes[net], turns)
    pieces = [*boxes.values(), *(lane for each in lanes.values() for lane in each.values())]
    if shuffler:
        shuffler.shuffle(pieces)
        shuffler.shuffle(links)
    borders = {f: (Vertex(0, _TITLE_HEIGHT, f), Vertex(0, 0, f)) for f in ["", *scene.frames]}
    order = minimise_crossings(pieces + turns, links, borders)
    unseen = set(turns)
    assign_coordinates([[v for v in each if v not in unseen] for each in order], links, borders)
    return Placement(
        column,
        {box: piece.top + _CLEARANCE for box, piece in boxes.items()},
        {net: {c: lane.top + 1 for c, lane in each.items()} for net, each in lanes.items()},
        {name: (upper.top, lower.top) for name, (upper, lower) in borders.items() if name},
    )


def _links(
    net: Net, boxes: dict[Box, Vertex], lanes: dict[int, Vertex], turns: list[Vertex]
) -> Iterator[Edge]:
    """A net, from column to column. Feedback adds `turns`, which hold it near its two ends."""

    def end(pin: Pin, is_output: bool) -> tuple[Vertex, int]:
        return boxes[pin[0]], _CLEARANCE + pin[0].port_y(pin[1], is_output)

    source = end(net.source, True)
    start, lanes = source[0].layer, dict(lanes)
    if start in lanes:
        for beyond in {min(lanes) - 1, start + 1} - set(lanes):
            lanes[beyond] = Vertex(beyond, 2, lanes[start].cluster)
            turns.append(lanes[beyond])
    if start + 1 in lanes:
        yield Edge(*source, lanes[start + 1], 1, 4)
    for c in sorted(lanes)[:-1]:
        yield Edge(lanes[c], 1, lanes[c + 1], 1, 1 if c == start else 16)
    for pin in net.targets:
        before = boxes[pin[0]].layer - 1
        feeding = source if before == start else (lanes[before], 1)
        yield Edge(*feeding, *end(pin, False), _pull(net, pin[0]))


def _pull(net: Net, target: Box) -> int:
    """How much it matters that a wire is level: least if it is one of many."""
    if len(net.targets) > 3 or (target.role == "sinks" and len(target.inputs) > 2):
        return 1
    return 8 if len(net.targets) == 1 else 5
