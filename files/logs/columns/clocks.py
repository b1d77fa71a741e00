"""Times as they are written: numbers, durations such as 1d 02:03:04.5, and dates."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cellwire.files.logs.columns import units
from cellwire.files.logs.columns.numbers import WRAPPING, is_text, read_numbers, sample
from cellwire.files.logs.columns.table import Cells, Indices
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError

DAY = 86400.0
_PIECE = 2**20

_MONTHS = (
    "jan|ene", "feb|fev|fév", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin", "jul|juil",
    "aug|ao|ago", "sep", "oct|okt", "nov", "dec|dez|déc|dic",
)  # fmt: skip
_TIME = (
    r"(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d+(?:[.,]\d*)?)(?::(?P<ms>\d{3}))?"
    r"\s*(?P<half>[ap])?(?:\.?m\.?)?"
)
_DURATION = rf"^:?(?:(?P<d>\d+)(?:\s*d(?:ays?)?,?\s*|[-. :]))??{_TIME}$"
_SPELT = (
    r"^p?(?:(?P<d>\d+) ?d)?[t ]*(?:(?P<h>\d+) ?h)? *(?:(?P<m>\d+) ?m(?:in)?)? *"
    r"(?:(?P<s>\d+(?:[.,]\d*)?) ?s)?$"
)
"""1h 2m 3s, and ISO 8601's PT1H2M3S, in which OpenDocument holds a time of over a day."""
_REWRITES = {
    r"^\w{3} (\w{3}) +(\d+) ([\d:.]+) (?:\w+ )?(\d{4})$": r"\1 \2 \4 \3",
    r"^(\d{4}-\d\d-\d\d)[ _Tt](\d\d)-(\d\d)-": r"\1 \2:\3:",
    r"(?:上午|午前|오전) ?([\d:.]+)$": r"\1 am",
    r"(?:下午|午後|오후) ?([\d:.]+)$": r"\1 pm",
}
"""Dates as C prints them, as file names hold them, and with the half of the day in front."""
_DATE = (
    r"^(?:[a-z]{3,9},? )??(?P<a>\d{1,4}|[a-z]{3,9})[-/. 年]+(?P<b>\d{1,2}|\pL{3,9})[-/., 月]+"
    rf"(?P<c>\d{{1,4}})日?(?:[t_, ]+{_TIME})?"
    r"\s*(?:z|utc|gmt)?(?:(?P<zh>[-+]\d\d):?(?P<zm>\d\d)?)?$"
)


@dataclass(frozen=True)
class Times:
    values: Array
    """NaN where a cell holds no time. Durations and dates are in s."""
    kind: Literal["number", "duration", "two fields", "date"]
    unit: str | None = None


def read_times(cells: Cells, decimal: str, date_order: str | None) -> Times:
    if pa.types.is_duration(cells.type):
        return Times(_seconds(cells), "duration")
    if pa.types.is_temporal(cells.type):
        stamps = cells if pa.types.is_timestamp(cells.type) else cells.cast(pa.timestamp("s"))
        return Times(_seconds(stamps), "date")
    texts = [text.lower().strip(WRAPPING) for text in sample(cells, 50)] if is_text(cells) else []
    some = pa.array(texts, pa.string())

    def share(pattern: str) -> float:
        return float(sum(pc.match_substring_regex(some, pattern).to_pylist()) / max(len(texts), 1))

    for pattern, usual in _REWRITES.items():
        if share(pattern):
            cells, some = (pc.replace_substring_regex(c, pattern, usual) for c in (cells, some))
    if share(_DATE) > 0.5:
        return Times(_dates(cells, date_order), "date")
    is_spelt = share(_SPELT) > 0 and share(r"^p|\d ?[dhm][a-z]* ?\d+ ?[hms.,]") > 0
    if is_spelt and share(_DURATION) + share(_SPELT) > 0.5:
        return Times(np.fmax(_by_minute(cells, _durations), _spelt_durations(cells)), "duration")
    if share(_DURATION) > 0.5:
        unclear = all(re.fullmatch(r"\d+:\d\d", text) for text in texts)
        return Times(_by_minute(cells, _durations), "two fields" if unclear else "duration")
    numbers = read_numbers(cells, decimal, units.SECONDS)
    if (dates := _run_together_dates(numbers.values)) is not None:
        return Times(dates, "date")
    return Times(numbers.values, "number", numbers.unit)


def _seconds(cells: Cells) -> Array:
    ticks = cells.cast(pa.int64()).cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return np.asarray(ticks / round(1 / units.SECONDS[cells.type.unit]))


class _Fields:
    """The named groups of a pattern, for every cell of a column."""

    def __init__(self, cells: Cells, pattern: str) -> None:
        tidy = pc.utf8_lower(pc.utf8_trim(cells, WRAPPING))
        self._groups = pc.extract_regex(pc.replace_substring(tidy, "\u202f", " "), pattern)
        self.found = self._groups.is_valid().to_numpy(zero_copy_only=False)

    def text(self, name: str) -> Cells:
        return pc.struct_field(self._groups, name).fill_null("")

    def has(self, name: str, pattern: str = ".") -> Array:
        found = pc.match_substring_regex(self.text(name), pattern)
        return np.asarray(found.to_numpy(zero_copy_only=False))

    def __getitem__(self, name: str) -> Array:
        text = pc.replace_substring(self.text(name), ",", ".")
        text = pc.if_else(pc.match_substring_regex(text, r"\d"), text, "0")
        return np.array(text.cast(pa.float64()).to_numpy(zero_copy_only=False))

    def time_of_day(self, hours_first: bool) -> Array:
        """Seconds from h:m:s. Two fields are h:m if `hours_first`, and otherwise m:s."""
        h, m, s = self["h"], self["m"], self["s"] + self["ms"] / 1000
        short = np.logical_and(np.logical_not(self.has("h")), hours_first)
        h, m, s = np.where(short, m, h), np.where(short, s, m), np.where(short, 0, s)
        h = np.where(self.has("half"), h % 12 + 12 * self.has("half", "p"), h)
        return np.asarray(np.where(self.found, 3600 * h + 60 * m + s, np.nan))


def _by_minute(cells: Cells, read: Callable[[Cells], Array]) -> Array:
    """Take the seconds out of each time, so that the slow patterns see each minute only once."""
    minutes: list[Cells] = []
    seconds = []
    for start in range(0, len(cells), _PIECE):
        piece = cells[start : start + _PIECE].fill_null("")
        parts = pc.split_pattern(pc.binary_join_element_wise(piece, "::", ""), ":", max_splits=2)
        hour, minute, rest = (pc.list_element(parts, k) for k in range(3))
        rests, rows = _distinct(rest)
        fields = _Fields(rests, r"^(?P<s>\d+(?:[.,]\d*)?)(?P<after>[^:\d.,].*?)?::$")
        whole = fields.found[rows] & pc.utf8_is_digit(minute).to_numpy(zero_copy_only=False)
        zero = pc.binary_join_element_wise("00", fields.text("after"), "").take(rows)
        cut = pc.if_else(whole, pc.binary_join_element_wise(hour, minute, zero, ":"), piece)
        minutes += cut.chunks if isinstance(cut, pa.ChunkedArray) else [cut]
        seconds.append(fields["s"][rows] * whole)
    texts, rows = _distinct(pa.chunked_array(minutes, pa.string()))
    return np.asarray(read(texts)[rows] + np.concatenate(seconds))


def _distinct(cells: Cells) -> tuple[Cells, Indices]:
    """The different values in the order they first come, and which of them each cell holds."""
    values = pc.unique(cells)
    return values, pc.index_in(cells, values).to_numpy(zero_copy_only=False)


def _durations(cells: Cells) -> Array:
    fields = _Fields(cells, _DURATION)
    return DAY * fields["d"] + fields.time_of_day(hours_first=bool(fields.has("half").any()))


def _spelt_durations(cells: Cells) -> Array:
    fields = _Fields(cells, _SPELT)
    seconds = DAY * fields["d"] + 3600 * fields["h"] + 60 * fields["m"] + fields["s"]
    return np.where(np.any([fields.has(name) for name in "dhms"], axis=0), seconds, np.nan)


def _run_together_dates(values: Array) -> Array | None:
    """Numbers such as 20240304234010, if every one is a date and a time."""
    known = np.isfinite(values)
    if not known.any() or not 1.99e13 < values[np.argmax(known)] < 2.1e13:
        return None
    stamps = np.where(known, values, 0).clip(0, 1e14)
    month, day, h, m = (stamps // 10**place % 100 for place in (8, 6, 4, 2))
    dates = DAY * _days([stamps // 1e10, month, day], "ymd") + 3600 * h + 60 * m + stamps % 100
    valid = np.isfinite(dates) & (h < 24) & (m < 60) & (stamps % 100 < 61)
    return dates if np.array_equal(valid, known) else None


def packed_clock(values: Array) -> tuple[Times, str] | None:
    """Numbers such as 401045809, with their form, if they run more evenly as a clock's digits."""
    if len(values) < 4 or values.min() < 0 or np.any(values[:1000] % 100 >= 60):
        return None
    h, m, s, date = values // 1e4 % 100, values // 100 % 100, values % 100, values // 1e6
    if np.any((h >= 24) | (m >= 60) | (s >= 60)):
        return None
    seconds, (year, month, day) = (
        3600 * h + 60 * m + s,
        (date // 1e4, date // 100 % 100, date % 100),
    )
    form = ("", "DD", "MDD", "YYMMDD")[int(np.searchsorted([1, 100, 1e4], date.max(), "right"))]
    if form == "MDD":  # a leap year only if it shows, and the next year after December
        year = np.cumsum(np.diff(month, prepend=month[0]) < -6)
        year += 2024 - year[np.argmax(date == 229)] if np.any(date == 229) else 2021
    seconds = seconds + DAY * (_days([year, month, day], "ymd") if len(form) > 2 else day)

    def even(times: Array) -> int:
        steps, usual = np.diff(times), np.median(np.diff(times))
        return int(np.sum(np.abs(steps - usual) <= 0.25 * usual + 1))

    if np.isnan(seconds).any() or even(seconds) - even(values) < (1 if len(form) > 2 else 2):
        return None
    return Times(seconds, "date" if form else "duration"), f"{form}hhmmss"


def _dates(cells: Cells, order: str | None) -> Array:
    for zone in (None, "UTC"):
        try:
            return _seconds(cells.cast(pa.timestamp("us", zone)))
        except pa.ArrowInvalid:
            continue
    return _by_minute(cells, lambda minutes: _written_dates(minutes, order))


def _written_dates(cells: Cells, order: str | None) -> Array:
    fields = _Fields(cells, _DATE)
    zone_sign = 1 - 2 * fields.has("zh", "-")
    clock = (
        fields.time_of_day(hours_first=True) - 3600 * fields["zh"] - 60 * zone_sign * fields["zm"]
    )
    parts = [fields[name] for name in "abc"]
    orders = [order] if order else ["dmy", "mdy", "ymd"]
    for k, name in enumerate("ab"):
        if fields.has(name, r"^\pL").any():
            orders = [each for each in orders if each[k] == "m"]
            for month, pattern in enumerate(_MONTHS, 1):
                parts[k][fields.has(name, f"^(?:{pattern})") > 0] = month
    readings = [DAY * _days(parts, each) + clock for each in orders]
    counts = [np.isfinite(reading).sum() for reading in readings]
    readings = [each for each, n in zip(readings, counts, strict=True) if n == max(counts) and n]
    if not readings:
        raise InputError(
            f"has dates such as {_example(cells)} that fit no order. Check --date-order."
        )
    return _likeliest(readings, cells)


def _days(parts: list[Array], order: str) -> Array:
    """Days since 1970, or NaN where there is no such date."""
    year, month, day = (parts[order.index(letter)].astype(int) for letter in "ymd")
    months = (np.where(year < 100, year + 2000, year) - 1970) * 12 + month - 1
    first, after = (
        (months + k).astype("datetime64[M]").astype("datetime64[D]").astype(int) for k in (0, 1)
    )
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= after - first)
    return np.where(valid, first + day - 1, np.nan)


def _likeliest(readings: list[Array], cells: Cells) -> Array:
    """A log that passes midnight goes on to the next day, not to the next month."""
    leaps = [np.abs(np.diff(each[np.isfinite(each)])).max(initial=0) for each in readings]
    if min(leaps) > 2 * DAY and max(leaps) - min(leaps) > 1:
        raise InputError(
            f"has dates such as {_example(cells)}, in which day and month cannot be told apart. "
            "Give their order with --date-order."
        )
    return readings[int(np.argmin(leaps))]


def _example(cells: Cells) -> str:
    return repr(next(text for text in sample(cells, 50) if re.search(r"\d", text)))
