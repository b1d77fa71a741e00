"""Machine code that Cellwire did not make, and the permission to run it."""

from abc import ABC, abstractmethod
from dataclasses import replace

from cellwire.solver.contract.values import Setup
from cellwire.solver.errors import InputError

_allowed = False


def allow_foreign(allowed: bool = True) -> None:
    """Let `c_code` and `fmu` blocks compile, load and run their code, in this process.

    That code can do all that you can, so allow it only for diagrams that you trust.
    """
    global _allowed
    _allowed = bool(allowed)


def foreign_allowed() -> bool:
    return _allowed


def require_permission() -> None:
    if not _allowed:
        raise InputError(
            "it runs code from outside the diagram, which can do all that you can. If you trust "
            "that code, add --allow-foreign, or call cellwire.allow_foreign() in Python."
        )


class Foreign(ABC):
    """Among `params`: one run's instance of such code. Kernels see its `address`.

    Planning only makes this object, so a diagram is checked without any of the code being touched.
    """

    address: int

    @abstractmethod
    def build(self) -> None:
        """Compile or unpack it ahead of `open`."""

    @abstractmethod
    def open(self) -> None:
        """Load and start it."""

    @abstractmethod
    def saved(self) -> dict[str, str]:
        """Its state. Raises InputError if it cannot give that."""


def with_addresses(setup: Setup) -> Setup:
    params = {n: v.address if isinstance(v, Foreign) else v for n, v in setup.params.items()}
    return replace(setup, params=params)
