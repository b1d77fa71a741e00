"""Resampling: choosing each new particle's ancestor, in proportion to the weights."""

from cellwire.blocks.contract import Array, Record
from cellwire.solver.contract.bits import round_down, small_float, small_int

SCHEMES = ("systematic", "stratified", "residual", "multinomial")
_SYSTEMATIC, _STRATIFIED, _RESIDUAL, _MULTINOMIAL = range(4)


def choose_ancestors(
    scheme: int, weights: Array, ancestors: Array, scratch: Array, random: Record
) -> None:
    """Fill `ancestors`, which has one place too many. It uses up `weights` and `scratch`."""
    count, total = len(weights), 0.0
    for i in range(count):
        total += weights[i]
        ancestors[i] = 0
    scale = count / total
    # Each particle marks the place of its first copy. One with no copies is overwritten.
    placed, cumulative, shared = 0, 0.0, random.uniform_at(0)
    for i in range(count):
        ancestors[placed] = i
        copies = weights[i] * scale
        if scheme < _RESIDUAL:
            cumulative += copies
            stratum = _clamped_index(cumulative, count)
            draw = shared if scheme == _SYSTEMATIC else random.uniform_at(stratum)
            placed = min(stratum + (1 if draw < cumulative - small_float(stratum) else 0), count)
        else:
            whole_copies = round_down(copies) if scheme == _RESIDUAL else 0.0
            placed = min(placed + _clamped_index(whole_copies, count), count)
            cumulative += copies - whole_copies
            weights[i] = cumulative
    ancestor = 0
    for i in range(count):
        ancestor = max(ancestor, int(ancestors[i]))
        ancestors[i] = ancestor
    if scheme >= _RESIDUAL:
        for i in range(placed, count):
            ancestors[i], scratch[i] = 0, cumulative * random.uniform_at(i)
        _search_sorted(weights, scratch, ancestors, placed)
    random.skip(count + 1)


def _clamped_index(value: float, most: int) -> int:
    # The constant comes first, so that even a NaN gives a place inside the array.
    return small_int(min(max(0.0, value), small_float(most)))


def _search_sorted(cdf: Array, levels: Array, found: Array, start: int) -> None:
    """From `start` on, find the first of `cdf` that is above each level.

    The binary searches advance together. One at a time, each step would wait for the last.
    """
    length = len(cdf)
    while length > 1:
        half = length >> 1
        for i in range(start, len(cdf)):
            found[i] += half * (cdf[found[i] + half - 1] <= levels[i])
        length -= half
