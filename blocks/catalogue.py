"""Finds block types: Cellwire's own, those of installed packages, and those in plugin files."""

import hashlib
import importlib
import sys
import traceback
from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from cellwire.files.paths import PathLike, find_file, read_bytes
from cellwire.solver.contract.block import BLOCK_TYPES, Block
from cellwire.solver.contract.user_code import described
from cellwire.solver.errors import InputError, Place, listing, suggest

_MAX_PLUGIN_BYTES = 16 * 2**20


def block_types() -> Mapping[str, type[Block]]:
    """Every block type, by name."""
    _import_all()
    return dict(sorted(BLOCK_TYPES.items()))


def block_type(name: object) -> type[Block]:
    _import_all()
    if not isinstance(name, str) or name not in BLOCK_TYPES:
        known = sorted([*BLOCK_TYPES, "subsystem"])
        raise InputError(
            f"there is no block type {name!r}.{suggest(name, known)}\nThe types are: "
            f"{listing(known, most=100)}. Load your own with --plugin FILE.py."
        )
    return BLOCK_TYPES[name]


@cache
def _import_all() -> None:
    root = Path(__file__).parent
    for path in sorted(root.glob("*/**/[!_]*.py")):
        importlib.import_module(f"{__package__}.{'.'.join(path.relative_to(root).parts)[:-3]}")
    for entry in entry_points(group="cellwire.plugins"):
        try:
            entry.load()
        except Exception as error:
            message = f"the installed plugin {entry.name!r} failed to load: {error!r}."
            raise InputError(f"{message} Mend or uninstall it.") from error


def load_plugin(file: PathLike) -> ModuleType:
    """Run a Python file, so that the blocks and cell models in it can be named in diagrams."""
    _import_all()
    path = find_file(file, "plugin").absolute()
    digest = hashlib.sha256(bytes(path)).hexdigest()[:8]
    module = ModuleType(f"cellwire_plugin_{digest}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the helper modules beside it
    # Python's bytecode cache misses an edit that keeps the size and falls in the same second.
    source, wrote_bytecode = read_bytes(path, _MAX_PLUGIN_BYTES), sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        message = f"the plugin raised {described(error)} Mend that line."
        raise InputError(message, Place(str(file), line)) from error
    finally:
        sys.dont_write_bytecode = wrote_bytecode
    return module


def plugin_files() -> list[Path]:
    """The files that `load_plugin` has run in this process."""
    ours = (module for name, module in sys.modules.items() if name.startswith("cellwire_plugin_"))
    return [Path(str(module.__file__)) for module in ours]
