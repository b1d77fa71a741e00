"""The measured logs, and the cells that are fitted to them. Both are slow, so both are cached."""

import hashlib
import os
import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs
from fit_cells import ROOT

import cellwire

CACHE = Path(
    os.environ.get("CELLWIRE_BENCHMARK_CACHE") or platformdirs.user_cache_dir("cellwire-accuracy")
)


@cache
def _fingerprint(folder: str) -> bytes:
    sources = sorted((ROOT / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()


def _cached(make: Callable[[], Any], code: list[str], files: list[Path], options: Any) -> Any:
    """It is made again when the source in the folders `code`, a file or an option changes."""
    stamps = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    key = b"".join(map(_fingerprint, code)) + repr((stamps, options)).encode()
    path = CACHE / f"{hashlib.sha256(key).hexdigest()[:24]}.pickle"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}")
        unfinished.write_bytes(pickle.dumps(make()))
        unfinished.replace(path)
    return pickle.loads(path.read_bytes())


def read(file: Path, **options: Any) -> cellwire.Log:
    return _cached(lambda: cellwire.read_log(file, **options), ["files/logs"], [file], options)


def fitted(files: list[Path], **options: Any) -> cellwire.CellModel:
    def fit() -> dict[str, Any]:
        return cellwire.fit(files, **options).cell.model_dump(exclude_unset=True)

    return cellwire.load_cell(
        _cached(fit, ["cells/fitting", "files/logs"], files, ("fit", options))
    )
