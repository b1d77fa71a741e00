"""Types for parameters that name a cell or a file. A path is relative to the file that holds it."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from cellwire.cells.model import CellModel
from cellwire.cells.store import resolve_cell
from cellwire.files.paths import FilesRead


def _cell(written: Any, info: ValidationInfo) -> CellModel:
    return resolve_cell(written, info.context or FilesRead())


def _file(written: Any, info: ValidationInfo) -> Path:
    files: FilesRead = info.context or FilesRead()
    return files.find(written, "file").absolute()


CellParameter = Annotated[
    CellModel, PlainValidator(_cell), WithJsonSchema({"type": ["string", "object"]})
]
"""A shipped cell's name, a path, or the contents of a cell file."""

FileParameter = Annotated[Path, PlainValidator(_file), WithJsonSchema({"type": "string"})]
"""The path of a file that exists."""


def given_capacity(capacity_ah: float | None, cell: CellModel | None) -> float | None:
    """The capacity that sets 1C, for a block that takes either. `capacity_ah` wins."""
    return capacity_ah or (cell.capacity_ah if cell else None)
