import math
from typing import Any, Self

from pydantic import model_validator

from cellwire.blocks.bases import Limited, clamp, regrown
from cellwire.blocks.contract import (
    SAME,
    Buffer,
    Context,
    Fixed,
    Input,
    Output,
    Record,
    Setup,
    param,
)
from cellwire.solver.contract.bits import round_down

_NOISE, _OUTLIER, _OUTLIER_SIZE, _DROPOUT, _DRAWS = range(5)
"""Each effect has its own draw, so switching one on leaves the others as they were."""


class Sensor(Limited, type="sensor"):
    """Reads a signal imperfectly.

    reading = (1 + gain_error)·signal(t − delay) + bias + drift·t + noise

    The reading is then rounded to `resolution` and kept from `min` to `max`. A dropout reads NaN,
    on which estimators only predict.
    """

    noise: float = param(0.0, "Standard deviation of the Gaussian noise.", ge=0)
    noise_share: float = param(
        0.0, "Further noise, as this share of `full_scale` over 3 (Cui et al., 2018).", ge=0
    )
    full_scale: float | None = param(None, "The signal's maximum, for `noise_share`.", gt=0)
    correlation_time: float = param(
        0.0, "Colours the noise with this time constant, at the same size.", unit="s", ge=0
    )
    outlier_rate: float = param(0.0, "The chance that a sample is an outlier.", ge=0, le=1)
    outlier_size: float = param(0.0, "Standard deviation of what an outlier adds.", ge=0)
    bias: float = param(0.0, "A constant offset.")
    gain_error: float = param(0.0, "The relative error of scale: 0.01 reads 1 % high.")
    drift: float = param(0.0, "How fast the offset grows.", unit="1/s")
    resolution: float = param(0.0, "The quantisation step; 0 for none.", ge=0)
    min: float | None = param(None, "The lowest reading.")
    max: float | None = param(None, "The highest reading.")
    delay: float = param(
        0.0,
        "How late it reads, in whole samples. Until then it reads the first value.",
        unit="s",
        ge=0,
    )
    dropout: float = param(0.0, "The chance that a sample is lost.", ge=0, le=1)
    inputs = {"signal": Input(SAME, "The true value.")}
    outputs = {"out": Output(SAME, "The reading.")}
    drawn_as = ("noise {noise?}", "bias {bias?}")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.noise_share and self.full_scale is None:
            raise ValueError("'noise_share' needs 'full_scale', the signal's maximum. Add it.")
        if self.outlier_rate and not self.outlier_size:
            raise ValueError("'outlier_rate' needs 'outlier_size'. Add it.")
        return self

    def prepare(self, context: Context) -> Setup:
        late = min(context.steps(self.delay, "delay"), context.samples)
        memory = math.exp(-context.dt / self.correlation_time) if self.correlation_time else 0.0
        return Setup(
            params={
                "sigma": math.hypot(self.noise, self.noise_share * (self.full_scale or 0.0) / 3),
                "memory": memory,
                "renewal": math.sqrt(1.0 - memory**2),
                "delayed": Fixed(late > 0),
            },
            state={"colour": 0.0, "history": Buffer((late + 1,), sized_by="its 'delay'")},
        )

    def resume_state(self, setup: Setup, saved: dict[str, Any], count: int) -> dict[str, Any]:
        history = regrown(saved["state.history"], setup.state["history"], count)
        return saved | {"state.history": history}

    @staticmethod
    def output(
        params: Record,
        state: Record,
        inputs: Record,
        outputs: Record,
        clock: Record,
        random: Record,
    ) -> None:
        signal = inputs.signal
        if params.delayed:
            length = len(state.history)
            state.history[clock.count % length] = signal
            signal = state.history[max(clock.count + 1 - length, 0) % length]
        renewal = params.renewal if clock.count else 1.0
        state.colour = params.memory * state.colour + renewal * random.normal_at(_NOISE)
        offset = params.bias + params.drift * clock.time + params.sigma * state.colour
        if params.outlier_rate > 0.0 and random.uniform_at(_OUTLIER) < params.outlier_rate:
            offset += params.outlier_size * random.normal_at(_OUTLIER_SIZE)
        reading = (1.0 + params.gain_error) * signal + offset
        if params.resolution > 0.0:
            reading = params.resolution * round_down(reading / params.resolution + 0.5)
        reading = clamp(reading, params.min, params.max)
        if params.dropout > 0.0 and random.uniform_at(_DROPOUT) < params.dropout:
            reading = math.nan
        random.skip(_DRAWS)
        outputs.out = reading
