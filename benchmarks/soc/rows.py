"""The rows of the tables, with their targets."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from soc import cases
from soc.cases import Drive, a123_18650, a123_26650, panasonic, samsung
from soc.trials import Score, Trial

WITHIN = 95.0
"""The least share of errors within three `soc_std`, in per cent."""

Trials = Callable[[Path], Iterable[Trial]]


@dataclass(frozen=True)
class Row:
    """Its targets are in per cent, and are named as in `Score`."""

    name: str
    trials: Trials
    mean: float = math.inf
    worst: float = math.inf
    largest: float = math.inf
    soh_error: float = math.inf

    def target(self) -> str:
        rmse = " / ".join(f"{each:g}" for each in (self.mean, self.worst) if each < math.inf)
        others = {"never": self.largest, "SOH": self.soh_error}
        return "; ".join([rmse, *(f"{k} {v:g}" for k, v in others.items() if v < math.inf)])

    def met(self, score: Score) -> bool:
        limits = ("mean", "worst", "largest", "soh_error")
        missed = any(abs(getattr(score, name)) > getattr(self, name) for name in limits)
        return score.within >= WITHIN and not missed


def drives(*listed: Drive, fit: str = "") -> Trials:
    return lambda data: [trial for each in listed for trial in cases.four_trials(data, each, fit)]


def _simulated(*arguments: object, **options: float) -> Trials:
    return lambda data: cases.simulated(*arguments, **options)


def _cs2(name: str, soh: float, rmse: float, soh_error: float) -> Row:
    trials = partial(cases.aged_cs2, name=name)
    return Row(f"CS2_35 fitted new, at SOH {soh}", trials, rmse, soh_error=soh_error)


_PULSES = "ocv_c20_25c.mat hppc_25c.mat hppc_10c.mat hppc_0c.mat"
_MILD = f"{_PULSES} mixed1_25c.mat us06_25c.mat hwfet_0c.mat us06_0c.mat"
_SLOW = "ocv_discharge_25c.csv ocv_charge_25c.csv ocv_discharge_5c.csv ocv_charge_5c.csv"
_UDDS = a123_26650("udds_25c"), a123_26650("udds_5c")
_COLD = panasonic("mixed1_n10c"), panasonic("hwfet_n20c")
_PANASONIC = "panasonic_18650pf"

TARGETS = [
    _cs2("11_01_10", 0.86, 3, 4),
    _cs2("12_23_10", 0.77, 3, 4),
    _cs2("1_28_11", 0.48, 6, 8),
    Row("About:Energy LFP from C/20 and 1C, right start", cases.sparse_lfp, 3, largest=5),
    Row("`a123_26650` at 5 and 25 °C, fitted drives", drives(*_UDDS), 1.5, 3.5),
    Row(
        "A123 26650 at 5 °C, fitted at −15 and 25 °C",
        drives(_UDDS[1], fit=f"{_SLOW} udds_25c.csv udds_n15c.csv"),
        1.5,
        3.5,
    ),
    Row(
        "A123 26650 at 25 °C, fitted at −15 and 5 °C",
        drives(_UDDS[0], fit=f"{_SLOW} udds_5c.csv udds_n15c.csv"),
        1.5,
        3.5,
    ),
    Row(
        "`a123_18650` on another LFP cell, never full",
        partial(cases.partial_lfp, starts=((0, 0.3), (0, 0.5), (0, 1.0))),
        worst=3,
    ),
    Row("Panasonic at −10 and −20 °C, fitted drives", drives(*_COLD), 1, 2.5),
    Row("Panasonic at −20 °C, US06", drives(panasonic("us06_n20c")), 1, 2.5),
    Row("BMW i3 trips not fitted, from 0.3", cases.car_trips, 1.5, 4),
    Row(
        "Electrochemical plant, from 0.5",
        _simulated("chen2020", "chen2020_circuit", "us06 wltc dst", 0.5),
        0.5,
    ),
    Row(
        "Its own model as the plant", _simulated(_PANASONIC, _PANASONIC, "us06 wltc dst", 0.5), 0.15
    ),
    Row("Panasonic at 25 °C, HWFET", drives(panasonic("hwfet_25c")), 0.40, 0.76),
    Row("Panasonic at 10 °C, US06", drives(panasonic("us06_10c")), 0.56, 1.11),
    Row(
        "Panasonic at 0 °C, fitted drives",
        drives(panasonic("us06_0c"), panasonic("hwfet_0c")),
        0.56,
        1.11,
    ),
]
OTHERS = [
    Row("Samsung at 25 °C, FUDS", drives(samsung("fuds_80soc_25c"))),
    Row("`a123_18650`, US06 and FUDS", drives(a123_18650("US06"), a123_18650("FUDS_"))),
    Row("`a123_26650` at −15 °C, a fitted drive", drives(a123_26650("udds_n15c"))),
    Row("CS2_35 fitted new, at SOH 0.90", partial(cases.aged_cs2, name="9_8_10")),
    Row("NASA B0030 fitted new, at SOH 0.89", cases.aged_nasa),
    Row(
        "About:Energy LFP, from 0.6 with the guess 0.9",
        partial(cases.sparse_lfp, soc0=0.6, guess=0.9),
    ),
    Row(
        "`a123_18650` on the other cell, from mid-log",
        partial(
            cases.partial_lfp, starts=((15_000, 0.9), (33_000, 0.1), (53_000, 0.9), (62_000, 0.7))
        ),
    ),
    Row(
        "Panasonic from C/20 and pulses, 0 to 25 °C",
        drives(*map(panasonic, ("hwfet_25c", "us06_10c", "us06_0c")), fit=_PULSES),
    ),
    Row(
        "Panasonic from C/20 and one drive, 10 and 25 °C",
        drives(panasonic("hwfet_25c"), panasonic("us06_10c"), fit="ocv_c20_25c.mat mixed1_25c.mat"),
    ),
    Row(
        "Panasonic from C/20 and 1C, 25 °C",
        drives(
            panasonic("hwfet_25c"), panasonic("us06_25c"), fit="ocv_c20_25c.mat capacity_1c_25c.mat"
        ),
    ),
    Row("Panasonic at −10 and −20 °C, fitted down to 0 °C", drives(*_COLD, fit=_MILD)),
    Row(
        "Samsung at 0 and 45 °C, from one drive at 25 °C",
        drives(samsung("dst_80soc_0c"), samsung("dst_80soc_45c"), fit="dst_80soc_25c.xls"),
    ),
]
COMPARED = {
    "Panasonic, 25 °C": drives(panasonic("hwfet_25c")),
    "Panasonic, 10 °C": drives(panasonic("us06_10c")),
    "Panasonic, −20 °C": drives(panasonic("us06_n20c")),
    "Samsung, FUDS": drives(samsung("fuds_80soc_25c")),
    "A123 18650, FUDS": drives(a123_18650("FUDS_")),
}
"""The drives on which every estimator is run. None was fitted."""
