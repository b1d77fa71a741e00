"""Writes a picture as SVG, or through matplotlib as PNG or PDF."""

from html import escape
from pathlib import Path
from typing import Any

from cellwire.diagrams.drawing.picture import Lines, Picture, Polygon, Rect, Shape, Text
from cellwire.diagrams.drawing.text import text_width, visible

_OUTLINE = 1.2
_MAX_PIXELS = 60e6
_MAX_SIDE = 60_000


def to_svg(picture: Picture) -> str:
    paper = picture.paper
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{paper.width:.0f}" '
        f'height="{paper.height:.0f}" viewBox="{paper.x:g} {paper.y:g} {paper.width:g} '
        f'{paper.height:g}" font-family="Verdana, \'DejaVu Sans\', sans-serif" '
        f'stroke-width="{_OUTLINE}" stroke-linecap="round">'
    )
    return "\n".join([head, *map(_element, [paper, *picture.shapes]), "</svg>\n"])


def _element(shape: Shape) -> str:
    match shape:
        case Rect(x, y, width, height, fill, outline, radius, tooltip):
            title = f' pointer-events="all"><title>{escape(visible(tooltip))}</title></rect>'
            return (
                f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" rx="{radius:g}" '
                f'fill="{fill}" stroke="{outline}"{title if tooltip else "/>"}'
            )
        case Text(x, y, text, size, colour, anchor, bold):
            weight = ' font-weight="bold"' if bold else ""
            return (
                f'<text x="{x:g}" y="{y:g}" font-size="{size:g}" fill="{colour}" '
                f'text-anchor="{anchor}"{weight}>{escape(text)}</text>'
            )
        case Lines(segments, width, colour):
            path = "".join(f"M{a[0]:g} {a[1]:g}L{b[0]:g} {b[1]:g}" for a, b in segments)
            return f'<path d="{path}" stroke="{colour}" stroke-width="{width:g}"/>'
        case Polygon(points, colour):
            corners = " ".join(f"{x:g},{y:g}" for x, y in points)
            return f'<polygon points="{corners}" fill="{colour}"/>'


def save_figure(picture: Picture, path: Path) -> None:
    """A pixel of the picture is a point of the figure, and a PNG has two pixels to each."""
    from matplotlib import collections, patches
    from matplotlib.figure import Figure

    from cellwire.diagrams.drawing.fonts import plain_style, set_text

    paper = picture.paper
    with plain_style():
        figure = Figure((paper.width / 72, paper.height / 72))
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(paper.x, paper.x + paper.width), ylim=(paper.y + paper.height, paper.y))
        axes.set_axis_off()
        for layer, shape in enumerate(picture.shapes):
            match shape:
                case Rect(x, y, width, height, fill, outline, radius):
                    corners = f"round,pad=0,rounding_size={radius}"
                    style: Any = {"fc": fill, "ec": outline, "lw": _OUTLINE, "zorder": layer}
                    axes.add_artist(patches.FancyBboxPatch((x, y), width, height, corners, **style))
                case Text(x, y, text, size, colour, anchor, bold):
                    side = {"start": "left", "middle": "center", "end": "right"}[anchor]
                    label = axes.text(x, y, "", size=size, color=colour, ha=side, zorder=layer)
                    label.set_fontweight("bold" if bold else "normal")
                    set_text(label, text, room=max(text_width(text, size), 4 * size))
                case Lines(segments, width, colour):
                    style = {"lw": width, "color": colour, "capstyle": "round", "zorder": layer}
                    axes.add_artist(collections.LineCollection(segments, **style))
                case Polygon(points, colour):
                    axes.add_artist(patches.Polygon(points, fc=colour, zorder=layer))
        area, side_length = paper.width * paper.height, max(paper.width, paper.height)
        scale = min(2.0, (_MAX_PIXELS / area) ** 0.5, _MAX_SIDE / side_length)
        figure.savefig(path, dpi=72 * scale)
