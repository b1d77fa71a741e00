"""Sets a run's metrics out as tables, for the page, the terminal and the notebook."""

import re
from collections import defaultdict
from collections.abc import Mapping

from cellwire.diagrams.report.charts import labelled, shown_unit

Table = tuple[list[str], list[list[object]]]
"""A header and its rows."""

_FEW = 3


def as_shown(
    metrics: Mapping[str, float], units: Mapping[str, str]
) -> tuple[dict[str, float], dict[str, str]]:
    """The metrics and their units as reports give them."""
    shown = {name: shown_unit(units[name]) for name in metrics}
    values = {name: factor * metrics[name] for name, (factor, _) in shown.items()}
    return values, {name: unit for name, (_, unit) in shown.items()}


def metric_tables(
    metrics: Mapping[str, float], units: Mapping[str, str], apart: bool = False
) -> list[Table]:
    """Blocks that have the same metrics share a table, a row each.

    The rest are listed: all together, or with each block that has many `apart` in its own table.
    """
    blocks: dict[str, dict[str, str]] = defaultdict(dict)
    for name in metrics:
        block, _, rest = name.rpartition(".")
        metric, element = re.split(r"(?=\[)|$", rest, maxsplit=1)
        blocks[block + element][metric] = name
    alike = defaultdict(list)
    for block, names in blocks.items():
        alike[tuple(labelled(m, units[name]) for m, name in names.items())].append(block)
    tables: list[Table] = []
    lists: dict[str, list[list[object]]] = defaultdict(list)
    for header, group in alike.items():
        if len(group) > 1:
            rows = [[block, *(metrics[n] for n in blocks[block].values())] for block in group]
            tables.append((["block", *header], rows))
        else:
            names = blocks[group[0]]
            own = group[0] if apart and len(names) > _FEW else ""
            lists[own] += [[n, metrics[n], units[n]] for n in names.values()]
    return tables + [(["metric", "value", "unit"], rows) for rows in lists.values()]
