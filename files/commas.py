"""Finds decimal commas within YAML's brackets and braces, where a comma also separates."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import yaml

_WHOLE = re.compile(r"[-+\N{MINUS SIGN}]?(0|[1-9][0-9]*)")
_FRACTION = re.compile(r"[0-9]+([eE][-+]?[0-9]+)?")


def could_be_one_number(left: Any, right: Any) -> bool:
    """Whether two of the parser's events are digits with a comma alone between them."""
    return bool(
        _touch(left, right) and _WHOLE.fullmatch(left.value) and _FRACTION.fullmatch(right.value)
    )


def decimal_comma(items: Sequence[Any]) -> tuple[Any, Any, bool] | None:
    """The first two items of a list that look like halves of one number, and if that is certain."""
    touching = [i for i, pair in enumerate(pairwise(items)) if _touch(*pair)]
    halves = [i for i in touching if could_be_one_number(items[i], items[i + 1])]
    found = certain = [i for i in halves if re.match("0[0-9]", items[i + 1].value)]
    # In [0,5, 0,7] a space marks the commas that separate. One missing space alone is a slip.
    in_pairs = halves == touching and all(b - a > 1 for a, b in pairwise(halves))
    if not found and in_pairs and not any("." in getattr(item, "value", "") for item in items):
        found = [i for i in halves if len(halves) > 1 or (i > 0 and items[i].value == "0")]
    return (items[found[0]], items[found[0] + 1], bool(certain)) if found else None


def _touch(left: Any, right: Any) -> bool:
    end, start = left.end_mark, right.start_mark
    return (end.line, end.column + 1) == (start.line, start.column) and all(
        isinstance(event, yaml.ScalarEvent) and not event.style for event in (left, right)
    )
