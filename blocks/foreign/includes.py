"""Finds every file of a user's C, by following its #include lines.

Only these files reach the compiler. So a batch that has hashed them notices any change, and a
worker that shares no disk is sent all that it needs.
"""

import os
import posixpath
import re
from collections.abc import Sequence
from pathlib import Path

from cellwire.files.documents import Text
from cellwire.files.paths import STAND_INS, FilesRead, PathLike, read_bytes, reference
from cellwire.solver.errors import InputError
from cellwire.solver.foreign.header import without_comments
from cellwire.solver.limits import MAX_C_BYTES, MAX_C_FILES

_INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*(["<])([^">\n]+)', re.M)


def decoded(contents: bytes) -> str:
    try:
        return contents.decode("utf-8-sig")
    except UnicodeDecodeError:
        return contents.decode("cp1252", errors="replace")


def gather(listed: Sequence[PathLike], files: FilesRead) -> tuple[dict[str, bytes], list[str]]:
    """Each file's contents, and the listed files, by paths from the folder that has them all."""
    contents: dict[str, bytes] = {}
    folders = list({posixpath.dirname(_position(name)): name for name in listed}.values())
    pending, room = list(listed), MAX_C_BYTES
    for name in pending:
        if (position := _position(name)) in contents:
            continue
        contents[position] = read_bytes(files.find(name, "C file"), MAX_C_BYTES)
        room -= len(contents[position])
        if room < 0 or len(contents) > MAX_C_FILES:
            raise InputError(
                f"its C is over {MAX_C_FILES:,} files or {MAX_C_BYTES // 2**20} MiB, which is the "
                "limit. List only what the step needs."
            )
        for mark, included in _INCLUDE.findall(without_comments(decoded(contents[position]))):
            nearby = (beside(each, included) for each in [name] * (mark == '"') + folders)
            pending += [each for each in [next(filter(_exists, nearby), None)] if each]
    try:
        root = os.path.commonpath([Path(position).parent for position in contents])
    except ValueError:
        raise InputError("its C is on several drives. Put it on one.") from None
    relative = {position: Path(position).relative_to(root).as_posix() for position in contents}
    return {relative[p]: each for p, each in contents.items()}, [
        relative[_position(name)] for name in listed
    ]


def beside(name: PathLike, relative: str) -> Text:
    """The name that a diagram would give to a file near this one."""
    folder = posixpath.dirname(os.fspath(name).replace("\\", "/"))
    near = Text(posixpath.normpath(posixpath.join(folder, relative.replace("\\", "/"))))
    near.folder = getattr(name, "folder", Path())
    near.real_folder = getattr(name, "real_folder", None)
    return near


def _position(name: PathLike) -> str:
    """Where it lies among the others, which is the same on a worker that has only copies."""
    folder, written = reference(name)
    path = Path(folder, os.path.expanduser(written.replace("\\", "/")))  # noqa: PTH111
    return Path(os.path.abspath(path)).as_posix()  # noqa: PTH100 (resolve would follow links)


def _exists(name: Text) -> bool:
    if reference(name) in (STAND_INS.get() or {}):
        return True
    written = os.path.expanduser(name)  # noqa: PTH111
    return any(os.path.isfile(f / written) for f in (name.folder, name.real_folder) if f)  # noqa: PTH113
