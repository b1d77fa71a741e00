"""Operations on 64-bit words for kernels. Compiled, each is one instruction (native/primitives)."""

import math
import struct
from typing import Any

SINGLE_PRECISION: bool = False
"""True only in C that is exported with floats. A branch on it costs nothing at run time."""

_WORD = 2**64


def signed(word: int) -> int:
    """An integer wrapped into the signed 64-bit range."""
    return (word + _WORD // 2) % _WORD - _WORD // 2


def wrapping_add(a: int, b: int) -> int:
    return signed(a + b)


def wrapping_multiply(a: int, b: int) -> int:
    return signed(a * b)


def shift_right(word: int, places: int) -> int:
    """Shift zeros in from the left, whatever the sign."""
    return (word % _WORD) >> places


def float_to_bits(value: float) -> int:
    return int(struct.unpack("<q", struct.pack("<d", value))[0])


def bits_to_float(word: int) -> float:
    return float(struct.unpack("<d", struct.pack("<q", word))[0])


def small_int(value: float) -> int:
    """`int(value)` for values below 2**31 in size. Unlike `int`, it has a SIMD instruction."""
    return int(value)


def small_float(value: int) -> float:
    """`float(value)` for values below 2**31 in size. Unlike `float`, it has a SIMD instruction."""
    return float(value)


def round_down(value: float) -> float:
    """`math.floor`, but the result stays a float, and NaN and infinity pass through."""
    return value // 1.0 if math.isfinite(value) else value


def table_entry(table: Any, row: int, further: int, column: int) -> float:
    """`table[row + further, column]`, quick in SIMD lanes that differ only in `row`.

    The `Table` must have a multiple of four columns.
    """
    entry: float = table[row + further, column]
    return entry


def is_constant_zero(value: float) -> bool:
    """Whether a term can be left out. Compiled, it is free, and True only for a constant."""
    return value == 0.0
