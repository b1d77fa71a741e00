"""Each paper's settings. What a paper leaves out is assumed: docs/estimators.md says which."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from pydantic import model_validator

from cellwire.blocks.contract import param
from cellwire.blocks.estimators.estimator import Estimator


class Preset(NamedTuple):
    """A pair of variances is for the SOC and for each other state, so it suits any cell."""

    r: float
    p0: tuple[float, float] | None = None
    q: tuple[float, float] | None = None
    parameters: Mapping[str, Any] = {}


PRESETS = {
    "cui2018": Preset(r=1e-4, p0=(0.1, 1e-4), q=(1e-9, 1e-8)),
    "peng2023": Preset(
        r=1e-4,
        p0=(1e-4, 1e-4),
        q=(0.005**2, 0.005**2),
        parameters={"strong_tracking": True, "noise_coefficient": "printed"},
    ),
    "liu2019": Preset(
        r=0.5,
        p0=(0.001**2, 0.0005**2),
        q=(1e-6, 1e-8),
        parameters={
            "particles": 100,
            "resampling": "multinomial",
            "threshold": 1.0,
            "roughening": 0.0,
        },
    ),
    "jiang2021": Preset(r=1e-4, parameters={"online": True, "k0": 0.001}),
}


class Presettable(Estimator):
    """An estimator that takes from a preset whatever applies to it, so any preset will do."""

    preset: Literal["cui2018", "peng2023", "liu2019", "jiang2021"] | None = param(
        None, "A paper's settings, in place of the defaults. Parameters that you give win."
    )

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, values: Any) -> Any:
        name = values.get("preset") if isinstance(values, Mapping) else None
        if not isinstance(name, str) or name not in PRESETS:
            return values
        offered = PRESETS[name].parameters
        return {**{key: offered[key] for key in offered if key in cls.model_fields}, **values}
