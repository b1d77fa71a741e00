"""A design, packed with its files and the user's own classes for a worker that has neither."""

import hashlib
import io
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from cellwire.cells.model import CELL_MODELS
from cellwire.scenarios.design.variants import Design
from cellwire.solver.contract.block import BLOCK_TYPES, Block
from cellwire.solver.contract.foreign import allow_foreign, foreign_allowed
from cellwire.solver.errors import InputError


@dataclass(frozen=True)
class WorkerPayload:
    pickled: bytes
    references: Mapping[tuple[str, str], tuple[str, str]]
    """For each way in which a file is named, its folder and its name."""
    contents: Mapping[tuple[str, str], bytes]
    foreign: bool = field(default_factory=foreign_allowed)
    """Whether the process that packed it may run foreign code."""

    def open(self) -> Design:
        """The design. Its classes can be named in this process from now on."""
        allow_foreign(self.foreign)
        design, types = pickle.loads(self.pickled)
        assert isinstance(design, Design)
        for each in types:
            registry = BLOCK_TYPES if issubclass(each, Block) else CELL_MODELS
            if each.type_name:
                registry[each.type_name] = each
        return design

    def copy_files(self, into: Path) -> dict[tuple[str, str], Path]:
        """Write the files, and return the stand-in for each reference."""

        def mirror(folder: str) -> Path:
            return into / hashlib.sha256(folder.encode(errors="replace")).hexdigest()[:16]

        for (folder, name), contents in self.contents.items():
            mirror(folder).mkdir(exist_ok=True)
            (mirror(folder) / name).write_bytes(contents)
        # A name within a copied file is relative to the copy's folder, and a name that was given
        # as a Path is now spelt as this system spells it.
        return {
            (within, spelling): mirror(folder) / name
            for (origin, written), (folder, name) in self.references.items()
            for within in (origin, mirror(origin).as_posix())
            for spelling in (written, str(Path(written.replace("\\", "/"))))
        }


class _PortablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Paths travel as text, since a WindowsPath cannot be made on Linux, nor the reverse."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Path):
            return Path, (value.as_posix(),)
        return super().reducer_override(value)


def pack(
    design: Design, types: Sequence[type], files: Mapping[tuple[str, str], Path]
) -> WorkerPayload:
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in own_modules(types) if module.__name__ not in already]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _PortablePickler(pickled := io.BytesIO()).dump((design, types))
    except Exception as error:
        names = ", ".join(each.__name__ for each in types) or "the scenario's values"
        raise InputError(
            f"{names} cannot be sent to workers: {error}. Make that object in the block's "
            "prepare(), or run with one worker."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    located = {path: (path.parent.as_posix(), path.name) for path in files.values()}
    references = {written: located[path] for written, path in files.items()}
    return WorkerPayload(
        pickled.getvalue(), references, {at: path.read_bytes() for path, at in located.items()}
    )


def own_modules(types: Sequence[type]) -> Iterator[ModuleType]:
    """The user's modules that define these classes or lie beside them; not installed packages."""
    folders = (sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    installed = [*folders, *site.getsitepackages(), site.getusersitepackages()]
    # One environment can borrow another's packages, through a .pth file or PYTHONPATH.
    installed += [each for each in sys.path if Path(each).name.endswith("-packages")]
    source_folders = {
        Path(getattr(module, "__file__", None) or "notebook").absolute().parent
        for each in types
        for base in each.__mro__
        if not base.__module__.startswith("cellwire.")
        if (module := sys.modules.get(base.__module__)) and base is not object
    }
    for name, module in list(sys.modules.items()) if source_folders else ():
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if not isinstance(file, str) or name != module.__name__ or name.split(".")[0] == "cellwire":
            continue
        path = Path(file).absolute()
        is_source = path.suffix == ".py" or name.startswith("cellwire_plugin_")
        is_adjacent = any(map(path.is_relative_to, source_folders))
        if is_source and is_adjacent and not any(map(path.is_relative_to, installed)):
            yield module
