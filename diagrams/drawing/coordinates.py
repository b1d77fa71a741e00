"""Coordinate assignment: heights that keep each layer's order, with short and straight edges."""

from collections import defaultdict
from itertools import pairwise

import networkx as nx

from cellwire.diagrams.drawing.graph import CLUSTER_MARGIN, Borders, Edge, Layers, Vertex

_GAP = 12
_COMPACTION_WEIGHT = 2
_MAX_GROWTH = 30
"""How much taller a drawing may get for the sake of one straight edge."""

_Separations = dict[tuple[Vertex, Vertex], int]
"""The least distance from the top of a vertex to the top of the one below it."""
_Neighbours = dict[tuple[Vertex, int], list[tuple[Vertex, int]]]
"""Those below a vertex (1) or above it (-1), each with its separation."""


def assign_coordinates(layers: Layers, edges: list[Edge], borders: Borders) -> None:
    """Set each vertex's `top`. One that is in no layer takes no room, and only joins its edges."""
    margins = {border for pair in borders.values() for border in pair}
    separations = {
        (upper, lower): upper.height
        + (CLUSTER_MARGIN if {upper, lower} & margins and upper.cluster == lower.cluster else _GAP)
        for layer in layers
        for upper, lower in pairwise(layer)
    }
    springs = [Edge(upper, 0, lower, 0, _COMPACTION_WEIGHT) for upper, lower in borders.values()]
    _minimise_drops(edges + springs, separations)
    placed = {vertex for layer in layers for vertex in layer}
    _straighten(
        [edge for edge in edges if {edge.left, edge.right} <= placed],
        {pair: least for pair, least in separations.items() if not {*pair} & {*borders[""]}},
    )


def _minimise_drops(edges: list[Edge], separations: _Separations) -> None:
    """Minimise the sum of weight × |drop|, as in Gansner et al. (1993), section 4.2.

    The dual is a minimum-cost circulation, whose potentials are the coordinates.
    """
    network = nx.MultiDiGraph()
    for (upper, lower), separation in separations.items():
        network.add_edge(lower, upper, weight=-separation)
    for edge in edges:
        rise = edge.left_offset - edge.right_offset
        network.add_edge(edge.left, edge.right, weight=rise, capacity=edge.weight)
        network.add_edge(edge.right, edge.left, weight=-rise, capacity=edge.weight)
    _, flows = nx.network_simplex(network)
    residual = nx.MultiDiGraph()
    residual.add_edges_from((("source", vertex) for vertex in network), weight=0)
    for tail, head, key, arc in network.edges(keys=True, data=True):
        if flows[tail][head][key] != arc.get("capacity"):
            residual.add_edge(tail, head, weight=arc["weight"])
        if flows[tail][head][key]:
            residual.add_edge(head, tail, weight=-arc["weight"])
    potentials = nx.single_source_bellman_ford_path_length(residual, "source")
    for vertex in network:
        vertex.top = potentials[vertex]


def _straighten(edges: list[Edge], separations: _Separations) -> None:
    """Straighten each edge that can be, heaviest first, by pushing aside what is in the way."""
    neighbours: _Neighbours = defaultdict(list)
    for (upper, lower), separation in separations.items():
        neighbours[upper, 1].append((lower, separation))
        neighbours[lower, -1].append((upper, separation))
    block = {vertex: [vertex] for edge in edges for vertex in (edge.left, edge.right)}
    block |= {vertex: [vertex] for vertex, _ in neighbours}
    vertices = list(block)
    for edge in sorted(edges, key=lambda edge: (-edge.weight, abs(edge.drop))):
        left, right = block[edge.left], block[edge.right]
        if left is right:
            continue
        candidates = (
            _shifts(edge.left, edge.drop, edge.right, block, neighbours),
            _shifts(edge.right, -edge.drop, edge.left, block, neighbours),
        )
        options = [(_growth(vertices, each), len(each), each) for each in candidates if each]
        growth, _, shifts = min(options, key=lambda o: o[:2], default=(0, 0, {}))
        if shifts and growth <= _MAX_GROWTH:
            for vertex, shift in shifts.items():
                vertex.top += shift
            left += right
            block |= dict.fromkeys(right, left)


def _shifts(
    start: Vertex,
    shift: int,
    fixed: Vertex,
    block: dict[Vertex, list[Vertex]],
    neighbours: _Neighbours,
) -> dict[Vertex, int]:
    """All that must move, and how far, if `start` does. Nothing if `fixed` would have to."""
    if not shift:
        return {start: 0}
    direction = 1 if shift > 0 else -1
    shifts: dict[Vertex, int] = {}
    pending = [(start, abs(shift))]
    for vertex, distance in pending:
        if distance <= shifts.get(vertex, 0):
            continue
        if block[vertex] is block[fixed]:
            return {}
        shifts |= dict.fromkeys(block[vertex], distance)
        pending += [
            (other, distance - (abs(other.top - member.top) - separation))
            for member in block[vertex]
            for other, separation in neighbours[member, direction]
        ]
    return {vertex: direction * distance for vertex, distance in shifts.items()}


def _growth(vertices: list[Vertex], shifts: dict[Vertex, int]) -> int:
    def height(shifts: dict[Vertex, int]) -> int:
        tops = [vertex.top + shifts.get(vertex, 0) for vertex in vertices]
        return max(top + v.height for top, v in zip(tops, vertices, strict=True)) - min(tops)

    return height(shifts) - height({}) if any(shifts.values()) else 0
