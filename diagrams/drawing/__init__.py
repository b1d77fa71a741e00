"""Draws a diagram from left to right, by Sugiyama's layered method.

scene        what there is to draw: boxes, their ports, and the nets that join them
captions     what matters in a block, such as its formula
layering     cycle removal and layer assignment
placing      the layered `graph`, with dummy vertices and port order
ordering     crossing minimisation
coordinates  coordinate assignment
routing      orthogonal edge routing
layout       the best of several restarts of those
picture      the shapes and text, with their colours
chart        the charts of state machines, which go beneath
formats      those shapes as SVG, PNG or PDF
text, fonts  how numbers and users' text are shown, here and in reports
"""

from pathlib import Path
from typing import Literal

from cellwire.blocks.control.state_machine import StateMachine
from cellwire.diagrams.drawing.chart import with_charts
from cellwire.diagrams.drawing.formats import save_figure, to_svg
from cellwire.diagrams.drawing.layout import TooLarge, lay_out
from cellwire.diagrams.drawing.picture import Picture, paint
from cellwire.diagrams.drawing.scene import make_scene
from cellwire.diagrams.loading.assembly import Assembly
from cellwire.files.paths import replacing
from cellwire.solver.errors import InputError, Place

Subsystems = Literal["closed", "open"]

MAX_SIZE = 4_000
"""Counted in boxes, wire ends and dummy vertices."""
QUICK_SIZE = 800
"""As many as are drawn unasked, in a report or a notebook."""


def save_drawing(
    assembly: Assembly, path: Path, subsystems: Subsystems, inputs: list[Path], timed: bool
) -> None:
    suffix = path.suffix.lower()
    if suffix not in (".svg", ".png", ".pdf"):
        message = "a drawing is written as .svg, .png or .pdf. End the name with one of them."
        raise InputError(message, Place(str(path)))
    if subsystems not in ("closed", "open"):
        raise InputError(f"subsystems are drawn 'closed' or 'open', not {subsystems!r}.")
    try:
        picture = _picture(assembly, subsystems, MAX_SIZE, timed)
    except TooLarge:
        raise InputError(
            f"the drawing would have over {MAX_SIZE:,} blocks and pieces of wire, which is the "
            "limit. Group blocks into subsystems, and draw those closed."
        ) from None
    with replacing(path, inputs) as draft:
        if suffix == ".svg":
            draft.write_text(to_svg(picture), encoding="utf-8")
        else:
            save_figure(picture, draft)


def quick_svg(assembly: Assembly, subsystems: Subsystems = "closed", timed: bool = True) -> str:
    """The drawing, or nothing if it is too large to make in a moment."""
    try:
        return to_svg(_picture(assembly, subsystems, QUICK_SIZE, timed))
    except TooLarge:
        return ""


def _picture(assembly: Assembly, subsystems: Subsystems, max_size: int, timed: bool) -> Picture:
    scene = make_scene(assembly, subsystems == "open")
    picture = paint(scene, *lay_out(scene, max_size), assembly.file.dt if timed else None)
    blocks = {name: node.block for name, node in assembly.network.nodes.items()}
    return with_charts(picture, {n: b for n, b in blocks.items() if isinstance(b, StateMachine)})
