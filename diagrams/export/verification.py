"""Holds what exported code gave against what the simulation gave."""

from dataclasses import dataclass

import numpy as np

from cellwire.diagrams.export.reference import Reference
from cellwire.solver.c.generate import Code
from cellwire.solver.contract.values import Array

DOUBLE_TOLERANCE, SINGLE_TOLERANCE = 1e-9, 5e-4


@dataclass(frozen=True)
class Difference:
    """Of one output, between the exported code and the simulation."""

    largest: float
    """Infinite where only one of them gave NaN."""
    time: float
    """When it was largest, in s."""
    allowed: float
    unit: str


@dataclass(frozen=True)
class Verification:
    steps: int
    differences: dict[str, Difference]
    """By output."""
    faults: tuple[str, ...]
    """Why it did not pass."""
    ending: str
    """Why the simulation ended early, if it did."""

    @property
    def passed(self) -> bool:
        return not self.faults

    @property
    def largest(self) -> float:
        return max((each.largest for each in self.differences.values()), default=0.0)


def compare(
    code: Code, reference: Reference, found: Array, event: int, tolerance: float | None = None
) -> Verification:
    """An output may differ by `tolerance`, times its largest size if that is above 1."""
    if tolerance is None:
        tolerance = SINGLE_TOLERANCE if code.single else DOUBLE_TOLERANCE
    expected, step = reference.outputs[: len(found)], code.interface.sample_time
    with np.errstate(all="ignore"):
        same = (found == expected) | (np.isnan(found) & np.isnan(expected))
        gaps = np.where(
            same, 0.0, np.nan_to_num(np.abs(found - expected), nan=np.inf, posinf=np.inf)
        )
    differences, faults, column = {}, [], 0
    for port in code.interface.outputs:
        columns = slice(column, column := column + port.width)
        worst, values = gaps[:, columns].max(axis=1), expected[:, columns]
        allowed = tolerance * float(np.abs(values[np.isfinite(values)]).max(initial=1.0))
        each = Difference(float(worst.max()), int(worst.argmax()) * step, allowed, port.unit)
        differences[port.name] = each
        if each.largest > allowed:
            faults.append(
                f"{port.name!r} differs by {each.largest:.3g} at t = {each.time:.12g} s, "
                f"and {allowed:.3g} is allowed."
            )
    if fault := _event_fault(code, reference, len(found), event):
        faults.append(fault)
    ending = f"{reference.status} {reference.reason}" if reference.reason else ""
    return Verification(len(found), differences, tuple(faults), ending)


def _event_fault(code: Code, reference: Reference, steps: int, number: int) -> str:
    if not number:
        missed = f"the C raised no event, but the simulation {reference.status} {reference.reason}"
        return missed if reference.own_ending else ""
    event, time = code.events[number - 1], (steps - 1) * code.interface.sample_time
    failed = reference.status == "failed"
    # In the last step, another block's ending or the duration may have been the one reported.
    agrees = event.failure == failed if reference.own_ending else failed or not event.failure
    if steps == len(reference.outputs) and agrees:
        return ""
    return f"the C raised {event.name} at t = {time:.12g} s, and the simulation did not."
