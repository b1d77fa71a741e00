"""The record of what a batch ran: enough to tell whether it has changed, and to run it again."""

import hashlib
import json
import platform
import secrets
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

import yaml

from cellwire.cells.store import CELL_LIBRARY
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY
from cellwire.diagrams.loading.portable import portable, respelt
from cellwire.solver.errors import InputError, Place
from cellwire.solver.native.fingerprint import class_digest, code_digest

if TYPE_CHECKING:
    from cellwire.scenarios.execution.preflight import Preflight

BATCH_VERSION = 1

_PRESENTATION = ("version", "title", "description", "rank", "best", "compare", "require", "layout")
"""What a scenario can change without changing any run."""
_MAX_QUOTED_BYTES = 2**20
_LIBRARIES = (CELL_LIBRARY, DIAGRAM_LIBRARY)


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
            "draws": _digest(
                [hashlib.sha256(x.tobytes()).hexdigest() for x in grid.drawn.values()]
            ),
            "plugins": _digest([class_digest(each) for each in preflight.types]),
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
    if old["digests"]["code"] != new["digests"]["code"]:
        del words["plugins"]  # another version may hash the same classes otherwise
    return [text for key, text in words.items() if old["digests"][key] != new["digests"][key]]


class Watch:
    """Notices a file that no longer holds what the manifest records."""

    def __init__(self, manifest: Mapping[str, Any]) -> None:
        self._version = manifest["versions"]["cellwire"]
        scenario = json.dumps(manifest["scenario"])
        self._files = [(file, _shipped_here(file, scenario)) for file in manifest["files"]]
        self._stamps: dict[Path, tuple[int, int]] = {}

    def check(self, remedy: str) -> None:
        for recorded, shipped in self._files:
            if self._is_unchanged(shipped or Path(recorded["path"]), recorded, bool(shipped)):
                continue
            if shipped:
                raise InputError(
                    f"the shipped {shipped.stem!r} is not the one that this batch ran with, in "
                    f"Cellwire {self._version}, so a run would give other numbers. Run the batch "
                    "again, or install the Cellwire that made it."
                )
            message = f"has changed or gone since the batch began. {remedy}"
            raise InputError(message, Place(recorded["path"]))

    def _is_unchanged(self, path: Path, recorded: Mapping[str, Any], shipped: bool) -> bool:
        try:
            status = path.stat()
            if self._stamps.get(path) == (stamp := (status.st_mtime_ns, status.st_size)):
                return True
            present = _file(path)
        except OSError:
            return False
        same = present["sha256"] == recorded["sha256"]
        if shipped and not same and "text" in recorded and "text" in present:
            # Another install may differ in comments or line endings alone.
            same = _ran(yaml.safe_load(present["text"])) == _ran(yaml.safe_load(recorded["text"]))
        if same:
            self._stamps[path] = stamp
        return bool(same)


def _shipped_here(file: Mapping[str, Any], scenario: str) -> Path | None:
    """This install's copy of a file that was shipped with the install that ran the batch."""
    path = PureWindowsPath(file["path"])  # which reads either kind of separator
    # Not every manifest says which were shipped. But a scenario names those without their path.
    if file.get("shipped", json.dumps(file["path"]) not in scenario):
        for library in _LIBRARIES:
            if path.parent.parts[-2:] == library.parts[-2:] and (library / path.name).exists():
                return library / path.name
    return None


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
    record["shipped"] = path.parent in _LIBRARIES
    if path.suffix.lower() in (".yaml", ".yml") and size <= _MAX_QUOTED_BYTES:
        record["text"] = path.read_text("utf-8-sig", "replace")
    return record
