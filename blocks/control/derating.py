import math

import numpy as np
from pydantic import ValidationInfo, field_validator

from cellwire.blocks.contract import ANY, Array, Context, Input, InputError, Record, Setup, param
from cellwire.blocks.control.gate import Gate, held_extremes, require_wire, unread
from cellwire.solver.contract.declaration import refuse_kelvin

_Band = tuple[float, float] | None
_READS = {"low_soc": "soc", "high_soc": "soc", "cold": "temperature", "hot": "temperature"}
_NO_LIMIT = 400.0
"""A band that ends this high is no cell's in kelvin either: it is written to have no effect."""


class Derating(Gate, type="derating"):
    """Scales a demand down, along straight lines, near the limits of SOC and temperature.

    discharge = min(rise(low_soc), fall(hot))
    charge    = min(fall(high_soc), rise(cold), fall(hot))

    It acts a sample after it reads, and allows nothing until it has. Of a vector, the worst element
    counts. On NaN, that element's last reading is used.
    """

    low_soc: _Band = param(None, "[a, b]: no discharge at SOC a, and all of it from b up.")
    high_soc: _Band = param(None, "[a, b]: all of the charge up to SOC a, and none at b.")
    cold: _Band = param(None, "[a, b]: no charge at a, and all of it from b up.", unit="°C")
    hot: _Band = param(None, "[a, b]: all of either up to a, and none at b.", unit="°C")
    inputs = {
        **Gate.inputs,
        "soc": Input("SOC", "True or estimated.", default=math.nan, width=ANY),
        "temperature": Input("°C", "The cells'.", default=math.nan, width=ANY),
    }

    @field_validator(*_READS)
    @classmethod
    def _rising(cls, band: _Band, info: ValidationInfo) -> _Band:
        if band and band[0] >= band[1]:
            raise ValueError(f"{band[0]:g} must be below {band[1]:g}. Give the lower end first.")
        if band and _READS[str(info.field_name)] == "soc" and band[1] > 1.5:
            raise ValueError("an SOC runs from 0 to 1. Divide percentages by 100.")
        if band and band[1] < _NO_LIMIT:
            refuse_kelvin(band[0])
        return band

    def prepare(self, context: Context) -> Setup:
        given = {name: port for name, port in _READS.items() if getattr(self, name)}
        if not given:
            raise InputError(f"it needs a band to act on. Add any of: {', '.join(_READS)}.")
        for name, port in given.items():
            require_wire(context, port, repr(name))
        return Setup(
            params={name: np.array(getattr(self, name) or [math.nan] * 2) for name in _READS},
            state={
                **dict.fromkeys(("discharge", "charge"), 0.0),
                **{name: 0.0 if name in given else 1.0 for name in _READS},
                **{port: unread(context.wired.get(port, 1)) for port in ("soc", "temperature")},
            },
        )

    @staticmethod
    def update(params: Record, state: Record, inputs: Record) -> None:
        emptiest, fullest = held_extremes(inputs.soc, state.soc)
        coldest, hottest = held_extremes(inputs.temperature, state.temperature)
        state.low_soc = _share(emptiest, params.low_soc, True, state.low_soc)
        state.high_soc = _share(fullest, params.high_soc, False, state.high_soc)
        state.cold = _share(coldest, params.cold, True, state.cold)
        state.hot = _share(hottest, params.hot, False, state.hot)
        state.discharge = min(state.low_soc, state.hot)
        state.charge = min(state.high_soc, state.cold, state.hot)


def _share(reading: float, band: Array, rises: bool, last: float) -> float:
    along = (reading - band[0] if rises else band[1] - reading) / (band[1] - band[0])
    return last if math.isnan(along) else float(min(max(0.0, along), 1.0))
