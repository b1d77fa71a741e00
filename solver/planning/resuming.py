"""Fits a saved state to a network's blocks, and refuses what does not fit."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from cellwire.solver.contract.block import Block, Recorder
from cellwire.solver.contract.timing import Rate, Timeline
from cellwire.solver.contract.values import Buffer, Setup, Table
from cellwire.solver.errors import InputError, suggest
from cellwire.solver.planning.layout import Field, Image, Kind, Layout, stored
from cellwire.solver.planning.saved import RANDOM, Resume, SavedBlock
from cellwire.solver.planning.wiring import Wired

_REMEDY = "Use the diagram that it was saved from, or list the block in 'fresh_blocks'."


class Misfit(ValueError):
    """Why a block cannot take its saved values."""

    def refusal(self, subject: object, resume: Resume) -> InputError:
        message = f"this saved state does not fit {subject}: {self}.\n{_REMEDY}"
        return InputError(message, resume.saved.place)


def check_whole(
    resume: Resume, blocks: Mapping[str, Wired], timeline: Timeline, ticks: int
) -> None:
    saved = resume.saved
    names = [*blocks, *saved.blocks]
    for name in resume.fresh:
        if not any(f"{block}.".startswith(f"{name}.") for block in names):
            message = f"'fresh_blocks' lists {name!r}, which is no block.{suggest(name, names)}"
            raise InputError(message, saved.place)
    for name in saved.blocks:
        if name not in blocks and not resume.is_fresh(name):
            raise Misfit("the diagram has no such block").refusal(f"block {name!r}", resume)
    if saved.dt != timeline.dt:
        raise InputError(
            f"this state was saved at dt {saved.dt:.15g} s, and the diagram has "
            f"{timeline.dt:.15g} s. Set 'dt' as it was.",
            saved.place,
        )
    if saved.tick >= ticks:
        raise InputError(
            f"this state was saved at t = {timeline.time(saved.tick - 1):.12g} s, which leaves "
            "nothing to run. Raise 'duration': it counts from 0, not from the saved time.",
            saved.place,
        )


def saved_for(wired: Wired, resume: Resume | None) -> SavedBlock | None:
    """What a block starts from. None if it starts afresh, as a scope always does."""
    node = wired.node
    if not resume or resume.is_fresh(node.name) or isinstance(node.block, Recorder):
        return None
    saved = resume.saved.blocks.get(node.name)
    if saved is None:
        cause = "the file has no such block"
    elif saved.type != type_of(node.block):
        cause = f"it was saved as {saved.type!r}"
    elif len(saved.elements) != wired.copies:
        cause = f"it was saved with {len(saved.elements)} elements, and has {wired.copies}"
    elif {port: tuple(names) for port, names in saved.levels.items()} != levels_of(wired):
        cause = "it was saved with other states, or with them in another order"
    else:
        return saved
    raise Misfit(cause).refusal(node, resume)


def resumed_rate(wired: Wired, rate: Rate, resume: Resume) -> Rate:
    """A block that starts afresh has its first sample at the first of its times that is left."""
    if (saved := saved_for(wired, resume)) is None:
        return rate.since(resume.saved.tick)
    if rate.since(saved.rate.offset) != saved.rate:
        cause = "it was saved with another sample_time or sample_offset"
        raise Misfit(cause).refusal(wired.node, resume)
    return saved.rate


def type_of(block: Block) -> str:
    return block.type_name or type(block).__name__


def levels_of(wired: Wired) -> dict[str, tuple[str, ...]]:
    return {name: port.levels for name, port in wired.outputs.items() if port.levels}


def tables_of(layout: Layout, image: Image) -> dict[str, list[int]]:
    """Empty for a block that keeps no counter, since nothing in its state can point into them."""
    if not any(f.kind is Kind.NUMBER and f.dtype is int for _, f in stored(layout.state)):
        return {}
    shapes = {f.name: list(f.shape) for f in layout.params if f.kind is Kind.ARRAY}
    tables = {f.name: image.arrays[f.slot] for f in layout.params if f.kind is Kind.TABLE}
    return shapes | {n: list(t.values.shape) for n, t in tables.items() if isinstance(t, Table)}


def saved_fields(layout: Layout) -> dict[str, Field]:
    records = {"outputs": layout.outputs, "state": layout.state, "gate": layout.gate}
    return {n: f for record, fields in records.items() for n, f in stored(fields, f"{record}.")}


def resume_image(
    block: Block,
    setup: Setup,
    layout: Layout,
    image: Image,
    saved: SavedBlock,
    copy: int,
    tick: int,
) -> None:
    """Write one copy's saved values over its starting ones. A value not in the file stays."""
    values = dict(saved.elements[copy])
    if ("gate.count" in values) != bool(layout.gate):
        raise Misfit("it was saved with other wires to 'enable' and 'reset'")
    if type(block).resume_state is Block.resume_state:
        for name, shape in tables_of(layout, image).items():
            if list(saved.tables.get(name, shape)) != shape:
                raise Misfit(f"its {name!r} had another size, so its place in that is unknown")
    count = values["gate.count"] + 1 if layout.gate else saved.rate.samples(tick)
    fields = saved_fields(layout)
    generators = {f"params.{f.name}": f for f in layout.params if f.kind is Kind.OBJECT}
    try:
        values = block.resume_state(setup, values, count)
    except KeyError as error:
        raise Misfit(f"the file lacks its {error}") from None
    except (TypeError, ValueError):
        # An edited value of the wrong kind may be the cause, and writing it names it.
        for name in filter(fields.__contains__, values if block.compiled else ()):
            _write(name, fields[name], values[name], image)
        raise
    for name, value in values.items():
        field = fields.get(name)
        if name == RANDOM:
            image.drawn = value
        elif name in generators:
            image.objects[generators[name].slot] = deepcopy(value)
        elif field is None:
            if not name.startswith("outputs."):
                raise Misfit(f"it has no {name!r} now")
        elif not block.compiled and field in layout.state and field.kind in _REBOUND:
            image.rebound[field.name] = value
        else:
            _write(name, field, value, image)


_REBOUND = (Kind.NUMBER, Kind.OBJECT)


def _write(name: str, field: Field, value: Any, image: Image) -> None:
    if field.kind is Kind.OBJECT:
        image.objects[field.slot] = deepcopy(value)
        return
    buffer = image.arrays.get(field.slot) if field.kind is Kind.BUFFER else None
    shape = tuple(buffer.shape) if isinstance(buffer, Buffer) else field.shape
    array = np.asarray(value if isinstance(value, int | float | np.ndarray | np.generic) else None)
    if array.dtype.kind not in ("fib" if field.dtype is float else "ib"):
        raise Misfit(f"its {name!r} takes {'' if field.dtype is float else 'whole '}numbers")
    if array.shape != shape:
        was, now = ("×".join(map(str, each)) or "1" for each in (array.shape, shape))
        raise Misfit(f"its {name!r} was saved with {was} values, and has {now}")
    if isinstance(buffer, Buffer):
        image.arrays[field.slot] = replace(buffer, fill=array)
    else:
        slots = image.slots if field.dtype is float else image.slots.view(np.int64)
        slots[field.slot : field.slot + field.size] = array.ravel()
