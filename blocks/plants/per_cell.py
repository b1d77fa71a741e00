"""A pack's parameters that may differ from cell to cell."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from cellwire.blocks.contract import Array
from cellwire.cells.edits import OTHERS

EACH = f"One value, one for each group or cell, or some cells', as {{40: 0.8, {OTHERS}: 1}}."


def _keys_as_text(given: Any) -> Any:
    """A file's 40 and an override's '40' are one cell, and the later wins."""
    return {str(key): v for key, v in given.items()} if isinstance(given, Mapping) else given


_Soc = Annotated[float, Field(ge=0, le=1)]
_Soh = Annotated[float, Field(gt=0, le=1.5)]
_Scale = Annotated[float, Field(gt=0)]
Socs = Annotated[_Soc | tuple[_Soc, ...] | dict[str, _Soc], BeforeValidator(_keys_as_text)]
Sohs = Annotated[_Soh | tuple[_Soh, ...] | dict[str, _Soh], BeforeValidator(_keys_as_text)]
Scales = Annotated[_Scale | tuple[_Scale, ...] | dict[str, _Scale], BeforeValidator(_keys_as_text)]


def each_cell(
    name: str, given: float | tuple[float, ...] | dict[str, float], series: int, cells: int
) -> Array:
    """The value of every cell. Raises ValueError, with the cause and the remedy."""
    if not isinstance(given, dict):
        if (count := np.size(given)) not in (1, series, cells):
            raise ValueError(
                f"{name!r} has {count} values. Give one, or one for each of the {series} "
                f"groups or of the {cells} cells."
            )
        return np.repeat(given, cells // count).astype(float)
    values = np.full(cells, given.get(OTHERS, 1.0))
    for key in given.keys() - {OTHERS}:
        if not (key.isdecimal() and len(key) < 9 and key == str(int(key)) and int(key) < cells):
            raise ValueError(
                f"{name!r} names {key!r:.40}, which is none of its cells. Give a number from 0 to "
                f"{cells - 1}, or {OTHERS!r} for the rest."
            )
        values[int(key)] = given[key]
    return values
