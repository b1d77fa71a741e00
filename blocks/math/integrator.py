from collections.abc import Mapping

from cellwire.blocks.bases import Converter, Limited, clamp, latest
from cellwire.blocks.contract import Context, Input, InputError, Output, Ports, Record, Setup, param


class Integrator(Limited, Converter, type="integrator"):
    """Integrates its input over time, exactly for an input that is held between samples.

    out[k+1] = out[k] + gain·signal[k]·dt, kept from `min` to `max`

    It has no feedthrough, so it breaks an algebraic loop. While the input is NaN, the output holds.
    """

    gain: float = param(1.0, "A factor on the input.")
    initial: float = param(0.0, "The output at the start, and after a reset.")
    inputs = {
        "signal": Input(None, "The rate of change."),
        "reset": Input(None, "While above 0, the next output is `initial`.", default=0.0),
    }
    drawn_as = ("× {gain?}", "≥ {min}", "≤ {max}")

    def ports(self, wired: Mapping[str, int]) -> Ports:
        return self.inputs, {"out": Output(self.unit, "The integral.", initial=self.initial)}

    def prepare(self, context: Context) -> Setup:
        low, high = (self.initial if limit is None else limit for limit in (self.min, self.max))
        if not low <= self.initial <= high:
            raise InputError(
                f"'initial' {self.initial:g} is outside 'min' and 'max'. Set it between them."
            )
        return Setup(state={"integral": self.initial})

    @staticmethod
    def output(state: Record, outputs: Record) -> None:
        outputs.out = state.integral

    @staticmethod
    def update(params: Record, state: Record, inputs: Record, clock: Record) -> None:
        integral = state.integral + params.gain * latest(inputs.signal, 0.0) * clock.dt
        integral = clamp(integral, params.min, params.max)
        state.integral = params.initial if inputs.reset > 0.0 else integral
