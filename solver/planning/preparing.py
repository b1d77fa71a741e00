"""One block made ready for a run: its rate, and the data of each of its copies."""

import math
import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cellwire.solver.contract.block import Context, Recorder
from cellwire.solver.contract.foreign import Foreign, with_addresses
from cellwire.solver.contract.timing import Rate, Timeline
from cellwire.solver.contract.user_code import check_setup, guarded, is_user_code
from cellwire.solver.contract.values import Array, Buffer, compacted
from cellwire.solver.errors import InputError, blame
from cellwire.solver.limits import MAX_BLOCK_VALUES
from cellwire.solver.planning.layout import Image, Layout, lay_out
from cellwire.solver.planning.refilling import refill
from cellwire.solver.planning.resuming import Misfit, resume_image, resumed_rate, saved_for
from cellwire.solver.planning.saved import Resume
from cellwire.solver.planning.wiring import Wired


class Closer:
    """Calls a `Setup.close` once: when asked, or else when a plan that never ran is dropped."""

    def __init__(self, close: Callable[[], object]) -> None:
        self.close = weakref.finalize(self, close)


@dataclass(frozen=True, eq=False)
class Prepared:
    """One block's data for a run."""

    layout: Layout
    images: tuple[Image, ...]
    """One for each copy."""
    seeded: bool
    """Whether each run prepares it afresh: it drew random numbers, or holds objects."""
    closers: tuple[Closer, ...] = ()
    foreign: tuple[Foreign, ...] = ()
    """One for each copy, if it runs foreign code."""

    @cached_property
    def rows(self) -> Array:
        if len(self.images) == 1:
            return self.images[0].slots
        return np.stack([image.slots for image in self.images], axis=1).ravel()

    @cached_property
    def buffers(self) -> list[Buffer]:
        return [a for image in self.images for a in image.arrays.values() if isinstance(a, Buffer)]

    @cached_property
    def buffer_bytes(self) -> int:
        return sum(8 * math.prod(buffer.shape) for buffer in self.buffers)


def rate_of(wired: Wired, timeline: Timeline, resume: Resume | None = None) -> Rate:
    block = wired.node.block
    with blame(wired.node.place, f"{wired.node}: "):
        if len({(each.sample_time, each.sample_offset) for each in wired.node.elements}) > 1:
            raise InputError("its elements share one sample_time and sample_offset. Give one each.")
        period = timeline.multiple(block.sample_time or timeline.dt, "sample_time")
        offset = timeline.multiple(block.sample_offset, "sample_offset")
    rate = Rate(period * (block.stride() if isinstance(block, Recorder) else 1), offset)
    return resumed_rate(wired, rate, resume) if resume else rate


def prepare(
    wired: Wired,
    rate: Rate,
    timeline: Timeline,
    ticks: int,
    seed: int,
    resume: Resume | None = None,
    compact: bool = False,
    like: Prepared | None = None,
) -> Prepared:
    """`like` is from a block of the same class and ports, whose layout it is likely to have."""
    node, saved = wired.node, saved_for(wired, resume)
    seed = saved.seed if saved else seed
    images: list[Image] = []
    layouts, closers, foreign = [], [], []
    # A plain-Python block may hold objects that a run changes, so no two runs share them.
    seeded = not node.block.compiled
    with guarded(node.place, f"{node}: "):
        for copy in range(wired.copies):
            if copy and len(node.elements) == 1 and not seeded and not saved:
                images.append(images[0])
                continue
            block = node.elements[copy % len(node.elements)]
            dt, offset = timeline.time(rate.period), timeline.time(rate.offset)
            samples = rate.samples(ticks)
            context = Context(
                node.name, dt, offset, samples, wired.widths, seed, copy, wired.sleeps
            )
            outputs = wired.outputs if block is node.block else block.ports(wired.widths)[1]
            setup = block.prepare(context)
            if is_user_code(type(block)):
                check_setup(setup)
            if compact:
                setup = replace(setup, params=compacted(setup.params))
            if setup.close:
                closers.append(Closer(setup.close))
            foreign += [each for each in setup.params.values() if isinstance(each, Foreign)]
            known = like if block is node.block and not (resume or foreign) else None
            if known and (image := refill(known.layout, known.images[0], block, outputs, setup)):
                layout = known.layout
            else:
                laid_out = with_addresses(setup) if foreign else setup
                layout, image = lay_out(block, outputs, laid_out, wired.gates)
            if resume and saved:
                try:
                    resume_image(block, setup, layout, image, saved, copy, resume.saved.tick)
                except Misfit as misfit:
                    raise misfit.refusal(node, resume) from None
            layouts.append(layout)
            images.append(image)
            seeded |= context.seeded or bool(closers)
        if any(layout != layouts[0] for layout in layouts[1:]):
            raise InputError("its elements differ in size or structure. Use a block for each.")
        if layouts[0].size * wired.copies > MAX_BLOCK_VALUES:
            raise InputError(f"it needs over {MAX_BLOCK_VALUES:,} values. Narrow its input.")
    return Prepared(layouts[0], tuple(images), seeded, tuple(closers), tuple(foreign))
