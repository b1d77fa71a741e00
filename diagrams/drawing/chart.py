"""The chart of a state machine, laid out as plain data, and its shapes.

States stand in a column. A transition to a neighbour runs straight. Any other leaves by a row of
its own, which carries its label, and goes round: downwards on the right, upwards on the left.
Lengths are in pixels from the chart's top left corner.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import Literal, NamedTuple

import numpy as np

from cellwire.blocks.control.state_machine import ANY_STATE, StateMachine, Transition
from cellwire.diagrams.drawing.picture import (
    ROLE_COLOURS,
    Lines,
    Picture,
    Polygon,
    Rect,
    Shape,
    Text,
)
from cellwire.diagrams.drawing.routing import Point
from cellwire.diagrams.drawing.scene import NAME_SIZE, SMALL_SIZE
from cellwire.diagrams.drawing.text import shortened, text_width

_ROW, _GAP, _TRACK, _LINE, _MARGIN = 20, 36, 12, 14, 26


@dataclass(frozen=True)
class StateBox:
    name: str
    """It is "any" for the box from which such transitions start."""
    settings: list[str]
    initial: bool
    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class Arrow:
    transition: int
    """Its place in `transitions`, from 0. One with several sources has an arrow from each."""
    source: str
    target: str
    points: list[Point]
    label: str
    label_at: Point
    anchor: Literal["start", "end"]


@dataclass(frozen=True)
class Chart:
    states: list[StateBox]
    arrows: list[Arrow]
    width: float
    height: float


class _Link(NamedTuple):
    """An arrow between places in the column."""

    transition: int
    source: int
    target: int
    label: str

    @property
    def side(self) -> int:
        return 1 if self.target >= self.source else -1


def lay_out_chart(machine: StateMachine) -> Chart:
    names = list(machine.states)
    names += [ANY_STATE] * any(ANY_STATE in way.sources for way in machine.transitions)
    links = [
        _Link(i, names.index(source), names.index(way.to), _label(i, way))
        for i, way in enumerate(machine.transitions)
        for source in dict.fromkeys(way.sources)
    ]
    neighbours = (link for link in reversed(links) if abs(link.target - link.source) == 1)
    straight = list({(link.source, link.target): link for link in neighbours}.values())
    around = [link for link in links if link not in straight]
    around.sort(key=lambda link: abs(link.target - link.source))
    boxes, rows = _column(machine, names, around)
    half = boxes[0].width / 2
    arrows = []
    for link in straight:
        start, end, x = boxes[link.source], boxes[link.target], 10.0 * link.side
        top, bottom = (
            (start.y + start.height, end.y) if link.side > 0 else (start.y, end.y + end.height)
        )
        at = (x + 8 * link.side, (top + bottom) / 2 + 3.5)
        arrows.append(_arrow(link, names, [(x, top), (x, bottom)], at))
    reach = {
        side: max(
            [half, *(_reach(k, half if k in around else 10) for k in links if k.side == side)]
        )
        for side in (1, -1)
    }
    taken: list[tuple[int, int, float, float]] = []
    for link in around:
        side, leaving, entering = link.side, rows[link, True], rows[link, False]
        top, bottom = sorted((leaving, entering))
        busy = {track for on, track, a, b in taken if on == side and a < bottom and top < b}
        taken.append((side, track := next(t for t in count() if t not in busy), top, bottom))
        edge, x = side * half, side * (reach[side] + _TRACK * track)
        points = [(edge, leaving), (x, leaving), (x, entering), (edge, entering)]
        arrows.append(_arrow(link, names, points, (edge + 12 * side, leaving - 4)))
    xs = [reach[1], -reach[-1], *(x for arrow in arrows for x, _ in arrow.points)]
    shift = _TRACK - min(xs)
    return Chart(
        [replace(box, x=box.x + shift) for box in boxes],
        [
            replace(
                arrow,
                points=[(x + shift, y) for x, y in arrow.points],
                label_at=(arrow.label_at[0] + shift, arrow.label_at[1]),
            )
            for arrow in sorted(arrows, key=lambda arrow: arrow.transition)
        ],
        max(xs) + shift + _TRACK,
        boxes[-1].y + boxes[-1].height + _TRACK,
    )


def _label(number: int, way: Transition) -> str:
    parts = [shortened(way.when, 48)] if way.when else []
    parts += [f"for {way.hold:g} s"] * bool(way.hold) + [f"after {way.after:g} s"] * bool(way.after)
    return f"{number + 1}: {', '.join(parts) or 'at once'}"


def _reach(link: _Link, start: float) -> float:
    return round(start + text_width(link.label, SMALL_SIZE) + 22)


def _arrow(link: _Link, names: list[str], points: list[Point], at: Point) -> Arrow:
    source, target = names[link.source], names[link.target]
    anchor: Literal["start", "end"] = "start" if link.side > 0 else "end"
    return Arrow(link.transition, source, target, points, link.label, at, anchor)


def _column(
    machine: StateMachine, names: list[str], around: list[_Link]
) -> tuple[list[StateBox], dict[tuple[_Link, bool], float]]:
    """The boxes, centred on x = 0, and the y at which each link leaves (True) and enters."""
    settings = {
        name: [f"{shortened(key, 24)} = {value:g}" for key, value in sets.items()]
        for name, sets in {ANY_STATE: {}, **machine.states}.items()
    }
    widths = [text_width(shortened(name, 32), 1.12 * NAME_SIZE) for name in names]
    widths += [text_width(line, SMALL_SIZE) for lines in settings.values() for line in lines]
    width = 2 * round(max(*widths, 60) / 2 + 12)
    rows: dict[tuple[_Link, bool], float] = {}
    boxes, y = [], float(_MARGIN)
    for place, name in enumerate(names):
        sides = [_ends([link for link in around if link.side == side], place) for side in (1, -1)]
        text = 32 + _LINE * len(settings[name])
        height = max(text, *(_ROW * len(ends) + 8 for ends in sides))
        for ends in sides:
            first = y + (height - _ROW * (len(ends) - 1)) // 2
            rows |= {end: first + _ROW * row for row, end in enumerate(ends)}
        initial = name == machine.start
        boxes.append(StateBox(name, settings[name], initial, -width / 2, y, width, height))
        y += height + _GAP
    return boxes, rows


def _ends(links: list[_Link], place: int) -> list[tuple[_Link, bool]]:
    """The ends at one side of a state, from the top, so that short links nest inside long ones."""
    ends = [(k, out) for k in links for out in (True, False) if (k.target, k.source)[out] == place]
    upwards, loops, downwards = (
        [(k, out) for k, out in ends if np.sign((k.source, k.target)[out] - place) == way]
        for way in (-1, 0, 1)
    )
    return [*upwards, *loops, *reversed(downwards)]


def paint_chart(chart: Chart, title: str, left: float, top: float) -> Iterator[Shape]:
    fill, outline = ROLE_COLOURS["control"]
    yield Text(left, top + 12, shortened(title, 60), NAME_SIZE, outline, bold=True)
    for box in chart.states:
        x, y, real = left + box.x, top + box.y, box.name != ANY_STATE
        if box.initial:
            yield Rect(
                x - 3, y - 3, box.width + 6, box.height + 6, "#ffffff", outline, 13, "initial"
            )
        yield Rect(x, y, box.width, box.height, fill if real else "#ffffff", outline, 10)
        y += (box.height - _LINE * len(box.settings)) / 2 + 4.5
        x += box.width / 2
        yield Text(x, y, shortened(box.name, 32), NAME_SIZE, anchor="middle", bold=real)
        for row, line in enumerate(box.settings, 1):
            yield Text(x, y + _LINE * row, line, anchor="middle")
    for arrow in chart.arrows:
        *points, (x, y) = [(left + x, top + y) for x, y in arrow.points]
        dx, dy = float(np.sign(x - points[-1][0])), float(np.sign(y - points[-1][1]))
        yield Lines(list(pairwise([*points, (x - 6 * dx, y - 6 * dy)])), 1.2)
        wings = [(x - 8 * dx + side * dy, y - 8 * dy + side * dx) for side in (3.6, -3.6)]
        yield Polygon([(x, y), *wings])
        yield Text(
            left + arrow.label_at[0], top + arrow.label_at[1], arrow.label, anchor=arrow.anchor
        )


def with_charts(picture: Picture, machines: Mapping[str, StateMachine]) -> Picture:
    """The picture, with each machine's chart beneath it."""
    paper, shapes = picture.paper, list(picture.shapes)
    for name, machine in machines.items():
        chart = lay_out_chart(machine)
        title = f"{name}: states, and transitions by priority"
        shapes += paint_chart(chart, title, paper.x + 14, paper.y + paper.height + 8)
        width = max(paper.width, chart.width + 28, text_width(shortened(title, 60), 15) + 28)
        paper = replace(paper, width=width, height=paper.height + chart.height + 16)
    return Picture(paper, shapes)
