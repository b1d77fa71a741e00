"""Follows the wires to each estimate and its truth, and records them for a run's report."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from cellwire.blocks.estimators.estimator import Estimator
from cellwire.blocks.sinks.scope import Scope
from cellwire.blocks.sinks.score import Score
from cellwire.solver.errors import InputError
from cellwire.solver.planning.network import End, Network, Node, Wire
from cellwire.solver.planning.plan import Placed, Plan, make_plan

MAX_COMPARISONS = 12
_VALUES_PER_PROBE = 600_000


@dataclass(frozen=True)
class Comparison:
    truth: End
    estimate: End
    std: End | None
    block: str
    """The score, or else the estimator, at whose sample times the two are compared."""


def comparisons(plan: Plan, network: Network) -> list[Comparison]:
    """What each score judges. An estimator with no score is held against the plant, if only one."""
    blocks = {name: plan.blocks[name] for name in network.nodes if name in plan.blocks}
    found = [
        Comparison(wires["truth"].source, estimate, _std(estimate, plan), name)
        for name, block in blocks.items()
        if isinstance(block.wired.node.block, Score)
        for wires in [block.wired.wires]
        for estimate in [wires["estimate"].source]
    ]
    plants = [
        End(name, "soc")
        for name, block in blocks.items()
        if block.wired.node.block.role == "plants" and "soc" in block.wired.outputs
    ]
    scored = {each.estimate for each in found}
    for name, block in blocks.items() if len(plants) == 1 else ():
        estimate = End(name, "soc")
        unscored = isinstance(block.wired.node.block, Estimator) and estimate not in scored
        if unscored and _width(plants[0], plan) in (1, _width(estimate, plan)):
            found.append(Comparison(plants[0], estimate, _std(estimate, plan), name))
    return found


def _std(estimate: End, plan: Plan) -> End | None:
    port = f"{estimate.port}_std"
    return End(estimate.block, port) if port in plan.blocks[estimate.block].wired.outputs else None


def _width(end: End, plan: Plan) -> int:
    return plan.blocks[end.block].wired.output_width(end.port)


def with_probes(plan: Plan, network: Network) -> Plan:
    """The same run, with a scope on each comparison. They are no part of the result's signals."""
    nodes, wires = dict(network.nodes), list(network.wires)
    for each in comparisons(plan, network)[:MAX_COMPARISONS]:
        name = f"{each.block}:probe"
        ends = {"truth": each.truth, "estimate": each.estimate, "std": each.std}
        probed = [Wire(end, End(name, port)) for port, end in ends.items() if end]
        width = sum(_width(wire.source, plan) for wire in probed)
        nodes[name] = Node(name, (_probe(plan.blocks[each.block], width, plan.ticks),))
        wires += probed
    return _extended(plan, network, nodes, wires)


def probe_name(output: End) -> str:
    return f"{output}:probe"


def with_watched(plan: Plan, network: Network, outputs: Iterable[End]) -> Plan:
    """The same run, with a scope on each of these outputs that it has."""
    nodes, wires = dict(network.nodes), list(network.wires)
    for end in dict.fromkeys(outputs):
        if (block := plan.blocks.get(end.block)) and end.port in block.wired.outputs:
            name = probe_name(end)
            nodes[name] = Node(name, (_probe(block, _width(end, plan), plan.ticks),))
            wires.append(Wire(end, End(name, end.block if end.port == "out" else end.port)))
    return _extended(plan, network, nodes, wires)


def _extended(plan: Plan, network: Network, nodes: dict[str, Node], wires: list[Wire]) -> Plan:
    if len(nodes) == len(network.nodes):
        return plan
    plan.close()  # its blocks are prepared again
    try:
        return make_plan(replace(network, nodes=nodes, wires=wires), like=plan)
    except InputError:  # the diagram is at a limit, and matters more than its report
        return make_plan(network, like=plan)


def _probe(beside: Placed, width: int, ticks: int) -> Scope:
    block = beside.wired.node.block
    return Scope(
        sample_time=block.sample_time,
        sample_offset=block.sample_offset,
        decimation=1 + beside.rate.samples(ticks) * width // _VALUES_PER_PROBE,
    )
