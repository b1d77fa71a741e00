"""Shared libraries, and private copies of those whose globals must not be shared."""

import _ctypes
import ctypes
import secrets
import sys
from contextlib import suppress
from pathlib import Path

from cellwire.solver.errors import InputError


class Library:
    def __init__(self, path: Path) -> None:
        try:
            self._loaded = ctypes.CDLL(str(path))
        except OSError as error:
            cause = str(error).replace(f"{path}: ", "")
            raise InputError(
                f"its binary cannot be loaded: {cause.rstrip('.')}. Supply what it lacks."
            ) from None

    def address(self, function: str) -> int:
        try:
            return ctypes.cast(self._loaded[function], ctypes.c_void_p).value or 0
        except AttributeError:
            raise InputError(f"its binary has no function {function}. Build it again.") from None

    def close(self) -> None:
        """It stays loaded, since some libraries leave threads behind."""


class PrivateLibrary(Library):
    """The loader takes a file of another name for another library, with globals of its own."""

    def __init__(self, contents: bytes, folder: Path, suffix: str) -> None:
        self._path = folder / f"instance-{secrets.token_hex(8)}{suffix}"
        try:
            self._path.write_bytes(contents)
            super().__init__(self._path)
        except OSError as error:
            raise InputError(f"its binary cannot be written to {folder}: {error}.") from None
        finally:
            self._remove()

    def close(self) -> None:
        handle = self._loaded._handle  # noqa: SLF001 (it is documented)
        getattr(_ctypes, "FreeLibrary" if sys.platform == "win32" else "dlclose")(handle)
        self._remove()

    def _remove(self) -> None:
        with suppress(OSError):  # Windows keeps a file while it is loaded
            self._path.unlink()
