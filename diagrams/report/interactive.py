"""Turns plots into the data that a page's script draws, within a number of bytes.

The script is built from `api/editor/web/src/report`, on the editor's plotting code.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cellwire.diagrams.drawing.text import shortened, visible
from cellwire.diagrams.report.charts import Colours, Line, Panel
from cellwire.diagrams.report.downsampling import thinned
from cellwire.diagrams.report.packing import pack
from cellwire.solver.contract.values import Array

POINTS_PER_LINE = 8_000
POINTS_PER_PANEL = 48_000
_MARKERS_PER_LINE = 2_000
_FEWEST_POINTS = 64
"""No line is thinned below this, nor any bars or box at all."""

Json = dict[str, Any]


@dataclass
class Plot:
    """One set of axes, whose lines are thinned already."""

    panel: Panel
    colours: list[str]
    x_label: str
    log_x: bool = False
    link: str | None = None
    """Plots with the same link zoom and pan together."""
    x_divisor: float = 1.0
    """The seconds in a unit of its time axis. Whole seconds pack far better than days do."""
    labels_x: bool = True
    """Of stacked plots, only the lowest does."""
    samples: int = 0
    """Those of its longest line, before it was thinned."""

    @property
    def points(self) -> int:
        return max((np.size(line.x) for line in self.panel.lines), default=0)

    @property
    def clipped(self) -> bool:
        """Whether its limits leave part of a line out of view."""
        low, high = self.panel.limits or (-np.inf, np.inf)
        return any((np.less(k.y, low) | np.greater(k.y, high)).any() for k in self.panel.lines)

    def height(self, alone: bool) -> int:
        """In pixels."""
        axis = 30 + 18 * self.labels_x
        if self.panel.levels:
            return axis + max(24 * len(self.panel.levels), 60)
        return axis + (230 if alone else 180)


class Plotter:
    """Makes the plots of one page, which share their colours."""

    def __init__(self) -> None:
        self._colours = Colours()

    def lines(self, panel: Panel, x_label: str, *, log_x: bool = False) -> Plot:
        share = min(POINTS_PER_LINE, max(POINTS_PER_PANEL // max(len(panel.lines), 1), 200))
        lines = [
            thinned(k, min(share, _MARKERS_PER_LINE) if "points" in k.style else share, panel.scale)
            for k in panel.lines
        ]
        samples = max((np.size(line.x) for line in panel.lines), default=0)
        panel = replace(panel, lines=lines, scale=1.0)
        return Plot(panel, self._colours.of(lines), x_label, log_x, samples=samples)

    def histogram(self, groups: Mapping[str, ArrayLike], x_label: str, y_label: str) -> Plot:
        samples = {name: _finite(values) for name, values in groups.items()}
        pooled = np.concatenate([np.zeros(0), *samples.values()])
        bins = int(np.clip(np.sqrt(len(pooled)) * 1.5, 8, 60))
        low, high = (pooled.min(), pooled.max()) if len(pooled) else (0.0, 1.0)
        margin = 0.0 if high - low > 1e-9 * abs(high) else (abs(high) or 1.0) * 0.05
        edges = np.linspace(low - margin, high + margin, bins + 1)
        lines = [
            Line(name, edges, np.append(np.histogram(values, edges)[0], np.nan), style="bars")
            for name, values in samples.items()
        ]
        return self.lines(Panel(y_label, lines), x_label)

    def boxes(self, groups: Mapping[str, ArrayLike], x_label: str, log: bool) -> Plot:
        names = list(groups)[::-1]
        lines = [
            Line(name, np.percentile(values, range(0, 101, 25)), [row] * 5, style="box", colour=0)
            for row, name in enumerate(names)
            if len(values := _finite(groups[name]))
        ]
        return self.lines(Panel("", lines, levels=names), x_label, log_x=log)


def page_data(plots: Sequence[Plot], max_bytes: int) -> tuple[Json, list[bool]]:
    """The plots with as many points as fit, and whether each has lost samples."""
    points = max((plot.points for plot in plots), default=0)
    limit = 4 * points  # which keeps every band whole too
    while True:
        data = _data(plots, limit)
        if (size := len(json.dumps(data))) <= max_bytes or limit <= _FEWEST_POINTS:
            return data, [min(plot.points, limit) < plot.samples for plot in plots]
        limit = max(int(0.95 * min(limit, points) * max_bytes / size), _FEWEST_POINTS)


def _data(plots: Sequence[Plot], max_points: int) -> Json:
    arrays: dict[tuple[int, str], int] = {}

    def stored(values: ArrayLike, exact: bool = False) -> int:
        return arrays.setdefault(pack(values, exact), len(arrays))

    def trace(line: Line, colour: str) -> Json:
        line, band = thinned(line, max_points), None
        if line.band is not None and line.band_x is not None:
            low, high = map(stored, line.band)
            band = {
                "name": line.band_name,
                "x": stored(line.band_x, True),
                "low": low,
                "high": high,
            }
        looks = {"name": visible(line.name), "colour": colour, "style": line.style}
        return looks | {"x": stored(line.x, True), "y": stored(line.y), "band": band}

    described = [
        {
            "lines": list(map(trace, plot.panel.lines, plot.colours)),
            "label": shortened(plot.panel.label, 44),
            "xLabel": shortened(plot.x_label, 60) * plot.labels_x,
            "xDivisor": plot.x_divisor,
            "log": plot.panel.log,
            "logX": plot.log_x,
            "limits": usable_limits(plot.panel),
            "levels": [shortened(name, 40) for name in plot.panel.levels],
            "link": plot.link,
        }
        for plot in plots
    ]
    return {"plots": described, "arrays": list(arrays)}


def usable_limits(panel: Panel) -> tuple[float, float] | None:
    """Those of a failed run may be NaN, or in the wrong order."""
    low, high = map(float, panel.limits or (0, 0))
    return (low, high) if -np.inf < low < high < np.inf else None


def _finite(values: ArrayLike) -> Array:
    array = np.asarray(values, dtype=np.float64).ravel()
    return array[np.isfinite(array)]
