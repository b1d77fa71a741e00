"""Makes matplotlib show any text as it was written, whatever the user's settings."""

import math
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.text import Text

from cellwire.diagrams.drawing.text import INK, text_width

_FONT = "DejaVu Sans"
_STYLE: dict[str, Any] = {
    "font.family": _FONT,
    "font.size": 9.0,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#9aa5b1",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 7),
    "grid.color": "#e4e8ec",
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "agg.path.chunksize": 10_000,  # above any thinned line, as a segment is lost between chunks
}


def plain_style() -> AbstractContextManager[Any]:
    """Settings such as `text.usetex` in a matplotlibrc would undo the layout, so none applies."""
    return matplotlib.style.context(["default", _STYLE])


def set_text(label: Text, text: str, room: float = math.inf) -> None:
    """`$` is not mathematics, and a letter that no installed font has is shown as its code.

    The text is made smaller if it would be wider than `room`, in points.
    """
    families = {letter: _family(letter) for letter in text if not letter.isascii()}
    label.set_parse_math(False)
    label.set_fontfamily(list(dict.fromkeys([_FONT, *filter(None, families.values())])))
    label.set_text("".join(c if families.get(c, _FONT) else ascii(c)[1:-1] for c in text))
    if (width := text_width(label.get_text(), float(label.get_fontsize()))) > room:
        label.set_fontsize(float(label.get_fontsize()) * room / width)


@cache
def _family(letter: str) -> str | None:
    """The first installed font that has a letter."""
    fonts = [font for font in font_manager.fontManager.ttflist if font.style == "normal"]
    for font in sorted(fonts, key=lambda f: (f.name != _FONT, "Sans" not in f.name, f.name)):
        if "Last Resort" not in font.name and ord(letter) in _letters(font.fname):
            return font.name
    return None


@cache
def _letters(file: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(file).get_charmap())
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return frozenset()
