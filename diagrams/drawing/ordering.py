"""Crossing minimisation: barycentre sweeps, each followed by transpositions.

Sugiyama, Tagawa and Toda (1981), and Gansner et al. (1993), section 3. As in Forster (2002), a
cluster is contiguous in each layer, and two clusters keep their order from layer to layer.
"""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean

from cellwire.diagrams.drawing.graph import Borders, Edge, Layers, Vertex
from cellwire.diagrams.drawing.scene import parent

_MAX_SWEEPS, _MAX_STALLED_SWEEPS, _MAX_TRANSPOSITION_PASSES = 16, 2, 6
_LEFT, _RIGHT = 0, 1

_Child = Vertex | str
"""A vertex, or the name of a cluster."""
_Tree = dict[str, list[_Child]]
"""A layer, as the children of each cluster in it."""


def minimise_crossings(vertices: list[Vertex], edges: list[Edge], borders: Borders) -> Layers:
    """The best order found, starting from that of `vertices`."""
    ordering = _Ordering(vertices, edges, borders)
    found: list[tuple[int, Layers]] = []
    for sweep in range(_MAX_SWEEPS):
        ordering.sweep(fixed=sweep % 2)
        for _ in range(_MAX_TRANSPOSITION_PASSES):
            if not ordering.transpose(ties=sweep % 4 >= 2):
                break
        found.append((ordering.crossings(), ordering.layers()))
        best = min(range(len(found)), key=lambda i: found[i][0])
        if not found[best][0] or sweep - best >= _MAX_STALLED_SWEEPS:
            break
    return found[best][1]


class _Ordering:
    def __init__(self, vertices: list[Vertex], edges: list[Edge], borders: Borders) -> None:
        self.borders = borders
        self.trees = _trees(vertices)
        self.position: dict[Vertex, int] = {}
        # A port's place on its vertex is a fraction of a position.
        self.ends: list[dict[Vertex, list[tuple[float, Vertex, float]]]]
        self.ends = [defaultdict(list), defaultdict(list)]
        for edge in edges:
            left, right = edge.left_offset / edge.left.height, edge.right_offset / edge.right.height
            self.ends[_LEFT][edge.right].append((right, edge.left, left))
            self.ends[_RIGHT][edge.left].append((left, edge.right, right))
        for tree in self.trees:
            self._number(tree)

    def layers(self) -> Layers:
        return [list(self._flatten(tree, "")) for tree in self.trees]

    def sweep(self, fixed: int) -> None:
        """Sort each layer by the barycentres of its neighbours on the `fixed` side."""
        for before, tree in pairwise(self.trees if fixed == _LEFT else self.trees[::-1]):
            self._number(before)
            for cluster, children in tree.items():
                ports = {child: self._neighbours(tree, child, fixed) for child in children}
                _sort_among(children, {child: fmean(at) for child, at in ports.items() if at})
                _sort_among(children, {c: i for i, c in enumerate(before.get(cluster, []))})
            self._number(tree)

    def transpose(self, ties: bool) -> bool:
        """Swap adjacent children wherever fewer edges then cross. Whether that gained anything."""
        gained = False
        for tree in self.trees:
            for children in tree.values():
                ports = {
                    child: [sorted(self._neighbours(tree, child, side)) for side in (_LEFT, _RIGHT)]
                    for child in children
                }
                for i in range(len(children) - 1):
                    upper, lower = children[i : i + 2]
                    if isinstance(upper, str) and isinstance(lower, str):
                        continue
                    now = sum(map(_inversions, ports[upper], ports[lower]))
                    swapped = sum(map(_inversions, ports[lower], ports[upper])) if now else 0
                    if swapped < now or (ties and swapped == now > 0):
                        children[i : i + 2] = lower, upper
                        gained |= swapped < now
            self._number(tree)
        return gained

    def crossings(self) -> int:
        count = 0
        for layer in self.layers():
            seen: list[float] = []
            for vertex in layer:
                ends = self.ends[_RIGHT][vertex]
                for _, at in sorted((own, self.position[v] + port) for own, v, port in ends):
                    count += len(seen) - bisect_right(seen, at)
                    insort(seen, at)
        return count

    def _neighbours(self, tree: _Tree, child: _Child, side: int) -> list[float]:
        return [
            self.position[other] + port
            for vertex in self._flatten(tree, child)
            for _, other, port in self.ends[side][vertex]
        ]

    def _flatten(self, tree: _Tree, child: _Child) -> Iterator[Vertex]:
        if isinstance(child, Vertex):
            yield child
            return
        yield self.borders[child][0]
        for each in tree[child]:
            yield from self._flatten(tree, each)
        yield self.borders[child][1]

    def _number(self, tree: _Tree) -> None:
        self.position |= {vertex: i for i, vertex in enumerate(self._flatten(tree, ""))}


def _trees(vertices: list[Vertex]) -> list[_Tree]:
    """A cluster is in every layer from its first to its last, even one where it holds nothing."""
    spans: dict[str, list[int]] = defaultdict(list)
    for vertex in vertices:
        spans[cluster := vertex.cluster].append(vertex.layer)
        while cluster:
            spans[cluster := parent(cluster)].append(vertex.layer)
    trees: dict[int, _Tree] = defaultdict(lambda: defaultdict(list))
    for vertex in vertices:
        trees[vertex.layer][vertex.cluster].append(vertex)
    for cluster, span in spans.items():
        for layer in range(min(span), max(span) + 1):
            trees[layer].setdefault(cluster, [])
            if cluster:
                trees[layer][parent(cluster)].append(cluster)
    return [trees[layer] for layer in sorted(trees)]


def _sort_among(children: list[_Child], keys: dict[_Child, float]) -> None:
    """Sort the children that have a key, and leave the others where they are."""
    ordered = iter(sorted((child for child in children if child in keys), key=keys.__getitem__))
    children[:] = [next(ordered) if child in keys else child for child in children]


def _inversions(upper: list[float], lower: list[float]) -> int:
    return sum(len(upper) - bisect_right(upper, at) for at in lower)
