"""What Python has and C lacks. These are translated like any other helper."""

import math
from typing import Any

from cellwire.solver.contract.bits import round_down


def minimum(a: float, b: float) -> float:
    """Unlike fmin, it gives its first argument if either is NaN."""
    return b if b < a else a


def maximum(a: float, b: float) -> float:
    """Unlike fmax, it gives its first argument if either is NaN."""
    return b if b > a else a


def minimum_or_nan(a: float, b: float) -> float:
    return b if math.isnan(b) else min(a, b)


def maximum_or_nan(a: float, b: float) -> float:
    return b if math.isnan(b) else max(a, b)


def sign(a: float) -> float:
    return 1 if a > 0 else -1 if a < 0 else a


def magnitude(a: int) -> int:
    return -a if a < 0 else a


def total(values: Any) -> Any:
    result = 0
    for value in values:
        result += value
    return result


def truncated_quotient(a: int, b: int) -> int:
    """C's `/`."""
    return (abs(a) // abs(b)) * (1 if (a < 0) == (b < 0) else -1)


def floor_quotient(a: int, b: int) -> int:
    """The quotient, rounded down."""
    if b == 0:
        return 0
    quotient = truncated_quotient(a, b)
    return quotient - 1 if quotient * b != a and (a < 0) != (b < 0) else quotient


def floor_remainder(a: int, b: int) -> int:
    """The remainder, with the sign of b."""
    return a - floor_quotient(a, b) * b if b != 0 else 0


def real_remainder(a: float, b: float) -> float:
    """The remainder, with the sign of b."""
    rest = math.fmod(a, b)
    if rest == 0.0:
        return math.copysign(0.0, b)
    return rest + b if (rest < 0.0) != (b < 0.0) else rest


def real_quotient(a: float, b: float) -> float:
    """The quotient, rounded down."""
    if b == 0.0:
        return a / b
    rest = math.fmod(a, b)
    quotient = (a - rest) / b
    if rest != 0.0 and (rest < 0.0) != (b < 0.0):
        quotient -= 1.0
    if quotient == 0.0:
        return math.copysign(0.0, a / b)
    whole = round_down(quotient)
    return whole + 1.0 if quotient - whole > 0.5 else whole


def whole_power(base: Any, exponent: int) -> Any:
    """By repeated squaring."""
    result, left = 1, abs(exponent)
    while left != 0:
        if left & 1:
            result *= base
        left >>= 1
        if left != 0:
            base *= base
    return result


def integer_power(base: int, exponent: int) -> int:
    """A negative power is rounded towards 0."""
    return 0 if exponent < 0 and abs(base) > 1 else int(whole_power(base, exponent))


def real_power(base: float, exponent: int) -> float:
    if abs(exponent) > 65536:
        return math.pow(base, exponent)
    result: float = whole_power(base, exponent)
    return 1.0 / result if exponent < 0 else result


def checked_index(index: int, length: int) -> int:
    """A negative index counts from the end. One out of range is a fault."""
    if index < -length or index >= length:
        raise IndexError
    return index + length if index < 0 else index
