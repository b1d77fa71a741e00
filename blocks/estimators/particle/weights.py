"""Weights from their logarithms, in loops that compile to SIMD instructions."""

import math

from cellwire.solver.contract.bits import (
    bits_to_float,
    float_to_bits,
    round_down,
    shift_right,
    small_int,
)
from cellwire.solver.contract.values import Array

_LN2 = math.log(2.0)
_TAYLOR = tuple(1.0 / math.factorial(power) for power in range(10, -1, -1))
_MIN_LOG_WEIGHT = -300.0
"""Low enough to count for nothing, and high enough that a weight's square is a normal float."""


def exponentiate(logs: Array, weights: Array) -> float:
    """Shift the logarithms so that the largest is 0, and no likelihood is too small to hold."""
    # Whole numbers in the order of the floats, because only their maximum has SIMD instructions.
    most = _ordered(float_to_bits(logs[0]))
    for i in range(len(logs)):
        most = max(most, _ordered(float_to_bits(logs[i])))
    best = bits_to_float(_ordered(most))
    for i in range(len(logs)):
        logs[i] -= best
        weights[i] = exponential(logs[i])
    return best


def _ordered(word: int) -> int:
    """Reverses the order of negative floats' bits. It is its own inverse."""
    return word ^ shift_right(word >> 63, 1)


def exponential(value: float) -> float:
    """exp(value) for value ≤ 0, to 1e-12. Unlike `math.exp`, it has SIMD instructions."""
    clamped = max(_MIN_LOG_WEIGHT, value)
    exponent = round_down(clamped * (1.0 / _LN2) + 0.5)
    remainder, series = clamped - exponent * _LN2, 0.0
    for coefficient in _TAYLOR:
        series = series * remainder + coefficient
    return series * bits_to_float((small_int(exponent) + 1023) << 52)
