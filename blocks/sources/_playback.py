"""Samples a repeating shape ahead of a run, so that its kernel needs no search and no loop.

The samples are stored as stretches, each a first value, a change per sample and a length. A stretch
lasts at least one sample, so the kernel moves on by at most one at a time. The table covers the
cycles until the samples fall on the shape as they did at first, and then it loops.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from cellwire.blocks.contract import Array, Fixed, InputError, Record, Setup, Table
from cellwire.blocks.sources._shape import MAX_SEGMENTS, Shape

_VALUE, _CHANGE, _LENGTH = range(3)
_EARLY, _LATE = -1.0, -2.0


@dataclass(frozen=True)
class Playback:
    """A shape that plays from time 0 to `end`, with 0 before it and `after` once it has ended."""

    shape: Shape
    first: float
    """The time of the first sample."""
    dt: float
    average: bool
    """Whether a sample is the mean until the next one, or the value at its instant."""
    end: float = math.inf
    after: float = 0.0

    def setup(self, samples: int, scale: float) -> Setup:
        """What `play` needs."""
        last = math.floor(min(max(-1.0, (self.end - self.first) / self.dt), samples))
        endless = replace(self, end=math.inf, after=0.0)
        stretches, loop = _stretches(endless, max(last, 1))
        final = self.sample(np.array([float(last)]))[0][0] if last < samples else 0.0
        return Setup(
            params={
                "stretches": stretches,
                "loop": loop,
                "sloped": Fixed(self.shape.slopes is not None),
                "last": last,
                "final": float(final),
                "after": self.after,
                "scale": scale,
            },
            state={"stretch": 0, "age": 0.0},
        )

    def lap(self) -> Array:
        """The samples until they fall on the shape as they did at first."""
        count = _pattern(self.shape.length / self.dt, MAX_SEGMENTS + 1)
        if not 0 < count <= MAX_SEGMENTS:
            raise InputError(
                f"a {self.shape.length:.12g} s cycle takes over {MAX_SEGMENTS:,} samples of "
                f"{self.dt:.12g} s to repeat, which is the limit. Choose a longer sample time, or "
                "one that divides the cycle."
            )
        return self.sample(np.arange(float(count)))[0]

    def sample(self, counts: Array) -> tuple[Array, Array]:
        """These samples, and how much the next one differs if it lies on the same segment."""
        shape, dt = self.shape, self.dt
        begin = self.first + counts * dt
        # An edge that only round-off puts inside a sample must not blur it.
        slack = 1e-9 * dt + 1e-14 * (np.abs(begin) + abs(self.first))
        cycle, segment = self._locate(begin + slack)
        into = begin + 0.5 * dt * self.average - cycle * shape.length - shape.edges[segment]
        value = shape.levels[segment] + shape.rates[segment] * into
        value = np.select([cycle == _EARLY, cycle == _LATE], [0.0, self.after], value)
        if self.average:
            end_cycle, end_segment = self._locate(begin + dt - slack)
            plain = (cycle == end_cycle) & (segment == end_segment)
            value = np.where(plain, value, self._area(begin, begin + dt) / dt)
        return value, np.where(cycle < 0, 0.0, shape.rates[segment] * dt)

    def _locate(self, time: Array) -> tuple[Array, np.ndarray]:
        """The cycle and the segment. Outside the playing time the cycle is a negative mark."""
        cycle, within = np.divmod(time, self.shape.length)
        early, late = time < 0.0, time >= self.end
        segment = np.where(early | late, 0, self.shape.segment(within))
        return np.select([early, late], [_EARLY, _LATE], cycle), segment

    def _area(self, begin: Array, finish: Array) -> Array:
        shape = self.shape
        cycles, within = np.divmod(np.clip([begin, finish], 0.0, self.end), shape.length)
        whole = (cycles[1] - cycles[0]) * shape.area(shape.edges[-1:])
        beyond = self.after * np.maximum(0.0, finish - np.maximum(begin, self.end))
        return np.asarray(whole + np.diff(shape.area(within), axis=0)[0] + beyond)


@lru_cache(maxsize=16)
def _stretches(playback: Playback, samples: int) -> tuple[Table, int]:
    """The table, and the row with which it goes on after its last."""
    shape, first, dt = playback.shape, playback.first, playback.dt
    lead = math.ceil(min(max(0.0, -first / dt), samples - 1))
    covered = min(samples, lead + _pattern(shape.length / dt, samples))
    cycles = (covered - lead + 2) * dt / shape.length + 2
    edges = cycles * len(shape.levels)
    if min(covered - lead, edges) > MAX_SEGMENTS:
        raise InputError(
            f"its {shape.length:.12g} s cycle and samples of {dt:.12g} s fall out of step for over "
            f"{MAX_SEGMENTS:,} changes, which is the limit. Choose a sample time that divides the "
            "cycle, or shorten 'duration'."
        )
    if covered - lead <= edges:
        breaks = np.arange(lead - 1.0, covered)
    else:
        starts = shape.length * (max(0.0, first // shape.length) + np.arange(math.ceil(cycles)))
        at = (np.add.outer(starts, shape.edges[:-1]).ravel() - first) / dt
        breaks = np.concatenate([np.floor(at), np.ceil(at)])
    breaks = np.unique(np.append(breaks, [0, lead, covered]).clip(0, covered))
    table = np.column_stack([*playback.sample(breaks[:-1]), np.diff(breaks)])
    return Table(table), int(np.searchsorted(breaks, lead))


def _pattern(samples_per_cycle: float, most: int) -> int:
    """After how many samples they fall on the cycle as they did before."""
    ratio = Fraction(min(samples_per_cycle, most)).limit_denominator(1_000_000)
    return ratio.numerator if math.isclose(ratio, samples_per_cycle, rel_tol=1e-13) else most


def position(setup: Setup, count: int) -> dict[str, float]:
    """The state of `play` after `count` samples. Its table differs from duration to duration."""
    ends, loop = np.cumsum(setup.params["stretches"].values[:, _LENGTH]), setup.params["loop"]
    starts = np.append(0.0, ends)
    at = (
        count if count < ends[-1] else starts[loop] + (count - ends[-1]) % (ends[-1] - starts[loop])
    )
    row = int(np.searchsorted(ends, at, "right"))
    return {"state.stretch": row, "state.age": float(at - starts[row])}


def play(params: Record, state: Record, clock: Record, outputs: Record) -> None:
    """The kernel of every profile."""
    row, age, loop = state.stretch, state.age, params.loop
    final, after = params.final, params.after
    value = params.stretches[row, _VALUE]
    if params.sloped:
        value += params.stretches[row, _CHANGE] * age
    ended = final if clock.count == params.last else after
    outputs.out = params.scale * (value if clock.count < params.last else ended)
    done = age + 1.0 >= params.stretches[row, _LENGTH]
    following = row + 1 if row + 1 < len(params.stretches) else loop
    state.stretch = following if done else row
    state.age = 0.0 if done else age + 1.0
