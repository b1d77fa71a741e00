"""What `Block.prepare` hands to the kernels, and how each kind of value is stored.

A float, int or bool is one number, and a NumPy array has a fixed shape. A dict is a nested record.
A function is a method of the record that holds it, which it gets as its first argument.
The wrappers below cover the rest. Changing a number never compiles; changing a shape does.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Table:
    """A read-only array that is shared, not copied. Its length can change without compiling."""

    values: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.ascontiguousarray(self.values, dtype=np.float64))


@dataclass(frozen=True, eq=False)
class CompactTable(Table):
    """A `Table` that is laid out for speed, and that exported code does without.

    There, the entries that `compact()` gives join the record that holds it, or replace its own.
    """

    compact: Callable[[], Mapping[str, Any]]


def compacted(values: Mapping[str, Any]) -> dict[str, Any]:
    """A record of `params`, as exported code has it."""
    kept, replacing = {}, dict[str, Any]()
    for name, value in values.items():
        if isinstance(value, CompactTable):
            replacing |= value.compact()
        else:
            kept[name] = compacted(value) if isinstance(value, Mapping) else value
    return kept | replacing


@dataclass(frozen=True)
class Buffer:
    """A large writable array of state, such as particles. Its length can change without compiling.

    Each column is contiguous, so a loop over the first axis vectorises. It is not checked for NaN.
    `sized_by` names the parameters to change when it is too large for memory.
    """

    shape: tuple[int, ...]
    fill: float | Array = 0.0
    dtype: type = float
    sized_by: str = "its size"


@dataclass(frozen=True)
class Scratch:
    """A writable array among `params`, for a method that gets no `work`, as a cell's `step`.

    It keeps nothing between calls: write each element before reading it.
    """

    length: int


@dataclass(frozen=True)
class Fixed:
    """A number or switch known to the compiler, which removes the branches that it rules out."""

    value: float | int | bool


@dataclass(frozen=True, eq=False)
class Unchecked:
    """State that may hold NaN or infinity without failing the run."""

    value: float | Array


@dataclass(frozen=True)
class Setup:
    """A block's data for one run. `work` gives the shapes of scratch arrays, zeroed per call."""

    params: Mapping[str, Any] = field(default_factory=dict)
    state: Mapping[str, Any] = field(default_factory=dict)
    work: Mapping[str, int | tuple[int, ...]] = field(default_factory=dict)
    close: Callable[[], object] | None = None
    """Releases what `prepare` opened. It is called once, however the run ends."""
