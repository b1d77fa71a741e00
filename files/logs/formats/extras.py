"""The libraries of the extra `formats`."""

import importlib
from typing import Any

from cellwire.solver.errors import InputError


def library(name: str, kind: str, otherwise: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f'is {kind}. To read it, run: pip install "cellwire[formats]". {otherwise}'
        ) from None
