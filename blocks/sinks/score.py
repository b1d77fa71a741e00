import math
from collections.abc import Mapping

from cellwire.blocks.contract import (
    ANY,
    SAME,
    Block,
    Context,
    Input,
    Metric,
    Ports,
    Record,
    Setup,
    param,
)
from cellwire.solver.contract.timing import reached


class Score(Block, type="score"):
    """Measures the error, estimate minus truth, as the run goes. A vector's elements are pooled.

    Samples whose truth is NaN are left out. A metric that has no samples, like the convergence
    time of an estimate that never converges, is NaN.
    """

    settle: float = param(
        0.0, "Errors before this time count only for convergence.", unit="s", ge=0
    )
    tolerance: float = param(0.02, "The error within which the estimate has converged.", ge=0)
    hold: float | None = param(
        None, "How long it must stay there to count. Left out, until the end.", unit="s", ge=0
    )
    inputs = {
        "truth": Input(SAME, "The right value.", width=ANY),
        "estimate": Input(SAME, "The value to judge.", width=ANY),
    }
    metrics = {
        "rmse": Metric(SAME, "The root of the mean squared error."),
        "mae": Metric(SAME, "The mean absolute error."),
        "max_error": Metric(SAME, "The largest absolute error."),
        "mean_error": Metric(SAME, "The mean of estimate minus truth."),
        "convergence_time": Metric("s", "The time from which the error stays within `tolerance`."),
    }

    def ports(self, wired: Mapping[str, int]) -> Ports:
        width = max(wired.values(), default=1)
        return {
            name: Input(SAME, port.doc, width=width, broadcast=True)
            for name, port in self.inputs.items()
        }, {}

    def prepare(self, context: Context) -> Setup:
        totals = dict.fromkeys(("count", "sum", "absolute", "squared", "largest"), 0.0)
        return Setup(state={**totals, "within_since": -1.0, "held": False})

    @staticmethod
    def update(params: Record, state: Record, inputs: Record, clock: Record) -> None:
        settled, worst = reached(clock, params.settle), -1.0
        for i in range(len(inputs.truth)):
            known = not math.isnan(inputs.truth[i])
            error = inputs.estimate[i] - inputs.truth[i] if known else 0.0
            worst = max(abs(error), worst) if known else worst
            error = error if settled else 0.0
            state.count += 1.0 if known and settled else 0.0
            state.sum += error
            state.absolute += abs(error)
            state.squared += error * error
            state.largest = max(state.largest, abs(error))
        since, within = state.within_since, (worst >= 0.0) & (worst <= params.tolerance)
        entered = clock.time if since < 0.0 else since
        following = entered if within else -1.0
        state.within_since = since if state.held | (worst < 0.0) else following
        state.held |= within & reached(clock, entered + params.hold)

    def measure(self, state: Record) -> Mapping[str, float]:
        count = state.count or math.nan
        converged = state.within_since >= 0.0 if self.hold is None else state.held
        return {
            "rmse": math.sqrt(state.squared / count),
            "mae": state.absolute / count,
            "max_error": state.largest if state.count else math.nan,
            "mean_error": state.sum / count,
            "convergence_time": state.within_since if converged else math.nan,
        }
