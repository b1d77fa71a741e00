"""The disk cache of compiled code. A cache that is damaged, busy or read-only costs only time."""

import atexit
import contextlib
import hashlib
import marshal
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import platformdirs

T = TypeVar("T")
_DIGEST_BYTES = 32
UNCACHED = "_uncached"
"""Ends the key of code that could not be hashed, which is never stored."""


def cache_directory() -> Path:
    return Path(os.environ.get("CELLWIRE_CACHE") or platformdirs.user_cache_dir("cellwire"))


def writable_directory() -> Path:
    """For libraries, which load only from files: the cache, or else a folder of this process."""
    with contextlib.suppress(OSError):
        (folder := cache_directory().absolute()).mkdir(parents=True, exist_ok=True, mode=0o700)
        if os.access(folder, os.W_OK):
            return folder
    return _temporary_directory()


@cache
def _temporary_directory() -> Path:
    atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(prefix="cellwire-"), True)
    return Path(folder)


def is_cached(key: str) -> bool:
    return os.path.exists(cache_directory() / key)  # noqa: PTH110 (it never raises)


def cached(key: str, build: Callable[[], T]) -> T:
    """What is stored under `key`; built and stored first if need be. It is bytes, text or lists."""
    if key.endswith(UNCACHED):
        return build()
    path = cache_directory() / key
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if stored[:_DIGEST_BYTES] == _digest(key, stored[_DIGEST_BYTES:]):
            return cast(T, marshal.loads(stored[_DIGEST_BYTES:]))
    value = build()
    payload = marshal.dumps(value)  # type: ignore[arg-type]
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, key)
            draft.write_bytes(_digest(key, payload) + payload)
            draft.replace(path)
    return value


def _digest(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()
