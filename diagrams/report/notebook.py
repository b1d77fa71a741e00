"""A result as a notebook shows it: plain tables and pictures, which need no script or trust."""

import base64
import io
from html import escape

from cellwire.diagrams.drawing.text import number, visible
from cellwire.diagrams.report.figures import save_scope
from cellwire.diagrams.report.metrics import metric_tables
from cellwire.diagrams.report.run import ending
from cellwire.diagrams.report.scopes import scope_views
from cellwire.diagrams.results.data import RunData

_MAX_ROWS, _MAX_SCOPES = 60, 8


def result_html(run: RunData) -> str:
    parts = [f"<p><b>{_text(run.definition.title)}</b><br>{_text(ending(run))}</p>"]
    for header, rows in metric_tables(run.outcome.metrics, run.units):
        lines = [_row("th", header), *(_row("td", row) for row in rows[:_MAX_ROWS])]
        parts.append(f"<table>{''.join(lines)}</table>")
        if len(rows) > _MAX_ROWS:
            parts.append(f"<p>{len(rows) - _MAX_ROWS:,} more rows are in <code>metrics</code>.</p>")
    scopes = scope_views(run)
    for scope in scopes[:_MAX_SCOPES]:
        save_scope(scope, picture := io.BytesIO(), "png", dpi=96)
        source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        parts.append(f'<div><img alt="{_text(scope.title)}" src="{source}"></div>')
    if len(scopes) > _MAX_SCOPES:
        parts.append(f"<p><code>plot()</code> shows {len(scopes) - _MAX_SCOPES} more scopes.</p>")
    # The classes keep MathJax from reading a name such as $x$.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(tag: str, cells: "list[str] | list[object]") -> str:
    return f"<tr>{''.join(f'<{tag}>{_text(number(cell))}</{tag}>' for cell in cells)}</tr>"


def _text(text: str) -> str:
    return escape(visible(text))
