"""The most probable parameters for one structure of circuit, by Levenberg-Marquardt."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellwire.cells.fitting.anchors import SOC_POINTS, Reference
from cellwire.cells.fitting.misfit import Misfit
from cellwire.cells.fitting.parameters import Parameters, Structure, Values
from cellwire.cells.fitting.response import Response
from cellwire.cells.fitting.traces import Trace
from cellwire.solver.contract.values import Array

_MAX_ITERATIONS = 25
_MAX_STEP = 3.0


@dataclass(frozen=True)
class Solution:
    parameters: Parameters
    values: Values
    responses: list[Response]
    hessian: Array
    """Of half the cost, in Gauss and Newton's approximation."""

    @cached_property
    def covariance(self) -> Array:
        return np.asarray(np.linalg.inv(self.hessian))


def levenberg_marquardt(
    traces: list[Trace],
    reference: Reference,
    structure: Structure,
    start: Values,
    tick: Callable[[], None],
) -> Solution:
    """What `start` leaves out starts at its prior mean."""
    parameters = Parameters(traces, reference, structure)
    misfits = [Misfit(trace, reference, structure.exact) for trace in traces]
    vector = parameters.vector({**parameters.named(parameters.mean), **start})

    def respond(vector: Array) -> list[Response]:
        values = parameters.named(vector)
        return [
            Response(parameters, values, trace, number, reference.capacity_ah)
            for number, trace in enumerate(traces)
        ]

    def cost(vector: Array, responses: list[Response]) -> float:
        deviation = vector - parameters.mean
        prior = deviation @ parameters.precision @ deviation + np.sum((falls @ vector) ** 2)
        return float(prior + sum(map(Misfit.cost, misfits, responses)))

    rises = np.zeros((len(SOC_POINTS) - 1, len(vector)))
    rises[:, parameters.slices["ocv"]] = np.diff(np.eye(len(SOC_POINTS)), axis=0)
    responses, damping, falling = respond(vector), 30.0, np.zeros(len(rises), bool)
    for _ in range(_MAX_ITERATIONS):
        tick()
        falling = rises @ vector < np.where(falling, 1e-6, 0.0)
        falls = rises[falling] / (1e-4 * reference.highest)  # where the OCV falls, hold it level
        hessian = parameters.precision + falls.T @ falls
        gradient = parameters.precision @ (vector - parameters.mean) + falls.T @ (falls @ vector)
        for misfit, response in zip(misfits, responses, strict=True):
            misfit.reweight(response)
            log_hessian, log_gradient = misfit.normal_equations(response)
            hessian, gradient = hessian + log_hessian, gradient + log_gradient
        before, reduction = cost(vector, responses), 0.0
        while damping < 1e7 and not reduction > 0.0:
            step = np.linalg.solve(hessian + damping * parameters.precision, -gradient)
            trial = vector + step.clip(-_MAX_STEP, _MAX_STEP)
            with np.errstate(all="ignore"):
                tried = respond(trial)
                reduction = before - cost(trial, tried)
            damping = damping / 4 if reduction > 0.0 else max(8 * damping, 1.0)
        if reduction > 0.0:
            vector, responses = trial, tried
        if not reduction > 1e-3 * before + 0.2:
            break
    return Solution(parameters, parameters.named(vector), responses, hessian - falls.T @ falls)
