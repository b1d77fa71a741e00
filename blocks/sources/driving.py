"""The standard driving schedules: as speeds, and as the loads that they put on a battery."""

from functools import cache, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from cellwire.blocks.contract import Array, Output, param
from cellwire.blocks.sources._shape import Shape
from cellwire.blocks.sources.profile import Playing, Profile
from cellwire.blocks.sources.vehicle import RoadLoad, battery_power
from cellwire.files.documents import read_document

_METRES_PER_SECOND = {"mph": 0.44704, "km/h": 1 / 3.6}
_FUDS_SECONDS = 1372
# Chosen to give the mean and the strongest charge of a FUDS test measured by CALCE.
_FUDS_REGEN, _FUDS_CUT_OFF = 0.54, 0.68


@cache
def _speeds(schedule: str) -> Array:
    """The speed each second, in m/s."""
    trace = read_document(Path(__file__).with_name("speed_traces.yaml"), "trace", 1)[schedule]
    speeds: Array = np.array(trace["speed"].split(), dtype=float)
    return speeds * _METRES_PER_SECOND[trace["unit"]]


@lru_cache(maxsize=64)
def _power(schedule: str, car: RoadLoad, per_peak: bool) -> Shape:
    speeds = _speeds(schedule)
    power = np.array([battery_power(car, *pair, 1.0, 0.0) for pair in pairwise(speeds)])
    return Shape.held(np.ones(len(power)), power / power.max() if per_peak else power)


class Speed(Playing, type="speed"):
    """The speed of a standard driving schedule, for a `vehicle`.

    UDDS, US06 and HWFET are the US EPA's schedules, and WLTC (class 3b) is the UNECE's.
    """

    schedule: Literal["udds", "us06", "hwfet", "wltc"] = param(..., "Which schedule.")
    outputs = {"out": Output("m/s", "The speed, in a straight line from each second to the next.")}

    def cycle(self) -> Shape:
        speeds = _speeds(self.schedule)
        return Shape.through(np.arange(float(len(speeds))), speeds)

    def averages(self) -> bool:
        return False


class _Drive(RoadLoad, Profile):
    """The schedule that has the block's name, through the road-load model, second by second."""

    needs_size: ClassVar[bool] = False

    def cycle(self) -> Shape:
        car = RoadLoad(**{name: getattr(self, name) for name in RoadLoad.model_fields})
        return _power(self.type_name, car, self.size() is not None)


class Udds(_Drive, type="udds"):
    """The load of the US EPA's city schedule: 12.0 km in 1,369 s, repeated.

    Without a size it is the power in W that a `vehicle` with the same parameters draws.
    """


class Us06(_Drive, type="us06"):
    """The load of the US EPA's aggressive schedule: 12.9 km in 600 s, repeated.

    Without a size it is the power in W that a `vehicle` with the same parameters draws.
    """


class Hwfet(_Drive, type="hwfet"):
    """The load of the US EPA's highway schedule: 16.5 km in 765 s, repeated.

    Without a size it is the power in W that a `vehicle` with the same parameters draws.
    """


class Wltc(_Drive, type="wltc"):
    """The load of the UNECE's worldwide test cycle, class 3b: 23.3 km in 1,800 s, repeated.

    Without a size it is the power in W that a `vehicle` with the same parameters draws.
    """


class Fuds(Profile, type="fuds"):
    """The federal urban driving schedule as a battery test: 1,372 s, repeated.

    It is the traction power of a `vehicle` on UDDS, cut off at a peak. Its mean is 12.5 % of that
    peak and its strongest charge 50 %. It is close to the USABC's table, but not the same.
    """

    def cycle(self) -> Shape:
        power = _power("udds", RoadLoad(auxiliary=0.0, regen=_FUDS_REGEN), True).levels
        levels = np.pad(np.minimum(power / _FUDS_CUT_OFF, 1.0), (0, _FUDS_SECONDS - len(power)))
        return Shape.held(np.ones(_FUDS_SECONDS), levels)
