"""Scopes through matplotlib: as files, in windows and in notebooks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cellwire.diagrams.drawing.fonts import plain_style, set_text
from cellwire.diagrams.drawing.text import shortened, text_width
from cellwire.diagrams.report.charts import Colours, Line, Panel, in_time_unit, time_unit
from cellwire.diagrams.report.downsampling import downsample
from cellwire.diagrams.report.scopes import MAX_PANELS, ScopeView

_POINTS = 3_000
# In inches. Laying figures out by these takes half the time of matplotlib's own measuring.
_LEFT, _AXES_WIDTH, _TOP, _BOTTOM, _GAP, _LEGEND_ROW = 1.0, 7.6, 0.55, 0.55, 0.3, 0.19
_STYLES: dict[str, dict[str, Any]] = {
    "measured": {"linewidth": 3.0},
    "dashed": {"linestyle": "--"},
    "steps": {"drawstyle": "steps-post"},
    "points": {"linestyle": "none", "marker": "o", "markevery": None},
    "line+points": {"marker": "o", "markevery": None},
}


def save_scope(
    scope: ScopeView, file: Path | IO[bytes], format: str, dpi: int = 120, x_label: str = ""
) -> None:
    """Against time in s, unless there is an `x_label`."""
    unit = (x_label, 1.0) if x_label else time_unit(scope.panels)
    with plain_style():
        options: Any = {"pil_kwargs": {"compress_level": 3}} if format == "png" else {}
        _fill(figure := Figure(), scope, None, unit)
        figure.savefig(file, format=format, dpi=dpi, **options)


def open_scopes(scopes: Sequence[ScopeView]) -> list[Figure]:
    """A pyplot figure for each scope, all on one time axis."""
    from matplotlib import pyplot

    # Made outside the style, which on leaving would undo what a backend sets as it starts.
    figures = [pyplot.figure() for _ in scopes]
    unit = time_unit([panel for scope in scopes for panel in scope.panels])
    with plain_style():
        for figure, scope in zip(figures, scopes, strict=True):
            _fill(figure, scope, next(iter(figures[0].axes), None), unit)
            if manager := figure.canvas.manager:
                manager.set_window_title(scope.name)
    return figures


def has_display() -> bool:
    """Whether pyplot can open a window."""
    from matplotlib import pyplot

    try:
        canvas = pyplot.figure().canvas
    except (ImportError, RuntimeError):  # the backend that was asked for cannot start
        return False
    pyplot.close(canvas.figure)
    return canvas.required_interactive_framework is not None


def _fill(figure: Figure, scope: ScopeView, linked: Axes | None, unit: tuple[str, float]) -> None:
    panels = [in_time_unit(panel, unit[1]) for panel in scope.panels[:MAX_PANELS]]
    least = 3.4 if len(panels) == 1 else 2.0
    heights = [
        max(least, _LEGEND_ROW * max(len(panel.lines), len(panel.levels))) for panel in panels
    ]
    longest = max(text_width(_label(line), 9 / 72) for panel in panels for line in panel.lines)
    width = _LEFT + _AXES_WIDTH + 0.75 + longest
    height = _TOP + sum(heights) + _GAP * (len(panels) - 1) + _BOTTOM
    figure.set(size_inches=(width, height), facecolor="white", layout_engine="none")
    top, colours = height - _TOP, Colours()
    title = figure.text(_LEFT / width, 1 - 0.33 / height, "", size=12, weight="bold")
    set_text(title, shortened(scope.title, 70), room=72 * (width - _LEFT - 0.9))
    for panel, tall in zip(panels, heights, strict=True):
        box = (_LEFT / width, (top - tall) / height, _AXES_WIDTH / width, tall / height)
        linked = axes = figure.add_axes(box, sharex=linked)
        _draw(panel, axes, colours)
        axes.tick_params(labelbottom=panel is panels[-1])
        set_text(axes.yaxis.label, "" if panel.levels else shortened(panel.label, 28))
        top -= tall + _GAP
    set_text(figure.axes[-1].xaxis.label, unit[0])


def _draw(panel: Panel, axes: Axes, colours: Colours) -> None:
    handles = []
    for line, colour in zip(panel.lines, colours.of(panel.lines), strict=True):
        kept = downsample(line, _POINTS)
        dots: Any = {"marker": ".", "markevery": kept.isolated} if len(kept.isolated) else {}
        handles += axes.plot(kept.x, kept.y, color=colour, linewidth=1.0, markersize=3, **dots)
        if kept.band:
            axes.fill_between(*kept.band, color=colour, alpha=0.18, linewidth=0)
        if len(kept.x) < kept.samples and axes.figure.canvas.manager:
            axes.callbacks.connect("xlim_changed", _refiner(line, handles[-1]))
        handles[-1].set(**_STYLES.get(line.style, {}))
    axes.margins(x=0)
    if panel.log:
        axes.set_yscale("log")
    if panel.limits:
        axes.set_ylim(panel.limits)
    if panel.levels:
        axes.set_ylim(-0.4, len(panel.levels) - 0.6)
        axes.set_yticks(range(len(panel.levels)))
        axes.set_yticklabels([shortened(name, 12) for name in panel.levels], parse_math=False)
    # Names are set afterwards, since a legend drops one that starts with an underscore.
    legend = axes.legend(
        handles, ["-"] * len(handles), loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0
    )
    for text, line in zip(legend.get_texts(), panel.lines, strict=True):
        set_text(text, _label(line), room=max(text_width(_label(line), 9), 9))


def _refiner(line: Line, drawn: Line2D) -> Callable[[Axes], None]:
    """Thins a line afresh for what is in view, so that zooming in reaches every sample."""

    def refine(axes: Axes) -> None:
        x, y = np.asarray(line.x), np.asarray(line.y)
        first, last = np.searchsorted(x, sorted(axes.get_xlim()))
        view = slice(max(first - 1, 0), last + 1)
        kept = downsample(replace(line, x=x[view], y=y[view], band=None), _POINTS)
        drawn.set(data=(kept.x, kept.y), marker=".", markevery=kept.isolated)

    return refine


def _label(line: Line) -> str:
    return shortened(f"{line.name} ({line.band_name})" if line.band else line.name, 44)
