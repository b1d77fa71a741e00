"""Random restarts of the layout, as many as the size allows, keeping the one of least cost."""

import random
from dataclasses import dataclass

import numpy as np

from cellwire.diagrams.drawing.layering import assign_layers
from cellwire.diagrams.drawing.placing import Placement, dummy_layers, order_ports, place
from cellwire.diagrams.drawing.routing import Routes, route
from cellwire.diagrams.drawing.scene import Box, Scene

_SIZE_BUDGET = 1200
"""Vertices and wire ends to lay out in all, over the restarts."""
_MAX_RESTARTS = 18
_CROSSING, _VERTICAL, _HEIGHT = 100.0, 25.0, 2.0
"""What a crossing, a vertical segment and a pixel of height cost, in pixels of vertical wire."""


class TooLarge(Exception):
    """The drawing would be larger than was allowed."""


@dataclass(frozen=True)
class _Candidate:
    placement: Placement
    routes: Routes
    ports: dict[Box, tuple[list[str], list[str]]]


def lay_out(scene: Scene, max_size: int) -> tuple[Placement, Routes]:
    """A scene always gets the same layout. Each box's ports are left in their best order."""
    vertices = len(scene.boxes) + sum(len(net.targets) for net in scene.nets)
    if vertices > max_size:
        raise TooLarge
    layer = assign_layers(scene)
    vertices += sum(len(dummy_layers(net, layer)) for net in scene.nets)
    if vertices > max_size:
        raise TooLarge
    candidates = []
    for seed in range(min(max(_SIZE_BUDGET // vertices, 1), _MAX_RESTARTS)):
        for box in scene.boxes if seed % 3 == 2 else ():
            random.Random(seed).shuffle(box.inputs)
        placement = place(scene, layer, random.Random(seed) if seed else None)
        if order_ports(scene, placement):
            placement = place(scene, layer, random.Random(seed) if seed else None)
        ports = {box: (list(box.inputs), list(box.outputs)) for box in scene.boxes}
        candidates.append(_Candidate(placement, route(scene, placement), ports))
    best = min(candidates, key=_cost) if len(candidates) > 1 else candidates[0]
    for box, (inputs, outputs) in best.ports.items():
        box.inputs, box.outputs = inputs, outputs
    return best.placement, best.routes


def _cost(candidate: _Candidate) -> float:
    nets = list(candidate.routes.lines.values())
    segments = np.reshape([segment for lines in nets for segment in lines], (-1, 2, 2))
    net = np.repeat(np.arange(len(nets)), np.array([len(lines) for lines in nets], dtype=int))
    low, high = segments.min(axis=1), segments.max(axis=1)
    vertical = low[:, 1] < high[:, 1]
    x, top, bottom = low[vertical, 0, None], low[vertical, 1, None], high[vertical, 1, None]
    left, right, y = low[~vertical, 0], high[~vertical, 0], low[~vertical, 1]
    meeting = (left < x) & (x <= right) & (top < y) & (y < bottom)
    crossings = (meeting & (net[vertical, None] != net[~vertical])).sum()
    edges = [y for box, top in candidate.placement.top.items() for y in (top, top + box.height)]
    height = np.ptp([*edges, *y])
    return float(_CROSSING * crossings + (_VERTICAL + bottom - top).sum() + _HEIGHT * height)
