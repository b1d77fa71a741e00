"""What a run leaves behind: why it ended, its metrics and its recorded signals."""

import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from cellwire.solver.contract.block import Block, Recorder
from cellwire.solver.contract.ports import Failure
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, suggest
from cellwire.solver.planning.layout import Fields, Kind
from cellwire.solver.planning.plan import Placed, Plan
from cellwire.solver.runtime.memory import Memory

Status = Literal["ok", "stopped", "failed"]
Ending = tuple[Status, str]


@dataclass(frozen=True, eq=False)
class Recording:
    """What one scope kept. A vector signal has a column for each element."""

    time: Array
    signals: dict[str, Array]
    units: dict[str, str]
    """Each signal's unit, where it is known."""
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For a signal such as a state machine's, the names of its values 0, 1, 2 and so on."""


@dataclass(frozen=True, eq=False)
class Outcome:
    status: Status
    """ok: it ran to its duration. stopped: it met a stop condition. failed: it broke off."""
    reason: str
    end_time: float
    metrics: dict[str, float]
    metric_units: dict[str, str]
    recordings: dict[str, Recording]


def find_ending(
    memory: Memory, lane: int, tick: int, errors: Mapping[tuple[str, int], Exception]
) -> Ending | None:
    """Why a lane ended at `tick`, if it did. The first failure in running order is the cause."""
    plan = memory.plans[lane]
    endings = [
        (status, f"at t = {plan.timeline.time(tick):.12g} s, {block.wired.node}{where}: {reason}")
        for name in dict.fromkeys(
            stage.block
            for stage in sorted(plan.stages, key=lambda s: s not in plan.checking_stages)
        )
        for block in [plan.blocks[name]]
        for copy in range(block.wired.copies)
        for where in [f", element {copy}" if block.wired.copies > 1 else ""]
        for status, reason in _endings(memory, block, copy, lane, errors.get((name, lane)))
    ]
    return min(endings, key=lambda ending: ending[0] != "failed", default=None)


def _endings(
    memory: Memory, block: Placed, copy: int, lane: int, error: Exception | None
) -> Iterator[Ending]:
    node, layout = block.wired.node, block.layout
    declared = node.elements[copy % len(node.elements)]
    if memory.integers[block.row(layout.raised, copy), lane]:
        yield "failed", _describe(error)
    for event in layout.events:
        if memory.integers[block.row(event.slot, copy), lane]:
            try:
                reason = declared.explain(event.name, memory.state(node.name, copy, lane))
            except Exception as fault:
                yield "failed", f"explain() raised {_describe(fault)}"
                continue
            yield (
                "failed" if isinstance(declared.events[event.name], Failure) else "stopped",
                reason,
            )
    in_grid = (
        (_name_of(slot, layout.state), value)
        for slot in layout.checked
        if not np.isfinite(value := memory.floats[block.row(slot, copy), lane])
    )
    if found := next(in_grid, None) or memory.non_finite_object(block, copy, lane):
        cause = f"its state {found[0]!r} became {found[1]}."
        yield "failed", f"{cause} {_remedy(memory, block, copy, lane)}"


def _remedy(memory: Memory, block: Placed, copy: int, lane: int) -> str:
    """What to do about a state that is not finite: most often, an input was not."""
    for port, wire in block.wired.wires.items():
        source = block.sources[port]
        values = memory.floats[source.row : source.row + source.width, lane]
        if not np.isfinite(values if source.length else values[copy % source.width]).any():
            return (
                f"Its input {port!r} gets no finite number from {wire.source}. "
                f"{block.wired.node.block.nan_remedy}"
            )
    return "Check what feeds it, and its parameters."


def _describe(error: Exception | None) -> str:
    if error is None:
        return (
            "its kernel raised an error, such as an index out of range. "
            "Run with --no-jit to see the line."
        )
    frame = traceback.extract_tb(error.__traceback__)[-1]
    for candidate in traceback.extract_tb(error.__traceback__):
        if not candidate.filename.endswith(("interpreter.py", "records.py", "objects.py")):
            frame = candidate
    return f"{type(error).__name__}: {error} ({frame.filename}:{frame.lineno})"


def _name_of(slot: int, fields: Fields) -> str:
    stored = (f for f in fields if f.kind in (Kind.NUMBER, Kind.ARRAY, Kind.GROUP))
    found = [f for f in stored if f.slot <= slot][-1]
    return f"{found.name}.{_name_of(slot, found.value)}" if found.kind is Kind.GROUP else found.name


def collect(memory: Memory, lane: int, ticks_run: int, ending: Ending) -> Outcome:
    plan = memory.plans[lane]
    units = plan.metric_units
    metrics = dict.fromkeys(units, float("nan"))
    recordings = {}
    for name, block in plan.blocks.items():
        node = block.wired.node
        for copy in range(block.wired.copies if node.block.metrics else 0):
            own = node.elements[copy % len(node.elements)]
            try:
                measured = _measured(own, memory.state(name, copy, lane))
            except Exception as error:  # the signals and the other metrics are still worth having
                if ending[0] != "failed":
                    ending = "failed", f"at its end, {node}: {_measure_error(error)}"
            else:
                metrics |= {block.metric_name(m, copy): v for m, v in measured.items()}
        if isinstance(node.block, Recorder):
            samples = node.block.recorded(memory.state(name, 0, lane))
            recordings[name] = _recording(plan, block, samples)
    end_time = plan.timeline.time(max(ticks_run - 1, 0))
    return Outcome(*ending, end_time, metrics, units, recordings)


def closed(plan: Plan, outcome: Outcome) -> Outcome:
    """Close a run's blocks. One that cannot, as on a full disk, fails the run."""
    for name, error in plan.close().items():
        if outcome.status != "failed":
            cause = f"its close raised {type(error).__name__}: {error}"
            reason = f"at its end, {plan.blocks[name].wired.node}: {cause}"
            outcome = replace(outcome, status="failed", reason=reason)
    return outcome


def _measured(block: Block, state: Record) -> dict[str, float]:
    with np.errstate(all="ignore"):
        measured = block.measure(state)
    try:
        numbers = {name: float(value) for name, value in measured.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"measure() returned {measured!r:.80}. Return a dict of numbers."
        ) from None
    for name in numbers:
        if name not in block.metrics and name not in block.reported(None):
            raise InputError(
                f"measure() returned {name!r}, which is not among its metrics."
                f"{suggest(name, block.metrics)} Declare it there."
            )
    return numbers


def _measure_error(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"measure() raised {_describe(error)}"


def _recording(plan: Plan, block: Placed, samples: Array) -> Recording:
    signals, units, column = {}, {}, 0
    for port, source in block.sources.items():
        width = source.width
        signals[port] = samples[:, column] if width == 1 else samples[:, column : column + width]
        column += width
        if (wire := block.wired.wires.get(port)) and wire.source in plan.units:
            units[port] = plan.units[wire.source]
    # Columns are stored in order of name, but are shown in the order in which they were wired.
    shown = {port: signals[port] for port in block.wired.wires}
    levels = {
        port: names
        for port, wire in block.wired.wires.items()
        if (names := plan.wired[wire.source.block].outputs[wire.source.port].levels)
    }
    return Recording(plan.timeline.times(block.rate, len(samples)), shown, units, levels)
