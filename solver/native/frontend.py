"""Has Numba compile a kernel, with the plain functions that it calls, to unoptimised LLVM IR.

Optimising waits until the stage has fixed every size: done sooner, it would turn a three-element
loop into a long-array loop that can no longer be unrolled.
"""

import builtins
import inspect
import re
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba.core import codegen, compiler, errors, types
from numba.core import ir as numba_ir
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing import signature
from numba.extending import models, register_model

from cellwire.solver.contract.records import whole_number_message
from cellwire.solver.contract.user_code import is_user_code
from cellwire.solver.errors import InputError, Place
from cellwire.solver.native.fingerprint import helper_module, names_used, python_function
from cellwire.solver.native.primitives import PRIMITIVES
from cellwire.solver.native.shapes import POINTER, STATUS, Entries
from cellwire.solver.native.views import PointerModel, RecordType


class _UnoptimisedLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # noqa: SLF001

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def bitcode(self, exported: str) -> bytes:
        module = self._final_module
        for value in (*module.functions, *module.global_variables):
            if not value.is_declaration and value.name != exported:
                value.linkage = llvm.Linkage.internal
        return bytes(module.as_bitcode())


class _Function:
    """A plain Python function, compiled on demand for each set of argument types."""

    known: dict[FunctionType, "_Function"] = {}

    @classmethod
    def of(cls, function: FunctionType) -> "_Function":
        if function not in cls.known:
            cls.known[function] = cls(function)
        return cls.known[function]

    def __init__(self, function: FunctionType) -> None:
        self.function = function
        self.versions: dict[tuple[Any, ...], Any] = {}
        self._numba_type_ = HelperType(function)

    def compile(self, arguments: tuple[Any, ...]) -> Any:
        if arguments not in self.versions:
            flags = compiler.Flags()
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
            flags.forceinline = True
            flags.nrt = False
            flags.error_model = "numpy"
            flags.boundscheck = is_user_code(self.function)
            target = cpu_target.target_context
            library = _UnoptimisedLibrary(target.codegen(), self.function.__qualname__)
            self.versions[arguments] = None
            try:
                self.versions[arguments] = compiler.compile_extra(
                    cpu_target.typing_context,
                    target,
                    _rebound(self.function),
                    arguments,
                    None,
                    flags,
                    {},
                    library,
                )
                _check_statements(self.versions[arguments].type_annotation)
            except BaseException:
                del self.versions[arguments]
                raise
        if self.versions[arguments] is None:
            raise errors.TypingError(f"{self.function.__name__} calls itself. Write it as a loop.")
        return self.versions[arguments]


def _check_statements(typed: Any) -> None:
    """Numba would print through Python, and cut a float down to fit a field of int."""
    for block in typed.blocks.values():
        for printing in block.find_insts(numba_ir.Print):
            raise errors.TypingError("it prints, which works with --no-jit only.", loc=printing.loc)
        for assignment in block.find_insts(numba_ir.SetAttr):
            record, value = (typed.typemap[v.name] for v in (assignment.target, assignment.value))
            whole = (
                isinstance(record, RecordType)
                and record.find(assignment.attr)[1].dtype is not float
            )
            if whole and isinstance(value, types.Float):
                raise errors.TypingError(whole_number_message(assignment.attr), loc=assignment.loc)


def _rebound(function: FunctionType) -> FunctionType:
    """A copy of a function that sees the compilable form of each helper that it names."""
    names = set(names_used(function.__code__))

    def compilable(value: Any, within: tuple[ModuleType, ...] = ()) -> Any:
        if callable(value) and any(value is primitive for primitive in PRIMITIVES):
            return PRIMITIVES[value]
        if helper := python_function(value):
            return _Function.of(helper)
        if helper_module(value) and value not in within:
            module = ModuleType(value.__name__)
            members = {
                n: compilable(v, (*within, value)) for n, v in vars(value).items() if n in names
            }
            vars(module).update(members)
            return module
        return value

    scope = vars(builtins) | function.__globals__
    seen = function.__globals__ | {name: compilable(scope[name]) for name in names if name in scope}
    cells = tuple(CellType(compilable(cell.cell_contents)) for cell in function.__closure__ or ())
    # Every call passes all arguments by position, and Numba mishandles keyword-only ones.
    code = function.__code__
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return FunctionType(code, seen, None, None, cells)


def _without_keyword_only(declared: inspect.Signature) -> inspect.Signature:
    parameters = [
        each.replace(kind=each.POSITIONAL_OR_KEYWORD) if each.kind is each.KEYWORD_ONLY else each
        for each in declared.parameters.values()
    ]
    # One without a default may now follow one with a default.
    return inspect.Signature(parameters, __validate_parameters__=False)


class HelperType(types.Callable, types.Opaque):
    """The type of a helper function inside a kernel."""

    def __init__(self, function: FunctionType, *bound: RecordType) -> None:
        self.function, self.bound = function, bound
        super().__init__(f"{function.__name__}{bound or ''}")

    @property
    def key(self) -> Any:
        return self.function, self.bound

    def get_call_type(self, context: Any, args: Any, keywords: Any) -> Any:
        declared = inspect.signature(self.function)
        declared = declared.replace(
            parameters=list(declared.parameters.values())[len(self.bound) :]
        )
        try:
            given = declared.bind(*args, **dict(keywords)).arguments
        except TypeError as error:
            raise errors.TypingError(f"{self.function.__name__}(): {error}") from None
        folded = [
            types.unliteral(given[name]) if name in given else types.Omitted(parameter.default)
            for name, parameter in declared.parameters.items()
        ]
        compiled = _Function.of(self.function).compile((*self.bound, *folded))
        receiver = self if self.bound else None
        call = signature(compiled.signature.return_type, *folded, recvr=receiver)
        return call.replace(pysig=_without_keyword_only(declared))

    def get_call_signatures(self) -> Any:
        return [], True

    def get_impl_key(self, sig: Any) -> Any:
        """Numba looks up how to emit a call under this key, so file it there first."""
        compiled = _Function.of(self.function).compile((*self.bound, *sig.args[len(self.bound) :]))

        def emit(target: Any, builder: ir.IRBuilder, sig: Any, values: Any) -> ir.Value:
            target.add_linking_libs([compiled.library])
            return target.call_internal(builder, compiled.fndesc, compiled.signature, values)

        cpu_target.target_context.insert_func_defn([(emit, emit, (types.VarArg(types.Any),))])
        return emit


class MethodType(HelperType):
    """A function held by a record, which it gets as its first argument."""


register_model(HelperType)(models.OpaqueModel)
register_model(MethodType)(PointerModel)


@global_compiler_lock
def compile_kernel(kernel: FunctionType, records: dict[str, Entries], symbol: str) -> bytes:
    """Bitcode that defines `i32 symbol(record, ...)`, which is non-zero if the kernel raised."""
    cpu_target.typing_context.refresh()
    target = cpu_target.target_context
    target.refresh()
    # Users redefine their helpers between runs, so only Cellwire's own stay compiled.
    _Function.known = {f: known for f, known in _Function.known.items() if not is_user_code(f)}
    arguments = tuple(RecordType(label, entries, MethodType) for label, entries in records.items())
    try:
        compiled = _Function.of(kernel).compile(arguments)
    except errors.NumbaError as error:
        raise _compile_error(kernel, error) from error

    library = _UnoptimisedLibrary(target.codegen(), symbol)
    module = library.create_ir_module(symbol)
    entry = ir.Function(module, ir.FunctionType(STATUS, [POINTER] * len(arguments)), symbol)
    entry.attributes.add("alwaysinline")
    builder = ir.IRBuilder(entry.append_basic_block())
    status, _ = target.call_internal_no_propagate(
        builder, compiled.fndesc, compiled.signature, entry.args
    )
    builder.ret(builder.zext(status.is_error, STATUS))
    library.add_ir_module(module)
    library.add_linking_library(compiled.library)
    library.finalize()
    if library.has_dynamic_globals:
        cause = "it uses a large global array. Pass it from prepare() as a Table."
        raise _compile_error(kernel, cause)
    return library.bitcode(symbol)


def _compile_error(kernel: FunctionType, error: object) -> InputError:
    """The gist of Numba's long report, at the innermost line that it names."""
    report = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in report.splitlines()]
    noise = ("Failed in", "During:", "Internal error at", "Enable logging")
    cause = next((line for line in lines if line and not line.startswith(noise)), report)
    if re.search(r"NRT (is )?required|NRT.*not enabled|Only accept returning of array", report):
        cause = "it allocates an array or a list. Declare an array as `work` in prepare()."
    if named := re.search(r"getitem\((\w+)#\d+, Literal\[str\]\((.*?)\)\)", report):
        cause = f"write {named[1]}.{named[2]}, not {named[1]}[{named[2]!r}]."
    code, numba_folder = kernel.__code__, str(Path(numba.__file__).resolve().parent)
    places = re.findall(r'File "(.+?)", line (\d+)', report)
    file, line = next(
        (place for place in places if not str(Path(place[0]).resolve()).startswith(numba_folder)),
        (code.co_filename, code.co_firstlineno),
    )
    return InputError(
        f"the kernel {kernel.__qualname__} cannot be compiled: {cause}\nKernels keep to numbers, "
        "indexing, for, if, math and plain helper functions. For anything else, set "
        "`compiled = False` on the block.",
        Place(file, int(line)),
    )
