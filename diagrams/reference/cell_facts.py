"""A cell's values as tables, for `cellwire describe`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cellwire.cells.curves import Curve
from cellwire.cells.model import CellModel
from cellwire.diagrams.reference.pages import Table, unit_of
from cellwire.solver.contract.declaration import Declared

_SOCS = np.array([0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0])


def cell_tables(cell: CellModel) -> list[Table]:
    values = list(_values(cell, ""))
    numbers = [(name, f"{v:g}", unit) for name, v, unit in values if isinstance(v, int | float)]
    curves = {"ocv": (cell.rested_voltage(_SOCS), "V")}
    curves |= {name: (v(_SOCS), unit) for name, v, unit in values if isinstance(v, Curve)}
    by_soc = [(name, *(f"{v:.4g}" for v in each), unit) for name, (each, unit) in curves.items()]
    tables = [
        Table(("field", "value", "unit"), numbers),
        Table(("at 25 °C and SOC", *(f"{soc:g}" for soc in _SOCS), "unit"), by_soc),
        Table(("field", "origin"), list(cell.origins.items())),
    ]
    return [table for table in tables if table.rows]


def _values(declared: Declared, prefix: str) -> Iterator[tuple[str, Any, str]]:
    """Each value, by the dotted name that --set takes, with its unit."""
    for name, field in type(declared).model_fields.items():
        value = getattr(declared, name)
        listed = isinstance(value, tuple)
        for i, each in enumerate(value if listed else [value]):
            path = f"{prefix}{name}.{i}" if listed else prefix + name
            if isinstance(each, Declared) and not isinstance(each, Curve):
                yield from _values(each, f"{path}.")
            else:
                yield path, each, unit_of(field)
