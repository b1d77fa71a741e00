"""Finds the unknowns of one shape of circuit, by damped Gauss-Newton steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cellwire.cells.fitting.anchors import SOC_POINTS, Reference
from cellwire.cells.fitting.misfit import Misfit
from cellwire.cells.fitting.response import Response
from cellwire.cells.fitting.traces import Trace
from cellwire.cells.fitting.unknowns import Shape, Unknowns, Values
from cellwire.solver.contract.values import Array

_MOST_STEPS = 25
_LONGEST_STEP = 3.0


@dataclass(frozen=True)
class Solution:
    unknowns: Unknowns
    values: Values
    responses: list[Response]


def descend(
    traces: list[Trace], reference: Reference, shape: Shape, start: Values, tick: Callable[[], None]
) -> Solution:
    """What `start` leaves out starts where its prior expects it."""
    unknowns = Unknowns(traces, reference, shape)
    misfits = [Misfit(trace, reference, shape.exact) for trace in traces]
    vector = unknowns.vector({**unknowns.named(unknowns.mean), **start})

    def respond(vector: Array) -> list[Response]:
        values = unknowns.named(vector)
        return [
            Response(unknowns, values, trace, number, reference.capacity_ah)
            for number, trace in enumerate(traces)
        ]

    def cost(vector: Array, responses: list[Response]) -> float:
        strayed = vector - unknowns.mean
        prior = strayed @ unknowns.precision @ strayed + np.sum((falls @ vector) ** 2)
        return float(prior + sum(map(Misfit.cost, misfits, responses)))

    rises = np.zeros((len(SOC_POINTS) - 1, len(vector)))
    rises[:, unknowns.places["ocv"]] = np.diff(np.eye(len(SOC_POINTS)), axis=0)
    responses, damping, falling = respond(vector), 30.0, np.zeros(len(rises), bool)
    for _ in range(_MOST_STEPS):
        tick()
        falling = rises @ vector < np.where(falling, 1e-6, 0.0)
        falls = rises[falling] / (1e-4 * reference.highest)  # where the OCV falls, hold it level
        curvature = unknowns.precision + falls.T @ falls
        pull = unknowns.precision @ (unknowns.mean - vector) - falls.T @ (falls @ vector)
        for misfit, response in zip(misfits, responses, strict=True):
            misfit.reweigh(response)
            more_curvature, more_pull = misfit.normal_equations(response)
            curvature, pull = curvature + more_curvature, pull + more_pull
        before, gain = cost(vector, responses), 0.0
        while damping < 1e7 and not gain > 0.0:
            step = np.linalg.solve(curvature + damping * unknowns.precision, pull)
            trial = vector + step.clip(-_LONGEST_STEP, _LONGEST_STEP)
            with np.errstate(all="ignore"):
                tried = respond(trial)
                gain = before - cost(trial, tried)
            damping = damping / 4 if gain > 0.0 else max(8 * damping, 1.0)
        if gain > 0.0:
            vector, responses = trial, tried
        if not gain > 1e-3 * before + 0.2:
            break
    return Solution(unknowns, unknowns.named(vector), responses)
