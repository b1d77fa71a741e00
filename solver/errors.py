"""The two ways things go wrong: input that is refused, and a run that fails part-way."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Place:
    """Where something was written: a file and line, or an option such as `--set`."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}:{self.line}"


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the remedy."""

    key = ""
    """The parameter or field that is at fault, where that is known."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class RunError(RuntimeError):
    """A run failed part-way. `result` holds what it recorded until then."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


@dataclass(frozen=True)
class Fault:
    """An error, with the block and the port to which it belongs, if any."""

    error: InputError
    block: str = ""
    port: str = ""


class Faults:
    """Where checks report. The first fault is raised, unless all are being gathered."""

    def __init__(self, gathering: bool) -> None:
        self.gathering = gathering
        self.found: list[Fault] = []

    def add(self, error: InputError, block: str = "", port: str = "") -> None:
        if not self.gathering:
            raise error
        self.found.append(Fault(error, block, port))

    @contextmanager
    def at(self, block: str = "", port: str = "") -> Iterator[None]:
        """Report what is raised inside. If it is gathered, go on after the `with`."""
        try:
            yield
        except InputError as error:
            self.add(error, block, port)


STRICT = Faults(gathering=False)


@contextmanager
def blame(place: Place | None, subject: str = "") -> Iterator[None]:
    """Give `place` and `subject` to any InputError raised inside that has no place yet."""
    try:
        yield
    except InputError as error:
        if error.place is None:
            error.message, error.place = error.args = f"{subject}{error.message}", place
        raise


def suggest(name: object, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the known name nearest to `name`, or nothing."""
    by_lower = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(str(name).lower()[:100], by_lower, n=1, cutoff=0.6)
    return f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def listing(names: Iterable[str], most: int = 40) -> str:
    """Join names for a message, cutting a long list short."""
    names = list(names)
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "") or "none"
