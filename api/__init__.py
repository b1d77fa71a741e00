"""Cellwire: a compiled block-diagram simulator for batteries and their estimators.

The names here are the public ones. Each is imported on first use, which keeps `--help` quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from cellwire._public import *  # noqa: F403


def __getattr__(name: str) -> object:
    if name == "__version__":
        return _import_module("importlib.metadata").version("cellwire")
    if name == "__all__" or not (name.startswith("_") or name in _SUBMODULES):
        public = _import_module("cellwire._public")
        if name == "__all__" or name in public.__all__:
            return getattr(public, name)
    raise AttributeError(f"module 'cellwire' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(_import_module("cellwire._public").__all__)


_SUBMODULES = (
    "blocks",
    "cells",
    "cli",
    "commands",
    "diagrams",
    "files",
    "scenarios",
    "solver",
    "workflows",
)
