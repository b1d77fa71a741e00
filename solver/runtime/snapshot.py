"""Reads the state of a run out of its memory."""

import random
from functools import reduce
from typing import Any

import numpy as np

from cellwire.solver.contract.bits import wrapping_add
from cellwire.solver.contract.block import Recorder
from cellwire.solver.contract.streams import stream_key
from cellwire.solver.errors import blame
from cellwire.solver.planning.layout import stored
from cellwire.solver.planning.plan import Placed
from cellwire.solver.planning.resuming import levels_of, saved_for, tables_of, type_of
from cellwire.solver.planning.saved import FOREIGN, RANDOM, SavedBlock, SavedState
from cellwire.solver.runtime.memory import Memory


def snapshot(memory: Memory, lane: int, tick: int) -> SavedState:
    """Its arrays are views of the memory, so store it before the run goes on."""
    plan = memory.plans[lane]
    blocks = {
        name: SavedBlock(
            type_of(block.wired.node.block),
            block.rate,
            earlier.seed if earlier else plan.seed,
            tables_of(block.layout, block.prepared.images[0]),
            levels_of(block.wired),
            [_values(memory, block, copy, lane) for copy in range(block.wired.copies)],
        )
        for name, block in plan.blocks.items()
        if not isinstance(block.wired.node.block, Recorder)
        for earlier in [saved_for(block.wired, plan.network.resume)]
    }
    return SavedState(plan.timeline.dt, tick, plan.seed, blocks)


def _values(memory: Memory, block: Placed, copy: int, lane: int) -> dict[str, Any]:
    name, layout = block.wired.node.name, block.layout
    values: dict[str, Any] = {}
    for label in ("outputs", "state", "gate"):
        fields = getattr(layout, label)
        record = memory.state(name, copy, lane)
        record = record if label == "state" else memory.record(label, fields, block, copy, lane)
        for dotted, _ in stored(fields):
            if not callable(value := reduce(getattr, dotted.split("."), record)):
                values[f"{label}.{dotted}"] = value
    if layout.random:
        position = int(memory.integers[block.row(layout.random[0].slot, copy), lane])
        values[RANDOM] = wrapping_add(position, -stream_key(memory.plans[lane].seed, name, copy))
    if block.prepared.foreign:
        with blame(block.wired.node.place, f"{block.wired.node}: "):
            values[FOREIGN] = block.prepared.foreign[copy].saved()
    for field in layout.params:
        held = memory.held[lane].get(block.row(field.slot, copy))
        if isinstance(held, np.random.Generator | random.Random):
            values[f"params.{field.name}"] = held
    return values
