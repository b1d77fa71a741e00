"""Reads a step of a protocol, such as "Discharge at C/3 for 2 hours or until 2.5 V"."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from cellwire.solver.errors import listing, suggest

_FORMS = (
    "A step reads like 'Discharge at C/3 for 2 hours or until 2.5 V', 'Charge at 5 W until 80 % "
    "SOC', 'Hold at 4.2 V until 50 mA' or 'Rest for 10 minutes'."
)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SIGNS = {"discharge": 1.0, "charge": -1.0, "hold": 0.0, "rest": 0.0}
_CLAUSES = ("at", "for", "until")
_SECONDS = {
    name: seconds
    for names, seconds in {
        "ms": 1e-3,
        "s sec secs second seconds": 1.0,
        "m min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86400.0,
    }.items()
    for name in names.split()
}
_UNITS = {
    "A": ("current", 1.0),
    "mA": ("current", 1e-3),
    "C": ("rate", 1.0),
    "W": ("power", 1.0),
    "mW": ("power", 1e-3),
    "kW": ("power", 1e3),
    "V": ("voltage", 1.0),
    "mV": ("voltage", 1e-3),
    "% SOC": ("soc", 0.01),
    "%": ("soc", 0.01),
    "SOC": ("soc", 1.0),
    "°C": ("temperature", 1.0),
    "degC": ("temperature", 1.0),
}


class Amount(NamedTuple):
    kind: str
    """current, rate (in C), power, voltage, soc or temperature."""
    value: float


class Condition(NamedTuple):
    amount: Amount
    rising: bool
    """Whether it is met at or above the amount, and not at or below."""


class Step(NamedTuple):
    setting: Amount
    """Positive on discharge."""
    seconds: float
    """Infinite if only a condition ends it."""
    conditions: tuple[Condition, ...]


@lru_cache(maxsize=1024)
def read_step(text: str) -> Step:
    """Raises ValueError, with the cause and the remedy."""
    try:
        return _read(" ".join(text.replace("\N{MINUS SIGN}", "-").split()).rstrip("."))
    except ValueError as error:
        raise ValueError(f"in {text!r:.120}, {error}\n{_FORMS}") from None


@lru_cache(maxsize=1024)
def read_ending(text: str | None, discharges: bool) -> Step:
    """What ends a played load, such as "2.5 V or 10 % SOC or for 2 hours"."""
    setting = Amount("played", math.nan)
    if text is None:
        return Step(setting, math.inf, ())
    phrase = " ".join(text.replace("\N{MINUS SIGN}", "-").split())[:500]
    try:
        clauses = _clauses("", re.sub(r"(?i)^(?!for\b|until\b)", "until ", phrase))
        if clauses["at"]:
            raise ValueError("the load has its own size. Remove 'at'.")
        return _ended("discharge" if discharges else "charge", setting, clauses)
    except ValueError as error:
        example = "It reads like '2.5 V or 10 % SOC or for 2 hours'."
        raise ValueError(f"in 'until: {text:.120}', {error}\n{example}") from None


def _read(text: str) -> Step:
    if len(text) > 500:
        raise ValueError("the step is over 500 characters long. Write one step in each item.")
    if "period" in text.lower():
        raise ValueError(
            "a period is not part of a step. Remove it, and set a scope's sample_time."
        )
    first, _, rest = text.partition(" ")
    if (verb := first.lower()) not in _SIGNS:
        verbs = [verb.capitalize() for verb in _SIGNS]
        raise ValueError(
            f"{first!r} is not an action.{suggest(first, verbs)} The actions are: {listing(verbs)}."
        )
    clauses = _clauses(first, rest)
    return _ended(verb, _setting(verb, clauses["at"]), clauses)


def _clauses(first: str, rest: str) -> dict[str, list[str]]:
    stray, *parts = re.split(r"(?i),? ?\b(?:or )?(at|for|until|or)\b", rest)
    if stray:
        raise ValueError(f"'at', 'for' or 'until' must come after {first!r}.{_slip(stray)}")
    clauses: dict[str, list[str]] = {word: [] for word in _CLAUSES}
    for word, phrase in zip(parts[::2], parts[1::2], strict=True):
        clauses["until" if word.lower() == "or" else word.lower()].append(phrase.strip())
    if len(clauses["at"]) > 1 or len(clauses["for"]) > 1:
        raise ValueError("'at' or 'for' comes twice. Write one step in each item.")
    return clauses


def _ended(verb: str, setting: Amount, clauses: dict[str, list[str]]) -> Step:
    seconds = _duration(clauses["for"][0]) if clauses["for"] else math.inf
    conditions = tuple(_condition(verb, setting, phrase) for phrase in clauses["until"])
    if seconds == math.inf and not conditions:
        raise ValueError("nothing ends the step. Add 'for' a time, or 'until' a limit.")
    return Step(setting, seconds, conditions)


def _slip(phrase: str) -> str:
    """A hint, if one of the words looks like a keyword."""
    return next(filter(None, (suggest(word, _CLAUSES) for word in phrase.split())), "")


def _setting(verb: str, phrases: list[str]) -> Amount:
    if verb == "rest":
        if phrases:
            raise ValueError("a rest has no 'at'. Remove it.")
        return Amount("current", 0.0)
    kinds = ("voltage",) if verb == "hold" else ("current", "rate", "power", "voltage")
    amount = _amount(phrases[0]) if phrases else None
    if amount is None or amount.kind not in kinds:
        wanted = "a voltage" if verb == "hold" else "a current, a C-rate, a power or a voltage"
        raise ValueError(f"'{verb.capitalize()} at' needs {wanted}. Give one.")
    return Amount(amount.kind, amount.value * (1.0 if amount.kind == "voltage" else _SIGNS[verb]))


def _condition(verb: str, setting: Amount, phrase: str) -> Condition:
    relation = re.match(r"(?i)([<>]=?|above|below)? ?", phrase)
    assert relation
    amount = _amount(phrase[relation.end() :])
    is_current = amount.kind in ("current", "rate")
    if amount.kind == "power":
        raise ValueError(
            "a step ends at a voltage, current, SOC or temperature. Give one of those."
        )
    if amount.kind == "soc" and amount.value > 1.0:
        raise ValueError("an SOC runs from 0 to 1. Write '80 % SOC' or '0.8 SOC'.")
    if (is_current and setting.kind in ("current", "rate")) or amount.kind == setting.kind:
        raise ValueError(
            f"the step sets what 'until {phrase}' waits for. End it on something else."
        )
    if relation[1]:
        return Condition(amount, relation[1].lower().startswith((">", "above")))
    if is_current:
        return Condition(amount, False)
    if amount.kind == "temperature":
        return Condition(amount, verb != "rest")
    if not _SIGNS[verb]:
        raise ValueError(
            f"{phrase} could be reached from either side. Write 'until > {phrase}' or "
            f"'until < {phrase}'."
        )
    return Condition(amount, verb == "charge")


def _amount(phrase: str) -> Amount:
    if fraction := re.fullmatch(rf"(?i)({_NUMBER})? ?C ?/ ?({_NUMBER})", phrase):
        return Amount("rate", _positive(fraction[1] or "1") / _positive(fraction[2]))
    if fraction := re.fullmatch(rf"(?i)({_NUMBER}) ?/ ?({_NUMBER}) ?C", phrase):
        return Amount("rate", _positive(fraction[1]) / _positive(fraction[2]))
    number, unit = _split(phrase)
    # Letter case is forgiven, but not where M would be read as m.
    plain = {name.lower().replace(" ", ""): name for name in _UNITS}
    name = plain.get(unit.lower().replace(" ", ""))
    if name is None or (name == "mW" and unit[0] == "M"):
        raise ValueError(_unknown_unit(phrase, unit, list(_UNITS)))
    kind, scale = _UNITS[name]
    signed = kind == "temperature" or (kind == "soc" and float(number) == 0.0)
    return Amount(kind, scale * (float(number) if signed else _positive(number)))


def _duration(phrase: str) -> float:
    seconds = 0.0
    for part in re.split(r"(?<=[a-zA-Z]) (?:and )?(?=[\d.])", phrase):
        number, unit = _split(part)
        if unit.lower() not in _SECONDS:
            units = ["seconds", "minutes", "hours", "days"]
            raise ValueError(_unknown_unit(phrase, unit, units))
        seconds += _positive(number) * _SECONDS[unit.lower()]
    return seconds


def _split(phrase: str) -> tuple[str, str]:
    found = re.fullmatch(rf"(?i)({_NUMBER}) ?(.*)", phrase)
    if not found:
        raise ValueError(f"{phrase!r} does not start with a number. Write one, and its unit.")
    if re.match(r",\d", found[2]):
        raise ValueError(f"{phrase!r} has a comma in its number. Use a point for decimals.")
    return found[1], found[2]


def _unknown_unit(phrase: str, unit: str, units: list[str]) -> str:
    if not unit:
        return f"{phrase!r} has no unit. Add one of: {listing(units)}."
    hint = _slip(unit.partition(" ")[2]) or suggest(unit, units)
    return f"{unit!r} is not a unit here.{hint} The units are: {listing(units)}."


def _positive(number: str) -> float:
    if not 0.0 < float(number) < 1e30:
        raise ValueError(
            f"{number} is out of range. Give a size above 0; the action sets the sign."
        )
    return float(number)
