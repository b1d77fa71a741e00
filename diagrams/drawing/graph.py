"""A proper layered graph: each edge joins neighbouring layers. Open subsystems are clusters."""

from dataclasses import dataclass

CLUSTER_MARGIN = 8


@dataclass(eq=False)
class Vertex:
    """A box, a dummy on a long edge, or a cluster's border."""

    layer: int
    height: int
    cluster: str
    top: int = 0


@dataclass(frozen=True)
class Edge:
    """Its ports are at these offsets below the tops of its vertices."""

    left: Vertex
    left_offset: int
    right: Vertex
    right_offset: int
    weight: int

    @property
    def drop(self) -> int:
        return self.right.top + self.right_offset - self.left.top - self.left_offset


Borders = dict[str, tuple[Vertex, Vertex]]
"""The upper and lower border of each cluster. The root cluster is unnamed."""

Layers = list[list[Vertex]]
"""Each from top to bottom, with the borders of every cluster that spans it."""
