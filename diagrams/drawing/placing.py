"""Builds a scene's layered graph, and places its vertices.

A net has a dummy vertex in each layer that it passes, so no wire meets a block.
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
"""Kept above and below a box, beyond the gap between dummies."""


@dataclass
class Placement:
    layer: dict[Box, int]
    top: dict[Box, float]
    dummies: dict[Net, dict[int, float]]
    """The height at which a net passes through each layer."""
    frames: dict[str, tuple[float, float]]
    """The top and bottom of each open subsystem."""

    def y(self, pin: Pin, is_output: bool) -> float:
        return self.top[pin[0]] + pin[0].port_y(pin[1], is_output)

    def arrivals(self, net: Net, layer: int) -> list[float]:
        """The heights at which a net meets the left side of a layer."""
        ends = [self.y(pin, False) for pin in net.targets if self.layer[pin[0]] == layer]
        return ends + ([self.dummies[net][layer]] if layer in self.dummies[net] else [])

    def departures(self, net: Net, layer: int) -> list[float]:
        """The heights at which it meets the right side."""
        ends = [self.y(net.source, True)] if self.layer[net.source[0]] == layer else []
        return ends + ([self.dummies[net][layer]] if layer in self.dummies[net] else [])


def dummy_layers(net: Net, layer: dict[Box, int]) -> list[int]:
    """The layers that a net runs through: back to its first target, and on to its last."""
    start, ends = layer[net.source[0]], [layer[box] for box, _ in net.targets]
    return [*range(min(ends), start + 1), *range(start + 1, max(ends))]


def order_ports(scene: Scene, placement: Placement) -> bool:
    """Put each box's ports in the order of their wires. Whether any of them moved."""
    heights: dict[tuple[Pin, bool], float] = {}
    for net in scene.nets:
        onward = placement.arrivals(net, placement.layer[net.source[0]] + 1)
        back = placement.departures(net, placement.layer[net.source[0]])[1:]
        heights[net.source, True] = sum(onward + back) / len(onward + back)
        for pin in net.targets:
            layer = placement.layer[pin[0]]
            feeding = placement.departures(net, layer - 1) or [placement.dummies[net][layer]]
            heights[pin, False] = feeding[-1]
    moved = False
    for box in scene.boxes:
        for ports, is_output in ((box.inputs, False), (box.outputs, True)):
            by_height = [(heights[(box, port), is_output], i, port) for i, port in enumerate(ports)]
            ordered = [port for *_, port in sorted(by_height)]
            moved |= ordered != ports
            ports[:] = ordered
    return moved


def place(scene: Scene, layer: dict[Box, int], rng: Random | None) -> Placement:
    """Crossing minimisation finds a local optimum, so `rng` varies where it starts."""
    boxes = {b: Vertex(layer[b], b.height + 2 * _CLEARANCE, b.frame) for b in scene.boxes}
    dummies: dict[Net, dict[int, Vertex]] = {}
    edges: list[Edge] = []
    turn_dummies: list[Vertex] = []
    for net in scene.nets:
        frame = net.source[0].frame
        while not all(is_within(box.frame, frame) for box, _ in net.targets):
            frame = parent(frame)
        dummies[net] = {c: Vertex(c, 2, frame) for c in dummy_layers(net, layer)}
        edges += _edges(net, boxes, dummies[net], turn_dummies)
    vertices = [*boxes.values(), *(dummy for each in dummies.values() for dummy in each.values())]
    if rng:
        rng.shuffle(vertices)
        rng.shuffle(edges)
    borders = {f: (Vertex(0, _TITLE_HEIGHT, f), Vertex(0, 0, f)) for f in ["", *scene.frames]}
    order = minimise_crossings(vertices + turn_dummies, edges, borders)
    virtual = set(turn_dummies)
    assign_coordinates([[v for v in each if v not in virtual] for each in order], edges, borders)
    return Placement(
        layer,
        {box: vertex.top + _CLEARANCE for box, vertex in boxes.items()},
        {net: {c: dummy.top + 1 for c, dummy in each.items()} for net, each in dummies.items()},
        {name: (upper.top, lower.top) for name, (upper, lower) in borders.items() if name},
    )


def _edges(
    net: Net, boxes: dict[Box, Vertex], dummies: dict[int, Vertex], turn_dummies: list[Vertex]
) -> Iterator[Edge]:
    """A net, from layer to layer. `turn_dummies` hold a feedback edge near its two ends."""

    def end(pin: Pin, is_output: bool) -> tuple[Vertex, int]:
        return boxes[pin[0]], _CLEARANCE + pin[0].port_y(pin[1], is_output)

    source = end(net.source, True)
    start, dummies = source[0].layer, dict(dummies)
    if start in dummies:
        for beyond in {min(dummies) - 1, start + 1} - set(dummies):
            dummies[beyond] = Vertex(beyond, 2, dummies[start].cluster)
            turn_dummies.append(dummies[beyond])
    if start + 1 in dummies:
        yield Edge(*source, dummies[start + 1], 1, 4)
    for c in sorted(dummies)[:-1]:
        yield Edge(dummies[c], 1, dummies[c + 1], 1, 1 if c == start else 16)
    for pin in net.targets:
        before = boxes[pin[0]].layer - 1
        feeding = source if before == start else (dummies[before], 1)
        yield Edge(*feeding, *end(pin, False), _weight(net, pin[0]))


def _weight(net: Net, target: Box) -> int:
    """How much it matters that a wire is straight: least if it is one of many."""
    if len(net.targets) > 3 or (target.role == "sinks" and len(target.inputs) > 2):
        return 1
    return 8 if len(net.targets) == 1 else 5
