"""Refusals about a file's sheets, which a caller that can read several of them acts on."""

from collections.abc import Iterable, Sequence
from typing import Self

from cellwire.solver.errors import InputError, listing, suggest


class NoSuchSheet(InputError):
    """The sheet or variable that was asked for is not in the file."""


class SeveralSheets(InputError):
    """The file holds more than one test."""

    names: list[str]

    @classmethod
    def among(cls, names: Iterable[str], what: str) -> Self:
        names = list(names)
        error = cls(f"{what}: {listing(names)}. Choose one with --sheet.")
        error.names = names
        return error


def pick_sheet(name: str, names: Sequence[str], kind: str) -> str:
    """The one of `names` that the user means."""
    alike = [each for each in names if each.strip().casefold() == name.strip().casefold()]
    if name in names or alike:
        return name if name in names else alike[0]
    raise NoSuchSheet(
        f"has no {kind} {name!r}.{suggest(name, names)}\nIts {kind}s are: {listing(names)}."
    )
