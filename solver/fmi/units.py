"""Cellwire's units as FMI has them: a name, and a definition in SI base units."""

import math
from collections.abc import Mapping

_VOLT = {"kg": 1, "m": 2, "s": -3, "A": -1}
_JOULE = {"kg": 1, "m": 2, "s": -2}
_NEUTRAL = dict.fromkeys(("kg", "m", "s", "A", "K", "mol", "cd", "rad", "offset"), 0.0)
_NEUTRAL["factor"] = 1.0

UNITS: dict[str, tuple[str, Mapping[str, float]]] = {
    "": ("1", {}),
    "SOC": ("1", {}),
    "A": ("A", {"A": 1}),
    "V": ("V", _VOLT),
    "W": ("W", _VOLT | {"A": 0}),
    "ohm": ("Ohm", _VOLT | {"A": -2}),
    "F": ("F", {"kg": -1, "m": -2, "s": 4, "A": 2}),
    "Ah": ("A.h", {"s": 1, "A": 1, "factor": 3600}),
    "J": ("J", _JOULE),
    "Wh": ("W.h", _JOULE | {"factor": 3600}),
    "°C": ("degC", {"K": 1, "offset": 273.15}),
    "K": ("K", {"K": 1}),
    "s": ("s", {"s": 1}),
    "m/s": ("m/s", {"m": 1, "s": -1}),
    "kg/s": ("kg/s", {"kg": 1, "s": -1}),
}


def fmi_unit(unit: str) -> tuple[str, Mapping[str, float] | None]:
    """One that Cellwire does not know keeps its name, and has no definition."""
    return UNITS.get(unit, (unit, None))


def cellwire_unit(name: str, definition: Mapping[str, float] | None, quantity: str) -> str | None:
    """None, which fits any wire, for a plain number. A definition counts for more than a name."""
    if name in ("", "1", "-"):
        return "SOC" if quantity == "SOC" else None
    for unit, (spelt, base) in UNITS.items():
        if base and (_same(base, definition) if definition else name in (unit, spelt)):
            return unit
    return name


def _same(ours: Mapping[str, float], theirs: Mapping[str, float]) -> bool:
    return all(math.isclose(ours.get(k, v), theirs.get(k, v)) for k, v in _NEUTRAL.items())
