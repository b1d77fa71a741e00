"""Lays a scene out in several ways, if it is small, and keeps the tidiest."""

import random
from dataclasses import dataclass

import numpy as np

from cellwire.diagrams.drawing.columns import columns
from cellwire.diagrams.drawing.placing import Placement, passed_columns, place, untwist
from cellwire.diagrams.drawing.routing import Routes, route
from cellwire.diagrams.drawing.scene import Box, Scene

_EFFORT = 1200
"""Pieces to lay out in all, over the tries."""
_MOST_TRIES = 18
_CROSSING, _UPRIGHT, _HEIGHT = 100.0, 25.0, 2.0
"""What a crossing, an upright stretch and a pixel of height cost, in pixels of upright wire."""


class TooLarge(Exception):
    """The drawing would have more pieces than were allowed."""


@dataclass(frozen=True)
class _Try:
    placement: Placement
    routes: Routes
    ports: dict[Box, tuple[list[str], list[str]]]


def lay_out(scene: Scene, most: int) -> tuple[Placement, Routes]:
    """A scene always gets the same layout. Each box's ports are left in their best order."""
    pieces = len(scene.boxes) + sum(len(net.targets) for net in scene.nets)
    if pieces > most:
        raise TooLarge
    column = columns(scene)
    pieces += sum(len(passed_columns(net, column)) for net in scene.nets)
    if pieces > most:
        raise TooLarge
    tries = []
    for seed in range(min(max(_EFFORT // pieces, 1), _MOST_TRIES)):
        for box in scene.boxes if seed % 3 == 2 else ():
            random.Random(seed).shuffle(box.inputs)
        placement = place(scene, column, random.Random(seed) if seed else None)
        if untwist(scene, placement):
            placement = place(scene, column, random.Random(seed) if seed else None)
        ports = {box: (list(box.inputs), list(box.outputs)) for box in scene.boxes}
        tries.append(_Try(placement, route(scene, placement), ports))
    best = min(tries, key=_clutter) if len(tries) > 1 else tries[0]
    for box, (inputs, outputs) in best.ports.items():
        box.inputs, box.outputs = inputs, outputs
    return best.placement, best.routes


def _clutter(attempt: _Try) -> float:
    nets = list(attempt.routes.lines.values())
    segments = np.reshape([segment for lines in nets for segment in lines], (-1, 2, 2))
    net = np.repeat(np.arange(len(nets)), np.array([len(lines) for lines in nets], dtype=int))
    low, high = segments.min(axis=1), segments.max(axis=1)
    upright = low[:, 1] < high[:, 1]
    x, top, bottom = low[upright, 0, None], low[upright, 1, None], high[upright, 1, None]
    left, right, y = low[~upright, 0], high[~upright, 0], low[~upright, 1]
    meeting = (left < x) & (x <= right) & (top < y) & (y < bottom)
    crossings = (meeting & (net[upright, None] != net[~upright])).sum()
    edges = [y for box, top in attempt.placement.top.items() for y in (top, top + box.height)]
    height = np.ptp([*edges, *y])
    return float(_CROSSING * crossings + (_UPRIGHT + bottom - top).sum() + _HEIGHT * height)
