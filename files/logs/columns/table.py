"""A file's wanted columns as they were written, and the account of how they are read."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from cellwire.files.logs.columns.header import Header
from cellwire.solver.errors import InputError, Place

Cells = Any
"""A pyarrow array of text, numbers or times."""

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def latest(known: Mask) -> Indices:
    """For each row, the last one so far that is known, or else the first that is."""
    return np.maximum.accumulate(np.where(known, np.arange(len(known)), np.argmax(known)))


@dataclass
class Notes:
    """What was assumed and done. The warnings are those that the user should check."""

    all: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, text: str) -> None:
        self.all.append(text)

    def warn(self, text: str) -> None:
        self.all.append(text)
        self.warnings.append(text)


@dataclass
class Table:
    source: str
    header: Header
    cells: dict[int, Cells]
    lines: Indices
    """Each row's line in the file, or its row in the sheet, from 1."""
    line_word: str = "row"
    separator: str | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, rows: Mask | Indices) -> None:
        indices = np.flatnonzero(rows) if rows.dtype == bool else rows
        self.cells = {index: cells.take(indices) for index, cells in self.cells.items()}
        self.lines = self.lines[indices]

    def release(self) -> None:
        """Give back the memory of the cells, once they have all been read."""
        self.cells.clear()
        pa.default_memory_pool().release_unused()

    def at(self, rows: Mask | Indices | list[int]) -> str:
        """Name some rows, as in "line 7" or "lines 7, 9, 12 and 40 more"."""
        lines = self.lines[rows]
        more = f" and {len(lines) - 3:,} more" if len(lines) > 3 else ""
        return f"{self.line_word}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:3]))}{more}"

    def error(self, message: str, row: int | None = None) -> InputError:
        return InputError(
            message, Place(self.source, None if row is None else int(self.lines[row]))
        )
