"""Content hashes of code, with all that it refers to: for the compile cache and for batches."""

import dataclasses
import dis
import hashlib
import io
import secrets
import sys
import threading
import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator
from enum import Enum
from functools import cache, cached_property, lru_cache
from importlib.machinery import PathFinder
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from cellwire.solver import contract, native
from cellwire.solver.contract.user_code import is_user_code
from cellwire.solver.native.backend import host
from cellwire.solver.native.cache import UNCACHED
from cellwire.solver.planning import layout

_MAX_MEMOISED = 1024
_LEFT_TO_NUMBA = {"numba", "llvmlite", "numpy", "scipy", *sys.stdlib_module_names}
_ATOMS = {type(None), bool, int, float, complex, str, bytes}
# These cannot be pickled, but decide no result.
_STATELESS = (
    type(threading.Lock()), type(threading.RLock()), weakref.WeakKeyDictionary, io.TextIOWrapper,
)  # fmt: skip

_shipped_keys: dict[Hashable, str] = {}


def python_function(value: Any) -> FunctionType | None:
    """The function behind a helper that Cellwire compiles itself, with or without `@njit`."""
    if type(value).__module__.startswith("numba."):
        value = getattr(value, "py_func", None)
    return value if isinstance(value, FunctionType) and _is_compiled(value.__module__) else None


def helper_module(value: Any) -> bool:
    """Whether this is a module whose functions a kernel may call as `module.helper()`."""
    return isinstance(value, ModuleType) and _is_compiled(value.__name__)


def names_used(code: CodeType) -> Iterator[str]:
    return (name for each in _nested(code) for name in each.co_names)


def cache_key(prefix: str, *parts: Hashable) -> str:
    """A name for compiled code. If a part cannot be hashed, it is unique and marked UNCACHED."""
    if known := _shipped_keys.get((prefix, parts)):
        return known
    hasher = _Hasher(_is_compiled)
    digest = hasher.digest([_toolchain(), parts])
    key = f"{prefix}_{digest or secrets.token_hex(16) + UNCACHED}"
    # Users redefine their helpers between runs.
    if not hasher.met_user_code and len(_shipped_keys) < _MAX_MEMOISED:
        _shipped_keys[prefix, parts] = key
    return key


def class_digest(cls: type) -> str:
    """Of a user's class and all that it uses, short of Cellwire and other installed packages.

    If some of that cannot be hashed, nothing shows it unchanged, so no two digests are equal.
    """
    own = {_package(base.__module__) for base in cls.__mro__} - {"pydantic"}

    def follows(module: str | None) -> bool:
        file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
        ours = _package(module) == "cellwire" or not _is_compiled(module)
        return not ours and (_package(module) in own or not _is_installed(file))

    return _Hasher(follows).digest(cls) or secrets.token_hex(16)


@cache
def code_digest() -> str:
    """The source that decides a run's result, since an editable install keeps its version."""
    # An editable install keeps each subpackage in a folder of its own, and all those that a run
    # needs are imported by now.
    ours = (module for name, module in sys.modules.copy().items() if _package(name) == "cellwire")
    return _source_digest(*(module for module in ours if hasattr(module, "__path__")))


class _Hasher:
    """Walks an object graph. Code in a module that it does not `follow` counts by name alone."""

    def __init__(self, follows: Callable[[str | None], bool], memoise: bool = True) -> None:
        self._follows, self._memoise = follows, memoise
        self._seen: dict[Hashable, tuple[int, Any]] = {}
        self.met_user_code = False

    def digest(self, value: Any) -> str | None:
        """None if something in it cannot be hashed."""
        try:
            text = self.text(value)
            return _hash(text + self.text(self._overloads() if self.met_user_code else []))
        except Exception:  # an object's own __reduce__ may raise anything
            self.met_user_code = True
            return None

    def text(self, value: Any, names: tuple[str, ...] = ()) -> str:
        """`names` are the attributes that the code which refers to `value` can ask of a module."""
        if type(value) in _ATOMS:
            return repr(value)
        if type(value) in (tuple, list):
            return f"({','.join([self.text(item, names) for item in value])})"
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            return self.text(type(value)) + self.text(tuple(value), names)
        if isinstance(value, Enum):
            return self.text([type(value), value.name, value.value])
        if isinstance(value, CodeType):
            fields = "code consts names varnames freevars argcount kwonlyargcount exceptiontable"
            return self.text([getattr(value, f"co_{field}") for field in fields.split()])
        if isinstance(value, set | frozenset):
            # The order of a set differs between processes, so no item may refer back to another.
            return str(sorted(self._branch(item) for item in value))
        key = id(value), names if isinstance(value, ModuleType) else ()
        if key in self._seen:
            return f"#{self._seen[key][0]}"
        self._seen[key] = len(self._seen), value  # held, so that its id is not used again
        return self.text(self._contents(value, names), names)

    def _branch(self, value: Any) -> str:
        seen = dict(self._seen)
        text, self._seen = self.text(value), seen
        return text

    def _contents(self, value: Any, names: tuple[str, ...]) -> Any:
        match value:
            case FunctionType():
                return self._function(value)
            case type():
                return self._class(value)
            case ModuleType() if self._follows(value.__name__):
                members = vars(value)
                used = names or [name for name in members if not name.startswith("__")]
                return [(name, members[name]) for name in used if name in members]
            case ModuleType():
                return value.__name__
            case np.ndarray() if type(value) is np.ndarray and not value.dtype.hasobject:
                return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
            case dict() | MappingProxyType() if type(value) in (dict, MappingProxyType):
                return list(value.items())
            case MethodType():
                return value.__func__, value.__self__
            case staticmethod() | classmethod():
                return value.__func__
            case property():
                return value.fget, value.fset
            case cached_property():
                return value.func
        kind = type(value)
        if isinstance(value, _STATELESS):
            return kind
        if dataclasses.is_dataclass(value) and not is_user_code(kind):
            return kind, [getattr(value, field.name) for field in dataclasses.fields(value)]
        if not self._follows(kind.__module__) and (wrapped := _unwrapped(value)):
            return kind, wrapped
        # What pickle would store: a global's name, or a constructor, arguments, state and items.
        reduced = value.__reduce__() if isinstance(value, np.ufunc) else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return kind, reduced
        return kind, [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _function(self, function: FunctionType) -> Any:
        cells = [_cell_contents(cell) for cell in function.__closure__ or ()]
        if not self._follows(function.__module__):
            return function.__module__, function.__qualname__, cells
        code, scope, users = function.__code__, function.__globals__, is_user_code(function)
        if users or cells:
            self.met_user_code = True
        elif self._memoise:
            return _shipped_digest(function)
        names = tuple(names_used(code))
        # Disassembly is slow, but a script's variable may share its name with a mere attribute.
        loaded, imported = _references(code) if users else (names, ())
        used = [(name, scope[name]) for name in loaded if name in scope]
        defaults = function.__defaults__, function.__kwdefaults__
        sources = [_local_source(name, scope) for name in imported]
        return self.text([users, code, defaults, vars(function), used, cells, sources], names)

    def _class(self, cls: type) -> Any:
        if not (is_user_code(cls) and self._follows(cls.__module__)):
            members = [repr(each) for each in cls] if issubclass(cls, Enum) else []
            return cls.__module__, cls.__qualname__, getattr(cls, "_fields", None), str(members)
        self.met_user_code = True
        fields = getattr(cls, "model_fields", {}) | getattr(cls, "__private_attributes__", {})
        defaults = [(name, each.default, each.default_factory) for name, each in fields.items()]
        attributes = [
            (name, member)
            for name, member in vars(cls).items()
            if isinstance(member, FunctionType | staticmethod | classmethod)
            or not (name.startswith(("__", "_abc_")) or _is_slot(member))
        ]
        return cls.__qualname__, cls.__bases__, attributes, defaults

    def _overloads(self) -> list[Any]:
        """What users have registered with Numba's `@overload`, to which no global leads."""
        templates = sys.modules.get("numba.core.typing.templates")
        registry = templates and templates.builtin_registry
        return [
            function
            for template in ([*registry.functions, *registry.attributes] if registry else ())
            if (function := getattr(template, "_overload_func", None))
            and (module := getattr(function, "__module__", None))  # Numba generates some with none
            and self._follows(module)
        ]


@cache
def _shipped_digest(function: FunctionType) -> str:
    return _hash(_Hasher(_is_compiled, memoise=False).text(function))


def _unwrapped(value: Any) -> list[Any] | None:
    """The function and options behind a library's decorator, without its caches and counters."""
    if not type(value).__module__.startswith("numba."):
        return [value.__wrapped__] if hasattr(value, "__wrapped__") else None
    if hasattr(value, "jit_methods"):  # the type of a jitclass
        return [value.jit_methods, str(value.struct)]
    builder = getattr(value, "gufunc_builder", None) or getattr(value, "_dispatcher", value)
    if not (function := getattr(builder, "py_func", None) or getattr(value, "__wrapped__", None)):
        return None
    # Declared signatures decide the precision. Those that calls have added decide nothing.
    frozen = getattr(value, "_frozen", False) or not getattr(value, "_can_compile", True)
    declared = frozen and (getattr(value, "types", None) or value.signatures)
    options = [getattr(builder, name, None) for name in ("targetoptions", "locals", "_sig")]
    return [function, str(declared), sorted(map(str, (options[0] or {}).items())), str(options[1:])]


def _is_slot(member: Any) -> bool:
    return type(member).__name__ in ("member_descriptor", "_tuplegetter")


def _cell_contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not yet assigned
        return None


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@lru_cache(maxsize=_MAX_MEMOISED)
def _references(code: CodeType) -> tuple[Iterable[str], Iterable[str]]:
    """The globals that it loads, and the modules that it imports."""
    steps = [step for each in _nested(code) for step in dis.get_instructions(each)]
    loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return sorted(loaded), sorted({step.argval for step in steps if step.opname == "IMPORT_NAME"})


def _local_source(module: str, scope: dict[str, Any]) -> bytes | None:
    """The source of a user's module that a function imports as it runs. It is not imported here."""
    beside = str(Path(scope.get("__file__") or "").parent)
    spec = PathFinder.find_spec(_package(module), [beside, *sys.path])
    if not (spec and spec.origin) or _is_installed(spec.origin):
        return None
    if not _is_compiled(module) or _package(module) == "cellwire":
        return None
    origin = Path(spec.origin)
    paths = origin.parent.rglob("*.py") if spec.submodule_search_locations else [origin]
    return _joined_sources(paths)


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]


def _is_compiled(module: str | None) -> bool:
    return _package(module) not in _LEFT_TO_NUMBA


def _is_installed(file: str) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]


def _joined_sources(paths: Iterable[Path]) -> bytes:
    return b"".join(sorted(path.read_bytes().replace(b"\r\n", b"\n") for path in paths))


def _source_digest(*packages: ModuleType) -> str:
    """Of all the source below these packages, wherever they are installed."""
    paths = {path for package in packages for path in Path(package.__path__[0]).rglob("*.py")}
    return hashlib.sha256(_joined_sources(paths)).hexdigest()


@cache
def _toolchain() -> str:
    """The compiler itself: Python, Numba, LLVM, the source that shapes code, and the processor."""
    versions = [sys.version, version("numba"), version("llvmlite"), np.__version__]
    sources = _source_digest(contract, native), _joined_sources([Path(layout.__file__)])
    return _hash(f"{versions}{host()}{sources}")
