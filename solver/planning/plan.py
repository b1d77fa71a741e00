"""Turns a network into a plan: everything checked, ordered and placed in memory, ready to run.

Memory is a grid with a row for each slot and a column for each lane. A block with `copies` copies
keeps slot s of copy c in row `base + s * copies + c`, so a vector signal is consecutive rows.
"""

import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

from cellwire.solver.contract import gating
from cellwire.solver.contract.block import Recorder, kernel_arguments
from cellwire.solver.contract.ports import ANY, SAME
from cellwire.solver.contract.timing import Rate, Timeline
from cellwire.solver.contract.user_code import guarded
from cellwire.solver.errors import InputError, blame
from cellwire.solver.limits import MAX_BLOCKS, MAX_BUFFER_BYTES
from cellwire.solver.planning.columns import Divergent, spread
from cellwire.solver.planning.layout import Image, Layout
from cellwire.solver.planning.network import End, Network, Node
from cellwire.solver.planning.ordering import Stage, schedule
from cellwire.solver.planning.preparing import Prepared, prepare, rate_of
from cellwire.solver.planning.resuming import check_whole
from cellwire.solver.planning.units import infer_units
from cellwire.solver.planning.wiring import Wired, connect, reconnect, rewired

T = TypeVar("T")


class Source(NamedTuple):
    """Where an input is read: `width` rows from `row` on. One row is shared by all copies."""

    row: int
    width: int
    length: int | None
    """The length of the array that the kernel sees, or None if it sees a number."""


@dataclass(frozen=True, eq=False)
class Placed:
    """A block with its place in time and memory."""

    wired: Wired
    rate: Rate
    prepared: Prepared
    base: int
    sources: dict[str, Source] = field(default_factory=dict)

    @property
    def layout(self) -> Layout:
        return self.prepared.layout

    def row(self, slot: int, copy: int = 0) -> int:
        return self.base + slot * self.wired.copies + copy

    def output_rows(self, port: str) -> slice:
        first = self.row(next(f.slot for f in self.layout.outputs if f.name == port))
        return slice(first, first + self.wired.output_width(port))

    def metric_name(self, metric: str, copy: int) -> str:
        return f"{self.wired.node.name}.{metric}{f'[{copy}]' if self.wired.copies > 1 else ''}"

    def kernel(self, stage: Stage) -> Callable[..., None]:
        return gating.STEPS.get(stage.kernel) or getattr(type(self.wired.node.block), stage.kernel)

    def layout_for(self, stage: Stage) -> Layout:
        """The layout as a stage sees it: the `state` of the gate's own kernels is the gate."""
        layout = self.layout
        if stage.kernel in (gating.WATCH, gating.DECIDE):
            return Layout((), layout.gate, (), (), (), (), (), layout.raised, layout.size)
        return layout

    def flag(self, stage: Stage) -> str | None:
        """The field of `layout.gate` that must be set for a stage to run, if there is one."""
        return gating.flag_of(stage.kernel) if self.layout.gate else None

    def rate_for(self, stage: Stage) -> Rate:
        return Rate() if stage.kernel == gating.WATCH else self.rate


@dataclass(frozen=True, eq=False)
class Plan:
    """One run. Plans with equal `lockstep_key` can advance together, a lane each."""

    network: Network
    wired: dict[str, Wired]
    order: tuple[Stage, ...]
    blocks: dict[str, Placed]
    """Those of `wired` that run."""
    units: dict[End, str]
    timeline: Timeline
    ticks: int
    seed: int
    defaults: tuple[float, ...]
    """The values of unwired inputs, which take the last rows."""
    rows: int

    @property
    def first_tick(self) -> int:
        return self.network.resume.saved.tick if self.network.resume else 0

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        return tuple(stage for stage in self.order if stage.block in self.blocks)

    @cached_property
    def structure(self) -> Hashable:
        """Everything that compiled code depends on. It holds no parameter and no rate."""
        return tuple(
            (
                stage,
                block.kernel(stage),
                block.wired.node.block.compiled,
                block.layout,
                block.base,
                block.wired.copies,
                tuple(block.sources[port] for port in stage.reads),
            )
            for stage in self.stages
            for block in [self.blocks[stage.block]]
        )

    @cached_property
    def lockstep_key(self) -> Hashable:
        rates = tuple(block.rate for block in self.blocks.values())
        return (self.structure, rates, self.timeline, self.first_tick, self.ticks, self.rows)

    @cached_property
    def checking_stages(self) -> frozenset[Stage]:
        """The stages after which state is checked: each block's last one that can change it."""
        last = {
            stage.block: stage
            for stage in self.stages
            if "state" in kernel_arguments(self.blocks[stage.block].kernel(stage))
        }
        return frozenset(last.values())

    @cached_property
    def alert_rows(self) -> tuple[list[int], list[int]]:
        """The rows of the flags that end a run, and those of the state that must stay finite."""
        flags, checked = list[int](), list[int]()
        for block in self.blocks.values():
            layout, copies = block.layout, range(block.wired.copies)
            raising = [layout.raised, *(event.slot for event in layout.events)]
            flags += [block.row(slot, copy) for slot in raising for copy in copies]
            checked += [block.row(slot, copy) for slot in layout.checked for copy in copies]
        return flags, checked

    @cached_property
    def metric_units(self) -> dict[str, str]:
        """Every metric that it yields, with its unit."""
        return {
            block.metric_name(metric, copy): (same if each.unit == SAME else each.unit) or ""
            for name, block in self.blocks.items()
            for same in [self.units.get(End(name))]
            for metric, each in block.wired.node.block.reported(same).items()
            for copy in range(block.wired.copies)
        }

    def close(self) -> dict[str, Exception]:
        """Release what its blocks opened, last first. Returns what any of them raised."""
        errors = {}
        for name, block in reversed(self.blocks.items()):
            for closer in block.prepared.closers:
                try:
                    closer.close()
                except Exception as error:
                    errors[name] = error
        return errors

    @contextmanager
    def memory_advice(self) -> Iterator[None]:
        """Where memory runs out inside, say which block takes most and how to shrink it."""
        try:
            yield
        except MemoryError:
            if not any(block.prepared.buffers for block in self.blocks.values()):
                raise
            raise _too_large(self.blocks.values(), "there is too little memory for that") from None

    def reseeded(self, seed: int) -> "Plan":
        """The same run with other noise. Much quicker than planning again."""
        record = len(self.blocks) == len(self.wired)
        return self.varied({}, seed) or make_plan(replace(self.network, seed=seed), record)

    def varied(
        self, nodes: Mapping[str, Node], seed: int, ready: Mapping[str, Prepared] = {}
    ) -> "Plan | None":
        """With these nodes in place of its own; None unless it stays in lock step with this one.

        `ready` has what `prepared_together` gave for some of them.
        """
        wired, blocks, network = self.wired, dict(self.blocks), self.network
        if nodes:
            wired, network = dict(wired), _copy(network, nodes={**network.nodes, **nodes})
        for name, node in nodes.items():
            new = _copy(wired[name], node=node) if name in ready else rewired(wired[name], node)
            if not new or not (name in ready or self._same_course(new)):
                return None
            wired[name] = new
        run = self.timeline, self.ticks, seed, network.resume
        for name, old in self.blocks.items():
            if name in ready:
                blocks[name] = _copy(old, wired=wired[name], prepared=ready[name])
            elif name in nodes or old.prepared.seeded:
                prepared = prepare(wired[name], old.rate, *run, like=old.prepared)
                layout, size = old.prepared.layout, old.prepared.buffer_bytes
                if not (prepared.layout is layout or prepared.layout == layout):
                    return None
                blocks[name] = _copy(old, wired=wired[name], prepared=prepared)
                if prepared.buffer_bytes > size:
                    _check_size(blocks.values())
        _ = self.lockstep_key, self.checking_stages, self.metric_units  # for every copy to share
        return _copy(self, network=network, wired=wired, blocks=blocks, seed=seed)

    def prepared_together(self, node: Node, count: int) -> list[Prepared]:
        """For each of `count` draws, of a node with columns. It raises if they must go singly."""
        plan, old = self.varied({node.name: node}, self.seed), self.blocks[node.name].prepared
        new = plan.blocks[node.name].prepared if plan else None
        if not new or new.seeded or new.buffer_bytes != old.buffer_bytes:
            raise Divergent
        image, copies = new.images[0], len(new.images)
        rows = spread(image.slots, image.columns, count)
        return [Prepared(old.layout, (Image(row, image.arrays),) * copies, False) for row in rows]

    def _same_course(self, new: Wired) -> bool:
        """Whether a block leaves the rates, the duration and the metrics as they are."""
        name, unit = new.node.name, self.units.get(End(new.node.name))
        return all(
            (a.sample_time, a.sample_offset) == (b.sample_time, b.sample_offset)
            and (self.network.duration is not None or a.span() == b.span())
            and a.reported(unit) == b.reported(unit)
            and not (isinstance(a, Recorder) and a.stride() != cast(Recorder, b).stride())
            for a, b in zip(new.node.elements, self.wired[name].node.elements, strict=True)
        )


def _copy(original: T, **changes: object) -> T:
    """`dataclasses.replace`, but quicker, and it keeps the cached properties."""
    copy = object.__new__(type(original))
    vars(copy).update(vars(original), **changes)
    return copy


def make_plan(network: Network, record: bool = True, like: Plan | None = None) -> Plan:
    """Check and place a network. Without `record`, its scopes are left out.

    `like` is a plan for a similar network; what was worked out for shared nodes is reused.
    """
    if len(network.nodes) > MAX_BLOCKS:
        raise InputError(
            f"the diagram has {len(network.nodes):,} blocks, and the limit is {MAX_BLOCKS:,}. "
            "Remove some from 'blocks'; a vector signal repeats a block at no cost in blocks.",
            network.place,
        )
    if like and like.network.wires == network.wires and (wired := reconnect(network, like.wired)):
        order, units, placed = like.order, like.units, like.blocks
    else:
        wired, placed = connect(network), {}
        order, units = schedule(wired), infer_units(wired)
    timeline = Timeline.of(network.dt)
    with blame(network.place):
        ticks = timeline.ticks(duration_of(network))
    if resume := network.resume:
        check_whole(resume, wired, timeline, ticks)

    blocks, row = {}, 0
    alike = like and (like.timeline, like.ticks, like.network.resume) == (timeline, ticks, resume)
    reusable = placed if alike else {}
    for name, block in wired.items():
        if isinstance(block.node.block, Recorder) and not record:
            continue
        known = reusable.get(name)
        if known and known.wired is block and not known.prepared.seeded:
            rate, prepared = known.rate, known.prepared
        else:
            rate = rate_of(block, timeline, resume)
            similar = known.prepared if known else None
            prepared = prepare(block, rate, timeline, ticks, network.seed, resume, like=similar)
        blocks[name] = Placed(block, rate, prepared, row)
        row += prepared.layout.size * block.copies
    _check_size(blocks.values())
    defaults = _find_sources(blocks, row)
    rows = row + len(defaults)
    return Plan(network, wired, order, blocks, units, timeline, ticks, network.seed, defaults, rows)


def duration_of(network: Network) -> float:
    if network.duration is not None:
        return network.duration
    spans = []
    for node in network.nodes.values():
        with guarded(node.place, f"{node}: "):
            spans += [span for block in node.elements if (span := block.span()) is not None]
    if not spans:
        raise InputError("the diagram needs a 'duration', in seconds. Add one.")
    return max(spans)


def _check_size(blocks: Collection[Placed]) -> None:
    if sum(block.prepared.buffer_bytes for block in blocks) > MAX_BUFFER_BYTES:
        raise _too_large(blocks, f"the limit is {MAX_BUFFER_BYTES // 2**30} GiB")


def _too_large(blocks: Collection[Placed], bound: str) -> InputError:
    total = sum(block.prepared.buffer_bytes for block in blocks)
    block = max(blocks, key=lambda block: block.prepared.buffer_bytes)
    largest = max(block.prepared.buffers, key=lambda buffer: math.prod(buffer.shape))
    size = f"{total / 2**30:,.1f} GiB" if total >= 2**30 else f"{total / 2**20:,.1f} MiB"
    return InputError(
        f"the run needs {size}, and {bound}. Most is for {block.wired.node}: "
        f"change {largest.sized_by}.",
        block.wired.node.place,
    )


def _find_sources(blocks: dict[str, Placed], first_free_row: int) -> tuple[float, ...]:
    """Point each input at its signal, and return the values for those with no wire."""
    defaults: list[float] = []
    for block in blocks.values():
        for name, port in block.wired.inputs.items():
            if wire := block.wired.wires.get(name):
                rows = blocks[wire.source.block].output_rows(wire.source.port)
                row, width = rows.start, rows.stop - rows.start
            else:
                row, width = first_free_row + len(defaults), 1
                defaults.append(port.default or 0.0)
            block.sources[name] = Source(row, width, width if port.width == ANY else port.width)
        for name, wire in block.wired.gates.items():
            rows = blocks[wire.source.block].output_rows(wire.source.port)
            block.sources[name] = Source(rows.start, rows.stop - rows.start, None)
    return tuple(defaults)
