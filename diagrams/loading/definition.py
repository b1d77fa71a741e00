"""A diagram as plain data: what is written, and where."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from cellwire.diagrams.loading.assembly import Assembly
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY, DIAGRAM_VERSION, DiagramFile
from cellwire.diagrams.loading.overrides import overridden
from cellwire.diagrams.loading.portable import file_text
from cellwire.files.documents import changed, place_of, read_document
from cellwire.files.paths import FilesRead, PathLike
from cellwire.solver.planning.plan import Plan


class PlanCache:
    """The last run of a diagram or its copies, so that the next plans only what has changed."""

    assembly: Assembly | None = None
    plan: Plan | None = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return PlanCache, ()


@dataclass(frozen=True, eq=False)
class Definition:
    values: Mapping[str, Any]
    path: Path | None = None
    cache: PlanCache = field(default_factory=PlanCache)

    @classmethod
    def read(cls, name: PathLike) -> Self:
        path = FilesRead().find(name, "diagram", DIAGRAM_LIBRARY)
        DiagramFile.read(values := read_document(path, "diagram", DIAGRAM_VERSION))
        return cls(values, path.absolute())

    @property
    def title(self) -> str:
        return str(self.values.get("title") or (self.path.stem if self.path else "diagram"))

    def with_section(self, section: str, value: Any) -> Self:
        place = place_of(self.values, [section])
        return replace(self, values=changed(self.values, section, value, place))

    def override(self, overrides: Mapping[str, Any] | None) -> Self:
        return replace(self, values=overridden(self.values, overrides or {}))

    def timed(self) -> Self:
        """A subsystem needs no dt of its own, but cannot be assembled without one."""
        return self if self.values.get("dt") else self.override({"dt": 1.0})

    def assemble(self, like: Assembly | None = None) -> Assembly:
        return Assembly(self.values, like)

    def inputs(self, assembly: Assembly) -> list[Path]:
        """Every file that it reads."""
        return [*([self.path] if self.path else []), *assembly.files.paths]

    def yaml(self, folder: Path) -> str:
        """The text of its file, were that in `folder`."""
        return file_text(DiagramFile, self.values, self.timed().assemble().files.found, folder)
