"""The cells of a coloured grid. Each verdict has a mark too, for those who see no red or green."""

from dataclasses import dataclass

_INK = "color:#1f2933"
PASSED = "background:#c5e8d2;color:#0b4f37"
FAILED = "background:#cf3a30;color:#fff"
NEUTRAL = f"background:#eef1f4;{_INK}"
SHADES = tuple(
    f"background:{colour};{_INK}"
    for colour in ("#a5d9bd", "#d8eecf", "#fbf3c9", "#fcd9a0", "#f4ae78")
)
"""From the best to the worst."""


@dataclass(frozen=True)
class GridCell:
    text: str
    style: str
    mark: str = ""
    tooltip: str = ""
