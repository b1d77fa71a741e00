"""Random streams for kernels: SplitMix64 (Steele, Lea and Flood, 2014).

Draw i of a stream is a hash of its key and i. So draws vectorise, across lanes or across
particles, and they are the same compiled or interpreted.
"""

import hashlib
from statistics import NormalDist
from typing import Any

import numpy as np

from cellwire.solver.contract.bits import (
    bits_to_float,
    float_to_bits,
    shift_right,
    signed,
    wrapping_add,
    wrapping_multiply,
)
from cellwire.solver.contract.records import Record

_GOLDEN = signed(0x9E3779B97F4A7C15)
_MIX_1 = signed(0xBF58476D1CE4E5B9)
_MIX_2 = signed(0x94D049BB133111EB)
_ONE = float_to_bits(1.0)

# The normal quantile of a tail probability p, tabulated so that the exponent and leading mantissa
# bits of p are the index. With 128 segments an octave, a straight line is right to 5e-6 sigma.
_SEGMENT_BITS = 7
_OCTAVES = 41
_FRACTION_BITS = 52 - _SEGMENT_BITS
_SMALLEST_TAIL = 2.0 ** -(_OCTAVES + 1)
_FIRST_SEGMENT = float_to_bits(_SMALLEST_TAIL) >> _FRACTION_BITS
_RISE_BITS = 28
_RISE_TO_TOP = 2 ** (64 - _RISE_BITS)


def _segments() -> np.ndarray:
    """Each word holds a segment's start and, in its low bits, its rise: one load fetches both."""
    edges = range(_FIRST_SEGMENT, _FIRST_SEGMENT + (_OCTAVES << _SEGMENT_BITS) + 2)
    quantile = NormalDist().inv_cdf
    ends = np.array(list(map(quantile, (np.array(edges) << _FRACTION_BITS).view(float).tolist())))
    starts, rises = ends[:-1].view(np.int64), np.diff(ends).view(np.int64)
    return (starts >> _RISE_BITS << _RISE_BITS) | (rises >> (64 - _RISE_BITS))


_SEGMENTS = _segments()


def stream_key(seed: int, name: str, element: int) -> int:
    """Where the stream of one element of one block starts."""
    digest = hashlib.blake2b(f"{seed}/{element}/{name}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


def _word(random: Record, ahead: int) -> int:
    z = wrapping_add(random.position, wrapping_multiply(ahead, _GOLDEN))
    z = wrapping_multiply(z ^ shift_right(z, 30), _MIX_1)
    z = wrapping_multiply(z ^ shift_right(z, 27), _MIX_2)
    return z ^ shift_right(z, 31)


def _unit_interval(mantissa: int) -> float:
    return bits_to_float(_ONE | mantissa) - 1.0


def uniform_at(random: Record, ahead: int) -> float:
    """The uniform draw in [0, 1) that lies `ahead` draws on. It does not move the stream."""
    return _unit_interval(shift_right(_word(random, ahead), 12))


def normal_at(random: Record, ahead: int) -> float:
    """The standard normal draw that lies `ahead` draws on. Draws reach 7.2 sigma."""
    word = _word(random, ahead)
    tail = float_to_bits(max(0.5 * _unit_interval(shift_right(word, 12)), _SMALLEST_TAIL))
    segment = (shift_right(tail, _FRACTION_BITS) - _FIRST_SEGMENT) & 0xFFFF
    fraction = _unit_interval((tail & ((1 << _FRACTION_BITS) - 1)) << _SEGMENT_BITS)
    line = int(_SEGMENTS[segment])
    draw = bits_to_float(line) + fraction * bits_to_float(wrapping_multiply(line, _RISE_TO_TOP))
    return bits_to_float(float_to_bits(draw) ^ wrapping_multiply(word, -(2**63)))


def skip(random: Record, draws: int) -> None:
    """Move past draws that were taken with `uniform_at` or `normal_at`."""
    random.position = wrapping_add(random.position, wrapping_multiply(draws, _GOLDEN))


def uniform(random: Record) -> float:
    draw = uniform_at(random, 0)
    skip(random, 1)
    return draw


def normal(random: Record) -> float:
    draw = normal_at(random, 0)
    skip(random, 1)
    return draw


STREAM: dict[str, Any] = {
    "position": 0,
    **{method.__name__: method for method in (uniform, normal, uniform_at, normal_at, skip)},
}
"""The `random` record of a kernel."""
