"""What each scope of a run shows: a panel for each unit, and a line for each signal."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellwire.diagrams.report.charts import PALETTE, Line, Panel, labelled
from cellwire.diagrams.results.data import RunData
from cellwire.solver.contract.values import Array
from cellwire.solver.runtime.outcome import Recording

MAX_PANELS = 40
_QUANTITIES = {
    "A": "Current",
    "V": "Voltage",
    "W": "Power",
    "°C": "Temperature",
    "ohm": "Resistance",
    "F": "Capacitance",
    "Ah": "Charge",
    "Wh": "Energy",
    "s": "Time",
    "m/s": "Speed",
    "km/h": "Speed",
}
_SOC_LABEL = "SOC (0 to 1)"
_MAX_OUTLIERS = 4
_MAX_LINES = 2 * len(PALETTE)


@dataclass(frozen=True)
class ScopeView:
    name: str
    title: str
    panels: list[Panel]


def scope_views(run: RunData) -> list[ScopeView]:
    """In the order in which the scopes were written."""
    return [
        ScopeView(name, getattr(node.block, "title", "") or name, panels_of(recording))
        for name, node in run.assembly.network.nodes.items()
        if (recording := run.outcome.recordings.get(name)) and recording.signals
    ]


def axis_label(unit: str, name: str = "") -> str:
    """The quantity that has this unit. For a plain or unknown one, `name` says more."""
    if unit == "SOC":
        return _SOC_LABEL
    return labelled(_QUANTITIES.get(unit) or name or "Value", unit)


def in_per_cent(panel: Panel) -> Panel:
    """A panel of SOCs as reports show it. Any other is returned as it is."""
    if panel.label != _SOC_LABEL:
        return panel
    limits = panel.limits and (100 * panel.limits[0], 100 * panel.limits[1])
    return replace(panel, label="SOC (%)", scale=100.0, limits=limits)


def panels_of(recording: Recording) -> list[Panel]:
    by_unit: dict[str, dict[str, Array]] = defaultdict(dict)
    panels = []
    for port, values in recording.signals.items():
        if levels := recording.levels.get(port):
            lines = _lines(port, recording.time, values, values[:1].size <= len(PALETTE))
            panels.append(Panel(port, [replace(k, style="steps") for k in lines], levels=levels))
        else:
            by_unit[recording.units.get(port, "")][port] = values
    for unit, signals in by_unit.items():
        elements = sum(values.shape[1] for values in signals.values() if values.ndim > 1)
        lines = [
            line
            for port, values in signals.items()
            for line in _lines(port, recording.time, values, elements <= len(PALETTE))
        ]
        label = axis_label(unit, next(iter(signals)) if len(signals) == 1 else "")
        panels += [
            Panel(label, lines[i : i + _MAX_LINES]) for i in range(0, len(lines), _MAX_LINES)
        ]
    return panels


def _lines(name: str, time: Array, values: Array, apart: bool) -> list[Line]:
    if np.isnan(values[:1]).all() and np.isnan(values).all():
        return [Line(f"{name} (no values)", time, np.broadcast_to(np.nan, time.shape))]
    if values.ndim == 1:
        return [Line(name, time, values, style="reference" if name == "truth" else "line")]
    if apart:
        return [Line(f"{name}[{i}]", time, column) for i, column in enumerate(values.T)]
    outliers = _outliers(values)
    apart_from_rest = [Line(f"{name}[{i}]", time, values[:, i]) for i in outliers]
    return [envelope(name, time, values, outliers), *apart_from_rest]


def _outliers(values: Array) -> list[int]:
    """The few elements, such as a pack's weak cell, that stray far more than the others do."""
    rows = values[:: max(1, len(values) // 2000)]
    if not len(rows := rows[np.isfinite(rows).all(axis=1)]):
        return []
    with np.errstate(all="ignore"):
        distance = np.abs(rows - np.median(rows, axis=1, keepdims=True)).max(axis=0)
    # Of 10,000 normal draws, the farthest lies about 6 median distances out.
    far = np.flatnonzero(distance > 7.0 * np.median(distance) + 1e-9 * np.abs(rows).max())
    return far.tolist() if len(far) <= _MAX_OUTLIERS and values.shape[1] > 4 * len(far) else []


def envelope(name: str, time: Array, values: Array, without: Sequence[int] = ()) -> Line:
    """A vector as the mean of its elements, in a band from the least to the greatest.

    Those that it is `without` are drawn apart, and would hide how close the others are.
    """
    others = np.isin(np.arange(values.shape[1]), without, invert=True) if without else True
    low, high = (f.reduce(values, axis=1, where=others, initial=np.nan) for f in (np.fmin, np.fmax))
    with np.errstate(all="ignore"):
        mean = values.mean(axis=1)
    band_name = "range of the others" if without else "range"
    name = f"{name}, mean of {values.shape[1]}"
    return Line(name, time, mean, band=(low, high), band_name=band_name)
