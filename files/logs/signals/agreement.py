"""One check of the finished reading: that its voltage, current and charge can be one battery's.

A battery gives V = OCV(Q) - R I - polarisation, with R > 0 and an OCV that falls as the charge Q is
removed. The bounds are wide, since R varies with SOC and temperature. Nothing is mended here.
"""

import numpy as np

from cellwire.files.logs.columns.table import Indices, Notes, Table
from cellwire.files.logs.samples import Samples
from cellwire.files.logs.signals.glitches import clearest_steps, sampled_rows
from cellwire.files.logs.signals.response import voltage_lag
from cellwire.solver.contract.values import Array

_WINDOW_ROWS = 25
_COMPARED_ROWS = 300
_MAX_DROP = 4.0
"""The drop under a lasting load, as a multiple of R I."""
_RELAXATION_SECONDS = 1800.0
_HALF_CELL_VOLTS = 1.0
"""An anode against lithium lies below this, and its hysteresis may be as large as its voltage."""
_MAX_HOURS = 1.0
"""R Q / V, the time in which a short circuit would pass the charge. Cells take minutes."""


def check_agreement(log: Samples, is_timed: bool, table: Table, notes: Notes) -> None:
    """Warn of the first contradiction. `is_timed` is whether the unit of time is known."""
    if log.voltage is None:
        return
    steps = _Steps(log, log.voltage)
    if not steps.level > 0:
        return
    peak = int(np.argmax(np.abs(log.current)))
    span = float(np.ptp(log.discharged_ah))
    if steps.least_resistance * abs(log.current[peak]) > steps.level:
        notes.warn(
            f"The current reaches {abs(log.current[peak]):g} A at {table.at([peak])}, which would "
            "drop more than the whole voltage. Take out the rows that are no readings."
        )
    elif not is_timed and steps.sure_resistance * span > _MAX_HOURS * steps.level:
        notes.warn(
            f"{span:,.4g} Ah is more than a battery of this resistance holds. If time is not in "
            "s, give --time-unit."
        )
    elif log.charge_source == "counter":
        return
    elif len(rows := steps.reversed()):
        notes.warn(
            f"The voltage rises with the discharge current from {table.at(rows[:1])}, as no "
            "battery's does. Check that the current has a sign, and the same one throughout."
        )
    elif len(rows := steps.uncaused()):
        notes.warn(
            f"The current stands still from {table.at(rows[:1])}, while the voltage shows a "
            "changing load. Its sensor seems to have failed, so the charge there is not known."
        )
    elif pair := _fuller_with_less_charge(log, log.voltage, steps):
        emptier, fuller = pair
        notes.warn(
            f"The voltage is {log.voltage[emptier] - log.voltage[fuller]:.3g} V higher at "
            f"{table.at([emptier])} than at {table.at([fuller])}, with "
            f"{log.discharged_ah[emptier] - log.discharged_ah[fuller]:.4g} Ah less in the battery. "
            "Check the current's sign and offset, and that --current-column is the whole current."
        )


class _Steps:
    """The changes in current and voltage from row to row, in windows of rows."""

    def __init__(self, log: Samples, voltage: Array) -> None:
        rows = sampled_rows(len(log))
        rows = rows[np.isfinite(voltage[rows])]
        self.level = float(np.median(voltage[rows])) if len(rows) else 0.0
        lag = voltage_lag(log.current[rows], voltage[rows])
        volts, rows = voltage[rows[lag:]], rows[: len(rows) - lag]
        usable = (np.diff(rows) == 1) & ~np.isin(rows[:-1], log.gaps)
        di, dv = np.diff(log.current[rows]) * usable, np.diff(volts) * usable
        size = np.abs(dv)
        self.noise = float(np.median(size[size > 0])) if size.any() else 0.0
        load = np.maximum(np.abs(log.current[rows[1:]]), np.abs(log.current[rows[:-1]]))
        clear = clearest_steps(di, dv, np.minimum(load, 2 * np.abs(di).max(initial=0)))
        falls = clear[di[clear] * dv[clear] < 0]
        ohms = -dv[falls] / di[falls] if len(falls) > 0.6 * len(clear) else np.zeros(1)
        self.resistance = float(np.median(ohms))
        self.least_resistance = float(np.quantile(ohms, 0.1, method="lower"))
        # A steady current's noise makes steps too, and a lone one may be off a full cell's knee.
        real = np.abs(di[falls]) > 0.2 * load[falls]
        self.sure_resistance = self.least_resistance * (real.sum() > 2)
        whole = len(di) // _WINDOW_ROWS * _WINDOW_ROWS
        self._starts = rows[:whole:_WINDOW_ROWS]
        self._di, self._dv = (each[:whole].reshape(-1, _WINDOW_ROWS) for each in (di, dv))

    def reversed(self) -> Indices:
        """Windows in which the voltage follows the current closely, but the wrong way."""
        di, dv = self._di, self._dv
        # Less their means, since both drift together under a constant power or voltage.
        di, dv = di - di.mean(axis=1, keepdims=True), dv - dv.mean(axis=1, keepdims=True)
        sizes = np.linalg.norm(di, axis=1), np.linalg.norm(dv, axis=1)
        product, close = (di * dv).sum(axis=1), 0.8 * sizes[0] * sizes[1]
        clear = (np.abs(product) > close) & (sizes[0] > 0.05 * sizes[0].max(initial=0))
        wrong = clear & (product > 0)
        return self._starts.compress(wrong & (wrong.sum() >= max(2, 0.1 * clear.sum())))

    def uncaused(self) -> Indices:
        """Windows in which the voltage swings as under a load, and the current is flat."""
        is_flat = ~self._di.any(axis=1)
        di, dv = self._di[~is_flat].ravel(), self._dv[~is_flat].ravel()
        ohms = self.resistance
        if not ohms and -di @ dv > 0.7 * np.linalg.norm(di) * np.linalg.norm(dv):
            ohms = -(di @ dv) / (di @ di)  # a smooth load has no steps
        if not (ohms and len(di)):
            return self._starts[:0]
        least = max(6 * np.median(np.abs(dv + ohms * di)), 0.002 * self.level)
        # A coarse voltage flickers by one step of its own.
        least = max(least, 2.5 * np.abs(dv[dv != 0]).min(initial=np.inf))
        found = is_flat & (self._dv > least).any(axis=1) & (self._dv < -least).any(axis=1)
        # A smooth load, or a fast logger, spreads each swing over many rows.
        course = np.cumsum(self._dv, axis=1)
        swings = [(v - np.minimum.accumulate(v, axis=1)).max(axis=1) for v in (course, -course)]
        found |= is_flat & (np.minimum(*swings) > 1.5 * least)
        return self._starts.compress(found & (found.sum() >= max(2, 0.1 * is_flat.sum())))


def _fuller_with_less_charge(log: Samples, voltage: Array, steps: _Steps) -> tuple[int, int] | None:
    """Two rows whose OCVs, for any likely drop, lie the other way round than their charges."""
    rows = np.unique(np.linspace(0, len(log) - 1, _COMPARED_ROWS).astype(np.intp))
    rows = rows[np.isfinite(voltage[rows])]
    if len(rows) < _WINDOW_ROWS or steps.level < _HALF_CELL_VOLTS:
        return None
    time, charge, firsts = log.time[rows], log.discharged_ah[rows], np.r_[0, rows[:-1]]
    ages = time[:, None] - time
    fading = np.exp(-np.abs(ages) / _RELAXATION_SECONDS) * (ages >= 0)
    current, now = log.current[: rows[-1] + 1], log.current[rows]
    most, least = (each.reduceat(current, firsts) for each in (np.maximum, np.minimum))
    most[0], least[0] = max(most[0], 0), min(least[0], 0)  # what came before is not known
    # The range of the currents whose polarisation may still be there.
    high = now + np.maximum(fading * (most - now[:, None]), 0).max(axis=1)
    low = now + np.minimum(fading * (least - now[:, None]), 0).min(axis=1)
    drop = _MAX_DROP * np.maximum(high - low[:, None], 0) + np.abs(now)
    # Hysteresis; or, with too few steps to show R, the whole drop.
    slack = steps.level * (0.02 if steps.sure_resistance else 0.08) + 4 * steps.noise
    rise = voltage[rows, None] - voltage[rows] - steps.resistance * drop - slack
    # The count drifts with the charge that passes and, by a sensor's offset, with time.
    passed = np.r_[0, np.cumsum(np.abs(np.diff(charge)))]
    drift = 0.05 * (np.ptp(charge) + np.abs(passed[:, None] - passed))
    drift += 0.005 * max(most.max(), -least.min()) * np.abs(ages) / 3600
    stretch = np.searchsorted(log.gaps, rows)
    excess = rise * (charge[:, None] - charge > drift)
    wrong = (excess > 0) & (stretch[:, None] == stretch)
    if min(wrong.any(axis=0).sum(), wrong.any(axis=1).sum()) < 0.05 * len(rows):
        return None
    emptier, fuller = np.unravel_index(np.argmax(excess * wrong), wrong.shape)
    return int(rows[emptier]), int(rows[fuller])
