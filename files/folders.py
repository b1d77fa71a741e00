"""Replaces the files of one result together, so that a folder never mixes two results."""

import hashlib
import json
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from cellwire.files.paths import (
    DRAFTS,
    draft_beside,
    explaining_write,
    protect_inputs,
)

REPORT = "report.html"
_MARK, _END = b"\n<!-- cellwire outputs: ", b" -->\n"
_MAX_RECORD_BYTES = 2**22


class Outputs(BaseModel):
    """What a result wrote in its folder. It is kept in a comment at the end of the report."""

    finished: bool = True
    digest: str = ""
    """Of the result itself, if known: saving the same result again adds to its files."""
    files: dict[str, str] = {}
    """The SHA-256 of each, by name, so that one that the user has changed is never removed."""


def outputs_in(folder: Path) -> Outputs:
    with suppress(OSError, ValidationError), (folder / REPORT).open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - _MAX_RECORD_BYTES, 0))
        return Outputs.model_validate_json(file.read().rpartition(_MARK)[2].partition(_END)[0])
    return Outputs()


def folder_for_partial(folder: Path) -> Path:
    """Where a run that was interrupted, or that failed, replaces no finished one."""
    holds_finished = (folder / REPORT).is_file() and outputs_in(folder).finished
    return folder / "partial" if holds_finished else folder


@contextmanager
def replacing_together(
    folder: Path | None = None,
    inputs: Iterable[Path] = (),
    *,
    finished: bool = True,
    digest: str = "",
) -> Iterator[None]:
    """Every file written within, through `replacing`, takes its place at the end, or none does.

    Given a `folder`, they are its new result, and what is left of the earlier one is removed.
    """
    inputs = [path for path in inputs if path.exists()]
    drafts: dict[Path, Path] = {}
    token = DRAFTS.set(drafts)
    try:
        yield
        protect_inputs(drafts, inputs)
        stale = []
        if folder:
            with explaining_write(folder / REPORT):
                stale = _record(folder, drafts, Outputs(finished=finished, digest=digest))
        _swap(drafts, [path for path in stale if not any(map(path.samefile, inputs))])
    finally:
        DRAFTS.reset(token)
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _record(folder: Path, drafts: dict[Path, Path], new: Outputs) -> list[Path]:
    """Add the list of outputs to the report's draft, if any, and return the files that go stale."""
    old, report = outputs_in(folder), folder / REPORT
    left = {
        path.name: sha256
        for path in folder.iterdir()
        if (sha256 := old.files.get(path.name)) and path not in drafts
        if not path.is_symlink() and path.is_file() and _sha256(path) == sha256
    }
    if report not in drafts:
        return [folder / name for name in left] + ([report] if old.files else [])
    same = bool(new.digest) and new.digest == old.digest
    new.files = {path.name: _sha256(draft) for path, draft in drafts.items() if path != report}
    new.files |= left if same else {}
    mode = drafts[report].stat().st_mode
    drafts[report].chmod(mode | stat.S_IWUSR)  # it has the mode of the report that it replaces
    with drafts[report].open("ab") as file:
        file.write(_MARK + json.dumps(new.model_dump()).replace(">", r"\u003e").encode() + _END)
    drafts[report].chmod(mode)
    return [] if same else [folder / name for name in left]


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _swap(drafts: dict[Path, Path], stale: list[Path]) -> None:
    """The old files step aside first, so that Ctrl-C or a locked file can be rolled back."""
    targets = {path: Path(os.path.realpath(path)) for path in [*stale, *drafts]}
    backups = {path: draft_beside(target) for path, target in targets.items()}
    moves = [(path, target, backups[path]) for path, target in targets.items()]
    moves += [(path, draft, targets[path]) for path, draft in drafts.items()]
    begun = []
    try:
        for path, source, target in moves:
            if source.exists():
                begun.append((source, target))
                with explaining_write(path):
                    source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        raise
    for backup in backups.values():
        with suppress(OSError):
            backup.unlink()
