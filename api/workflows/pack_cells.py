"""Each cell of a pack along an estimate: those that stand out, and their part of the report."""

from dataclasses import dataclass

import numpy as np

from cellwire.diagrams.report import Line, Panel, Report
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import listing

_LEAST_DEVIATION = 0.02
_SIGMAS = 4.0
_DRAWN = 6


@dataclass(frozen=True, eq=False)
class PackCells:
    headings: list[str]
    soc: Array
    """A row for each sample, and a column for each cell."""

    @property
    def deviations(self) -> Array:
        """From the median cell, at the end."""
        return np.asarray(self.soc[-1] - np.median(self.soc[-1]))

    @property
    def outliers(self) -> list[int]:
        """The furthest first. The spread is the median's, which outliers do not widen."""
        size = np.abs(self.deviations)
        least = max(
            _LEAST_DEVIATION, _SIGMAS * 1.4826 * float(np.quantile(size, 0.5, method="lower"))
        )
        return [int(k) for k in np.argsort(-size) if size[k] > least]

    def warning(self) -> str:
        named = [f"{self.headings[k]!r} ({100 * self.deviations[k]:+.1f})" for k in self.outliers]
        text = f"Cells whose SOC stands out, in points from the median cell's: {listing(named)}."
        return text if named else ""

    def add_to(self, page: Report, time: Array) -> None:
        page.heading("Each cell")
        page.text(self.warning() or f"None of the {len(self.headings)} cells stands out.")
        apart = 100 * (self.soc - np.median(self.soc, axis=1, keepdims=True))
        others = np.delete(apart, self.outliers[:_DRAWN], axis=1)
        whose = " of the others" if self.outliers else ""
        lines = [
            Line(f"highest{whose}", time, others.max(axis=1), style="dashed"),
            Line(f"lowest{whose}", time, others.min(axis=1), style="dashed"),
        ]
        lines += [Line(self.headings[k], time, apart[:, k]) for k in self.outliers[:_DRAWN]]
        page.time_plot(Panel("SOC less the median (%)", lines))
        rows = [
            [f"cell_soc_{k + 1}", self.headings[k], 100 * self.soc[-1, k], apart[-1, k]]
            for k in np.argsort(self.soc[-1])
        ]
        header = ["signal", "column", "SOC (%)", "less the median (%)"]
        page.table(header, rows, "At the end", folded=True)
