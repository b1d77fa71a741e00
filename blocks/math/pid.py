import math

from cellwire.blocks.bases import Converter, Limited, clamp, latest
from cellwire.blocks.contract import SAME, Context, Input, Output, Record, Setup, Unchecked, param


class Pid(Limited, Converter, type="pid"):
    """A PID controller with anti-windup.

    e = setpoint − measurement
    out = kp·e + ki·∫e dt + kd·s/(filter_time·s + 1)·e, kept from `min` to `max`

    The integral stands still while the output is at a limit and the error would push it further.
    It is stepped by forward Euler. The derivative is stepped by backward Euler and starts at 0.
    While e is NaN, the output and the integral hold. A limit that is NaN keeps its last value.
    """

    kp: float = param(1.0, "The proportional gain.")
    ki: float = param(0.0, "The integral gain.", unit="1/s")
    kd: float = param(0.0, "The derivative gain.", unit="s")
    filter_time: float = param(
        0.0, "The time constant that smooths the derivative.", unit="s", ge=0
    )
    initial: float = param(0.0, "The integral term at the start, and during a reset.")
    inputs = {
        "setpoint": Input(SAME, "The wanted value, or with no measurement the error."),
        "measurement": Input(SAME, "The value as it is.", default=0.0),
        "min": Input(None, "A lower limit that varies.", default=-math.inf),
        "max": Input(None, "An upper limit that varies.", default=math.inf),
        "reset": Input(None, "While above 0, the integral term is `initial`.", default=0.0),
    }
    outputs = {"out": Output(None, "The command.")}
    drawn_as = ("P {kp}", "I {ki?}", "D {kd?}")

    def prepare(self, context: Context) -> Setup:
        lag = self.filter_time + context.dt
        return Setup(
            params={"memory": self.filter_time / lag, "kick": self.kd / lag},
            state={
                # `age` counts the samples since `error` was read. It is 0 until one has been.
                **dict.fromkeys(("error", "age", "derivative"), 0.0),
                "integral": self.initial,
                "out": Unchecked(self.initial),
                "min": Unchecked(-math.inf),
                "max": Unchecked(math.inf),
            },
        )

    @staticmethod
    def output(
        params: Record, state: Record, inputs: Record, outputs: Record, clock: Record
    ) -> None:
        reading, age, last = inputs.setpoint - inputs.measurement, state.age, state.out
        lost, reset, error = math.isnan(reading), inputs.reset > 0.0, latest(reading, state.error)
        change = (error - state.error) / max(age, 1.0) * (age > 0.0)
        state.error, state.age = error, age + (age > 0.0) if lost else 1.0
        state.derivative = params.memory * state.derivative + params.kick * change
        initial, integral = params.initial, state.integral
        integral = initial if reset else integral
        wanted = last if lost & (not reset) else params.kp * error + integral + state.derivative
        state.min, state.max = latest(inputs.min, state.min), latest(inputs.max, state.max)
        outputs.out = state.out = clamp(clamp(wanted, state.min, state.max), params.min, params.max)
        growth = params.ki * error * clock.dt
        winding_up = (wanted - outputs.out) * growth > 0.0
        state.integral = integral if winding_up | lost else integral + growth
