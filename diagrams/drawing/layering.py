"""Cycle removal, then longest-path layering: each box is to the right of what feeds it."""

import networkx as nx

from cellwire.diagrams.drawing.scene import Box, Scene, parent


def assign_layers(scene: Scene) -> dict[Box, int]:
    node = _nodes(scene)
    graph = nx.DiGraph()
    graph.add_nodes_from(sorted(node.values()))
    edges = {(node[net.source[0]], node[box]) for net in scene.nets for box, _ in net.targets}
    # A subsystem's inputs come before all that it holds, and its outputs after.
    sides = {(box.frame, box.side): node[box] for box in scene.boxes if box.side}
    for box in scene.boxes:
        for frame in _frames(box)[: -1 if box.side else None]:
            edges.add((sides.get((frame, "inputs"), node[box]), node[box]))
            edges.add((node[box], sides.get((frame, "outputs"), node[box])))
    graph.add_edges_from(sorted((a, b) for a, b in edges if a != b))
    _break_cycles(graph)

    ranked = list(nx.topological_sort(graph))
    layer: dict[int, int] = {}
    for each in ranked:
        layer[each] = max((layer[before] + 1 for before in graph.pred[each]), default=0)
    last = max(layer.values())
    fanning_out = {node[box] for box in scene.boxes if len(box.outputs) >= len(box.inputs)}
    scopes = {node[box] for box in scene.boxes if box.role == "sinks"}
    for each in reversed(ranked):
        latest = min((layer[after] - 1 for after in graph.succ[each]), default=last)
        if (each in fanning_out and graph.succ[each]) or (
            each in scopes and layer[each] == latest - 1
        ):
            layer[each] = latest
    return {box: layer[node[box]] for box in scene.boxes}


def _nodes(scene: Scene) -> dict[Box, int]:
    """Numbers in the order of writing. A subsystem's inputs share one, as do its outputs."""
    numbers: dict[object, int] = {}
    for box in scene.boxes:
        for key in [*((frame, "inputs") for frame in _frames(box)), _key(box)]:
            numbers.setdefault(key, len(numbers))
    return {box: numbers[_key(box)] for box in scene.boxes}


def _key(box: Box) -> object:
    return (box.frame, box.side) if box.side else box


def _frames(box: Box) -> list[str]:
    """Those that hold a box, from the whole diagram inwards."""
    frames = [box.frame]
    while frames[0]:
        frames.insert(0, parent(frames[0]))
    return frames


def _break_cycles(graph: nx.DiGraph) -> None:
    """Remove a feedback arc set: by the order of writing, unless a DFS finds a smaller one."""
    for component in [part for part in nx.strongly_connected_components(graph) if len(part) > 1]:
        inner = nx.DiGraph(sorted(graph.subgraph(component).edges))
        graph.remove_edges_from(
            min(_feedback_arcs_by_order(inner), _feedback_arcs_by_dfs(inner), key=len)
        )


def _feedback_arcs_by_order(component: nx.DiGraph) -> list[tuple[int, int]]:
    kept, dropped = nx.DiGraph(), []
    for a, b in sorted(component.edges, key=lambda edge: edge[0] - edge[1]):
        if a > b and a in kept and b in kept and nx.has_path(kept, b, a):
            dropped.append((a, b))
        else:
            kept.add_edge(a, b)
    return dropped


def _feedback_arcs_by_dfs(component: nx.DiGraph) -> list[tuple[int, int]]:
    done = {node: i for i, node in enumerate(nx.dfs_postorder_nodes(component, min(component)))}
    return [(a, b) for a, b in component.edges if done[a] < done[b]]
