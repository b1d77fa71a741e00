"""Readings that the other signals do not bear out: spikes, markers and wrapped integers."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from cellwire.files.logs.columns.table import Indices, Mask, Notes, Table
from cellwire.files.logs.resampling import interpolate_missing
from cellwire.files.logs.signals.response import voltage_lag
from cellwire.solver.contract.values import Array

_SPANS = [2.0**bits * unit for bits in (16, 32) for unit in (1e-3, 0.01, 0.05, 0.1, 1.0)]
"""The ranges, in A, of the integers in which buses carry a current."""
_MARKERS = [round(code / 10**k, 3) for code in (65535, 65534, 32768, 32767, 9999) for k in range(4)]
_MARKERS += [999.0, 99999.0]
_SPIKE_ROWS = 3
_STALE_ROWS = 30
_STALE_STEPS = 6
"""The steps of its own resolution by which a frozen voltage should have followed the OCV."""
_ANSWERED = 0.2
"""The share of R times a step in current by which the voltage must move with it."""


def coherence(current: Array, voltage: Array, *, robust: bool = True) -> float:
    """From 0 to 1: how closely the voltage's changes follow the current's, or do so a row late.

    If `robust`, it is the best with the largest changes clipped, so that glitches do not rule it.
    """
    changes = np.nan_to_num(np.diff([current, voltage]))
    ranks = [0, *(k for k in (8, 32, 128, 1024) if robust and k < changes.shape[1] / 4)]
    sizes, best = np.sort(np.abs(changes)), 0.0
    for rank in ranks:
        most = sizes[:, -1 - rank, None]
        di, dv = np.clip(changes, -most, most)
        size = float(np.linalg.norm(di) * np.linalg.norm(dv)) or np.inf
        best = max(best, abs(di @ dv) / size, abs(di[:-1] @ dv[1:]) / size)
    return float(best)


def sampled_rows(count: int) -> Indices:
    """Twenty runs of rows from all along a log, or all the rows of a short one."""
    if count <= 20_000:
        return np.arange(count)
    return (np.linspace(0, count - 1000, 20).astype(np.intp)[:, None] + np.arange(1000)).ravel()


def clearest_steps(di: Array, dv: Array, load: Array) -> Indices:
    """Of the steps in current, those at which the voltage moves most, which no glitch does."""
    if not len(di):
        return np.empty(0, np.intp)
    size = np.abs(di)
    is_step = size > 0.2 * np.maximum(load, np.quantile(load, 0.9))
    moves = np.sort(np.abs(dv[is_step]))
    least = 0.3 * moves[-1 - min(4, len(moves) // 4) :].min(initial=np.inf)
    return np.flatnonzero(is_step & (np.abs(dv) > least))


def middle_reading(values: Array) -> float:
    """The median of the readings. A logger writes 0 where it has none."""
    some = values[:: 1 + len(values) // 10_000]
    some = some if np.nan_to_num(some).any() else values
    some = some[np.isfinite(some) & (some != 0)]
    return float(np.median(some)) if len(some) else 0.0


def excursions(values: Array, least: float) -> list[slice]:
    """Runs that the signal leaps to, by over `least`, and back from: brief, or of one value."""
    if not len(values) or np.ptp(values) <= least:
        return []
    with np.errstate(invalid="ignore"):
        leaps = np.flatnonzero(np.abs(np.diff(values)) > least) + 1
    if not 0 < len(leaps) < 100_000:
        return []
    edges, runs = [0, *leaps.tolist(), len(values)], []
    centre = np.nanmedian(values[:: 1 + len(values) // 10_000])
    for start, stop in pairwise(edges):
        sides = values[[k for k in (start - 1, stop) if 0 <= k < len(values)]]
        run = values[start:stop]
        is_apart = np.ptp(sides) < least and abs(run[0] - centre) > np.abs(sides - centre).max()
        if is_apart and (len(run) <= _SPIKE_ROWS or not np.ptp(run)):
            runs.append(slice(start, stop))
    return runs


def false_voltages(voltage: Array, current: Array | None, level: float) -> Mask:
    """Where a voltage near `level` reads what no battery would under this current."""
    wrong = np.abs(voltage) > max(5 * abs(level), 10)
    # A half cell does come near 0 V, but by degrees.
    if level > 0 and (low := voltage <= 0).any():
        wrong |= low & ~np.any((voltage > 0) & (voltage < 0.05 * level) & ~np.roll(low, 1))
    if level > 1.5:
        rows = np.flatnonzero(~wrong & np.isfinite(voltage)) if wrong.any() else None
        volts = voltage if rows is None else voltage[rows]
        amperes = current if rows is None or current is None else current[rows]
        for run in excursions(volts, 0.1 * level):
            around = slice(max(run.start - 2, 0), run.stop + 2)
            is_inside = run.start > 0 and run.stop < len(volts)
            is_steady = (
                amperes is not None
                and np.ptp(amperes[around]) <= 0.5 * np.abs(amperes[around]).max()
            )
            if (is_inside and is_steady) or np.ptp(volts[around]) > 0.45 * level:
                wrong[run if rows is None else rows[run]] = True
    return wrong


def stale_rows(current: Array, time: Array, read_voltage: Callable[[], Array]) -> Indices:
    """Where lively readings freeze under load. A battery's voltage would drift, or relax."""
    moves = current[1:] != current[:-1]
    # By the current alone first, which spares most logs a second reading of their voltage.
    if not len(_pauses(moves, [moves], current)[0]):
        return np.empty(0, np.intp)
    voltage = read_voltage()
    drifts = np.diff(voltage) != 0
    starts, stops = _pauses(moves | drifts, [moves, drifts], current)
    # A logger's readings freeze together. Under a steady load the voltage settles later.
    kept = moves[starts - 1] | moves[starts - 2]
    usual = float(np.median(np.diff(time[:10_000])))
    charges = np.abs(current[starts]) * (time[stops - 1] - time[starts])
    if kept.any():
        live = np.flatnonzero((moves | drifts) & np.isfinite(voltage[:-1]))
        causes = np.c_[np.ones(len(live)), current[live], np.cumsum(current[live]) * usual]
        slope = abs(np.linalg.lstsq(causes, voltage[live])[0][2])
        resolution = np.diff(np.unique(voltage[live])).min(initial=np.inf)
        kept &= slope * charges > _STALE_STEPS * resolution
    if not charges[kept].sum() > 0.01 * np.abs(current).sum() * usual:
        return np.empty(0, np.intp)
    starts, stops = starts[kept], stops[kept]
    return np.concatenate(list(map(np.arange, starts + 1, np.minimum(stops, len(current) - 1))))


def _pauses(moves: Mask, lively: list[Mask], current: Array) -> tuple[Indices, Indices]:
    """The long runs under load without `moves`, just before which each of `lively` was often so."""
    edges = np.flatnonzero(np.r_[True, moves, True])
    long = np.flatnonzero(np.diff(edges) > _STALE_ROWS)
    starts, stops = edges[long], edges[long + 1]
    firsts = np.maximum(starts - np.clip((stops - starts) // 10, 20, 60), 0)
    kept = current[starts] != 0
    for changes in map(np.flatnonzero, lively):
        kept &= np.searchsorted(changes, starts) - np.searchsorted(changes, firsts) >= 12
    return starts[kept], stops[kept]


def mend_current(
    current: Array, voltage: Array, absurd: Mask | None, table: Table, notes: Notes
) -> Array:
    """The current with the file's sign, unwrapped and without what the voltage does not answer.

    `absurd` marks the rows whose voltage was no reading.
    """
    if np.isfinite(voltage).sum() < 4:
        return current
    if (unwrapped := unwrap(current, voltage)) is not current:
        moved = unwrapped != current
        notes.warn(
            f"The current wraps round, as an integer that overflows does, at {table.at(moved)}: "
            f"read {current[moved][0]:g} A as {unwrapped[moved][0]:g} A, as the voltage shows."
        )
        current = unwrapped
    mended, wrong = current, np.zeros(len(current), bool)
    if absurd is not None and absurd.any():  # a lost message marks all its signals
        size = np.abs(current)
        wrong = absurd & (size > np.where(_is_marker(size), 1, 2) * size[~absurd].max())
        mended = interpolate_missing(np.arange(len(current), dtype=float), current, ~wrong)
    # The largest first, since a marker hides lesser spikes.
    for bursts in (True, False):
        while (found := _unanswered(mended, voltage, bursts) & ~wrong).any():
            wrong |= found
            mended = interpolate_missing(np.arange(len(current), dtype=float), current, ~wrong)
    if wrong.any():
        notes.warn(
            f"The current reads {current[wrong][0]:g} A, which the voltage does not answer, at "
            f"{table.at(wrong)}: taken for a spike or a marker, and filled in from the rows beside."
        )
    return mended


def unwrap(current: Array, voltage: Array) -> Array:
    """The current as it was before an integer overflowed, if the voltage bears that out."""
    low, high = float(np.fmin.reduce(current)), float(np.fmax.reduce(current))
    for span in _SPANS:
        is_unsigned = low >= 0 and 0.6 * span < high <= span
        if not (is_unsigned or 0.25 * span < max(high, -low) <= 0.5001 * span):
            continue
        rows = sampled_rows(len(current))
        # On the circle of the integer's values, the true range ends at the widest empty arc.
        ring = np.r_[0.0, np.unique(np.nan_to_num(current[rows]) % span), span]
        widest = int(np.argmax(np.diff(ring)))
        cut = (ring[widest] + ring[widest + 1]) / 2
        turned = current - span * np.floor((current - cut) / span + 1)
        moved = current[np.abs(turned - current) > 0]
        if not len(moved) or np.all(moved > span * (1 - 2.5 / 2**16)):  # all ones is a marker
            continue
        before, after = (
            coherence(each[rows], voltage[rows], robust=False) for each in (current, turned)
        )
        # A current of two levels is as coherent either way, but nobody sets 653.36 A.
        is_odd = is_unsigned and moved.min() > 0.95 * span and np.all(moved % 0.5)
        # So is one that flows one way only, and then rests just under the top of the range.
        is_odd |= low > 0.5 * span and high > 0.99 * span and high - low > 0.1 * span
        # One that passes through 0 comes near the top of the range. Any other may be as it reads.
        is_likely = not is_unsigned or high > 0.95 * span
        is_better = after > before + (-0.01 if is_odd else 0.05 if is_likely else 0.25)
        if is_better and coherence(turned[rows], voltage[rows]) > 0.5:
            return np.asarray(turned)
    return current


def _unanswered(current: Array, voltage: Array, bursts: bool) -> Mask:
    """Runs of the largest currents that are leapt to and from while the voltage takes no notice.

    They are brief or of one value. As `bursts`, they are any that lie far beyond the usual load.
    """
    size, wrong = np.abs(current), np.zeros(len(current), bool)
    rows = sampled_rows(len(current))
    high = size > (10 * np.quantile(size[rows], 0.9) if bursts else 0.7 * size.max())
    if not high.any():
        return wrong
    edges = np.flatnonzero(np.diff(high, prepend=False, append=False))
    starts, lasts = edges[::2], edges[1::2] - 1
    if high.all():
        return wrong
    last = len(current) - 1
    before = np.where(starts > 0, starts - 1, lasts + 1)
    after = np.where(lasts < last, lasts + 1, before)
    leap = np.minimum(abs(current[starts] - current[before]), abs(current[lasts] - current[after]))
    runs = edges[edges <= last]
    spread = (np.maximum.reduceat(size, runs) - np.minimum.reduceat(size, runs))[::2]
    is_stuck = (spread <= 1e-4 * size[starts]) | (lasts - starts < _SPIKE_ROWS) | bursts
    sudden = is_stuck & (leap > 0.5 * size[starts])
    if not sudden.any():
        return wrong
    starts, lasts, leap = starts[sudden], lasts[sudden], leap[sudden]
    # Some testers log the voltage a row or two early or late.
    volts = voltage.take(np.stack([starts, lasts + 1])[..., None] + np.arange(-2, 3), mode="clip")
    answers = np.fmax.reduce(volts, axis=2) - np.fmin.reduce(volts, axis=2)
    is_seen = np.stack([starts > 0, lasts < last]) & np.isfinite(volts[..., 1:3]).all(axis=2)
    is_seen &= np.stack([starts > 1, lasts < last - 1]) | ~is_seen[::-1]
    answer = np.where(is_seen, answers, np.inf).min(axis=0)

    rows = rows[~high[rows] & np.isfinite(voltage[rows])]
    if len(rows) < 4 or not np.ptp(voltage[rows]):
        return wrong
    lag = voltage_lag(current[rows], voltage[rows])
    volts, rows = voltage[rows[lag:]], rows[: len(rows) - lag]
    di, dv = np.abs(np.diff(current[rows])), np.abs(np.diff(volts))
    level, usual = np.abs(np.median(volts)), np.quantile(size[rows], 0.9)
    is_marker, noise = _is_marker(size[starts]), float(np.median(dv))
    visible = 0.002 * level + 8 * noise
    steps = clearest_steps(di * (np.diff(rows) == 1), dv, size[rows[1:]])
    if len(steps) and coherence(current[rows], volts) > 0.5:
        resistance = np.median(dv[steps] / di[steps])
        usual = np.quantile(np.maximum(size[rows[steps]], size[rows[steps + 1]]), 0.8)
        # R may fall as the current rises, but a far larger current still gives a larger drop.
        least = resistance * np.minimum(_ANSWERED * leap, 3 * usual) * (leap > usual)
        least = np.where(leap > 10 * usual, np.maximum(least, 2 * resistance * usual), least)
        # The R of a knee holds nowhere else. A lasting load is believed on any clear answer.
        enough = np.where(lasts - starts < _SPIKE_ROWS, 0.1 * level, visible)
        least = np.where(leap < 20 * usual, np.minimum(least, enough), least)
        least = np.where(is_marker & (leap > 2 * usual), 0.4 * resistance * leap, least)
    elif bursts:
        return wrong
    else:  # with no step to show R, a current far above the rest would still move the voltage
        is_marker &= size[starts] > 300
        # So would one a few times the rest, if they do: then only noise spoils the coherence.
        is_plain = bool(len(steps) and np.median(dv[steps]) > visible)
        is_far = leap > np.where(is_marker | is_plain, 2, 10) * usual
        least = visible * is_far * (usual > 0)
        for k in np.flatnonzero((answer < least) & ~is_marker & (lasts > starts)):
            least[k] *= not _stands_out(voltage, starts[k], lasts[k] + 1, noise, level)
    false = np.where(np.isfinite(answer), answer < least, (least > 0) & (leap > 20 * usual))
    if false.sum() < len(sudden) / 2:  # the voltage answers most currents of this size
        false &= leap > 3 * usual
    for start, stop in zip(starts[false], lasts[false] + 1, strict=True):
        wrong[start:stop] = True
    return wrong


def _is_marker(size: Array) -> Mask:
    return np.isin(np.round(size, 3), _MARKERS)


def _stands_out(voltage: Array, start: int, stop: int, noise: float, level: float) -> bool:
    """Whether the mean voltage steps at both ends of a run, and back, if only by a little."""
    for count in (2, min(stop - start, 10)):  # few rows against drift, and more against noise
        shifts = [
            voltage[edge : edge + count].mean() - voltage[max(edge - count, 0) : edge].mean()
            for edge in (start, stop)
            if 0 < edge < len(voltage)
        ]
        is_back = len(shifts) == 1 or shifts[0] * shifts[1] < 0
        if is_back and min(map(abs, shifts)) > max(2.5 * noise / np.sqrt(count), 2e-4 * level):
            return True
    return False
