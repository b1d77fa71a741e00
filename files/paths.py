"""Finding, reading and writing users' files, with an InputError for whatever goes wrong."""

import errno
import os
import secrets
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from cellwire.solver.errors import InputError, Place, listing, suggest

PathLike = str | os.PathLike[str]

STAND_INS: ContextVar[Mapping[tuple[str, str], Path] | None] = ContextVar("stand_ins", default=None)
"""On a worker that shares no disk: its copy of each file, by the `reference` that names it."""

DRAFTS: ContextVar[dict[Path, Path] | None] = ContextVar("drafts", default=None)
"""Within `replacing_together`: the complete draft of each file, by its path."""

SOUGHT: ContextVar[list[Path] | None] = ContextVar("sought", default=None)
"""Where it is set, it gathers every path at which a user's file is looked for, found or not."""


def reference(name: PathLike) -> tuple[str, str]:
    """A file's name as it was written, after the folder to which it is relative."""
    return Path(getattr(name, "folder", "")).as_posix(), "".join(os.fspath(name))


@cache
def shipped_names(library: Path) -> list[str]:
    return sorted(path.stem for path in library.glob("*.yaml"))


def output_path(path: PathLike) -> Path:
    """With ~ as the home folder, as in an input. A folder named ~ is a hazard to delete."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises for an unknown user)


def find_file(
    name: PathLike, kind: str, library: Path | None = None, folder: Path = Path()
) -> Path:
    """The file that a shipped name or a path stands for. A path is relative to `folder`."""
    shipped = shipped_names(library) if library else []
    if library and isinstance(name, str) and name in shipped:
        return library / f"{name}.yaml"
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path's raises for an unknown user)
    # A diagram written on Windows names its files with backslashes.
    written, real_folder = os.fspath(name).replace("\\", "/"), getattr(name, "real_folder", None)
    for candidate in (path, folder / written, (real_folder or folder) / written):
        if (sought := SOUGHT.get()) is not None:
            sought.append(candidate.absolute())
        if os.path.isfile(candidate):  # noqa: PTH113 (Path's raises for a name that is too long)
            return candidate
    if os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{str(path)!r} is not a file. Name the {kind} itself.")
    nearby: list[str] = []
    with suppress(OSError, ValueError):
        nearby = [str(Path(name).parent / each.name) for each in path.parent.iterdir()]
    hint = suggest(name, [*shipped, *nearby]) or " Check the path."
    known = f"\nThe shipped {kind}s are: {listing(shipped)}." if shipped else ""
    raise InputError(f"there is no {kind} {str(path)!r}.{hint}{known}")


class FilesRead:
    """Finds the files that a diagram names, and remembers them."""

    def __init__(self) -> None:
        self.found: list[tuple[PathLike, Path]] = []
        """Each name, as the very object that was given, with its file."""

    @property
    def paths(self) -> list[Path]:
        return list(dict.fromkeys(path for _, path in self.found))

    def find(self, name: object, kind: str, library: Path | None = None) -> Path:
        """`find_file`, relative to the file in which `name` was written."""
        if not isinstance(name, str | os.PathLike):
            raise InputError(f"expected the name or path of a {kind}, but got {name!r:.60}.")
        copy = (STAND_INS.get() or {}).get(reference(name))
        path = copy or find_file(name, kind, library, getattr(name, "folder", Path()))
        with suppress(ValueError):
            path = path.relative_to(Path.cwd())
        self.found.append((name, path.absolute()))
        return path


def read_bytes(path: Path, most: int) -> bytes:
    """A file's contents, if it has no more than `most` bytes."""
    try:
        with path.open("rb") as file:
            contents = file.read(most + 1)
    except OSError as error:
        remedy = remedy_for(error, path, "Check the path and its permissions.")
        message = f"cannot be read: {error.strerror}. {remedy}"
        raise InputError(message, Place(str(path))) from None
    if len(contents) > most:
        message = f"is over {most / 2**20:g} MiB, which is the limit. Split it, or name another."
        raise InputError(message, Place(str(path)))
    return contents


def protect_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse if any output is one of the inputs, under whatever name."""
    sources = [path for path in inputs if path.exists()]
    for output in outputs:
        if os.path.exists(output) and any(output.samefile(each) for each in sources):  # noqa: PTH110
            message = "is an input, and would be overwritten. Choose another place with --out."
            raise InputError(message, Place(str(output)))


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse now a file that `replacing` would refuse later."""
    protect_inputs([path], inputs)
    existing = next(each for each in (path, *path.absolute().parents) if os.path.exists(each))  # noqa: PTH110
    usable = existing.is_file() if existing is path else existing.is_dir()
    if not usable or not os.access(existing, os.W_OK):
        raise InputError("cannot be written. Name a file in a folder of yours.", Place(str(path)))


@contextmanager
def replacing(path: PathLike, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a draft to write, with the same suffix. It takes the place of `path` once complete."""
    protect_inputs([path := output_path(path)], inputs)
    target = Path(os.path.realpath(path))
    draft, held = draft_beside(target), DRAFTS.get()
    try:
        with explaining_write(path):
            if target.exists() and not target.is_file():
                message = "is not a file that can be replaced. Name a file."
                raise InputError(message, Place(str(path)))
            target.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            if target.exists():
                draft.chmod(target.stat().st_mode)
            if held is None:
                draft.replace(target)
            else:
                draft.replace(held.setdefault(path, draft_beside(target)))
    finally:
        with suppress(OSError):
            draft.unlink()


def draft_beside(path: Path) -> Path:
    return path.parent / f".draft-{secrets.token_hex(6)}{path.suffix}"


@contextmanager
def explaining_write(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = remedy_for(error, path, "Choose another place.")
        message = f"cannot be written: {error.strerror or error}. {remedy}"
        raise InputError(message, Place(str(path))) from None


def remedy_for(error: Exception, path: Path, otherwise: str) -> str:
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return "Free some space, or choose another place."
    # Windows reports a file that another program holds as a matter of permissions.
    if sys.platform == "win32" and isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113
        return "If it is open in another program, such as Excel, close it there and try again."
    return otherwise


def write_text(path: PathLike, text: str, inputs: Iterable[Path] = ()) -> None:
    with replacing(path, inputs) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
