"""What a plot shows, whichever library draws it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cellwire.diagrams.drawing.text import INK

# The first six are Okabe and Ito's, which stay apart under colour blindness.
PALETTE = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b52ab", "#8c6d31",
    "#b2182b", "#6b8e23", "#17becf", "#6b7785", "#e7298a", "#1b3a8c", "#b8b800", "#f4a582",
)  # fmt: skip

_FIXED_COLOURS = {"reference": INK, "measured": "#b4bcc6"}

Style = Literal[
    "line", "reference", "measured", "dashed", "steps", "points", "line+points", "bars", "box"
]


@dataclass(frozen=True, eq=False)
class Line:
    """A trace. NaN leaves a gap."""

    name: str
    x: ArrayLike
    y: ArrayLike
    _: KW_ONLY
    band: tuple[ArrayLike, ArrayLike] | None = None
    """The lower and upper edges of a shaded band, at each x."""
    band_name: str = "±3σ"
    band_x: ArrayLike | None = None
    """The band's own x, if it has one."""
    style: Style = "line"
    """A "reference", such as the truth, is black. What is "measured" is broad and grey, so that it
    shows on both sides of a model's line. The x of "bars" are their edges, and those of a "box"
    its least, quartiles and greatest."""
    colour: int | None = None
    """A place in the palette. Left out, lines of one name share a colour throughout a page."""


@dataclass(frozen=True, eq=False)
class Panel:
    """Lines that share a y axis, whose `label` has their unit."""

    label: str
    lines: Sequence[Line]
    _: KW_ONLY
    log: bool = False
    limits: tuple[float, float] | None = None
    """The range of y that is shown at first. Left out, it takes in every line and band."""
    levels: Sequence[str] = ()
    """The names of y = 0, 1, 2 and so on, which label the axis in place of numbers."""
    scale: float = 1.0
    """A factor on y, but not on `limits`. A page applies it after thinning, to copy little."""


class Colours:
    """Keeps a name's colour from panel to panel, unless two lines of a panel would share it."""

    def __init__(self) -> None:
        self._places: dict[str, int] = {}

    def of(self, lines: Sequence[Line]) -> list[str]:
        places: dict[int, int] = {}
        free = [i for i, line in enumerate(lines) if line.colour is None]
        free = [i for i in free if lines[i].style not in _FIXED_COLOURS]
        places |= {i: line.colour for i, line in enumerate(lines) if line.colour is not None}
        for i in sorted(free, key=lambda i: lines[i].name not in self._places):
            taken = set(places.values())
            place = self._places.get(lines[i].name)
            if place is None or place in taken:
                place = min(set(range(len(taken) + 1)) - taken)
            places[i] = place
            self._places.setdefault(lines[i].name, place)
        return [
            PALETTE[places[i] % len(PALETTE)] if i in places else _FIXED_COLOURS[line.style]
            for i, line in enumerate(lines)
        ]


def time_unit(panels: Sequence[Panel]) -> tuple[str, float]:
    """The label of a time axis, and the seconds in its unit: hours from half a day, days from 2."""
    lines = (np.asarray(line.x) for panel in panels for line in panel.lines)
    end = max((float(x[-1]) for x in lines if x.size), default=0.0)
    if end >= 2 * 86400:
        return "Time (days)", 86400.0
    return ("Time (h)", 3600.0) if end >= 43200 else ("Time (s)", 1.0)


def in_time_unit(panel: Panel, seconds: float) -> Panel:
    if seconds == 1.0:
        return panel
    lines = [
        replace(
            line,
            x=np.divide(line.x, seconds),
            band_x=None if line.band_x is None else np.divide(line.band_x, seconds),
        )
        for line in panel.lines
    ]
    return replace(panel, lines=lines)


def shown_unit(unit: str) -> tuple[float, str]:
    """The factor and the unit in which a report gives a figure: an SOC is in per cent."""
    return (100.0, "% SOC") if unit == "SOC" else (1.0, unit)


def labelled(quantity: str, unit: str) -> str:
    """An axis label or a column heading, such as "Voltage (V)"."""
    return f"{quantity} ({unit})" if unit else quantity
