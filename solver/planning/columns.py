"""Prepares a block for many draws at once, by giving it a column in place of each drawn number.

A column does only what is the same to the bit for each of its numbers, and takes a branch only if
all of them would. Anything else raises, and the caller then prepares each draw by itself.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from cellwire.solver.contract.values import Array


class Divergent(Exception):
    """The numbers of a column would go different ways."""


def _operand(value: Any) -> Any:
    if not isinstance(value, Column | float | int):
        raise Divergent
    return value.values if isinstance(value, Column) else value


def _agreed(answers: Any) -> bool:
    if answers.any() != answers.all():
        raise Divergent
    return bool(answers[0])


def _arithmetic(operation: Callable[..., Array]) -> tuple[Any, Any]:
    return (
        lambda self, other: Column(operation(self.values, _operand(other))),
        lambda self, other: Column(operation(_operand(other), self.values)),
    )


def _comparison(operation: Callable[..., Any]) -> Any:
    return lambda self, other: _agreed(operation(self.values, _operand(other)))


class Column:
    """It is no float, so that nothing can take one of its numbers for all of them."""

    __array_ufunc__ = None
    __add__, __radd__ = _arithmetic(operator.add)
    __sub__, __rsub__ = _arithmetic(operator.sub)
    __mul__, __rmul__ = _arithmetic(operator.mul)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv)
    __lt__, __le__, __gt__, __ge__ = map(
        _comparison, (operator.lt, operator.le, operator.gt, operator.ge)
    )
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)

    def __init__(self, values: Array) -> None:
        self.values = values

    def __neg__(self) -> "Column":
        return Column(-self.values)

    def __bool__(self) -> bool:
        return _agreed(self.values != 0.0)


def as_float(value: Any) -> Any:
    return value if type(value) is Column else float(value)


def spread(slots: Array, columns: dict[int, Array], count: int) -> Array:
    """A row of slots for each draw."""
    rows = np.tile(slots, (count, 1))
    for slot, values in columns.items():
        rows[:, slot] = values
    return rows
