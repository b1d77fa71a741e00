"""Which way the current flows: from labels, from counters, or from the voltage's response."""

import re

import numpy as np
import pyarrow.compute as pc

from cellwire.files.logs.columns import units
from cellwire.files.logs.columns.header import Header
from cellwire.files.logs.columns.numbers import is_text
from cellwire.files.logs.columns.table import Cells, Notes, Table, latest
from cellwire.files.logs.signals.response import Response
from cellwire.solver.contract.values import Array

_DISCHARGE = re.compile(
    r"dis(?:c?h|\b)|dch|dsch|dsg|entlad|\bela\b|放电|放電|\b(?:d|cc ?d|cpd|crd|rated)\b|^dc$"
)
_CHARGE = re.compile(r"cha(?:rg|\b)|chg|chrg|\blad|充电|充電|\b(?:c|cc ?c|cvc|cccvc|ratec)\b")
_NO_DIRECTION = re.compile(r"\b(?:not?|non|nicht|disconnected|depleting|sustaining)\b|未充")
_NAMES = {1: "discharge", -1: "charge"}
_IDLE_COULOMBS = 1.0
_OFFSET_AMPERES = 450.0
"""Buses add 500 A or more to a current, to carry it without a sign."""


def offset_hint(current: Array) -> str:
    """A sentence to add, if the current stays far from 0."""
    if current.min() < _OFFSET_AMPERES / 3 or current.max() < _OFFSET_AMPERES:
        return ""
    return (
        f" The current never falls below {current.min():,.0f}. If its code has an offset, such as "
        "1,000 for none, subtract that in the file."
    )


def labelled_directions(cells: Cells) -> Array | None:
    """1 for each row labelled as discharge, -1 as charge, and 0 for the rest."""
    if not is_text(cells):
        return None
    labels = pc.unique(cells)
    if len(labels) > 1000:
        return None
    texts = [" ".join(units.words(label or "")) for label in labels.to_pylist()]
    texts = ["" if _NO_DIRECTION.search(text) else text for text in texts]
    signs = [1.0 if _DISCHARGE.search(t) else -1.0 if _CHARGE.search(t) else 0.0 for t in texts]
    if not any(signs):
        return None
    return np.asarray(np.take(signs, pc.index_in(cells, labels).to_numpy(zero_copy_only=False)))


def counted_directions(charged: Array, discharged: Array) -> Array:
    """The same, from which of two counters rose on the way to each row, or else from it."""
    rises = [np.diff(np.abs(each), prepend=np.nan) > 0 for each in (discharged, charged)]
    before = rises[0].astype(float) - rises[1]
    return np.asarray(np.where(before == 0, np.r_[before[1:], 0], before))


def settle_sign(
    current: Array,
    time: Array,
    voltage: Array | None,
    witnesses: dict[str, Array],
    stated: str | None,
    table: Table,
    notes: Notes,
) -> Array:
    """The current, positive on discharge. `witnesses` are columns of directions, by name."""
    if not current.any():
        return current
    one_way = min(current.max(), -current.min()) <= 0.02 * np.abs(current).max()
    answer = None if voltage is None else Response(time, current, voltage)
    response = answer.verdict() if answer else 0.0
    sign, reason = 0, ""
    for name, directions in witnesses.items():
        on = {way: current[directions == way] for way in _NAMES}
        totals = [way * each.sum() for way, each in on.items() if each.any()]
        weight = sum(np.abs(each).sum() for each in on.values())
        if one_way and len(totals) == 2 and _unsigned(on[1], on[-1]):
            notes.add(f"Current has no sign in the file: took its direction from {name}.")
            return np.abs(current) * directions[latest(directions != 0)]
        # One label on every row, such as a hybrid's 'Charge depleting', may mean something else.
        is_refuted = not np.ptp(directions) and np.sign(sum(totals)) * response < -0.6
        if not (sign or is_refuted) and abs(sum(totals)) > 0.6 * weight > 0:
            sign, reason = int(np.sign(sum(totals))), f"as {name} shows"
    if stated:
        sign, reason = (1 if stated == "discharge-positive" else -1), "as --sign says"
    elif one_way and not sign and answer and (row := answer.turnabout()) is not None:
        raise table.error(
            "the voltage shows both charge and discharge, but the current keeps one sign. Name "
            "the column that tells them apart with --direction-column, or insist with --sign."
            + offset_hint(current),
            row,
        )
    if not sign and _is_bdf(table.header):
        if response < 0.6:
            sign, reason = -1, "as the Battery Data Format defines it"
        else:
            notes.warn("The sign is not that of the Battery Data Format. Check --sign.")
    if not sign and abs(response) > 0.25:
        sign, reason = int(np.sign(response)), "as the voltage's response shows"
    if sign:
        notes.add(f"The file's current is positive on {_NAMES[sign]}, {reason}.")
        if sign * response < -0.6:
            notes.warn("The voltage rises on discharge and falls on charge. Check --sign.")
        return sign * current
    return _conventional_sign(current, time, voltage, table, notes) * current


def _conventional_sign(
    current: Array, time: Array, voltage: Array | None, table: Table, notes: Notes
) -> int:
    """The sign to assume where nothing shows it, unless the doubt is worth a question."""
    # Testers count charge as positive; a plain table is taken to be written for Cellwire.
    roles = table.header.roles
    is_tester = "voltage" in roles and bool({"step", "counter", "charged"} & roles.keys())
    if voltage is not None:
        swing = np.nanmax(voltage) - np.nanmin(voltage)
        is_rest = abs(float(np.trapezoid(current, time))) < _IDLE_COULOMBS
        if swing > (0.02 * np.nanmax(voltage) if is_tester or is_rest else 0):
            raise table.error(
                "the voltage does not show which way the current is positive. Give --sign "
                "charge-positive or --sign discharge-positive." + offset_hint(current)
            )
    sign = -1 if is_tester else 1
    (notes.add if "voltage" not in roles and current.sum() > 0 else notes.warn)(
        f"Nothing shows the file's sign: assumed positive on {_NAMES[sign]}. --sign says otherwise."
    )
    return sign


def _is_bdf(header: Header) -> bool:
    names = {"".join(units.words(heading)) for heading in header.headings}
    labelled = "Current / A" in header.headings and "testtimes" in names
    return labelled or {"currentampere", "voltagevolt"} <= names


def _unsigned(discharging: Array, charging: Array) -> bool:
    """Whether current has the same sign, and more than an offset's size, under both labels."""
    means = discharging.mean(), charging.mean()
    return bool(means[0] * means[1] > 0 and min(map(abs, means)) > 0.01 * max(map(abs, means)))
