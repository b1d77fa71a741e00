"""How the objects of a `compiled = False` block reach its kernels.

Dicts and functions act as Python's own. They also answer to the forms that a compiled kernel uses,
`params.table.name` and a function that takes its record first, so that any block can be uncompiled.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import cache, wraps
from typing import Any

import numpy as np

from cellwire.solver.contract.user_code import is_user_code
from cellwire.solver.contract.values import Buffer, Fixed, Scratch, Table, Unchecked


class AttributeDict(dict[str, Any]):
    """A dict whose entries are also attributes, and can be read by position."""

    def __getattribute__(self, name: str) -> Any:
        return self[name] if name in self else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __missing__(self, key: Any) -> Any:
        if isinstance(key, int) and -len(self) <= key < len(self):
            return list(dict.values(self))[key]
        raise KeyError(key)


def needs_layout(value: Any) -> bool:
    """Whether it is, or holds, something that has meaning only in a record."""
    if isinstance(value, Mapping):
        return any(map(needs_layout, value.values()))
    ours = inspect.isfunction(value) and not is_user_code(value)
    return ours or isinstance(value, Table | Buffer | Scratch | Fixed | Unchecked)


def has_named_entries(value: Any) -> bool:
    return type(value) is dict and bool(value) and all(isinstance(key, str) for key in value)


def for_kernel(value: Any, holder: Any) -> Any:
    """`value` as an entry of `holder`. Arrays are copied, so that each run starts afresh."""
    if inspect.isfunction(value):
        return _function_or_method(value, holder)
    if type(value) is np.ndarray:
        return value.copy()
    if has_named_entries(value):
        entries = AttributeDict()
        for name, entry in value.items():
            entries[name] = for_kernel(entry, entries)
        return entries
    return value


def _function_or_method(function: Callable[..., Any], holder: Any) -> Callable[..., Any]:
    """It is given `holder` first only by a call that leaves its first argument out."""
    signature = inspect.signature(function)
    first = next(iter(signature.parameters.values()), None)
    if (
        first is None
        or first.default is not first.empty
        or first.kind > first.POSITIONAL_OR_KEYWORD
    ):
        return function

    @cache
    def binds(count: int, *names: str) -> bool:
        try:
            signature.bind(*range(count), **dict.fromkeys(names))
        except TypeError:
            return False
        return True

    # Defaults can let a call fit both ways, and then only the argument's name tells.
    named_as_record = first.name in ("params", "state", "self")

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        if binds(len(args) + 1, *kwargs) and (named_as_record or not binds(len(args), *kwargs)):
            return function(holder, *args, **kwargs)
        return function(*args, **kwargs)

    return call


def first_non_finite(name: str, value: Any) -> tuple[str, float] | None:
    """The name and value of a NaN or infinity in a number, an array or a dict of those."""
    if isinstance(value, AttributeDict):
        found = (first_non_finite(f"{name}.{key}", value[key]) for key in value)
        return next(filter(None, found), None)
    if isinstance(value, float | np.floating | np.ndarray):
        numbers = np.asarray(value)
        if numbers.dtype.kind == "f" and not (finite := np.isfinite(numbers)).all():
            return name, float(numbers[~finite][0])
    return None
