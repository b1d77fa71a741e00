from cellwire.blocks.contract import Context, Record, Setup
from cellwire.blocks.estimators.estimator import Estimator, hold_inputs, rest, rest_work
from cellwire.blocks.estimators.moving import moving_state, step


class Coulomb(Estimator, type="coulomb"):
    """Counts charge. It ignores the voltage, so it keeps a wrong start and drifts with a bias."""

    def prepare(self, context: Context) -> Setup:
        x = self.cell.rested(self.soc0)
        return Setup(
            params={"cell": self.cell.equations(context.dt, self.soh)},
            state={**moving_state(x), **self.held_inputs()},
            work={"next": len(x), **rest_work(context, len(x))},
        )

    @staticmethod
    def wake(params: Record, state: Record, work: Record, clock: Record) -> None:
        state.current = 0.0
        rest(params.cell, state.x, state.temperature, clock.slept, work)

    @staticmethod
    def output(
        params: Record, state: Record, work: Record, inputs: Record, outputs: Record
    ) -> None:
        hold_inputs(state, inputs)
        outputs.soc = state.x[0]
        outputs.soc_std = params.soc0_std
        outputs.voltage = params.cell.voltage(state.x, state.current, state.temperature)
        step(params.cell, state, work.next)
