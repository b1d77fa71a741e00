"""Time as an integer count of ticks, and the rates at which blocks run."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError
from cellwire.solver.limits import MAX_TICKS


@lru_cache(maxsize=1024)
def _to_fraction(seconds: float) -> Fraction:
    """The fraction that a float stands for: 0.1 is 1/10, and 1 / 3 is 1/3."""
    simple = Fraction(seconds).limit_denominator(1_000_000)
    return simple if math.isclose(simple, seconds, rel_tol=1e-12) else Fraction(repr(seconds))


@dataclass(frozen=True)
class Rate:
    """A block runs at ticks offset, offset + period, offset + 2 * period, and so on."""

    period: int = 1
    offset: int = 0

    def samples(self, ticks: int) -> int:
        """How many times the block runs in the first `ticks` ticks."""
        return max(0, -((self.offset - ticks) // self.period))

    def since(self, tick: int) -> "Rate":
        """The same sample times, but for those before `tick`."""
        return Rate(self.period, self.offset + self.period * self.samples(tick))


@dataclass(frozen=True)
class Timeline:
    """The base step. Tick k is at k * numerator / denominator, so 3 * 0.1 s is exactly 0.3 s."""

    numerator: float
    denominator: float

    @classmethod
    def of(cls, dt: float) -> "Timeline":
        step = _to_fraction(dt)
        if max(step.numerator, step.denominator) >= 2**53:
            return cls(dt, 1.0)
        return cls(float(step.numerator), float(step.denominator))

    @property
    def dt(self) -> float:
        return self.time(1)

    def time(self, tick: int) -> float:
        return tick * self.numerator / self.denominator

    def times(self, rate: Rate, samples: int) -> Array:
        """The times of a block's first samples."""
        times = np.arange(samples, dtype=np.float64)
        times *= rate.period
        times += rate.offset
        times *= self.numerator
        times /= self.denominator
        return times

    def ticks(self, duration: float) -> int:
        """How many ticks lie from 0 to `duration` inclusive."""
        steps = duration / self.dt
        if steps >= MAX_TICKS:
            raise InputError(
                f"a duration of {duration:g} s at dt {self.dt:g} s is {steps:.3g} ticks, and the "
                f"limit is {MAX_TICKS:.0e}. Shorten 'duration' or raise 'dt'."
            )
        return math.floor(steps * (1 + 1e-12)) + 1

    def multiple(self, seconds: float, name: str, step: str = "dt") -> int:
        """`seconds` as a whole number of steps; refused if it is not one."""
        exact = seconds / self.dt
        if exact >= MAX_TICKS:
            raise InputError(f"{name} {seconds:g} s is over {MAX_TICKS:.0e} steps. Reduce it.")
        steps = round(exact)
        if not math.isclose(steps, exact, rel_tol=1e-12):
            a, b = _to_fraction(seconds), _to_fraction(self.dt)
            common = math.gcd(a.numerator, b.numerator) / math.lcm(a.denominator, b.denominator)
            raise InputError(
                f"{name} {seconds:.15g} s is not a whole multiple of {step} {self.dt:.15g} s. "
                f"Set {step} to {common:.15g}, or {name} to {self.time(max(steps, 1)):.15g}."
            )
        return steps


def lookahead_time(clock: Record) -> float:
    """For kernels: the time plus a tolerance, so that round-off puts no edge one sample late."""
    time: float = clock.time + 1e-5 * clock.dt
    return time


def reached(clock: Record, time: float) -> bool:
    """For kernels: whether it is `time` or later."""
    return bool(lookahead_time(clock) >= time)
