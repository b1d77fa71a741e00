"""Making time run forward, and saying what that took."""

import numpy as np

from cellwire.files.logs.columns.clocks import DAY
from cellwire.files.logs.columns.table import Indices, Mask, Notes, Table
from cellwire.solver.contract.values import Array

_OUTLIER_RUN = 5
"""The most rows in a row whose times can be taken for a slip."""
_STALL_ROWS = 10
_YEAR, _WEEK = 365 * DAY, 7 * DAY


def typical_interval(time: Array) -> float:
    every = 1 + len(time) // 200_000
    steps = time[1::every] - time[:-1:every]
    if np.count_nonzero(steps > 0) < len(steps) / 2:  # a coarse clock's ticks may all be missed
        steps = np.diff(time)
    steps = steps[steps > 0]
    return float(np.median(steps[:: 1 + len(steps) // 100_000])) if len(steps) else 0.0


def repeated_rows(time: Array, voltage: Array) -> Mask:
    """Runs that repeat earlier rows, as where exports overlap or a message is sent again."""
    repeated = np.zeros(len(time), bool)
    drops = _drops(time)
    latest = np.maximum.accumulate(time)
    for before, k, end in zip(np.r_[0, drops], drops, np.r_[drops[1:], len(time)], strict=False):
        count = np.searchsorted(time[k:end], time[k - 1], side="right")
        is_in_run = time[k] >= time[before] and not repeated[before]
        start = np.searchsorted(time[before:k] if is_in_run else latest[:k], time[k])
        start += before * is_in_run
        old, new = slice(start, start + count), slice(k, k + count)
        if count >= 2 and np.array_equal(time[old], time[new]) and np.ptp(voltage[old]) != 0:
            repeated[new] = np.array_equal(voltage[old], voltage[new], equal_nan=True)
    return repeated


def late_order(time: Array, voltage: Array) -> Indices | None:
    """The rows by time, if runs of them came late and fill holes, as after a lost connection."""
    drops = _drops(time)
    if not 0 < len(drops) < len(time) / 20 or time[drops].min() <= time[0]:
        return None
    order = np.argsort(time, kind="stable")
    joints = np.diff(order) != 1
    runs = np.diff(np.flatnonzero(np.r_[True, joints, True]))
    is_seamless = np.diff(time[order])[joints].max() < 2 * typical_interval(time)
    # A clock that was set back would shuffle two runs together, or break the voltage's course.
    before, after = (np.nansum(np.abs(np.diff(each))) for each in (voltage, voltage[order]))
    return order if np.median(runs) > _OUTLIER_RUN and (is_seamless or after < before) else None


def run_forward(
    time: Array,
    table: Table,
    notes: Notes,
    *,
    step: Array | None,
    clock: Array | None,
    per_step: bool,
    of_day: bool,
) -> Array:
    """Time from 0 that never falls. `clock` is a wall clock, which tells how long a pause was."""
    usual, drops = typical_interval(time), _drops(time)
    changes = np.flatnonzero(np.diff(step) != 0) + 1 if step is not None else drops[:0]
    if not per_step:
        if len(drops) > max(10, len(time) / 4) and np.isin(drops, changes).mean() < 0.5:
            raise table.error(
                "time is out of order here and in many rows more. Sort the rows by time, or "
                "check --time-column.",
                drops[0],
            )
        mended = time.copy()
        strays = _repair_outliers(mended, drops, usual)
        left = _drops(mended) if strays else drops
        if step is not None:
            per_step = np.isin(changes, left).sum() > len(changes) / 2
        elif clock is not None:
            per_step = len(left) > 1 and time[left].max() <= usual
        if per_step:
            changes = changes[time[changes] <= 1.5 * time[drops].max()]
        else:
            time, drops = mended, left
            if strays:
                at = table.at(strays)
                notes.warn(f"Time is out of order at {at}: took the time of the row before.")
    restarts = np.union1d(drops, changes) if per_step else drops
    before, after = time[restarts - 1], time[restarts]
    pause = after.copy() if per_step else np.full(len(restarts), usual)
    midnight = of_day & (after - before < -DAY / 2) & (not per_step)
    pause[midnight] = (after + DAY - before)[midnight]
    how = "after the usual interval"
    if clock is not None and len(restarts):
        waited = clock[restarts] - clock[restarts - 1]
        coarseness = 60 if np.all(clock[np.isfinite(clock)] % 60 == 0) else 1
        pause = np.where(waited > pause + 2 * coarseness, waited, pause)
        how = "after the pause that the wall clock shows"
    if per_step:
        notes.add(f"Time starts again in each step: joined {len(restarts) + 1:,} steps end to end.")
    elif midnight.any():
        notes.add(f"Time passes midnight at {table.at(restarts[midnight])}.")
    if not per_step and not midnight.all():
        k = np.flatnonzero(~midnight)
        notes.warn(
            f"Time goes back at {table.at(restarts[k])}, first from {before[k[0]]:.10g} s to "
            f"{after[k[0]]:.10g} s: kept the rows in the file's order and carried time on {how}."
        )
    leaps = _leaps(time, usual)
    if len(leaps):
        days = (time[leaps[0]] - time[leaps[0] - 1]) / DAY
        notes.warn(
            f"Time leaps by {days:,.0f} days at {table.at(leaps)}: taken for a clock that was "
            "wrong or not yet set, and carried on after the usual interval."
        )
        time = with_intervals(time, np.r_[restarts, leaps] - 1, np.r_[pause, [usual] * len(leaps)])
    elif len(restarts):
        time = with_intervals(time, restarts - 1, pause)
    return np.asarray(time - time[0])


def with_intervals(time: Array, rows: Indices, lengths: Array | float) -> Array:
    """The times, with the intervals after these rows set to these lengths."""
    shifts = np.zeros(len(time))
    shifts[rows + 1] = time[rows] + np.maximum(lengths, 0) - time[rows + 1]
    return np.maximum.accumulate(time + np.cumsum(shifts))


def summer_time(clock: Array) -> Indices:
    """The intervals in which local dates skip an hour of a night in spring, north or south."""
    usual = typical_interval(clock)
    rows = np.flatnonzero(np.abs(np.diff(clock) - 3600 - usual) <= min(usual, 900))
    hour = clock[rows] // 3600 + 1
    month = clock[rows].astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
    skipped = clock[rows + 1] >= 3600 * (hour + 1)
    return rows[skipped & (hour % 24 <= 3) & np.isin(month, (3, 4, 9, 10))]


def _leaps(time: Array, usual: float) -> Indices:
    """The rows after a pause of over a year, or of over a week beside a lone row at an end."""
    steps = np.diff(time)
    rows = np.flatnonzero(steps > max(_WEEK, 1000 * usual))
    return np.asarray(rows[(steps[rows] > _YEAR) | np.isin(rows, (0, len(steps) - 1))] + 1)


def spread_over_ticks(time: Array, notes: Notes) -> Array:
    """Space out rows that share a time because the clock is coarser than the logging."""
    firsts = np.flatnonzero(np.diff(time, prepend=-1) > 0)
    if not 2 < len(firsts) < 0.6 * len(time):
        return time
    tick = typical_interval(time)
    counts = np.diff(firsts, append=len(time))
    place = np.arange(len(time)) - np.repeat(firsts, counts)
    room = np.minimum(np.diff(time[firsts], append=np.inf), tick)
    # The first and last ticks are logged only in part, and at the same rate as the rest.
    shares = counts.copy()
    shares[[0, -1]] = np.maximum(counts[[0, -1]], counts[[1, -2]])
    place[: counts[0]] += shares[0] - counts[0]
    spread = time + place * np.repeat(room / shares, counts)
    notes.warn(
        f"The clock shows only every {tick:g} s: spaced the rows evenly between its ticks. "
        "Check that they are all of one battery."
    )
    return np.asarray(spread - spread[0])


def spread_over_stalls(time: Array, table: Table, notes: Notes) -> Array:
    """Space out rows whose clock stood still, and then caught up by as much as they would take."""
    still = time[1:] == time[:-1]
    if np.count_nonzero(still) < _STALL_ROWS:
        return time
    firsts, lasts = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2).T
    usual, counts = typical_interval(time), lasts + 1 - firsts
    # Rows that are stamped on arrival have the leap before them.
    for way, ends in ((1, lasts + 1), (-1, firsts - 1)):
        leaps = np.abs(time.take(ends, mode="clip") - time[firsts])
        found = (counts > _STALL_ROWS) & (np.abs(leaps - counts * usual) < 0.2 * counts * usual)
        if found.any():
            time = time.copy()
            for first, count, leap in zip(firsts[found], counts[found], leaps[found], strict=True):
                time[first : first + count] += way * np.arange(count)[::way] * leap / count
            notes.warn(
                f"The clock stalls from {table.at(firsts[found])}, and then catches up: spaced "
                "those rows evenly."
            )
    return time


def _drops(time: Array) -> Indices:
    return np.flatnonzero(np.diff(time) < 0) + 1


def _repair_outliers(time: Array, drops: Indices, usual: float) -> list[int]:
    """Give the time of the row before to each of a few rows after which time goes on as it was."""
    strays: list[int] = []
    for k in drops:
        last, fall = time[k - 1], time[k - 1] - time[k]
        if fall <= 0:
            continue
        ahead = time[k : k + _OUTLIER_RUN + 1]
        run = int(np.argmax(ahead >= last if fall > 3 * usual else ahead > last))
        if run and ahead[run] - ahead[run - 1] > fall / 2 >= (ahead[run - 1] - ahead[0]):
            time[k : k + run] = last
            strays.extend(range(k, k + run))
        elif k >= 2 and time[k] > time[k - 2] and fall > time[k] - time[k - 2]:
            time[k - 1] = time[k - 2]
            strays.append(k - 1)
        elif fall < min(60, (last - time[0]) / 100):
            # A computer's clock was put right. The test as a whole lasted as long as it shows.
            behind = np.cumprod(time[k : k + 10_000] < last).sum()
            time[k : k + behind] = last
            strays.extend(range(k, k + behind))
    return strays
