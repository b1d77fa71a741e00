"""Chooses the circuit: it starts with every part, and drops those that the logs do not need."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from cellwire.cells.fitting.anchors import Reference
from cellwire.cells.fitting.basis import low_pass
from cellwire.cells.fitting.chemistry import LFP
from cellwire.cells.fitting.least_squares import Solution, levenberg_marquardt
from cellwire.cells.fitting.parameters import FINE, Structure, Values
from cellwire.cells.fitting.traces import Trace
from cellwire.solver.contract.values import Array

_NEGLIGIBLE = 5e-4
"""A part that hardly ever moves a 4 V cell's voltage by more than this is dropped."""
_MIN_LEAD_HOURS = 0.007
_SMOOTHING = 5.0
"""Over this many samples, white noise falls to under 0.35 of its size."""
_NEARLY_EXACT, _EXACT, _EXACT_UNCHECKED = 1e-2, 6e-4, 5e-5
"""Smoothed errors: one worth a closer try, and those that are exact, beside white noise. Without a
slow test to check the OCV, a circuit can follow one real drive very closely."""
_PLAIN = ((3,), (2, 3), (2, 3, 4))
"""The pairs of the plain circuits that are tried on logs that a circuit follows that closely."""
_USUAL_STEPS = 30


def solve(
    traces: list[Trace], reference: Reference, progress: Callable[[int, int], None]
) -> Solution:
    steps = count()

    def settle(structure: Structure, start: Values) -> Solution:
        solution = levenberg_marquardt(traces, reference, structure, start, tick)
        simpler = _simplified(solution, reference.volts)
        return settle(*simpler) if simpler else solution

    def tick() -> None:
        done = next(steps)
        progress(done, max(_USUAL_STEPS, done + 5))

    charged = sum(float(np.maximum(-trace.current, 0).sum()) * trace.dt for trace in traces)
    shown = charged > 0.05 * 3600 * reference.capacity_ah
    # LFP always has it. Left out, its discharge branch would pass for the OCV after a charge too.
    structure = Structure(hysteresis=shown or reference.chemistries == (LFP,))
    if all(trace.slow for trace in traces):
        structure = replace(structure, pairs=(3,), saturating=(), diffusion=False)
        return levenberg_marquardt(traces, reference, structure, {}, tick)
    solution = settle(structure, {})
    steady = not any(trace.dynamic for trace in traces)  # any circuit follows a steady current
    if steady or _error(solution, _SMOOTHING) > _NEARLY_EXACT * reference.volts:
        return solution

    # The priors suit real cells, and blur one that really is a plain circuit: a simulated one.
    structure = replace(solution.parameters.structure, saturating=(), diffusion=False, exact=True)
    richest = levenberg_marquardt(traces, reference, structure, solution.values, tick)
    allowed = (_EXACT if reference.slow else _EXACT_UNCHECKED) * reference.volts
    if _error(richest, _SMOOTHING) > allowed + 0.35 * _error(richest):
        return solution
    start = {name: richest.values[name] for name in ("ocv", "gap", "rate", "r0")}
    for pairs in _PLAIN:
        plain = settle(replace(structure, pairs=pairs), start)
        if _error(plain) < 1.03 * _error(richest) + 3e-5 * reference.volts:
            return plain
    return richest


def _error(solution: Solution, smoothing: float = 0.0) -> float:
    """The mean absolute error of the worst log, away from empty, smoothed over some samples."""
    means = []
    for response in solution.responses:
        trace = response.trace
        errors = np.nan_to_num(trace.voltage - response.voltage)
        errors = low_pass(errors, smoothing, 1.0) if smoothing else errors
        weights = trace.importance * (response.soc > 0.15)
        means.append(np.abs(errors) @ weights / (weights.sum() + 1e-12))
    return float(max(means))


def _simplified(solution: Solution, volts: float) -> tuple[Structure, Values] | None:
    """The circuit without what is too small to matter, or with two like pairs made one."""
    structure, values = solution.parameters.structure, dict(solution.values)
    least = _NEGLIGIBLE * volts

    def size(signals: list[Array]) -> float:
        return max(float(np.quantile(np.abs(signal), 0.995)) for signal in signals)

    responses = solution.responses
    drops = {k: size([response.drops[k] for response in responses]) for k in (0, *structure.pairs)}
    pairs = [k for k in structure.pairs if drops[k] > max(least, 0.01 * sum(drops.values()))]
    for fast, slow in pairwise(sorted(pairs, key=lambda k: values[f"tau{k}"][0])):
        if values[f"tau{slow}"][0] - values[f"tau{fast}"][0] < math.log(2.0):
            small, large = sorted((fast, slow), key=drops.__getitem__)
            values[f"r{large}"] = values[f"r{large}"].copy()
            values[f"r{large}"][: len(FINE)] += math.log1p(drops[small] / drops[large])
            pairs.remove(small)
            break
    bent = {
        k: drops[k] ** 3 / (6 * math.exp(2 * values[f"tafel{k}"][0])) for k in structure.saturating
    }
    simpler = replace(
        structure,
        pairs=tuple(pairs),
        saturating=tuple(k for k in structure.saturating if k in pairs and bent[k] > least),
        hysteresis=bool(size([each.hysteresis for each in responses]) > 2 * least),
        diffusion=structure.diffusion and math.exp(values["diffusion"][0]) > _MIN_LEAD_HOURS,
    )
    return None if simpler == structure else (simpler, values)
