"""The gate of a block: whether it runs in a sample, starts again, or wakes from a sleep.

A block has one only if a wire reaches one of its `gate_inputs`, or those of a subsystem round it.
The gate's steps are ordinary kernels, whose `state` is the gate's own record. They run in this
order, before the block's kernels, each only if its flag in that record is set:

    step      when              flag
    WATCH     every tick                   notes a rising edge of any reset
    DECIDE    the block's rate             sets the flags, and the clock's `count` and `slept`
    RESTORE   the block's rate  restart    outputs and state take their starting values
    WAKE      the block's rate  waking     the block's own kernel `wake`, if it has one
    others    the block's rate  awake
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cellwire.solver.contract.ports import Input
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Fixed

ENABLE, RESET, OFF_TIME = "enable", "reset", "off_time"
WATCH, DECIDE, RESTORE, WAKE = ":watch", ":decide", ":restore", "wake"

GATE_INPUTS = {
    ENABLE: Input(
        None, "The block runs only while this is above 0. State and outputs hold.", default=1.0
    ),
    RESET: Input(None, "When this rises above 0, the state returns to its start.", default=0.0),
}

INHERITED = ":"
"""Before `enable` or `reset`, it names a subsystem's, which no port of the block can shadow."""


def of_kind(ports: Iterable[str], kind: str) -> tuple[str, ...]:
    """Among a gate's ports, which are named as in ':enable0', those of one kind."""
    return tuple(port for port in ports if port.startswith(INHERITED + kind))


def gate_state(ports: Iterable[str]) -> dict[str, Any]:
    resets = len(of_kind(ports, RESET))
    return {
        **dict.fromkeys(("awake", "restart", "waking", "pending"), False),
        "count": -1,
        "missed": 0,
        "slept": 0.0,
        "high": np.zeros(max(resets, 1), dtype=int),
        "enables": Fixed(len(of_kind(ports, ENABLE))),
    }


def watch(state: Record, inputs: Record) -> None:
    """It runs in every tick, so that a short pulse resets the slow blocks of a subsystem too."""
    for i in range(len(inputs)):
        high = 1 if inputs[i] > 0.0 else 0
        state.pending |= high > state.high[i]
        state.high[i] = high


def decide(state: Record, inputs: Record, clock: Record) -> None:
    """The inputs are each `enable`, and then any `off_time`."""
    awake, off_time = True, 0.0
    for i in range(len(inputs)):
        if i < state.enables:
            awake &= inputs[i] > 0.0
        elif inputs[i] > 0.0:
            off_time += inputs[i]
    restart = awake & state.pending
    state.slept = 0.0 if restart else state.missed * clock.dt + off_time
    state.awake, state.restart, state.waking = awake, restart, awake & (state.slept > 0.0)
    state.count = 0 if restart else state.count + (1 if awake else 0)
    state.missed = 0 if awake else state.missed + 1
    state.pending &= not awake


def restore() -> None:
    """It stands for the copy from `Layout.start`, which each back end makes in its own way."""


STEPS: dict[str, Callable[..., None]] = {WATCH: watch, DECIDE: decide, RESTORE: restore}


def flag_of(kernel: str) -> str | None:
    """The flag of the gate on which a kernel waits."""
    return {WATCH: None, DECIDE: None, RESTORE: "restart", WAKE: "waking"}.get(kernel, "awake")
