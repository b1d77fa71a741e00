import math
from collections.abc import Mapping
from typing import Literal

from cellwire.blocks.contract import (
    SAME,
    Block,
    Context,
    Input,
    Metric,
    Record,
    Setup,
    Unchecked,
    param,
)
from cellwire.solver.contract.timing import reached

Name = Literal["final", "mean", "min", "max", "rms", "integral", "integral_hours", "time_above"]
_OVER_SECONDS = {"W": "J", "A": "A·s", "": "s"}
_OVER_HOURS = {"W": "Wh", "A": "Ah", "": "h"}


class Statistics(Block, type="statistics"):
    """Turns a signal into metrics as the run goes. A vector gets them for each element.

    The integrals and `time_above` hold each sample until the next, as a cell does its current, so
    the last sample adds nothing to them. Samples that are NaN are left out.
    """

    settle: float = param(0.0, "Samples before this time are left out.", unit="s", ge=0)
    threshold: float = param(0.0, "The level for `time_above`.")
    keep: tuple[Name, ...] = param((), "The metrics to report. Left out, all of them.")
    inputs = {"signal": Input(SAME, "The value to sum up.")}
    metrics = {
        "final": Metric(SAME, "The last sample."),
        "mean": Metric(SAME, "The mean of the samples."),
        "min": Metric(SAME, "The lowest sample."),
        "max": Metric(SAME, "The highest sample."),
        "rms": Metric(SAME, "The root of their mean square."),
        "integral": Metric(None, "The integral over seconds: J from W."),
        "integral_hours": Metric(None, "The integral over hours: Wh from W, and Ah from A."),
        "time_above": Metric("s", "How long it was above `threshold`."),
    }
    drawn_as = ("threshold {threshold?}",)

    def reported(self, unit: str | None) -> Mapping[str, Metric]:
        metrics = dict(self.metrics)
        if unit is not None:
            metrics["integral"] = Metric(_OVER_SECONDS.get(unit, f"{unit}·s"))
            metrics["integral_hours"] = Metric(_OVER_HOURS.get(unit, f"{unit}·h"))
        return {name: metrics[name] for name in self.keep} or metrics

    def prepare(self, context: Context) -> Setup:
        totals = dict.fromkeys(("count", "squared", "area", "above", "held", "held_above"), 0.0)
        state = totals | {"final": math.nan, "min": math.inf, "max": -math.inf, "dt": context.dt}
        return Setup(state={name: Unchecked(value) for name, value in state.items()})

    @staticmethod
    def update(params: Record, state: Record, inputs: Record, clock: Record) -> None:
        signal, final = inputs.signal, state.final
        signal = signal if reached(clock, params.settle) else math.nan
        known = not math.isnan(signal)
        state.area += state.held
        state.above += state.held_above
        state.held = signal if known else 0.0
        state.held_above = 1.0 if signal > params.threshold else 0.0
        state.count += 1.0 if known else 0.0
        state.squared += state.held * state.held
        state.final = signal if known else final
        state.min = min(state.min, signal)
        state.max = max(state.max, signal)

    def measure(self, state: Record) -> Mapping[str, float]:
        if not state.count:
            return {}
        measured = {
            "final": state.final,
            "mean": (state.area + state.held) / state.count,
            "min": state.min,
            "max": state.max,
            "rms": math.sqrt(state.squared / state.count),
            "integral": state.area * state.dt,
            "integral_hours": state.area * state.dt / 3600.0,
            "time_above": state.above * state.dt,
        }
        return {name: measured[name] for name in self.reported(None)}
