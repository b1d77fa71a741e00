"""Refusals about a file's sheets, which a caller that can read several of them acts on."""

from collections.abc import Iterable
from typing import Self

from cellwire.solver.errors import InputError, listing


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
