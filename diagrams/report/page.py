"""A report: parts added from the top down, and written as one HTML file."""

import math
import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from cellwire.diagrams.drawing.text import number, text_width, visible
from cellwire.diagrams.report.charts import Panel, time_unit
from cellwire.diagrams.report.grids import GridCell
from cellwire.diagrams.report.interactive import Plot, Plotter, page_data
from cellwire.files.paths import PathLike, write_text

if TYPE_CHECKING:
    from jinja2 import Environment

MAX_ROWS = 2_000
MAX_BYTES = 950_000
"""The plots get what the rest of a page leaves of this, or at least `_LEAST_PLOT_BYTES`."""
_LEAST_PLOT_BYTES = 250_000
_PAGE_WIDTH = 1124

Tone = Literal["plain", "good", "warning", "bad"]


class Report:
    """A page that opens with its `title` and a `headline`, the result in a sentence or two.

    `status` is a word or two beside the title, such as "finished", coloured by `tone`.
    """

    def __init__(
        self, title: str, headline: str = "", *, status: str = "", tone: Tone = "good"
    ) -> None:
        self._head = {"title": title, "headline": headline, "status": status, "tone": tone}
        self._parts: list[dict[str, Any]] = []
        self._plots: list[Plot] = []
        self._plotter = Plotter()
        self._time_units: dict[str, tuple[str, float]] = {}

    def key_figures(self, figures: Iterable[tuple[str, object, str]]) -> None:
        """A row of the few figures that matter most, each as (label, value, unit)."""
        self._add("figures", figures=[(label, number(v), unit) for label, v, unit in figures])

    @contextmanager
    def side_by_side(self) -> Iterator[None]:
        """Set the tables that are added inside in rows, as many to a row as fit."""
        self._add("row")
        yield
        self._add("end of row")

    @contextmanager
    def section(self, title: str, remark: str = "", *, folded: bool = True) -> Iterator[None]:
        """What is added inside opens and closes with a click on its title."""
        self._add("section", title=title, remark=remark, folded=folded)
        yield
        self._add("end of section")

    def heading(self, text: str) -> None:
        """Start a part of the page."""
        self._add("heading", text=text)

    def text(self, text: str, *, small: bool = False) -> None:
        """A paragraph, or in `small` type a remark on what is above it."""
        self._add("text", text=text, small=small)

    def note(self, text: str, tone: Tone = "warning") -> None:
        """A paragraph that must not be missed."""
        self._add("note", text=text, tone=tone)

    def code(self, text: str, title: str = "", *, folded: bool = False) -> None:
        """A command, or a file's contents. If `folded`, only the title shows until it is opened."""
        self._add("code", text=text.rstrip("\n"), title=title, folded=folded)

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[object]],
        title: str = "",
        *,
        folded: bool = False,
    ) -> None:
        """Numbers are rounded and set to the right. A click on a heading sorts by it.

        A table that is too wide for the page is turned on its side, if it then fits.
        """
        rows = list(rows)
        if 0 < len(rows) < len(header) and not _fits([header, *rows]):
            turned = list(zip(header, *rows, strict=True))
            if _fits(turned):
                header, rows = [number(name) for name in turned[0]], list(turned[1:])
        shown = rows[:MAX_ROWS]
        numeric = [any(isinstance(row[i], Real) for row in shown) for i in range(len(header))]
        self._add(
            "table",
            header=list(zip(header, numeric, strict=True)),
            rows=[list(zip(map(number, row), numeric, strict=True)) for row in shown],
            left_out=len(rows) - len(shown),
            title=title,
            folded=folded,
        )

    def grid(
        self,
        header: Sequence[str],
        rows: Sequence[tuple[Sequence[str], Sequence[GridCell]]],
        key: Sequence[GridCell] = (),
    ) -> None:
        """A table of coloured cells. Each row has its labels, then its cells."""
        self._add("grid", header=header, rows=rows, labels=len(rows[0][0]), key=key)

    def ranking(
        self,
        label: str,
        values: Mapping[str, float],
        title: str = "",
        *,
        intervals: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        """A bar for each name, in the order given, with any interval as a line across its end."""
        intervals = {n: i for n, i in (intervals or {}).items() if all(map(math.isfinite, i))}
        ends = [0.0, *filter(math.isfinite, values.values())]
        ends += [end for interval in intervals.values() for end in interval]
        least, span = min(ends), max(ends) - min(ends) or 1.0

        def extent(a: float, b: float) -> str:
            return f"left:{(min(a, b) - least) / span:.2%};width:{abs(b - a) / span:.2%}"

        rows = [
            {
                "name": name,
                "value": number(value),
                "bar": extent(0.0, value) if math.isfinite(value) else "",
                "range": " to ".join(map(number, intervals.get(name, ()))),
                "whisker": extent(*intervals[name]) if name in intervals else "",
            }
            for name, value in list(values.items())[:MAX_ROWS]
        ]
        self._add("ranking", label=label, rows=rows, left_out=len(values) - len(rows), title=title)

    def time_plot(
        self, *panels: Panel, title: str = "", x_label: str = "Time (s)", link: str = "time"
    ) -> None:
        """Panels one above another. All on the page with the same `link` zoom and pan together."""
        seconds = 1.0
        if x_label == "Time (s)":
            x_label, seconds = self._time_units.setdefault(link, time_unit(panels))
        plots = [self._plotter.lines(panel, x_label) for panel in panels]
        for plot in plots:
            plot.link, plot.x_divisor, plot.labels_x = link, seconds, plot is plots[-1]
        self._add_plots(plots, title, wide=True)

    def xy_plot(self, panel: Panel, x_label: str, title: str = "", *, log_x: bool = False) -> None:
        """One quantity against another. Such plots, and histograms, sit two to a row."""
        plot = self._plotter.lines(panel, x_label, log_x=log_x)
        self._add_plots([plot], title, wide=False)

    def histogram(
        self, groups: Mapping[str, ArrayLike], x_label: str, title: str = "", y_label: str = "Runs"
    ) -> None:
        """How each group's values are spread, over bins that they share."""
        self._add_plots([self._plotter.histogram(groups, x_label, y_label)], title, wide=False)

    def box_plot(
        self, groups: Mapping[str, ArrayLike], x_label: str, title: str = "", *, log: bool = False
    ) -> None:
        """A row for each group: its least, quartiles and greatest. Those five alone will do."""
        self._add_plots([self._plotter.boxes(groups, x_label, log)], title, wide=True)

    def drawing(self, svg: str, folded_under: str = "") -> None:
        """A diagram's drawing, from `quick_svg`. It alone is not escaped."""
        if svg:
            self._add("drawing", svg=svg, title=folded_under, folded=bool(folded_under))
        else:
            self.text("The diagram is too large to draw here. Try 'cellwire draw'.")

    def rerun(
        self, command: str, files: Mapping[str, str] | None = None, *, folded: bool = False
    ) -> None:
        """The last section: a command, the text of the files that it reads, and the versions."""
        self.heading("To run it again")
        self.code(command)
        for name, text in (files or {}).items():
            self.code(text, name, folded=folded or text.count("\n") > 60)
        self.text(_versions(), small=True)

    def html(self) -> str:
        static = Path(__file__).parent / "static"
        style, script, licences = (
            (static / f"report.{suffix}").read_text("utf-8")
            for suffix in ("css", "js", "licenses.txt")
        )
        template = _templates().get_template("page.html")

        def rendered(data: object, thinned: Sequence[bool]) -> str:
            files = {"style": style, "script": script, "licences": licences}
            return template.render(self._head | files, parts=self._parts, data=data, thin=thinned)

        rest = len(rendered({}, [True] * len(self._plots)).encode())
        return rendered(*page_data(self._plots, max(MAX_BYTES - rest, _LEAST_PLOT_BYTES)))

    def notebook_html(self) -> str:
        """What is not folded away, as plain tables and pictures, which need no script or trust."""
        from cellwire.diagrams.report.notebook import static_parts

        template = _templates().get_template("notebook.html")
        return template.render(self._head, parts=static_parts(self._parts))

    def save(self, path: PathLike, inputs: Iterable[Path] = ()) -> None:
        """Write the page atomically, unless `path` is one of the `inputs`."""
        write_text(path, self.html(), inputs)

    def _add(self, kind: str, **values: Any) -> None:
        self._parts.append({"kind": kind, **values})

    def _add_plots(self, plots: Sequence[Plot], title: str, wide: bool) -> None:
        numbered = list(enumerate(plots, len(self._plots)))
        self._plots += plots
        self._add("plots", plots=numbered, title=title, wide=wide)


def _fits(rows: Sequence[Sequence[object]]) -> bool:
    """Whether a table fits the page, once its text is broken between words."""
    columns = (
        [w for cell in column for w in number(cell).split()] for column in zip(*rows, strict=True)
    )
    widths = (28 + max((text_width(word, 15) for word in words), default=0) for words in columns)
    return sum(widths) <= _PAGE_WIDTH


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    return Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda v: v if hasattr(v, "__html__") else visible(str(v)),
    )


def _versions() -> str:
    packages = ", ".join(f"{name} {version(name.lower())}" for name in ("NumPy", "Numba"))
    return (
        f"Made by Cellwire {version('cellwire')} with Python {platform.python_version()}, "
        f"{packages}, on {platform.system()} {platform.machine()}."
    )
