"""Raw memory and calls of C, for the kernels of foreign blocks. native/pointers.py is its twin."""

import ctypes
import math
from functools import cache
from typing import Any

import numpy as np

DTYPES = ("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8")
"""What `load` and `store` know. Their `dtype` is a position in this."""
F8, I1 = DTYPES.index("f8"), DTYPES.index("i1")


def _element(address: int, index: int, name: str) -> Any:
    size = int(name[1])
    raw = (ctypes.c_char * size).from_address(address + index * size)
    return np.frombuffer(memoryview(raw), name)


def load_word(address: int, index: int) -> int:
    return ctypes.c_int64.from_address(address + 8 * index).value


def load(address: int, index: int, dtype: int) -> float:
    return float(_element(address, index, DTYPES[dtype])[0])


def store(address: int, index: int, dtype: int, value: float) -> None:
    """An integer takes the nearest value that it can hold, and 0 for NaN."""
    element = _element(address, index, DTYPES[dtype])
    if element.dtype.kind == "f":
        element[0] = value
    else:
        limits = np.iinfo(element.dtype)
        element[0] = (
            0 if math.isnan(value) else round(min(max(float(value), limits.min), limits.max))
        )


@cache
def _prototype(*floats: bool) -> Any:
    return ctypes.CFUNCTYPE(
        ctypes.c_int, *(ctypes.c_double if f else ctypes.c_int64 for f in floats)
    )


def call(address: int, *arguments: float) -> int:
    """Call a C function that returns an int. A float goes as a double, and an int as a word."""
    return int(_prototype(*(isinstance(each, float) for each in arguments))(address)(*arguments))
