"""The record of what a batch ran: enough to tell whether it has changed, and to run it again."""

import hashlib
import inspect
import json
import os
import platform
import secrets
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from cellwire.diagrams.loading.portable import portable, respelt
from cellwire.scenarios.execution.payload import own_modules
from cellwire.solver.errors import InputError, Place
from cellwire.solver.native.fingerprint import names_used, source_digest

if TYPE_CHECKING:
    from cellwire.scenarios.execution.preflight import Preflight

BATCH_VERSION = 1

_PRESENTATION = ("version", "title", "description", "rank", "best", "compare", "require")
"""What a scenario can change without changing any run."""
_MOST_QUOTED_BYTES = 2**20


def make_manifest(preflight: "Preflight", title: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` is the scenario, with its diagram inside."""
    written = portable(values, {}, _stand_in)
    absolute = respelt(preflight.names, str)
    grid = preflight.runner.design.grid
    files = [_file(path) for path in dict.fromkeys(preflight.found.files.values())]
    seeds = grid.seeds
    return {
        "version": BATCH_VERSION,
        "title": title,
        "versions": {
            "python": platform.python_version(),
            **{name: version(name) for name in ("cellwire", "numba", "numpy", "scipy")},
        },
        "digests": {
            "scenario": _digest({k: v for k, v in _ran(written).items() if k != "diagram"}),
            "diagram": _digest(_ran(written["diagram"])),
            "files": _digest([file["sha256"] for file in files]),
            "draws": _digest([_facts(values, set(), []) for values in grid.drawn.values()]),
            "plugins": plugin_digest(preflight.types),
            "code": code_digest(),
        },
        "runs": grid.runs,
        "axes": {name: list(labels) for name, labels in grid.axes.items()},
        "seeds": {"first": seeds[0], "count": len(seeds)} if isinstance(seeds, range) else seeds,
        "metrics": preflight.found.metrics,
        "settle": preflight.found.settle,
        "scenario": portable(values, absolute, _stand_in),
        "files": files,
    }


def changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """In words, what keeps the runs of two manifests from being mixed."""
    words = {
        "scenario": "the scenario",
        "diagram": "its diagram",
        "files": "a file that it reads",
        "draws": "the random draws",
        "plugins": "the code of your own blocks",
        "code": "the version of Cellwire",
    }
    return [text for key, text in words.items() if old["digests"][key] != new["digests"][key]]


class Watch:
    """Notices a file that no longer holds what the manifest records."""

    def __init__(self, manifest: Mapping[str, Any]) -> None:
        self._digests = {Path(file["path"]): file["sha256"] for file in manifest["files"]}
        self._stamps: dict[Path, tuple[int, int]] = {}

    def check(self, remedy: str) -> None:
        for path, digest in self._digests.items():
            try:
                status = path.stat()
                stamp = status.st_mtime_ns, status.st_size
                same = self._stamps.get(path) == stamp or _file(path)["sha256"] == digest
            except OSError:
                same = False
            if not same:
                message = f"has changed or gone since the batch began. {remedy}"
                raise InputError(message, Place(str(path)))
            self._stamps[path] = stamp


@cache
def code_digest() -> str:
    """The source that decides a run's result, since an editable install keeps its version."""
    # An editable install keeps each subpackage in a folder of its own, and all those that a run
    # needs are imported by now.
    ours = (
        module for name, module in sys.modules.copy().items() if name.split(".")[0] == "cellwire"
    )
    return source_digest(*(module for module in ours if hasattr(module, "__path__")))


def plugin_digest(types: Sequence[type]) -> str:
    """The user's classes, with the helpers and constants that they use, but not their script."""
    own = {"__main__", *(module.__name__ for module in own_modules(types))}
    return _digest([_facts(each, own | {each.__module__}, []) for each in types])


def _facts(value: Any, own: set[str], seen: list[Any], names: Iterable[str] = ()) -> Any:
    def each(values: Iterable[Any], names: Iterable[str] = names) -> list[Any]:
        return [_facts(item, own, seen, names) for item in values]

    value = getattr(value, "py_func", value) if callable(value) else value
    if isinstance(value, staticmethod | classmethod):
        value = value.__func__
    if value is None or isinstance(value, str | bytes | int | float | os.PathLike | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if any(value is other for other in seen):
        return "again"
    seen = [*seen, value]
    if isinstance(value, tuple | list | dict):
        return each(value.items() if isinstance(value, dict) else value)
    if isinstance(value, set | frozenset):
        return sorted(map(str, each(value)))
    if isinstance(value, CodeType):
        return each([value.co_code, value.co_consts, value.co_names])
    if isinstance(value, ModuleType) and value.__name__ in own:
        return each(vars(value).get(name) for name in names)
    if isinstance(value, FunctionType) and value.__module__ in own:
        used = tuple(names_used(value.__code__))
        held = inspect.getclosurevars(value).nonlocals
        parts = [value.__code__, value.__defaults__, held, *map(value.__globals__.get, used)]
        return each(parts, used)
    if isinstance(value, type) and value.__module__ in own:
        members = (v for k, v in vars(value).items() if callable(v) or not k.startswith("_"))
        defaults = (field.default for field in getattr(value, "model_fields", {}).values())
        return each([*value.__bases__, *members, *defaults])
    if isinstance(value, property):
        return each([value.fget])
    if hasattr(value, "__dataclass_fields__") and not isinstance(value, type):
        return each(getattr(value, name) for name in value.__dataclass_fields__)
    return getattr(value, "__name__", type(value).__name__)


def _stand_in(value: Any) -> str:
    """For a Python object that no file can hold."""
    import cloudpickle

    try:
        digest = hashlib.sha256(cloudpickle.dumps(value)).hexdigest()[:16]
    except Exception:
        digest = secrets.token_hex(8)  # nothing shows that it is unchanged
    return f"<{type(value).__name__} {digest}>"


def _ran(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: values[key] for key in sorted(values) if key not in _PRESENTATION}


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _file(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        digest, size = hashlib.file_digest(file, "sha256").hexdigest(), file.tell()
    record = {"path": str(path), "bytes": size, "sha256": digest}
    if path.suffix.lower() in (".yaml", ".yml") and size <= _MOST_QUOTED_BYTES:
        record["text"] = path.read_text("utf-8-sig", "replace")
    return record
