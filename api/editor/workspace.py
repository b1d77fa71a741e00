"""The files that are open. Each edit is written at once, and the disk is the only truth."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY
from cellwire.editor.splicing import Source
from cellwire.files.documents import decode
from cellwire.files.paths import read_bytes, replacing
from cellwire.solver.errors import InputError, Place

MAX_EDITED_BYTES = 2**20
MAX_UNDO = 200

_CHANGED = "was changed by another program meanwhile, so this edit was not made. Make it again."


@dataclass(frozen=True)
class Snapshot:
    """A file at one moment. One that is missing has no contents."""

    path: Path
    contents: bytes | None

    @classmethod
    def of(cls, path: Path) -> "Snapshot":
        return cls(path, read_bytes(path, MAX_EDITED_BYTES) if os.path.exists(path) else None)  # noqa: PTH110

    @property
    def revision(self) -> str:
        return hashlib.sha256(self.contents or b"").hexdigest()[:20]

    def source(self) -> Source:
        return Source(decode(self.contents or b"", self.path.name)[0], Place(self.path.name, 1))

    def holding(self, text: str) -> "Snapshot":
        """With other text, in the same encoding."""
        old, encoding, mark = decode(self.contents or b"", self.path.name)
        if text == old:
            return self
        try:
            contents = mark + text.encode(encoding)
        except UnicodeEncodeError as error:
            message = f"is in {encoding}, which has no {text[error.start]!r}. Save it as UTF-8."
            raise InputError(message, Place(self.path.name)) from None
        if len(contents) > MAX_EDITED_BYTES:
            message = "would be over 1 MiB, which is the editor's limit. Use subsystem files."
            raise InputError(message, Place(self.path.name))
        return Snapshot(self.path, contents)


Step = tuple[Snapshot, Snapshot]


class Workspace:
    """A diagram's file, the subsystem files beside it, and the history of the edits to them."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._done: list[Step] = []
        self._undone: list[Step] = []

    def why_read_only(self, path: Path) -> str:
        real = path.resolve()
        if real.parent == DIAGRAM_LIBRARY.resolve():
            return f"It is shipped with Cellwire. Copy it with 'cellwire new {path.stem}'."
        if real != self.path.resolve() and not real.is_relative_to(self.path.parent.resolve()):
            return "It is outside the diagram's folder. Open it with its own 'cellwire edit'."
        return "The file is read-only." if real.exists() and not os.access(real, os.W_OK) else ""

    def history(self) -> tuple[bool, bool]:
        """Whether there is a step to undo, and one to redo. Neither crosses an outside change."""
        for steps in (self._done, self._undone):
            if steps and Snapshot.of(steps[-1][1].path) != steps[-1][1]:
                steps.clear()
        return bool(self._done), bool(self._undone)

    def save(self, before: Snapshot, text: str) -> None:
        if (after := before.holding(text)) != before:
            self._write(before, after)
            self._done = [*self._done[1 - MAX_UNDO :], (before, after)]
            self._undone.clear()

    def undo(self) -> None:
        self._revert(self._done, self._undone)

    def redo(self) -> None:
        self._revert(self._undone, self._done)

    def _revert(self, steps: list[Step], opposite: list[Step]) -> None:
        self.history()
        if steps:
            before, after = steps[-1]
            before = Snapshot(before.path, before.contents or b"")  # a file is never deleted
            self._write(after, before)
            steps.pop()
            opposite.append((after, before))

    def _write(self, before: Snapshot, after: Snapshot) -> None:
        if reason := self.why_read_only(before.path):
            raise InputError(f"cannot be changed here. {reason}", Place(before.path.name))
        with replacing(before.path) as draft:
            with draft.open("wb") as file:
                file.write(after.contents or b"")
                file.flush()
                os.fsync(file.fileno())  # or a power cut could leave the new name on no data
            if Snapshot.of(before.path) != before:
                raise changed_outside(before.path)


def changed_outside(path: Path) -> InputError:
    return InputError(_CHANGED, Place(path.name))
