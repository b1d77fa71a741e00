"""The memory of runs that advance together, and plain-Python views of it."""

import copy as copying
from collections.abc import Sequence
from types import MethodType
from typing import Any

import numpy as np

from cellwire.solver.contract.bits import wrapping_add
from cellwire.solver.contract.objects import first_non_finite, for_kernel
from cellwire.solver.contract.records import ObjectRecord, Record, Slot
from cellwire.solver.contract.streams import stream_key
from cellwire.solver.contract.values import Table
from cellwire.solver.planning.layout import Field, Fields, Kind, stored
from cellwire.solver.planning.plan import Placed, Plan, Source


class Memory:
    """A grid of slots with a column for each plan, and the arrays that those slots point to."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        self.plans = list(plans)
        self.floats = _aligned(plans[0].rows, len(plans))
        self.integers = self.floats.view(np.int64)
        self.held: list[dict[int, Any]] = [{} for _ in plans]
        """For each lane, its tables, buffers and objects by row."""
        self._states: dict[tuple[str, int, int], tuple[Record, dict[str, Any]]] = {}
        for lane, plan in enumerate(plans):
            rows = [block.prepared.rows for block in plan.blocks.values()]
            self.floats[:, lane] = np.concatenate([*rows, plan.defaults])
            for name, block in plan.blocks.items():
                self._attach(name, block, lane, plan.seed)

    def _attach(self, name: str, block: Placed, lane: int, seed: int) -> None:
        for copy, image in enumerate(block.prepared.images):
            for slot, array in image.arrays.items():
                if isinstance(array, Table):
                    values = array.values
                else:
                    values = np.zeros(array.shape, array.dtype, order="F")
                    if isinstance(array.fill, np.ndarray) or array.fill:  # zeros take no memory yet
                        values[...] = array.fill
                self._set_pointer(block.row(slot, copy), lane, values)
                self.integers[block.row(slot + 1, copy), lane] = len(values)
            for slot, value in image.objects.items():
                self.held[lane][block.row(slot, copy)] = value
            if block.layout.random:
                position = block.row(block.layout.random[0].slot, copy)
                self.integers[position, lane] = wrapping_add(
                    stream_key(seed, name, copy), image.drawn
                )

    def _set_pointer(self, row: int, lane: int, values: np.ndarray) -> None:
        self.held[lane][row] = values
        self.integers[row, lane] = values.__array_interface__["data"][0]

    def clone_lane(self, lane: int, original: int) -> None:
        """Make a finished lane a copy of a running one, so that it computes nothing invalid."""
        self.floats[:, lane] = self.floats[:, original]
        self.held[lane] = dict(self.held[original])
        for block in self.plans[original].blocks.values():
            for copy, image in enumerate(block.prepared.images):
                for slot, array in image.arrays.items():
                    if not isinstance(array, Table):
                        row = block.row(slot, copy)
                        self._set_pointer(row, lane, copying.copy(self.held[original][row]))

    def state(self, name: str, copy: int, lane: int) -> Record:
        """A block's state. There is one such record, since a plain-Python block can rebind it."""
        if (name, copy, lane) not in self._states:
            block = self.plans[lane].blocks[name]
            values: dict[str, Any] = {}
            kind = Record if block.wired.node.block.compiled else ObjectRecord
            self._states[name, copy, lane] = (record := kind("state", values, True)), values
            values |= self._values(record, "state", block.layout.state, block, copy, lane, True)
            for field, value in block.prepared.images[copy].rebound.items():
                setattr(record, field, copying.deepcopy(value))
        return self._states[name, copy, lane][0]

    def restore(self, name: str, copy: int, lane: int) -> None:
        """Give outputs and state their starting values. native/restoring.py is its twin."""
        block = self.plans[lane].blocks[name]
        layout, held = block.layout, self.held[lane]
        for _, field in stored(layout.outputs + layout.state):
            row, start = block.row(field.slot, copy), block.row(field.slot + layout.start, copy)
            if field.kind is Kind.BUFFER:
                held[row][...] = held[start]
            elif field.kind is Kind.OBJECT:
                held[row] = copying.deepcopy(held[start])
            else:
                slots = np.arange(field.size) * block.wired.copies
                self.integers[row + slots, lane] = self.integers[start + slots, lane]
        if not block.wired.node.block.compiled and (name, copy, lane) in self._states:
            record, values = self._states[name, copy, lane]
            values |= self._values(record, "state", layout.state, block, copy, lane, True)

    def record(
        self, label: str, fields: Fields, block: Placed, copy: int, lane: int, writable: bool = True
    ) -> Record:
        """Some of a block's fields, as its kernels see them."""
        values: dict[str, Any] = {}
        record = Record(label, values, writable)
        values |= self._values(record, label, fields, block, copy, lane, writable)
        return record

    def _values(
        self,
        record: Record,
        label: str,
        fields: Fields,
        block: Placed,
        copy: int,
        lane: int,
        writable: bool,
    ) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for field in fields:
            if field.kind is Kind.METHOD:
                values[field.name] = MethodType(field.value, record)
            elif field.kind is Kind.GROUP:
                path = f"{label}.{field.name}"
                values[field.name] = self.record(path, field.value, block, copy, lane, writable)
            else:
                view = self._view(field, block, copy, lane)
                if field.kind is Kind.OBJECT:
                    view = for_kernel(view, record)
                changes = field.kind is Kind.SCRATCH or (writable and field.kind is not Kind.TABLE)
                values[field.name] = _write_protected(view, changes)
        return values

    def non_finite_object(self, block: Placed, copy: int, lane: int) -> tuple[str, float] | None:
        """NaN or infinity in the state that a plain-Python block keeps outside the grid."""
        if block.wired.node.block.compiled:
            return None
        state = self.state(block.wired.node.name, copy, lane)
        found = (
            first_non_finite(field.name, getattr(state, field.name))
            for field in block.layout.state
            if (field.kind is Kind.OBJECT and field.value)
            or (field.kind is Kind.NUMBER and field.dtype is not float)
        )
        return next(filter(None, found), None)

    def _view(self, field: Field, block: Placed, copy: int, lane: int) -> Any:
        grid = self.floats if field.dtype is float else self.integers
        row, step = block.row(field.slot, copy), block.wired.copies
        match field.kind:
            case Kind.NUMBER:
                return Slot(grid[row : row + 1, lane], field.dtype)
            case Kind.ARRAY:
                return grid[row : row + field.size * step : step, lane].reshape(field.shape)
            case Kind.SCRATCH:
                return np.zeros(field.shape).view()  # ObjectRecord copies a view that it is given
            case Kind.FIXED:
                return field.value
        return self.held[lane][row]

    def signal(self, source: Source, copy: int, lane: int) -> Any:
        """An input, as a kernel sees it."""
        signal = self.floats[source.row : source.row + source.width, lane]
        if source.length is not None:
            return np.broadcast_to(signal, source.length)
        return Slot(signal[copy % source.width :][:1], float)


def _write_protected(view: Any, writable: bool) -> Any:
    if isinstance(view, np.ndarray) and not writable:
        view = view.view()
        view.flags.writeable = False
    return view


def _aligned(rows: int, lanes: int) -> np.ndarray:
    """A zeroed grid that starts on a cache line, so that no SIMD load straddles two."""
    raw = np.zeros(rows * lanes + 8)
    skip = -raw.__array_interface__["data"][0] % 64 // 8
    return raw[skip : skip + rows * lanes].reshape(rows, lanes)
