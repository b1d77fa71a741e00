"""A log as the fitter sees it: on an even grid, with its kind of test and its temperature."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cellwire.cells.fitting.basis import low_pass
from cellwire.files.logs import Log
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, Place

Mask = NDArray[np.bool_]

SAMPLE_TIME = 1.0
"""In s. What settles faster than this becomes part of R0."""
ROOM = 25.0
SLOW_HOURS = 7.0
"""A current that takes at least this long to pass the capacity is slow."""
MAX_SAMPLES = 5_000_000
"""Over all logs: 58 days of pulses or drives."""

_SLOW_SAMPLE_TIME = 20.0
_CHARGING = 0.05
_FOLLOW_SECONDS = 3600.0
_SAME_KELVIN = 6.0
_DEGREES_IN_NAME = re.compile(
    r"(?:^|[^a-z0-9.])(?P<minus>n|m|minus|neg|(?<![a-z0-9])-)?(?P<degrees>\d{1,2})"
    r"(?P<unit>[ _]?(?:°c?|deg(?:rees?)?_?c?|dc)|c)(?![a-z0-9])"
    r"|_(?P<side>[pn])(?P<padded>\d\d)(?![a-z0-9])"
)


@dataclass(frozen=True)
class SocCorrection:
    """A way in which a log's counted SOC may be wrong, which the fit settles."""

    shape: Array
    """The change of SOC in each sample for one unit of it."""
    std: float


@dataclass(eq=False)
class Trace:
    name: str
    kind: str
    """"slow OCV", "pulse", "constant current" or "drive cycle"."""
    dt: float
    current: Array
    voltage: Array
    temperature: Array
    discharged_ah: Array
    soc: Array = field(default_factory=lambda: np.zeros(0))
    """Set once the log is anchored."""
    anchor: str = ""
    """How its SOC was found."""
    corrections: list[SocCorrection] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    given_soc: Array | None = None
    """What the user knows of its SOC, and NaN in the other samples."""

    @property
    def has_soc_column(self) -> bool:
        return self.given_soc is not None and np.isfinite(self.given_soc).sum() > 1

    def soc_as_given(self, capacity_ah: float) -> Array:
        """The counted SOC, held to the given one over hours: that may be coarse, and this drift."""
        from scipy.ndimage import uniform_filter1d

        assert self.given_soc is not None
        counted, known = (
            -self.discharged_ah / capacity_ah,
            np.flatnonzero(~np.isnan(self.given_soc)),
        )
        offset = np.interp(np.arange(len(counted)), known, (self.given_soc - counted)[known])
        return np.asarray(counted + uniform_filter1d(offset, round(_FOLLOW_SECONDS / self.dt)))

    @property
    def slow(self) -> bool:
        return self.kind == "slow OCV"

    @property
    def dynamic(self) -> bool:
        """Whether its current changes often enough to tell resistance from OCV."""
        return self.kind in ("pulse", "drive cycle")

    @property
    def time(self) -> Array:
        return np.arange(len(self.current), dtype=np.float64) * self.dt

    @cached_property
    def known(self) -> Mask:
        return np.isfinite(self.voltage)

    @cached_property
    def importance(self) -> Array:
        """Each sample's share of the log. Time, charge and change of current count alike."""
        size = np.abs(self.current)
        change = np.abs(np.diff(self.current, prepend=self.current[0]))
        parts = [np.ones(len(size)), size]
        if not self.slow:
            parts.append(change + 30.0 / self.dt * low_pass(change, 30.0, self.dt))
        shares = self.known * sum(part / (part[self.known].sum() + 1e-9) for part in parts)
        if self.kind == "drive cycle":  # the charge before a drive is not what the test is about
            for run in runs(self.current < 0.0):
                shares[run] *= _CHARGING if (run.stop - run.start) * self.dt > 600.0 else 1.0
        return np.asarray(shares / shares.sum())

    @cached_property
    def ohms(self) -> float:
        """A rough R0, from how the voltage changes as the current does."""
        jumps, drops = np.diff(self.current), -np.diff(self.voltage)
        known = np.isfinite(drops)
        return float(jumps[known] @ drops[known] / (jumps[known] @ jumps[known] + 1e-30))

    @property
    def ambient(self) -> float:
        """The temperature before the current warmed the cell."""
        return float(np.quantile(self.temperature[self.known], 0.05))


def by_temperature(traces: list[Trace]) -> dict[float, list[Trace]]:
    """The traces in groups that were tested at much the same temperature, coldest first."""
    groups: list[list[Trace]] = []
    for trace in sorted(traces, key=lambda trace: trace.ambient):
        if not groups or trace.ambient > groups[-1][0].ambient + _SAME_KELVIN:
            groups.append([])
        groups[-1].append(trace)
    return {float(round(np.median([each.ambient for each in group]))): group for group in groups}


def make_traces(logs: dict[str, Log], temperatures: list[float | None]) -> list[Trace]:
    for name, log in logs.items():
        _require_test(name, log)
    charge = max(float(np.ptp(log.discharged_ah)) for log in logs.values())
    kinds = [_kind(log, charge) for log in logs.values()]
    steps = [_SLOW_SAMPLE_TIME if kind == "slow OCV" else SAMPLE_TIME for kind in kinds]
    samples = sum(log.duration / dt for log, dt in zip(logs.values(), steps, strict=True))
    if samples > MAX_SAMPLES:
        raise InputError(
            f"the logs come to {samples:,.0f} samples, and a fit takes {MAX_SAMPLES:,}. Give "
            "fewer, or parts of them with --start and --end."
        )
    return [
        _trace(*each) for each in zip(logs, logs.values(), kinds, steps, temperatures, strict=True)
    ]


def _require_test(name: str, log: Log) -> None:
    if log.voltage is None or np.isfinite(log.voltage).sum() < 10 or log.duration < 60.0:
        raise InputError(
            "has under a minute, or under ten rows, of measured voltage. Give a test of the cell.",
            Place(name),
        )
    if not np.ptp(log.discharged_ah) > 0.0:
        raise InputError("shows no current, so there is nothing to fit. Leave it out.", Place(name))


def _trace(name: str, log: Log, kind: str, dt: float, given: float | None) -> Trace:
    even = log.resampled(dt)
    assert even.voltage is not None
    temperature, notes = even.temperature, []
    if temperature is None:
        degrees, note = assumed_temperature(log, given)
        temperature, notes = np.full(len(even), ROOM if degrees is None else degrees), [note]
    current, charge = even.current.copy(), even.discharged_ah.copy()
    for row in log.unlogged:
        # A tester that skips the discharge between two sets of pulses rests the cell after it.
        first, stop = np.searchsorted(even.time, log.time[row : row + 2]) - np.array([0, 1])
        if stop - first >= 4:
            share = np.minimum(np.linspace(0.0, 4.0, stop - first + 1), 1.0)
            charge[first : stop + 1] = charge[first] + share * (charge[stop] - charge[first])
            current[first:stop] = np.diff(charge[first : stop + 1]) * 3600.0 / dt
    soc = even.soc if even.soc is not None and np.isfinite(even.soc).any() else None
    return Trace(
        name, kind, dt, current, even.voltage, temperature, charge, notes=notes, given_soc=soc
    )


def assumed_temperature(log: Log, given: float | None) -> tuple[float | None, str]:
    """The temperature of a log that has no such column, if anything tells it, and a note."""
    if given is not None:
        return given, f"It has no temperature: took {given:g} °C, as given."
    named = temperature_in_name(log.path.stem)
    degrees, source = (ROOM, "") if named is None else (named, ", from its name")
    return named, f"It has no temperature: took {degrees:g} °C{source}. Set it with --temperature."


def temperature_in_name(name: str) -> float | None:
    """As in dst_45c, n10degC_us06 or OCV_P05. A bare 1C to 9C is a rate, not a temperature."""
    found = set()
    for match in _DEGREES_IN_NAME.finditer(name.lower()):
        degrees = float(match["degrees"] or match["padded"])
        below = match["minus"] or match["side"] == "n"
        if degrees <= 70 and (
            below or match["unit"] != "c" or not 0 < degrees < 10 or degrees == 5
        ):
            found.add(-degrees if below else degrees)
    return found.pop() if len(found) == 1 else None


def _kind(log: Log, charge_ah: float) -> str:
    size, seconds = np.abs(log.current), np.gradient(log.time)
    moved = size * seconds
    slow = size < charge_ah / SLOW_HOURS
    if moved[slow].sum() > 0.9 * moved.sum() and np.ptp(log.discharged_ah) > 0.5 * charge_ah:
        return "slow OCV"
    jumps = np.abs(np.diff(log.current)) > 0.05 * size.max()
    if len(np.unique(log.time[1:][jumps] // 5)) <= 12:
        return "constant current"
    idle = size < 0.005 * size.max()
    idle[: np.argmin(idle)] = idle[len(idle) - np.argmin(idle[::-1]) :] = False  # a chamber's soak
    resting, loaded = seconds[idle].sum(), seconds[~slow].sum()
    return "pulse" if resting > 2.0 * loaded else "drive cycle"


def runs(mask: Mask) -> list[slice]:
    """The stretches in which `mask` holds."""
    edges = np.flatnonzero(np.diff(np.r_[False, mask, False]))
    return [slice(int(a), int(b)) for a, b in edges.reshape(-1, 2)]
