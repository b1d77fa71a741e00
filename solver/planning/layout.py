"""Lays a block's prepared values out in 8-byte slots.

A `Layout` is the structure, which is what gets compiled. An `Image` is the data that fills it.
"""

import inspect
import math
from collections.abc import Collection, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from cellwire.solver.contract.block import Block, kernel_arguments
from cellwire.solver.contract.declaration import scalar_fields
from cellwire.solver.contract.gating import RESET, WAKE, gate_state, of_kind
from cellwire.solver.contract.objects import has_named_entries, needs_layout
from cellwire.solver.contract.ports import Output
from cellwire.solver.contract.streams import STREAM
from cellwire.solver.contract.user_code import is_user_code
from cellwire.solver.contract.values import Array, Buffer, Fixed, Scratch, Setup, Table, Unchecked
from cellwire.solver.errors import InputError
from cellwire.solver.limits import MAX_BLOCK_VALUES, MAX_WORK_VALUES
from cellwire.solver.planning.columns import as_float

_TIMING = frozenset(Block.model_fields)


class Kind(StrEnum):
    NUMBER = "number"
    ARRAY = "array"
    TABLE = "table"  # two slots: address and length
    BUFFER = "buffer"  # likewise
    SCRATCH = "scratch"
    FIXED = "fixed"
    METHOD = "method"
    GROUP = "group"
    OBJECT = "object"  # only in blocks that run as plain Python


class Field(NamedTuple):
    """One named value. For a table or buffer, `shape` leaves out the first axis."""

    name: str
    kind: Kind
    dtype: type = float
    slot: int = 0
    shape: tuple[int, ...] = ()
    value: Any = None
    """The constant, the method's function, the group's fields, or if an object must stay finite."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)


Fields = tuple[Field, ...]


class Layout(NamedTuple):
    """Where one copy of a block keeps each value."""

    outputs: Fields
    state: Fields
    params: Fields
    work: Fields
    events: Fields
    random: Fields
    checked: tuple[int, ...]
    """The slots of state that must stay finite."""
    raised: int
    """The slot that is set when a kernel raises an exception."""
    size: int
    gate: Fields = ()
    """The record of its gate, if it has one."""
    start: int = 0
    """If it can be reset: how many slots on each output and state has its starting value."""

    def gate_slot(self, name: str) -> int:
        return next(field.slot for field in self.gate if field.name == name)


def stored(fields: Fields, prefix: str = "") -> Iterator[tuple[str, Field]]:
    """The fields that a run can change, by their dotted names."""
    for each in fields:
        if each.kind is Kind.GROUP:
            yield from stored(each.value, f"{prefix}{each.name}.")
        elif each.kind in (Kind.NUMBER, Kind.ARRAY, Kind.BUFFER, Kind.OBJECT):
            yield prefix + each.name, each


@dataclass
class Image:
    """The starting contents of one copy of a block. Arrays and objects go by their field's slot."""

    slots: Array
    arrays: dict[int, Table | Buffer] = field(default_factory=dict)
    objects: dict[int, Any] = field(default_factory=dict)
    drawn: int = 0
    """How far its random stream is from its key."""
    rebound: dict[str, Any] = field(default_factory=dict)
    """What a saved state assigns to the state of a plain-Python block, by name."""
    columns: dict[int, Array] = field(default_factory=dict)
    """Where it was prepared for many draws at once, the slots in which they differ."""


def lay_out(
    block: Block, outputs: Mapping[str, Output], setup: Setup, gates: Collection[str] = ()
) -> tuple[Layout, Image]:
    packer = _Packer(allow_objects=not block.compiled)
    kernels = (
        getattr(type(block), name, None)
        for name in {"update", *[WAKE] * bool(gates), *(p.kernel for p in outputs.values())}
    )
    draws = any(kernel and "random" in kernel_arguments(kernel) for kernel in kernels)
    # What Cellwire's own `prepare` returns is written for records, compiled or not.
    own = packer.group if block.compiled or not is_user_code(block.prepare) else packer.as_given
    held, state = packer.group(initial_outputs(block, outputs)), own(setup.state, checked=True)
    start = packer.duplicate(state) if of_kind(gates, RESET) else 0
    layout = Layout(
        outputs=held,
        state=state,
        start=start,
        gate=packer.group(gate_state(gates) if gates else {}),
        params=own(params_of(block, setup)),
        work=work_fields(setup),
        events=packer.group(dict.fromkeys(block.events, False)),
        random=packer.group(STREAM if draws else {}),
        checked=tuple(packer.checked),
        raised=packer.reserve([0.0]),
        size=len(packer.slots),
    )
    if (scratch := sum(field.size for field in layout.work)) > MAX_WORK_VALUES:
        raise InputError(
            f"its work arrays hold {scratch:,} values, and the limit is {MAX_WORK_VALUES:,}. "
            "Make it smaller; in your own block, put long arrays in the state as a Buffer."
        )
    slots = np.array(packer.slots)
    slots.view(np.int64)[list(packer.integers)] = list(packer.integers.values())
    return layout, Image(slots, packer.arrays, packer.objects)


def initial_outputs(block: Block, outputs: Mapping[str, Output]) -> dict[str, Any]:
    first = block.initial_outputs()
    return {
        name: value if port.width is None else np.full(port.width, value)
        for name, port in outputs.items()
        for value in [as_float(first.get(name, port.initial))]
    }


def work_fields(setup: Setup) -> Fields:
    return tuple(Field(name, Kind.SCRATCH, shape=_shape(size)) for name, size in setup.work.items())


def _shape(given: Any) -> tuple[int, ...]:
    return tuple(map(int, given)) if isinstance(given, tuple | list) else (int(given),)


def params_of(block: Block, setup: Setup) -> dict[str, Any]:
    """Numbers and switches reach `params` by themselves. An unset float arrives as NaN."""
    given, values = vars(block), dict[str, Any]()
    for name, kind in scalar_fields(type(block)).items():
        if name not in _TIMING and ((value := given[name]) is not None or kind is float):
            values[name] = (
                math.nan if value is None else as_float(value) if kind is float else kind(value)
            )
    values.update(setup.params)
    return values


class _Packer:
    def __init__(self, allow_objects: bool) -> None:
        self.allow_objects = allow_objects
        self.slots: list[float] = []
        self.integers: dict[int, int] = {}
        self.checked: list[int] = []
        self.arrays: dict[int, Table | Buffer] = {}
        self.objects: dict[int, Any] = {}

    def reserve(self, values: list[float]) -> int:
        self.slots += values
        return len(self.slots) - len(values)

    def duplicate(self, state: Fields) -> int:
        """Lay out all that there is so far once more, and return how far on the copy is."""
        shift = self.reserve(list(self.slots))
        self.integers |= {slot + shift: value for slot, value in self.integers.items()}
        self.arrays |= {slot + shift: array for slot, array in self.arrays.items()}
        for name, each in stored(state):
            try:
                if each.kind is Kind.OBJECT:
                    self.objects[each.slot + shift] = deepcopy(self.objects[each.slot])
            except Exception:
                raise InputError(
                    f"its state {name!r} cannot be copied, so 'reset' cannot restore it. If it "
                    "should outlast a reset, as an open file does, put it in params."
                ) from None
        return shift

    def group(self, values: Mapping[str, Any], checked: bool = False) -> Fields:
        return tuple(self._field(name, value, checked) for name, value in values.items())

    def as_given(self, values: Mapping[str, Any], checked: bool = False) -> Fields:
        """Like `group`, for a plain-Python block: arrays, dicts and functions stay objects."""
        fields = []
        for name, value in values.items():
            number = isinstance(value, float | np.floating | np.integer | np.bool_)
            if number or (isinstance(value, int) and abs(value) < 2**63) or needs_layout(value):
                fields.append(self._field(name, value, checked))
            else:
                numeric = isinstance(value, np.ndarray) or has_named_entries(value)
                fields.append(self._object(name, value, checked and numeric))
        return tuple(fields)

    def _object(self, name: str, value: Any, checked: bool = False) -> Field:
        self.objects[slot := self.reserve([0.0])] = value
        return Field(name, Kind.OBJECT, slot=slot, value=checked)

    def _field(self, name: str, value: Any, checked: bool) -> Field:
        match value:
            case float() | np.floating():
                return self._numbers(name, Kind.NUMBER, float, (), [float(value)], checked)
            case bool() | np.bool_():
                return self._numbers(name, Kind.NUMBER, bool, (), [int(value)], checked)
            case int() | np.integer():
                return self._numbers(name, Kind.NUMBER, int, (), [int(value)], checked)
            case np.ndarray() if value.dtype.kind in "fiub" and value.ndim:
                if len(self.slots) + value.size > MAX_BLOCK_VALUES:
                    raise InputError(
                        f"{name!r} takes it over {MAX_BLOCK_VALUES:,} values, which is the limit "
                        "for one block. Make it smaller."
                    )
                dtype = float if value.dtype.kind == "f" else int
                values = value.ravel().tolist()
                return self._numbers(name, Kind.ARRAY, dtype, value.shape, values, checked)
            case Unchecked():
                return self._field(name, value.value, checked=False)
            case Fixed():
                return Field(
                    name, Kind.FIXED, type(np.array(value.value).item()), value=value.value
                )
            case Scratch():
                if not 0 < value.length <= MAX_WORK_VALUES:
                    raise InputError(
                        f"the Scratch {name!r} must hold from 1 to {MAX_WORK_VALUES:,} values."
                    )
                return Field(name, Kind.SCRATCH, shape=(int(value.length),))
            case Table():
                self.arrays[slot := self.reserve([0.0, 0.0])] = value
                return Field(name, Kind.TABLE, float, slot, value.values.shape[1:])
            case Buffer():
                self.arrays[slot := self.reserve([0.0, 0.0])] = value
                return Field(name, Kind.BUFFER, value.dtype, slot, tuple(value.shape[1:]))
            case Mapping() if value or not self.allow_objects:
                first = len(self.slots)
                return Field(name, Kind.GROUP, slot=first, value=self.group(value, checked))
            case _ if inspect.isfunction(value):
                return Field(name, Kind.METHOD, value=value)
            case _ if self.allow_objects:
                return self._object(name, value)
        raise InputError(
            f"prepare() gives {name!r} as {type(value).__name__}, which a compiled kernel cannot "
            "use. Give a number or a NumPy array, or set `compiled = False` on the block."
        )

    def _numbers(
        self,
        name: str,
        kind: Kind,
        dtype: type,
        shape: tuple[int, ...],
        values: list[Any],
        checked: bool,
    ) -> Field:
        first = self.reserve(values if dtype is float else [0.0] * len(values))
        if dtype is not float:
            self.integers.update(enumerate(values, first))
        elif checked:
            self.checked += range(first, len(self.slots))
        return Field(name, kind, dtype, first, shape)
