import math

from cellwire.blocks.contract import Context, Record, Setup, param
from cellwire.blocks.estimators.baselines.lookup import Lookup, polarisation, read_soc
from cellwire.blocks.estimators.estimator import hold_inputs, measured_voltage
from cellwire.cells.rested import ocv_at


class Ocv(Lookup, type="ocv"):
    """Looks the SOC up from V + R·I. It is right at rest, and reads low under a lasting load."""

    resistance: float | None = param(
        None,
        "R. Left out, the cell's series resistance; 0 reads the bare voltage.",
        unit="ohm",
        ge=0,
    )

    def prepare(self, context: Context) -> Setup:
        curve = self.curve(context.dt)
        resistance = curve["instant"] if self.resistance is None else self.resistance
        unseen = max(abs(curve["instant"] + curve["slow"] - resistance), curve["slow"])
        return Setup(
            params={**curve, "resistance": resistance, "slow": unseen},
            state={"soc": self.soc0, "std": self.soc0_std, "load": 0.0, **self.held_inputs()},
            work={"point": len(curve["rest_empty"])},
        )

    @staticmethod
    def output(
        params: Record, state: Record, work: Record, inputs: Record, outputs: Record
    ) -> None:
        hold_inputs(state, inputs)
        reading = measured_voltage(inputs.voltage)
        measured, drop = not math.isnan(reading), params.resistance * state.current
        outputs.voltage = ocv_at(params, work.point, state.soc, state.temperature) - drop
        variance = params.voltage_noise * params.voltage_noise + polarisation(params, state)
        soc, std = read_soc(params, work, reading + drop, variance, state.temperature)
        outputs.soc = soc = soc if measured else min(max(state.soc, 0.0), 1.0)
        outputs.soc_std = state.std = std if measured else state.std
        state.soc = params.cell.count_charge(soc, state.current)
