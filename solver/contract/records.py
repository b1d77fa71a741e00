"""Records as plain Python sees them: named views of a run's memory."""

from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any

import numpy as np

from cellwire.solver.errors import listing, suggest


class Slot:
    """One number in a run's memory."""

    __slots__ = ("cell", "kind")

    def __init__(self, cell: np.ndarray, kind: type) -> None:
        self.cell = cell
        self.kind = kind

    def get(self) -> Any:
        # A NumPy float divides by zero as compiled code does; a Python int does not overflow.
        return self.cell[0] if self.kind is float else self.kind(self.cell[0])

    def holds(self, value: Any) -> bool:
        if self.kind is float:
            return isinstance(value, Real | np.bool_)
        return isinstance(value, Integral | np.bool_) and abs(int(value)) < 2**63

    def set(self, name: str, value: Any) -> None:
        if self.kind is not float and isinstance(value, float | np.floating):
            raise TypeError(whole_number_message(name))
        if value is None:  # NumPy would store NaN
            raise TypeError(f"{name!r} takes a number, not None.")
        self.cell[0] = value


def whole_number_message(name: str) -> str:
    return f"{name!r} was prepared as an int or bool and cannot hold a float. Start it at 0.0."


def missing_field_message(label: str, name: str, known: list[str]) -> str:
    return f"{label} has no {name!r}.{suggest(name, known)} It has: {listing(known)}."


def read_only_message(label: str, name: str) -> str:
    return f"{label}.{name} cannot be assigned. Write to state, outputs or an array's elements."


class Record:
    """The named values that a kernel reads and writes, such as `state.soc` or `inputs[0]`."""

    __slots__ = ("_fields", "_label", "_writable")
    _fields: dict[str, Any]
    _label: str
    _writable: bool

    def __init__(self, label: str, fields: dict[str, Any], writable: bool) -> None:
        object.__setattr__(self, "_label", label)
        object.__setattr__(self, "_fields", fields)
        object.__setattr__(self, "_writable", writable)

    def __getattr__(self, name: str) -> Any:
        if name not in self._fields:
            raise AttributeError(missing_field_message(self._label, name, list(self._fields)))
        value = self._fields[name]
        return value.get() if type(value) is Slot else value

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._fields:
            raise AttributeError(missing_field_message(self._label, name, list(self._fields)))
        present = self._fields[name]
        if not self._writable or isinstance(present, np.ndarray | Record):
            raise AttributeError(read_only_message(self._label, name))
        if type(present) is Slot:
            present.set(name, value)
        else:
            self._fields[name] = value

    def __len__(self) -> int:
        return len(self._fields)

    def __getitem__(self, position: int) -> Any:
        return self.__getattr__(self._name_at(position))

    def __setitem__(self, position: int, value: Any) -> None:
        setattr(self, self._name_at(position), value)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getattr__, self._fields)

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={getattr(self, name)!r:.60}" for name in self._fields)
        return f"{self._label}({fields})"

    def _name_at(self, position: int | str) -> str:
        if isinstance(position, str):
            raise TypeError(f"write {self._label}.{position}, not {self._label}[{position!r}].")
        return list(self._fields)[position]


class ObjectRecord(Record):
    """The state of a plain-Python block, where a name can be given any object."""

    __slots__ = ()

    def __setattr__(self, name: str, value: Any) -> None:
        present = self._fields.get(name)
        if name not in self._fields or (type(present) is Slot and present.holds(value)):
            super().__setattr__(name, value)
        elif type(value) is np.ndarray and value.base is not None and value is not present:
            self._fields[name] = value.copy()  # a view of a port or of `work` is overwritten later
        else:
            self._fields[name] = value
