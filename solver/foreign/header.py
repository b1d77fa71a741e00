"""Reads the ports of a user's C from its header, as text: no compiler is run."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cellwire.solver.errors import InputError, listing
from cellwire.solver.limits import MAX_WIDTH

_COMMENT = re.compile(r'"(?:\\.|[^"\\\n])*+"|/\*(.*?)(?:\*/|\Z)|//([^\n]*)', re.S)
_NOTE = re.compile(r"\0(\d+)\0")
_STRUCT = re.compile(r"typedef\s+struct\b[^{};]{0,200}\{([^{}]*+)\}\s*(\w+)_(inputs|outputs)\s*;")
_DEFINE = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)[ \t]+(.*)", re.M)
_DECLARATOR = re.compile(r"(?:\w++\s+)*?(\w++)\s*(?:\[([^][]+)\]|:\s*\w+)?", re.A)
_EVENT = re.compile(r"\0(\d+)\0\s*(\w+) = (\d+),")
_PLACEHOLDER = "C has no empty struct."


@dataclass(frozen=True)
class Member:
    port: str
    field: str
    length: int | None
    unit: str | None
    doc: str


@dataclass(frozen=True)
class Header:
    prefix: str
    inputs: tuple[Member, ...]
    outputs: tuple[Member, ...]
    sample_time: float | None
    has_fits: bool
    """NAME_fits is the promise that the state's bytes are all that there is to keep."""
    events: Mapping[int, tuple[bool, str]]
    """Of an export: whether each is a stop, and its reason."""

    @property
    def period_macro(self) -> str:
        return _period_macro(self.prefix)


def _period_macro(prefix: str) -> str:
    return f"{prefix.upper()}_SAMPLE_TIME"


def without_comments(text: str, notes: list[str] | None = None) -> str:
    """With `notes`, each comment is added to that, and leaves its number between two NULs."""

    def replace(match: re.Match[str]) -> str:
        if match[0].startswith('"'):
            return match[0]
        if notes is None:
            return " "
        lines = (match[1] or match[2] or "").splitlines()
        notes.append(" ".join(" ".join(line.strip(" \t*/!<") for line in lines).split()))
        return f"\0{len(notes) - 1}\0"

    return _COMMENT.sub(replace, re.sub(r"\\\r?\n|\0", "", text))


def macros_in(text: str) -> dict[str, str]:
    return {name: value.strip() for name, value in _DEFINE.findall(without_comments(text))}


def read_header(text: str, prefix: str | None, macros: Mapping[str, str]) -> Header:
    """`macros` are for the lengths of arrays, which the compiler confirms later."""
    notes: list[str] = []
    noted, plain = without_comments(text, notes), without_comments(text)
    structs = {(name, side): body for body, name, side in _STRUCT.findall(noted)}
    found = sorted(
        {name for name, side in structs if (name, "inputs") in structs and side != "inputs"}
    )
    if prefix is None and len(found) > 1:
        raise InputError(f"its header declares {listing(found)}. Choose one with 'prefix'.")
    if (prefix := prefix or next(iter(found), "NAME")) not in found:
        raise InputError(
            f"its header does not declare both {prefix}_inputs and {prefix}_outputs, each as "
            f"'typedef struct {{ float current; ... }} {prefix}_inputs;' with numbers and arrays "
            "of numbers. Write such a header for your code: see docs/foreign.md."
        )
    inputs, outputs = (
        tuple(_members(structs[prefix, side], f"{prefix}_{side}", notes, macros))
        for side in ("inputs", "outputs")
    )
    events = {
        int(code): (kind == "Stop", reason)
        for note, _, code in _EVENT.findall(noted)
        for kind, _, reason in [notes[int(note)].partition(". ")]
        if kind in ("Stop", "Failure")
    }
    period = _number(_period_macro(prefix), macros)
    has_fits = bool(re.search(rf"\b{prefix}_fits\s*\(", plain))
    return Header(prefix, inputs, outputs, period, has_fits, events)


def _members(
    body: str, struct: str, notes: list[str], macros: Mapping[str, str]
) -> Iterator[Member]:
    """A comment belongs to the member on whose line it stands, or else to the next."""
    for statement in re.finditer(r"([^;]*+);((?:[ \t]*\0\d+\0)?)", body):
        note = " ".join(notes[int(number)] for number in _NOTE.findall(statement[0]))
        if note == _PLACEHOLDER:
            continue
        unit = re.search(r"(?:^|\s)\[([^][\s]{1,20})\]", note)
        renamed = re.search(r"The port '([^']+)'\.", note)
        for written in _NOTE.sub(" ", statement[1]).split(","):
            if not (declared := _DECLARATOR.fullmatch(written.strip())):
                raise InputError(
                    f"{struct} has {' '.join(written.split())!r:.80}, which cannot be a port. "
                    "Keep to numbers and arrays of one axis, with no pointer and no #if."
                )
            length = _length(declared[2], struct, macros) if declared[2] else None
            port = renamed[1] if renamed and "," not in statement[1] else declared[1]
            spelt = unit and {"degC": "°C"}.get(unit[1], unit[1])
            yield Member(
                port, declared[1], length, spelt, note.replace(unit[0], "") if unit else note
            )


def _length(written: str, struct: str, macros: Mapping[str, str]) -> int:
    length = _number(written, macros)
    if length is None or not 1 <= length <= MAX_WIDTH:
        raise InputError(
            f"an array of {struct} has the length {written!r:.80}. Give a number from 1 to "
            f"{MAX_WIDTH:,}, or a macro that stands for one."
        )
    return int(length)


def _number(written: str, macros: Mapping[str, str]) -> float | None:
    for _ in range(8):
        written = macros.get(written.strip("() \t"), written)
    literal = re.fullmatch(
        r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)[ulf]*", written.strip("() \t"), re.I
    )
    return float(literal[1]) if literal else None
