"""Resampling: choosing each new particle's parent, in proportion to the weights."""

from cellwire.blocks.contract import Array, Record
from cellwire.solver.contract.bits import round_down, small_float, small_int

SCHEMES = ("systematic", "stratified", "residual", "multinomial")
_SYSTEMATIC, _STRATIFIED, _RESIDUAL, _MULTINOMIAL = range(4)


def choose_parents(
    scheme: int, weights: Array, parents: Array, spare: Array, random: Record
) -> None:
    """Fill `parents`, which has one place too many. It uses up `weights` and `spare`."""
    count, total = len(weights), 0.0
    for i in range(count):
        total += weights[i]
        parents[i] = 0
    scale = count / total
    # Each particle marks the place of its first copy. One with no copies is overwritten.
    placed, reached, shared = 0, 0.0, random.uniform_at(0)
    for i in range(count):
        parents[placed] = i
        copies = weights[i] * scale
        if scheme < _RESIDUAL:
            reached += copies
            stratum = _whole(reached, count)
            draw = shared if scheme == _SYSTEMATIC else random.uniform_at(stratum)
            placed = min(stratum + (1 if draw < reached - small_float(stratum) else 0), count)
        else:
            certain = round_down(copies) if scheme == _RESIDUAL else 0.0
            placed = min(placed + _whole(certain, count), count)
            reached += copies - certain
            weights[i] = reached
    parent = 0
    for i in range(count):
        parent = max(parent, int(parents[i]))
        parents[i] = parent
    if scheme >= _RESIDUAL:
        for i in range(placed, count):
            parents[i], spare[i] = 0, reached * random.uniform_at(i)
        _search(weights, spare, parents, placed)
    random.skip(count + 1)


def _whole(value: float, most: int) -> int:
    # The constant comes first, so that even a NaN gives a place inside the array.
    return small_int(min(max(0.0, value), small_float(most)))


def _search(rising: Array, levels: Array, found: Array, start: int) -> None:
    """From `start` on, find the first of `rising` that is above each level.

    The binary searches advance together. One at a time, each step would wait for the last.
    """
    length = len(rising)
    while length > 1:
        half = length >> 1
        for i in range(start, len(rising)):
            found[i] += half * (rising[found[i] + half - 1] <= levels[i])
        length -= half
