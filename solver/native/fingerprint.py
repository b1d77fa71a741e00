"""Cache keys that change whenever compiled code could: they follow a kernel into its helpers."""

import dataclasses
import hashlib
import sys
from collections.abc import Hashable, Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from cellwire import solver

_MOST_REMEMBERED = 1024
_LEFT_TO_NUMBA = {"numba", "numpy", "scipy", *sys.stdlib_module_names}


def python_function(value: Any) -> FunctionType | None:
    """The function behind a helper that Cellwire compiles itself, with or without `@njit`."""
    if type(value).__module__.startswith("numba."):
        value = getattr(value, "py_func", None)
    if isinstance(value, FunctionType) and not _left_to_numba(value.__module__):
        return value
    return None


def helper_module(value: Any) -> bool:
    """Whether this is a module whose functions a kernel may call as `module.helper()`."""
    return isinstance(value, ModuleType) and not _left_to_numba(value.__name__)


def _left_to_numba(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LEFT_TO_NUMBA


def is_builtin(function: FunctionType) -> bool:
    return (function.__module__ or "").startswith("cellwire.")


def names_used(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_used(constant)


class Fingerprints:
    """Hashes structures. Make a new one for each program, since users redefine their helpers."""

    _of_builtin_functions: dict[FunctionType, str] = {}
    _of_builtin_parts: dict[Hashable, str] = {}

    def __init__(self) -> None:
        self._of_functions: dict[FunctionType, str] = {}
        self._open: list[Any] = []
        self._met_users_code = False

    def key(self, prefix: str, *parts: Hashable) -> str:
        if known := self._of_builtin_parts.get((prefix, parts)):
            return known
        self._met_users_code = False
        key = f"{prefix}_{_hash(_toolchain() + self._text(parts))}"
        if not self._met_users_code and len(self._of_builtin_parts) < _MOST_REMEMBERED:
            self._of_builtin_parts[prefix, parts] = key
        return key

    def _text(self, value: Any, names: tuple[str, ...] = ()) -> str:
        if value is None or isinstance(value, str | int | float | bytes):
            return repr(value)
        if isinstance(value, tuple | list):
            fields = getattr(value, "_fields", "")
            return f"{fields}({','.join([self._text(item, names) for item in value])})"
        if isinstance(value, type):
            return f"{value.__name__}{[*getattr(value, '__members__', {}).items()]}"
        if dataclasses.is_dataclass(value):
            return self._text([getattr(value, field.name) for field in dataclasses.fields(value)])
        if isinstance(value, np.ndarray):
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, frozenset):
            return str(sorted(map(repr, value)))
        if isinstance(value, CodeType):
            return self._text([value.co_code, value.co_consts, value.co_names, value.co_varnames])
        if any(value is other for other in self._open):
            return "again"
        if function := python_function(value):
            return self._function(function)
        if helper_module(value):
            self._open.append(value)
            text = self._text([vars(value).get(name) for name in names], names)
            self._open.pop()
            return text
        return getattr(value, "__name__", None) or repr(value)

    def _function(self, function: FunctionType) -> str:
        lasting = is_builtin(function) and not function.__closure__
        self._met_users_code |= not lasting
        known = self._of_builtin_functions if lasting else self._of_functions
        if function not in known:
            self._open.append(function)
            names = tuple(names_used(function.__code__))
            used = [function.__globals__.get(name) for name in names]
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            parts = [is_builtin(function), function.__code__, function.__defaults__, used, cells]
            known[function] = _hash(self._text(parts, names))
            self._open.pop()
        return known[function]


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]


def source_digest(*packages: ModuleType) -> str:
    """Of all the source below these packages, wherever they are installed."""
    paths = {path for package in packages for path in Path(package.__path__[0]).rglob("*.py")}
    sources = sorted(path.read_bytes().replace(b"\r\n", b"\n") for path in paths)
    return hashlib.sha256(b"".join(sources)).hexdigest()


@cache
def _toolchain() -> str:
    """The compiler itself: Python, Numba, LLVM, this package's source and the processor."""
    from cellwire.solver.native.backend import host

    versions = [sys.version, version("numba"), version("llvmlite"), np.__version__]
    return _hash(f"{versions}{host()}{source_digest(solver)}")
