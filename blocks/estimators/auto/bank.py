"""The hypotheses of `auto` (a Gaussian sum): how they start, are weighed and become fewer.

A row of `state.bank` holds one: its log-weight, its lean, its state, and its covariance row by
row. The first `state.alive` rows are in use.
"""

import math

from cellwire.blocks.contract import Record
from cellwire.blocks.estimators.auto.filter import BRIEF, PAST_LOAD, WARMER, squared
from cellwire.cells.rested import place_at_rest

WEIGHT, LEAN, MEAN = range(3)
STARTS = 25
"""Starting SOCs, evenly spread over what the first guess allows."""
RESTED, DISCHARGING, CHARGING, PASTS = range(4)
"""What the cell may have been doing before the first sample."""
HYPOTHESES = STARTS * PASTS + 1
"""The last is a cell that has just been charged full."""

_HOUR = 3600.0
_IDLE = 0.05
"""A current under this share of 1C may be a rest, read with a bias."""
_NEGLIGIBLE = -14.0
_FARTHEST = 24.0
"""The most that the first sample counts, in squared deviations: it may be a glitch."""


def row_length(states: int) -> int:
    return MEAN + states + states * states


def load(state: Record, work: Record, row: int) -> None:
    m = len(work.z)
    for i in range(state.size):
        work.z[i] = state.bank[row, MEAN + i]
        for j in range(m):
            work.p[i, j] = state.bank[row, MEAN + m + i * m + j]


def store(state: Record, work: Record, row: int) -> None:
    m = len(work.z)
    for i in range(state.size):
        state.bank[row, MEAN + i] = work.z[i]
        for j in range(m):
            state.bank[row, MEAN + m + i * m + j] = work.p[i, j]


def start(params: Record, state: Record, work: Record, no_temperature: bool) -> None:
    trust, n, spread = params.trust, len(work.x), max(state.guess_std, 1e-6)
    low, high = max(state.guess - 4.0 * spread, 0.0), min(state.guess + 4.0 * spread, 1.0)
    spacing = (high - low) / STARTS
    state.alive = len(state.bank)
    for row in range(state.alive):
        past, soc, std = row % PASTS, low + (row // PASTS + 0.5) * spacing, 0.6 * spacing
        odds = 1.0
        if past == RESTED:
            odds = trust.rested if abs(state.current) < _IDLE * params.one_c else trust.just_started
        if past == CHARGING:
            odds = trust.charging if state.current < 0.0 else trust.just_stopped
        if row == state.alive - 1:
            past, soc, std, odds = RESTED, 1.0, min(trust.full_std, spread), trust.full * STARTS
        _suppose(params, state, work, soc, past)
        work.p[0, 0] = std * std
        work.p[n + WARMER, n + WARMER] = params.temperature_variance if no_temperature else 0.0
        store(state, work, row)
        distance = (soc - state.guess) / spread
        state.bank[row, WEIGHT] = math.log(odds) - 0.5 * distance * distance


def _suppose(params: Record, state: Record, work: Record, soc: float, past: int) -> None:
    """Put in `work` a cell that was charged, and then rested, discharged to `soc` and rested.

    One that is still charging or discharging has come only part of that way.
    """
    x, z, p, shared, trust = work.x, work.z, work.p, work.cross, params.trust
    n, usual = len(x), trust.usual_load * params.one_c
    place_at_rest(params, soc, x)
    for leg in range(1 if past == CHARGING else 3 if past == DISCHARGING else 4):
        current = -usual if leg == 0 else usual if leg == 2 else 0.0
        hours = (1.0 - soc) / trust.usual_load if leg == 2 else 10.0
        _hold(params, state, work, current, hours * _HOUR)
    # The polarisations are uncertain together, since one unknown load made them all.
    place_at_rest(params, soc, work.idle)
    for i in range(len(z)):
        z[i] = shared[i] = 0.0
    for i in range(n):
        z[i] = x[i]
        shared[i] = (x[i] - work.idle[i]) * params.relaxes[i] * trust.load_spread
    z[n + PAST_LOAD] = 0.0 if past == RESTED else usual if past == DISCHARGING else -usual
    shared[n + PAST_LOAD] = z[n + PAST_LOAD] * trust.load_spread
    for i in range(state.size):
        for j in range(len(z)):
            p[i, j] = shared[i] * shared[j]
        p[i, i] += params.doubt[i]
    p[n + BRIEF, n + BRIEF] *= trust.calm if past == RESTED else 1.0
    for i in range(1, n):
        settled = 1.0 - _power(work.own[i, i], trust.ripple_time / params.cell.dt)
        p[i, i] -= params.doubt[i] * params.relaxes[i] * (0.99 if past == RESTED else 0.8)
        p[i, i] += squared(trust.ripple * settled * shared[i])


def _hold(params: Record, state: Record, work: Record, current: float, seconds: float) -> None:
    """Move each state but the SOC as a long steady current would, taking it for a simple lag."""
    params.cell.step_slopes(work.x, current, state.temperature, work.next, work.own)
    for i in range(1, len(work.x)):
        kept = work.own[i, i]
        if kept < 1.0 - 1e-8:
            whole_way = (work.next[i] - work.x[i]) / (1.0 - kept)
            work.x[i] += whole_way * (1.0 - _power(kept, seconds / params.cell.dt))


def _power(kept: float, steps: float) -> float:
    return math.exp(steps * math.log(min(max(1e-300, kept), 1.0)))


def weigh(params: Record, state: Record, row: int, innovation: float, variance: float) -> None:
    """Judge a hypothesis by its first sample, and after that by how its innovations lean.

    Their full likelihood would favour whichever SOC's resistances happen to fit the quick changes
    best. That is weak evidence of the SOC, but there is so much of it that it would win.
    """
    bank, trust, surprise = state.bank, params.trust, innovation / math.sqrt(variance)
    if math.isnan(surprise):
        return
    if state.heard == 1.0:
        bank[row, WEIGHT] -= 0.5 * min(
            surprise * surprise + math.log(variance / squared(params.floor)), _FARTHEST
        )
    else:
        held = min(max(surprise, -trust.outlier), trust.outlier)
        bank[row, LEAN] += min(params.cell.dt / trust.lean_time, 0.5) * (held - bank[row, LEAN])
        bank[row, WEIGHT] -= 0.5 * trust.evidence * bank[row, LEAN] * bank[row, LEAN]


def thin(params: Record, state: Record, work: Record, best: float, merges: bool) -> None:
    """Drop the hypotheses that have lost, and merge those that have come to agree."""
    bank, variance = state.bank, MEAN + len(work.z)
    for row in range(state.alive):
        bank[row, WEIGHT] -= best
    row = 0
    while row < state.alive:
        gone, other = bank[row, WEIGHT] < _NEGLIGIBLE, 0
        while merges and other < row and not gone:
            least = min(bank[row, variance], bank[other, variance])
            most = max(bank[row, variance], bank[other, variance])
            apart = bank[row, MEAN] - bank[other, MEAN]
            gone = apart * apart <= params.trust.merging * least and most <= 2.0 * least
            if gone:
                _merge(state, work, row, other)
            other += 1
        if gone:
            state.alive -= 1
            for column in range(bank.shape[1]):
                bank[row, column] = bank[state.alive, column]
        else:
            row += 1


def _merge(state: Record, work: Record, row: int, into: int) -> None:
    """One Gaussian with the mean and covariance of both."""
    bank, apart, m = state.bank, work.cross, len(work.z)
    total = math.exp(bank[row, WEIGHT]) + math.exp(bank[into, WEIGHT])
    share = math.exp(bank[row, WEIGHT]) / total
    bank[into, WEIGHT] = math.log(total)
    bank[into, LEAN] += share * (bank[row, LEAN] - bank[into, LEAN])
    for i in range(m):
        apart[i] = bank[row, MEAN + i] - bank[into, MEAN + i]
        bank[into, MEAN + i] += share * apart[i]
    for place in range(m * m):
        column, spread = MEAN + m + place, (1.0 - share) * (apart[place // m] * apart[place % m])
        bank[into, column] += share * (bank[row, column] - bank[into, column] + spread)
