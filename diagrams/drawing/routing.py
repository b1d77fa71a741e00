"""Orthogonal routing. In the channel between two layers, a net has one trunk on a track."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count

from cellwire.diagrams.drawing.graph import CLUSTER_MARGIN
from cellwire.diagrams.drawing.placing import Placement
from cellwire.diagrams.drawing.scene import Box, Net, Scene

Point = tuple[float, float]

_PITCH = 12.0
_MIN_SPACING = 4.0
"""Horizontal segments closer than this would be taken for one."""


@dataclass(eq=False)
class _Trunk:
    net: Net
    left: list[float]
    """The heights at which it is joined from the left."""
    right: list[float]
    dogleg: "tuple[float, _Trunk] | None" = None
    """The height at which it steps across to a second trunk of its net."""
    dogleg_ys: tuple[float, ...] = ()
    """The height of a dogleg to or from it."""
    track: int = 0

    def __post_init__(self) -> None:
        heights = [*self.left, *self.right, *self.dogleg_ys]
        self.top, self.bottom = min(heights), max(heights)

    def spans(self, y: float) -> bool:
        return self.top < y < self.bottom


@dataclass
class Routes:
    left: dict[Box, float] = field(default_factory=dict)
    right: dict[Box, float] = field(default_factory=dict)
    lines: dict[Net, list[tuple[Point, Point]]] = field(default_factory=lambda: defaultdict(list))
    junctions: dict[Net, list[Point]] = field(default_factory=lambda: defaultdict(list))


def route(scene: Scene, placement: Placement) -> Routes:
    routes, x = Routes(), 0.0
    boxes, nets = defaultdict(list), defaultdict(list)
    for box in scene.boxes:
        boxes[placement.layer[box]].append(box)
    for net in scene.nets:
        for layer in {*placement.dummies[net], *(placement.layer[box] for box, _ in net.targets)}:
            nets[layer].append(net)
        if (after := placement.layer[net.source[0]] + 1) - 1 in placement.dummies[net]:
            nets[after] += [net] * (net not in nets[after])
    depth = max((frame.count(".") + 1 for frame in scene.frames), default=0)
    for layer in range(max(boxes) + 2):
        trunks = _assign_tracks(
            [
                _Trunk(net, placement.departures(net, layer - 1), placement.arrivals(net, layer))
                for net in nets[layer]
            ]
        )
        # Room on the left for a vector's width, and on the right for an arrow's head.
        labelled = any(t.net.width > 1 and t.net.source[0] in boxes[layer - 1] for t in trunks)
        first = x + (34 if labelled else 20) + CLUSTER_MARGIN * depth
        tracks = max((trunk.track for trunk in trunks), default=0)
        end = first + _PITCH * tracks + 24 + CLUSTER_MARGIN * depth
        for trunk in trunks:
            _draw(trunk, routes, x, first, end)
        # Like boxes in a layer are equally wide.
        widths = {b.role: b.min_width for b in sorted(boxes[layer], key=lambda b: b.min_width)}
        x = end + max(widths.values(), default=0.0)
        for box in boxes[layer]:
            routes.left[box], routes.right[box] = end, end + widths[box.role]
        for net in nets[layer]:
            if (y := placement.dummies[net].get(layer)) is not None:
                routes.lines[net].append(((end, y), (x, y)))
        for net in scene.nets:
            if placement.layer[box := net.source[0]] == layer:
                y = placement.y(net.source, True)
                routes.lines[net].append(((routes.right[box], y), (x, y)))
    return routes


def _draw(trunk: _Trunk, routes: Routes, start: float, first: float, end: float) -> None:
    x, lines = first + _PITCH * trunk.track, routes.lines[trunk.net]
    lines += [((start, y), (x, y)) for y in trunk.left]
    lines += [((x, y), (end, y)) for y in trunk.right]
    lines.append(((x, trunk.top), (x, trunk.bottom)))
    if trunk.dogleg:
        y, other = trunk.dogleg
        lines.append(((x, y), (first + _PITCH * other.track, y)))
    heights = [*trunk.left, *trunk.right, *trunk.dogleg_ys]
    for y in sorted(set(heights)):
        if heights.count(y) + (y > trunk.top) + (y < trunk.bottom) > 2:
            routes.junctions[trunk.net].append((x, y))


def _assign_tracks(trunks: list[_Trunk]) -> list[_Trunk]:
    """Order a channel's trunks so that few wires cross and none runs along another."""
    ordered: list[_Trunk] = []
    for trunk in sorted(trunks, key=lambda t: t.top - t.bottom):
        _insert(trunk, ordered)
    for trunk in list(ordered):
        ordered.remove(trunk)
        _insert(trunk, ordered)
    taken = [y for trunk in trunks for y in (*trunk.left, *trunk.right)]
    for trunk in list(ordered):
        if any(_overlap(trunk, later) for later in ordered[ordered.index(trunk) + 1 :]):
            # Two nets swap heights. This one leaves its own at once, and arrives last.
            taken.append(y := _free_y((trunk.top + trunk.bottom) / 2, taken))
            arriving = _Trunk(trunk.net, [], trunk.right, dogleg_ys=(y,))
            ordered[ordered.index(trunk)] = _Trunk(trunk.net, trunk.left, [], (y, arriving), (y,))
            ordered.append(arriving)
    for i, trunk in enumerate(ordered):
        beside = (
            other.track + 1
            for other in ordered[:i]
            if other.top < trunk.bottom + _PITCH and trunk.top < other.bottom + _PITCH
            if other.top < other.bottom and trunk.top < trunk.bottom
        )
        trunk.track = max(beside, default=0)
    return ordered


def _insert(trunk: _Trunk, ordered: list[_Trunk]) -> None:
    costs = [0]
    for other in ordered:
        costs.append(costs[-1] + _cost(other, trunk) - _cost(trunk, other))
    ordered.insert(costs.index(min(costs)), trunk)


def _cost(a: _Trunk, b: _Trunk) -> int:
    """The crossings if `a` is to the left of `b`."""
    if a.top > b.bottom + _MIN_SPACING or b.top > a.bottom + _MIN_SPACING:
        return 0
    return sum(map(b.spans, a.right)) + sum(map(a.spans, b.left)) + 100 * _overlap(a, b)


def _overlap(a: _Trunk, b: _Trunk) -> bool:
    return a.net is not b.net and any(
        abs(y - other) < _MIN_SPACING for y in a.right for other in b.left
    )


def _free_y(wanted: float, taken: list[float]) -> float:
    candidates = (wanted + sign * step for step in count() for sign in (1, -1))
    return next(y for y in candidates if all(abs(y - other) >= _MIN_SPACING for other in taken))
