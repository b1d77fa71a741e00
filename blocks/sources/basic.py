"""Signals that are simple functions of time."""

import math
from typing import Self

from pydantic import model_validator

from cellwire.blocks.contract import Block, Context, Output, Record, Setup, param
from cellwire.solver.contract.bits import round_down
from cellwire.solver.contract.timing import lookahead_time, reached


class Constant(Block, type="constant"):
    """A fixed value."""

    value: float = param(0.0, "The value.")
    outputs = {"out": Output(None, "The signal.")}
    drawn_as = ("{value}",)

    @staticmethod
    def output(params: Record, outputs: Record) -> None:
        outputs.out = params.value


class Step(Block, type="step"):
    """One value until a given time, and another from then on."""

    time: float = param(0.0, "When it steps.", unit="s")
    before: float = param(0.0, "The value before the step.")
    after: float = param(1.0, "The value from the step on.")
    outputs = {"out": Output(None, "The signal.")}
    drawn_as = ("{before} → {after} at {time} s",)

    @staticmethod
    def output(params: Record, clock: Record, outputs: Record) -> None:
        outputs.out = params.after if reached(clock, params.time) else params.before


class Ramp(Block, type="ramp"):
    """A value that changes at a steady rate.

    out = initial + slope·max(0, t − start)
    """

    slope: float = param(1.0, "The change in one second.", unit="1/s")
    start: float = param(0.0, "When it starts to change.", unit="s")
    initial: float = param(0.0, "The value until then.")
    outputs = {"out": Output(None, "The signal.")}
    drawn_as = ("{slope}/s", "from {start?} s")

    @staticmethod
    def output(params: Record, clock: Record, outputs: Record) -> None:
        outputs.out = params.initial + params.slope * max(0.0, clock.time - params.start)


class Square(Block, type="square"):
    """A square wave that starts low."""

    low: float = param(0.0, "The value in the first part of each period.")
    high: float = param(1.0, "The value in the rest.")
    period: float = param(..., "The length of one cycle.", unit="s", gt=0)
    duty: float = param(0.5, "The share of the period that is high.", ge=0, le=1)
    outputs = {"out": Output(None, "The signal.")}
    drawn_as = ("{low} / {high}", "every {period} s")

    @staticmethod
    def output(params: Record, clock: Record, outputs: Record) -> None:
        cycles = lookahead_time(clock) / params.period
        high = cycles - round_down(cycles) >= 1.0 - params.duty
        outputs.out = params.high if high else params.low


class Sine(Block, type="sine"):
    """A sine wave.

    out = mean + amplitude·sin(2π·t/period + phase)
    """

    amplitude: float = param(1.0, "How far it swings to each side.")
    period: float | None = param(None, "The length of one cycle.", unit="s", ge=1e-12)
    frequency: float | None = param(None, "In place of `period`.", unit="Hz", ge=0, le=1e12)
    phase: float = param(0.0, "The angle at time 0: 90 makes a cosine.", unit="°")
    mean: float = param(0.0, "The value about which it swings.")
    outputs = {"out": Output(None, "The signal.")}
    drawn_as = ("{mean} ± {amplitude}", "every {period} s", "{frequency} Hz")

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if (self.period is None) == (self.frequency is None):
            raise ValueError("give either 'period' (in s) or 'frequency' (in Hz).")
        return self

    def prepare(self, context: Context) -> Setup:
        return Setup(params={"frequency": 1.0 / self.period} if self.period else {})

    @staticmethod
    def output(params: Record, clock: Record, outputs: Record) -> None:
        cycles = params.frequency * clock.time + params.phase / 360.0
        angle = 2.0 * math.pi * (cycles - round_down(cycles + 0.5))
        outputs.out = params.mean + params.amplitude * math.sin(angle)


class Clock(Block, type="clock"):
    """The time since the start of the run."""

    outputs = {"out": Output("s", "The time of its latest sample.")}

    @staticmethod
    def output(clock: Record, outputs: Record) -> None:
        outputs.out = clock.time
