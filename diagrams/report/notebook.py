"""The parts of a report that a notebook shows, with its plots as pictures."""

import base64
import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from cellwire.diagrams.report.charts import in_time_unit
from cellwire.diagrams.report.figures import save_scope
from cellwire.diagrams.report.interactive import Plot, usable_limits
from cellwire.diagrams.report.scopes import ScopeView

_MAX_ROWS, _MAX_PICTURES = 60, 8

Part = dict[str, Any]


def static_parts(parts: Iterable[Part]) -> Iterator[Part]:
    pictures = 0
    for part in _unfolded(parts):
        if part["kind"] == "plots":
            if (pictures := pictures + 1) <= _MAX_PICTURES:
                yield part | {"png": _picture(part["title"], [plot for _, plot in part["plots"]])}
        elif "rows" in part:
            more = part.get("left_out", 0) + len(part["rows"][_MAX_ROWS:])
            yield part | {"rows": part["rows"][:_MAX_ROWS], "left_out": more}
        else:
            yield part
    if pictures > _MAX_PICTURES:
        text = f"The report that save() writes has {pictures - _MAX_PICTURES} more plots."
        yield {"kind": "text", "text": text, "small": True}


def _unfolded(parts: Iterable[Part]) -> Iterator[Part]:
    sections: list[bool] = []
    for part in parts:
        if part["kind"] == "section":
            sections.append(part["folded"])
        if not (any(sections) or part.get("folded")):
            yield part
        if part["kind"] == "end of section":
            sections.pop()


def _picture(title: str, plots: list[Plot]) -> str:
    panels = [replace(plot.panel, limits=usable_limits(plot.panel)) for plot in plots]
    panels = [in_time_unit(panel, plots[-1].x_divisor) for panel in panels]
    file = io.BytesIO()
    save_scope(ScopeView(title, title, panels), file, "png", 96, plots[-1].x_label)
    return base64.b64encode(file.getvalue()).decode()
