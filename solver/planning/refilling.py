"""New values into a known layout, which is several times as quick as laying them out afresh."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cellwire.solver.contract.block import Block
from cellwire.solver.contract.ports import Output
from cellwire.solver.contract.values import Buffer, Fixed, Scratch, Setup, Table, Unchecked
from cellwire.solver.planning.columns import Column
from cellwire.solver.planning.layout import (
    Field,
    Fields,
    Image,
    Kind,
    Layout,
    initial_outputs,
    params_of,
    work_fields,
)

_NUMBER, _ARRAY, _FIXED, _METHOD = Kind.NUMBER, Kind.ARRAY, Kind.FIXED, Kind.METHOD
_DTYPES = {"f": float, "i": int, "u": int, "b": int}


def refill(
    layout: Layout, like: Image, block: Block, outputs: Mapping[str, Output], setup: Setup
) -> Image | None:
    """The image that `lay_out` would give, or None unless it would surely give `layout` too.

    `layout` and `like` are those of a block of the same class, with the same ports and gate.
    """
    if layout.start or not block.compiled:
        return None
    filler, checked = _Filler(Image(like.slots.copy())), list[int]()
    fits = (
        filler.group(layout.outputs, initial_outputs(block, outputs), None)
        and filler.group(layout.state, setup.state, checked)
        and filler.group(layout.params, params_of(block, setup), None)
        and tuple(checked) == layout.checked
        and work_fields(setup) == layout.work
    )
    return filler.image if fits else None


class _Filler:
    def __init__(self, image: Image) -> None:
        self.image = image

    def group(self, fields: Fields, values: Mapping[str, Any], checked: list[int] | None) -> bool:
        """Whether the values fit. It adds to `checked` the slots that must stay finite."""
        if len(fields) != len(values):
            return False
        slots = self.image.slots
        for field, (key, value) in zip(fields, values.items(), strict=True):
            name, kind, dtype, slot, _, constant = field
            if key != name:
                return False
            if type(value) is float is dtype and kind is _NUMBER and checked is None:
                slots[slot] = value
            elif kind is _METHOD:
                if value is not constant:
                    return False
            elif kind is _FIXED:
                if type(value) is not Fixed or not _same_number(value.value, constant):
                    return False
            elif not self._stored(field, value, checked):
                return False
        return True

    def _stored(self, field: Field, value: Any, checked: list[int] | None) -> bool:
        _, kind, dtype, slot, shape, members = field
        if type(value) is Unchecked:
            value, checked = value.value, None
        if type(value) is Column:
            self.image.columns[slot], value = value.values, 0.0
        elif type(value) is np.ndarray and value.dtype == object:
            drawn = {i: each for i, each in enumerate(value.flat) if type(each) is Column}
            self.image.columns |= {slot + i: each.values for i, each in drawn.items()}
            value = np.reshape([0.0 if i in drawn else v for i, v in enumerate(value.flat)], shape)
        if kind is _NUMBER:
            size, fits = 1, type(value) is dtype or (dtype is float and type(value) is np.float64)
        elif kind is _ARRAY:
            fits = type(value) is np.ndarray and value.shape == shape
            fits = fits and _DTYPES.get(value.dtype.kind) is dtype
            size, value = (value.size, value.ravel()) if fits else (0, None)
        elif kind is Kind.GROUP:
            return type(value) is dict and self.group(members, value, checked)
        elif kind is Kind.SCRATCH:
            return type(value) is Scratch and (value.length,) == shape
        else:
            self.image.arrays[slot] = value
            if kind is Kind.TABLE:
                return isinstance(value, Table) and value.values.shape[1:] == shape
            return type(value) is Buffer and (value.dtype, value.shape[1:]) == (dtype, shape)
        if fits:
            slots = self.image.slots if dtype is float else self.image.slots.view(np.int64)
            slots[slot if kind is _NUMBER else slice(slot, slot + size)] = value
            if checked is not None and dtype is float:
                checked += range(slot, slot + size)
        return bool(fits)


def _same_number(a: object, b: object) -> bool:
    return a is b or (type(a) is type(b) and a == b)
