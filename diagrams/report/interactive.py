"""Turns plots into the data from which page.js has plotly.js draw them."""

import base64
import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cellwire.diagrams.drawing.text import shortened
from cellwire.diagrams.report.charts import PALETTE, Colours, Line, Panel
from cellwire.diagrams.report.downsampling import Downsampled, downsample
from cellwire.solver.contract.values import Array

POINTS_PER_LINE = 8_000
POINTS_PER_PANEL = 48_000
_MARKERS_PER_LINE = 2_000

Json = dict[str, Any]


@dataclass
class Plot:
    """One set of axes. Its legend is HTML, where any name wraps and none covers the data."""

    traces: list[Json]
    layout: Json
    legend: list[Json] = field(default_factory=list)
    link: str | None = None
    downsampled_from: int = 0
    clipped: bool = False
    """Whether its limits leave part of a line out of view."""


class Plotter:
    """Makes the plots of one page, which share their colours and store each array once."""

    def __init__(self) -> None:
        self.arrays: dict[str, int] = {}
        self._colours = Colours()

    def lines(self, panel: Panel, x_label: str, *, log_x: bool = False) -> Plot:
        y_axis = _axis(panel.label, panel.log)
        if panel.log:
            y_axis["nticks"] = 3  # any more, and the labels from 6 to 9 of a decade overlap
        if panel.limits:
            y_axis["range"] = (np.log10 if panel.log else np.array)(panel.limits).tolist()
        if panel.levels:
            y_axis["tickvals"] = list(range(len(panel.levels)))
            y_axis["ticktext"] = [_text(name) for name in panel.levels]
            y_axis |= {"range": [-0.4, len(panel.levels) - 0.6], "automargin": True}
        plot = Plot([], {"xaxis": _axis(x_label, log_x), "yaxis": y_axis})
        share = min(POINTS_PER_LINE, max(POINTS_PER_PANEL // max(len(panel.lines), 1), 200))
        bands: list[Json] = []
        for line, colour in zip(panel.lines, self._colours.of(panel.lines), strict=True):
            kept = downsample(
                line, min(share, _MARKERS_PER_LINE) if "points" in line.style else share
            )
            if len(kept.x) < kept.samples:
                plot.downsampled_from = max(plot.downsampled_from, kept.samples)
            if panel.limits:
                plot.clipped |= bool(
                    ((kept.y < panel.limits[0]) | (kept.y > panel.limits[1])).any()
                )
            common = {"meta": len(plot.legend), "name": _text(line.name), "type": "scatter"}
            plot.traces.append(common | self._trace(line, kept, colour))
            if len(isolated := kept.isolated) and "points" not in line.style:
                dots = Downsampled(kept.x[isolated], kept.y[isolated], None, len(isolated))
                trace = self._trace(replace(line, style="points"), dots, colour)
                plot.traces.append(common | trace | {"hoverinfo": "skip"})
            bands += [common | edge for edge in self._band(line, kept, colour)]
            band = line.band_name if line.band is not None else ""
            plot.legend.append(
                {"name": line.name, "colour": colour, "style": line.style, "band": band}
            )
        plot.traces[:0] = bands
        return plot

    def _trace(self, line: Line, kept: Downsampled, colour: str) -> Json:
        modes = {"points": "markers", "line+points": "lines+markers"}
        return {
            "x": self._array(kept.x, exact=True),
            "y": self._array(kept.y),
            "mode": modes.get(line.style, "lines"),
            "marker": {"color": colour, "size": 6 if len(kept.x) < 200 else 3},
            "line": {
                "color": colour,
                "width": 1.4,
                "dash": "dash" if line.style == "dashed" else "solid",
                "shape": "hv" if line.style == "steps" else "linear",
            },
        }

    def _band(self, line: Line, kept: Downsampled, colour: str) -> list[Json]:
        if kept.band is None:
            return []
        x, low, high = kept.band
        edge = {"x": self._array(x, exact=True), "mode": "lines", "line": {"width": 0}}
        upper = {
            "y": self._array(high),
            "customdata": self._array(low),
            "name": _text(f"{line.name} {line.band_name}"),
            "hovertemplate": "%{customdata:.5~g} to %{y:.5~g}",
            "fill": "tonexty",
            "fillcolor": f"{colour}2e",
        }
        return [edge | {"y": self._array(low), "hoverinfo": "skip"}, edge | upper]

    def histogram(self, groups: Mapping[str, ArrayLike], x_label: str, y_label: str) -> Plot:
        samples = {name: _finite(values) for name, values in groups.items()}
        pooled = np.concatenate([np.zeros(0), *samples.values()])
        bins = int(np.clip(np.sqrt(len(pooled)) * 1.5, 8, 60))
        low, high = (pooled.min(), pooled.max()) if len(pooled) else (0.0, 1.0)
        margin = 0.0 if high - low > 1e-9 * abs(high) else (abs(high) or 1.0) * 0.05
        edges = np.linspace(low - margin, high + margin, bins + 1)
        layout = {"xaxis": _axis(x_label), "yaxis": _axis(y_label), "barmode": "overlay"}
        plot = Plot([], layout | {"bargap": 0.04})
        colours = self._colours.of([Line(name, (), ()) for name in samples])
        for (name, values), colour in zip(samples.items(), colours, strict=True):
            plot.traces.append(
                {
                    "type": "bar",
                    "meta": len(plot.legend),
                    "name": _text(name),
                    "x": self._array((edges[1:] + edges[:-1]) / 2, exact=True),
                    "y": np.histogram(values, edges)[0].tolist(),
                    "marker": {"color": colour, "opacity": 0.85 if len(samples) == 1 else 0.55},
                }
            )
            plot.legend.append({"name": name, "colour": colour, "style": "points", "band": ""})
        return plot

    def boxes(self, groups: Mapping[str, ArrayLike], x_label: str, log: bool) -> Plot:
        samples = [_finite(values) for values in groups.values()]
        rows = [row for row, values in enumerate(samples) if len(values)]
        levels = np.reshape(
            [np.percentile(samples[r], [0, 25, 50, 75, 100]) for r in rows], (-1, 5)
        )
        names = ("lowerfence", "q1", "median", "q3", "upperfence")
        trace = dict(zip(names, levels.T.tolist(), strict=True)) | {
            "type": "box",
            "orientation": "h",
            "y": rows,
            "hoverinfo": "x",
            "line": {"color": PALETTE[0], "width": 1.4},
        }
        labels = {
            "tickvals": list(range(len(groups))),
            "ticktext": [_text(name) for name in groups],
            "range": [len(groups) - 0.5, -0.5],
            "showgrid": False,
            "fixedrange": True,
        }
        layout = {"xaxis": _axis(x_label, log), "yaxis": labels, "hovermode": "closest"}
        return Plot([trace], layout | {"height": 90 + 30 * len(groups)})

    def _array(self, values: Array, exact: bool = False) -> Json:
        """A reference to the values, as 4-byte floats unless a plot could show the difference."""
        finite = _finite(values)
        with np.errstate(over="ignore"):
            lost = np.abs(finite.astype(np.float32) - finite).max(initial=0.0)
            short = not lost or (not exact and lost <= 1e-5 * np.ptp(finite) < np.inf)
        encoded = base64.b64encode(values.astype("<f4" if short else "<f8").tobytes()).decode()
        return {"array": self.arrays.setdefault(encoded, len(self.arrays)), "short": bool(short)}


def share_x_range(plots: Sequence[Plot], link: str) -> None:
    """Make stacked plots zoom and pan together. Only the lowest keeps its label."""
    for plot in plots:
        plot.link = link
    for plot in plots[:-1]:
        del plot.layout["xaxis"]["title"]


def plotly_script() -> str:
    """plotly.js, from the wheel that carries it. Importing the package would only cost time."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("reports need the package 'plotly'. Install it.", name="plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")


def _axis(label: str, log: bool = False) -> Json:
    return {"title": {"text": _text(label)}, "type": "log" if log else "linear"}


def _text(text: str) -> str:
    # plotly.js reads tags in its labels, and %{...} in its templates.
    return html.escape(shortened(text, 60), quote=False).replace("%{", "&#37;{")


def _finite(values: ArrayLike) -> Array:
    array = np.asarray(values, dtype=np.float64).ravel()
    return array[np.isfinite(array)]
