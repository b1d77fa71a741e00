"""A block's values as JSON, exactly. Reading builds only the kinds of object listed here."""

import math
import random
from collections import deque
from typing import Any

import numpy as np

from cellwire.solver.contract.objects import AttributeDict

_BIT_GENERATORS = {
    name: getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
}
_SEQUENCES: dict[str, type] = {"tuple": tuple, "set": set}
_MAPPINGS: dict[str, type] = {"dict": dict, "record": AttributeDict}
_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_DTYPES = ("bool", "float16", "float32", "float64", *_INTEGERS)


def encoded(value: Any) -> Any:
    """Raises TypeError, with the name of the class, for what is not data."""
    kind = type(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else {"float": str(value)}
    if value is None or kind in (bool, int) or isinstance(value, str):
        return value
    if isinstance(value, np.ndarray | np.generic) and value.dtype.name in _DTYPES:
        flat = value.ravel().tolist()
        if not np.isfinite(value).all():
            flat = [each if math.isfinite(each) else str(each) for each in flat]
        return {"array": flat, "dtype": value.dtype.name, "shape": list(value.shape)}
    if kind is list:
        return list(map(encoded, value))
    if kind is deque:
        return {"deque": list(map(encoded, value)), "maxlen": value.maxlen}
    for tag in (tag for tag, each in _SEQUENCES.items() if each is kind):
        return {tag: list(map(encoded, value))}
    for tag in (tag for tag, each in _MAPPINGS.items() if each is kind):
        return {tag: [[encoded(key), encoded(each)] for key, each in dict.items(value)]}
    if kind is np.random.Generator:
        return {"generator": encoded(value.bit_generator.state)}
    if kind is random.Random:
        return {"random": encoded(value.getstate())}
    raise TypeError(kind.__name__)


def decoded(value: Any) -> Any:
    """The inverse of `encoded`. It raises a built-in error for anything else."""
    match value:
        case list():
            return list(map(decoded, value))
        case {"float": str(text)}:
            return float(text)
        case {"array": list(flat), "dtype": dtype, "shape": list(shape)} if dtype in _DTYPES:
            if None in flat:
                raise ValueError("an array holds null")
            return np.array(flat, dtype).reshape(shape)[()]
        case {"deque": list(items), "maxlen": most}:
            return deque(decoded(items), most)
        case {"generator": state}:
            state = decoded(state)
            bits = _BIT_GENERATORS[state["bit_generator"]]()
            bits.state = state
            return np.random.Generator(bits)
        case {"random": state}:
            (generator := random.Random()).setstate(decoded(state))
            return generator
        case dict():
            ((tag, items),) = value.items()
            return (_SEQUENCES | _MAPPINGS)[tag](decoded(items))
    return value
