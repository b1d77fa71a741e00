"""The places in the state vector that `filter.py` describes."""

SIZE = 9
SOC, GAIN, BIAS, OHMIC, POLARISATION, FAST_ERROR, SLOW_ERROR, PAST_LOAD, PAST_DIRECTION = range(
    SIZE
)


def squared(value: float) -> float:
    """Python's ** can round otherwise than the product that it is compiled to."""
    return value * value
