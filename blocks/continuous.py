"""The base of a user's block that is a differential equation."""

import inspect

import numpy as np
from numpy.typing import ArrayLike

from cellwire.blocks.contract import Array, Block, Context, InputError, Record, Setup, param
from cellwire.solver.contract.user_code import check_methods, require_writing

# The classical Runge-Kutta method: where in the step each slope is taken, and its weight.
_WHEN = (0.0, 0.5, 0.5, 1.0)
_WEIGHT = (1 / 6, 1 / 3, 1 / 3, 1 / 6)


class Continuous(Block):
    """A block whose state follows dx/dt = f(x, inputs, t), stepped by RK4 with its inputs held.

    Write `initial_state`, the kernel `derivative`, and an output kernel that reads `state.x`:

        class Lump(cellwire.Continuous, type="lump"):
            heat_capacity: float = cellwire.param(50.0, "Mass times specific heat.", unit="J/K")
            inputs = {"heat": cellwire.Input("W")}
            outputs = {"temperature": cellwire.Output("°C")}

            def initial_state(self):
                return [25.0]

            @staticmethod
            def derivative(params, x, inputs, time, rate):
                rate[0] = (inputs.heat - 0.1 * (x[0] - 25.0)) / params.heat_capacity

            @staticmethod
            def output(state, outputs):
                outputs.temperature = state.x[0]
    """

    substeps: int = param(
        1, "RK4 steps in each sample. Keep a step below the shortest time constant.", ge=1, le=10**5
    )

    def initial_state(self) -> ArrayLike:
        """x at the start."""
        raise InputError("it needs a state. Add a method 'initial_state' that returns a list.")

    @staticmethod
    def derivative(params: Record, x: Array, inputs: Record, time: float, rate: Array) -> None:
        """Write dx/dt into `rate`."""
        raise NotImplementedError

    def prepare(self, context: Context) -> Setup:
        check_methods(type(self), Continuous, "initial_state", "derivative")
        if (initial := self.initial_state()) is None:
            raise InputError("initial_state() returns nothing. Return a list of numbers.")
        x = np.array(initial, dtype=float).ravel()
        if type(self).derivative is Continuous.derivative:
            raise InputError(
                "it needs an equation. Add a @staticmethod "
                "'derivative(params, x, inputs, time, rate)'."
            )
        derivative = type(self).derivative
        require_writing(
            derivative, list(inspect.signature(derivative).parameters)[-1], "rate[0] = ..."
        )
        return Setup(
            params={"derivative": derivative},
            state={"x": x},
            work=dict.fromkeys(("trial", "rate", "slope"), len(x)),
        )

    @staticmethod
    def update(params: Record, state: Record, work: Record, inputs: Record, clock: Record) -> None:
        x, step = state.x, clock.dt / params.substeps
        for substep in range(params.substeps):
            for stage in range(4):
                for i in range(len(x)):
                    work.trial[i] = x[i] + _WHEN[stage] * step * work.rate[i]
                    work.rate[i] = 0.0
                time = clock.time + (substep + _WHEN[stage]) * step
                params.derivative(work.trial, inputs, time, work.rate)
                for i in range(len(x)):
                    work.slope[i] += _WEIGHT[stage] * work.rate[i]
            for i in range(len(x)):
                x[i] += step * work.slope[i]
                work.slope[i] = 0.0
