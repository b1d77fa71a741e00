"""exp and log for kernels that run in SIMD lanes, which a call of `math.exp` would keep scalar.

They are plain arithmetic, so they give the same bits in a lane, alone and interpreted. Each is
right to two units in the last place. `math.sqrt` needs no such form: it is one instruction.
"""

import math

from cellwire.solver.contract.bits import (
    bits_to_float,
    float_to_bits,
    shift_right,
    small_float,
    wrapping_add,
    wrapping_multiply,
)

# ln 2 in two parts, of which the first times any exponent is exact (Cody and Waite, 1980).
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_LOG2_E = 1.0 / math.log(2.0)
_ROUNDER = 1.5 * 2.0**52
"""Adding it rounds a float to a whole number, which is left in the low bits."""
_LEAST_EXPONENT, _GREATEST_EXPONENT = -708.0, 709.0
_LEAST_NORMAL = 2.0**-1022
_ROOT_HALF = float_to_bits(math.sqrt(0.5))
_TO_ONE = float_to_bits(1.0) - _ROOT_HALF
_MANTISSA = 2**52 - 1


def simd_exp(x: float) -> float:
    """exp(x), but 0 below −708 and infinite above 709."""
    held = min(max(x, _LEAST_EXPONENT), _GREATEST_EXPONENT)
    rounded = held * _LOG2_E + _ROUNDER
    exponent = rounded - _ROUNDER
    r = held - exponent * _LN2_HIGH - exponent * _LN2_LOW
    # Taylor's series by Estrin's scheme, whose terms do not wait for each other.
    r2 = r * r
    r4 = r2 * r2
    low = 1 / 2 + r * (1 / 6) + r2 * (1 / 24 + r * (1 / 120))
    middle = 1 / 720 + r * (1 / 5040) + r2 * (1 / 40320 + r * (1 / 362880))
    high = 1 / 3628800 + r * (1 / 39916800) + r2 * (1 / 479001600 + r * (1 / 6227020800))
    series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)))
    scale = bits_to_float(wrapping_multiply(wrapping_add(float_to_bits(rounded), 1023), 2**52))
    value = series * scale
    return 0.0 if x < _LEAST_EXPONENT else math.inf if x > _GREATEST_EXPONENT else value


def simd_log(x: float) -> float:
    """log(x) for a finite x from 2.3e-308, and NaN for any other."""
    word = wrapping_add(float_to_bits(x), _TO_ONE)
    exponent = small_float(shift_right(word, 52) - 1023)
    f = bits_to_float((word & _MANTISSA) + _ROOT_HALF) - 1.0
    # log(1 + f) = 2·atanh(s), and 2·s = f − s·f.
    s = f / (2.0 + f)
    z = s * s
    z2 = z * z
    z4 = z2 * z2
    low = 2 / 3 + z * (2 / 5) + z2 * (2 / 7 + z * (2 / 9))
    middle = 2 / 11 + z * (2 / 13) + z2 * (2 / 15 + z * (2 / 17))
    tail = z * (low + z4 * (middle + z4 * (2 / 19 + z * (2 / 21))))
    value = exponent * _LN2_HIGH + (f - (s * (f - tail) - exponent * _LN2_LOW))
    return value if (x >= _LEAST_NORMAL) & (x < math.inf) else math.nan
