"""The functions that an expression can call.

Python raises an error where machine code gives NaN or infinity. These give the latter in both.
"""

import math
from collections.abc import Callable

from cellwire.solver.contract.bits import round_down

_LARGEST_EXPONENT = 709.782712893384


def sqrt(x: float) -> float:
    return math.sqrt(x) if x >= 0.0 else math.nan


def exp(x: float) -> float:
    return math.inf if x > _LARGEST_EXPONENT else math.exp(x)


def log(x: float) -> float:
    return math.log(x) if x > 0.0 else -math.inf if x == 0.0 else math.nan


def log10(x: float) -> float:
    return math.log10(x) if x > 0.0 else log(x)


def sin(x: float) -> float:
    return math.sin(x) if math.isfinite(x) else math.nan


def cos(x: float) -> float:
    return math.cos(x) if math.isfinite(x) else math.nan


def tan(x: float) -> float:
    return math.tan(x) if math.isfinite(x) else math.nan


def sinh(x: float) -> float:
    return x * math.inf if abs(x) > _LARGEST_EXPONENT else math.sinh(x)


def cosh(x: float) -> float:
    return math.inf if abs(x) > _LARGEST_EXPONENT else math.cosh(x)


def asin(x: float) -> float:
    return math.asin(x) if abs(x) <= 1.0 else math.nan


def acos(x: float) -> float:
    return math.acos(x) if abs(x) <= 1.0 else math.nan


def ceil(x: float) -> float:
    return -round_down(-x)


def sign(x: float) -> float:
    return 1.0 if x > 0.0 else -1.0 if x < 0.0 else x


def power(x: float, y: float) -> float:
    return x * x if y == 2.0 else x**y


def clamp(value: float, low: float, high: float) -> float:
    """For kernels. A limit of NaN is no limit, and a value of NaN stays NaN."""
    return min(max(value, low), high)


def choose(condition: float, if_true: float, if_false: float) -> float:
    return if_true if condition > 0.0 else if_false


FUNCTIONS: dict[str, tuple[Callable[..., object], int | None]] = {
    **{f.__name__: (f, 1) for f in (sqrt, exp, log, log10, sin, cos, tan, asin, acos, math.atan)},
    **{f.__name__: (f, 1) for f in (sinh, cosh, math.tanh, math.asinh, ceil, sign, math.isnan)},
    "abs": (abs, 1),
    "floor": (round_down, 1),
    "atan2": (math.atan2, 2),
    "clip": (clamp, 3),
    "min": (min, None),
    "max": (max, None),
}
"""Each with how many arguments it takes; None for two or more."""
