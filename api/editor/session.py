"""What the page asks about a diagram, and asks to change in it."""

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, validate_call

from cellwire.diagrams.loading.diagnosis import Diagnosis, diagnose
from cellwire.diagrams.loading.format import DIAGRAM_VERSION
from cellwire.editor.edits import EDITS, begin
from cellwire.editor.forms import Json
from cellwire.editor.sheet import Sheet
from cellwire.editor.view import View, problem_of
from cellwire.editor.workspace import Snapshot, Workspace, changed_outside
from cellwire.files.documents import Entries, read_document
from cellwire.files.paths import SOUGHT
from cellwire.files.writing import to_flow
from cellwire.solver.errors import InputError

Level = Sequence[str]
"""The names of the subsystems that lead to a level."""

_CHECKED = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
_EDITS: dict[str, Callable[..., list[str] | None]] = {
    name: validate_call(config=_CHECKED)(edit) for name, edit in EDITS.items()
}


class _Edit(BaseModel, extra="allow"):
    edit: str = Field(pattern=f"^({'|'.join(EDITS)})$")


@dataclass(frozen=True)
class _Located:
    level: list[str]
    file: Snapshot
    sheet: Sheet
    overridden: dict[str, str]
    """What the diagrams round this level set within it, such as 'filter.soc0'."""


class Session:
    """No request names a file: one is reached only as a subsystem of the diagram."""

    def __init__(self, path: Path) -> None:
        self.workspace = Workspace(path)
        self._subsystem_files: dict[str, Path] = {}
        self._named: list[Path] = []

    def stamp(self) -> str:
        """It changes whenever the diagram does, or a file that it names."""
        texts = []
        for path in [self.workspace.path, *self._subsystem_files.values()]:
            with suppress(InputError):
                texts.append(Snapshot.of(path).revision)
        return _digest(texts, [_modified(path) for path in self._named])

    def view(self, level: Level) -> Json:
        """If the text is no diagram at present, it has no boxes, and a problem says why."""
        # The stamp is the older of the two, so a change meanwhile is not missed.
        stamp = self.stamp()
        shown: Json = {"level": list(level), "text": "", "revision": "", "boxes": None}
        path = self.workspace.path
        try:
            try:
                values = self._values()
                diagnosis = self._diagnose(values)
            finally:
                found = self._locate(level)
                path, text = found.file.path, found.sheet.source.text
                shown |= {"level": found.level, "text": text, "revision": found.file.revision}
            shown |= View(diagnosis, found.sheet, ".".join(found.level)).as_json()
            shown |= {"model": self._model(values), "overridden": found.overridden}
            shown["history"] = self.workspace.history()
        except InputError as error:
            shown["problems"] = [problem_of(error)]
            with suppress(InputError):
                shown["history"] = self.workspace.history()
        for problem in shown["problems"]:
            source = Path(problem["file"])
            problem["here"] = source.absolute() == path.absolute() or str(source) == path.name
            problem["file"] = source.name
        return (
            {"history": (False, False)}
            | shown
            | {
                "stamp": stamp,
                "name": self.workspace.path.name,
                "file": path.name,
                "exists": path.exists(),
                "readOnly": self.workspace.why_read_only(path),
            }
        )

    def arrange(self, level: Level) -> Json:
        diagnosis, found = self._diagnose(self._values()), self._locate(level)
        return {"positions": View(diagnosis, found.sheet, ".".join(found.level)).arranged()}

    def edit(self, level: Level, revision: str, edits: Sequence[Mapping[str, Any]]) -> Json:
        """Make some edits as one step, or none of them."""
        found = self._current(level, revision)
        begin(found.sheet)
        made = []
        for edit in map(_Edit.model_validate, edits):
            made += _EDITS[edit.edit](found.sheet, **(edit.model_extra or {})) or []
        try:
            _ = found.sheet.source.values
        except InputError as error:
            message = f"this edit would break the file, so it was not made: {error.message}"
            raise InputError(message) from None
        self.workspace.save(found.file, found.sheet.source.text)
        return self.view(level) | {"made": made}

    def retype(self, level: Level, revision: str, text: str) -> Json:
        found = self._current(level, revision)
        found.sheet.source.retype(text)
        self.workspace.save(found.file, found.sheet.source.text)
        return self.view(level)

    def undo(self, level: Level, redo: bool = False) -> Json:
        (self.workspace.redo if redo else self.workspace.undo)()
        return self.view(level)

    def _current(self, level: Level, revision: str) -> _Located:
        found = self._locate(level)
        if found.file.revision != revision or found.level != list(level):
            raise changed_outside(found.file.path)
        return found

    def _values(self) -> Mapping[str, Any]:
        if Snapshot.of(self.workspace.path).source().values is None:
            return Entries(dt=1.0, duration=0.0)
        return read_document(self.workspace.path, "diagram", DIAGRAM_VERSION)

    def _diagnose(self, values: Mapping[str, Any]) -> Diagnosis:
        # A file that is missing or broken is watched too, since mending it changes the view.
        sought: list[Path] = []
        token = SOUGHT.set(sought)
        try:
            diagnosis = diagnose(values)
        finally:
            SOUGHT.reset(token)
            self._named = sorted(set(sought))
        self._subsystem_files = {n: path.absolute() for n, path in diagnosis.assembly.paths.items()}
        return diagnosis

    def _locate(self, level: Level) -> _Located:
        """As deep along `level` as there are subsystems. A broken text is taken on trust."""
        file = Snapshot.of(self.workspace.path)
        sheet = Sheet(file.source())
        overridden: dict[str, str] = {}
        for depth, name in enumerate(level):
            try:
                inner = (written := sheet.block(name)).get("diagram")
            except InputError:
                break
            if isinstance(inner, Mapping):
                sheet = Sheet(sheet.source, (*sheet.path, "blocks", name, "diagram"))
            elif inner and (path := self._subsystem_files.get(".".join(level[: depth + 1]))):
                file = Snapshot.of(path)
                sheet = Sheet(file.source())
            else:
                return _Located(list(level[:depth]), file, sheet, overridden)
            own = {k: to_flow(v) for k, v in written.items() if k not in ("type", "diagram")}
            split = ((key.partition("."), value) for key, value in overridden.items())
            overridden = own | {rest: v for (head, _, rest), v in split if head == name and rest}
        return _Located(list(level), file, sheet, overridden)

    def _model(self, values: Mapping[str, Any]) -> str:
        """It changes only with what a run depends on, so a drag or a comment starts none."""
        subsystems = set(self._subsystem_files.values())
        texts = [values]
        for path in sorted(subsystems):
            with suppress(InputError):
                texts.append(read_document(path, "diagram", DIAGRAM_VERSION))
        others = [_modified(path) for path in self._named if path not in subsystems]
        return _digest([_without_layout(each) for each in texts], others)


def _without_layout(values: Any) -> Any:
    if not isinstance(values, Mapping):
        return values
    kept = (key for key in values if key != "layout" or "blocks" not in values)
    return {key: _without_layout(values[key]) for key in kept}


def _modified(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = os.stat(path)  # noqa: PTH116
        return status.st_mtime_ns, status.st_size
    return None


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:20]
