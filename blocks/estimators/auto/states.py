"""The places in the state vector that `filter.py` describes."""

SIZE = 10
SOC, GAIN, BIAS, OHMIC, POLARISATION, FAST_ERROR, SLOW_ERROR = range(7)
PAST_LOAD, PAST_DIRECTION, PEAK = range(7, SIZE)


def squared(value: float) -> float:
    """Python's ** can round otherwise than the product that it is compiled to."""
    return value * value
