"""Optimises LLVM modules for this processor, and loads the machine code.

No floating-point operation is fused or reordered. So a run gives the same result alone and in a
SIMD lane. Interpreted, it differs only where Python computes a function otherwise, such as `x**3`.
"""

import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir

from cellwire.solver.errors import InputError
from cellwire.solver.native import rows

Object = tuple[bytes, list[str]]
"""Machine code, and the outside functions that it calls."""

LOCK = threading.RLock()
"""LLVM's global context is not thread-safe."""

# A filter's loops over its few states must be unrolled completely: only then do its matrices live
# in registers, and only then is the loop over lanes the innermost one, which LLVM can vectorise.
_UNROLLING = {"unroll-threshold": (40_000, 300), "unroll-full-max-count": (20, 2**32 - 1)}
# Beyond this many addresses LLVM takes all to overlap, and a filter of seven states has more.
_ALIASING = {"alias-set-saturation-threshold": (4000, 250)}
_NO_PHI_OF_OPS = {"enable-phi-of-ops": ("false", "true")}  # the least proven part of NewGVN

# Nothing reads errno, and a function that might set it could be neither shared nor vectorised.
_PURE_MATH = "\n".join(
    f"declare double @{name}({arguments}) memory(none) nounwind willreturn speculatable"
    for arguments, names in {
        "double": "sqrt exp expm1 log log1p log2 log10 sin cos tan asin acos atan sinh cosh tanh",
        "double, double": "pow atan2 hypot",
    }.items()
    for name in names.split()
)


@cache
def host() -> tuple[str, str, str]:
    return (
        llvm.get_process_triple(),
        llvm.get_host_cpu_name(),
        llvm.get_host_cpu_features().flatten(),
    )


def _target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, cpu, features = host()
    target = llvm.Target.from_triple(triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(cpu, features, 3, relocation, "jitdefault", jit=True)


def _parse(text: str) -> Any:
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = host()[0], str(_target_machine().target_data)
    return module


def link(
    module: ir.Module | str, parts: Iterable[bytes], exported: str, stage: bool = False
) -> Any:
    """Join new IR with the bitcode that it calls, leaving one function visible."""
    linked = _parse(f"{module}\n{_PURE_MATH}\n{rows.DECLARATIONS if stage else ''}")
    for part in parts:
        linked.link_in(llvm.parse_bitcode(part))
    for function in linked.functions:
        if not function.is_declaration and function.name != exported:
            function.linkage = llvm.Linkage.internal
    return linked


@contextmanager
def _options(options: Mapping[str, tuple[object, object]]) -> Iterator[None]:
    """Each is (value, default). They are global to LLVM, which Numba shares, so they are reset."""
    for name, (value, _) in options.items():
        llvm.set_option("cellwire", f"-{name}={value}")
    try:
        yield
    finally:
        for name, (_, default) in options.items():
            llvm.set_option("cellwire", f"-{name}={default}")


def optimise(module: Any) -> Any:
    with _options(_UNROLLING | _ALIASING):
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = True
        tuning.slp_vectorization = False
        passes = llvm.create_pass_builder(_target_machine(), tuning)
        # Records must dissolve before anything else runs, or accesses to two fields get merged.
        first = llvm.create_new_module_pass_manager()
        first.add_always_inliner_pass()
        for _ in range(3):
            first.add_sroa_pass()
        first.run(module, passes)
        passes = llvm.create_pass_builder(_target_machine(), tuning)
        passes.getModulePassManager().run(module, passes)
    module.link_in(_parse(rows.definitions()))
    for value in (*module.functions, *module.global_variables):
        if value.name.startswith(rows.ENTRY):
            value.linkage = llvm.Linkage.internal
    return inline_and_simplify(module)


def inline_and_simplify(module: Any) -> Any:
    """Inline stages that are already optimised, and pass values between them in registers."""
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_sroa_pass()
    passes.add_new_gvn_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    tuning = llvm.create_pipeline_tuning_options(2)
    with _options(_NO_PHI_OF_OPS):
        passes.run(module, llvm.create_pass_builder(_target_machine(), tuning))
    return module


def emit_object(module: Any) -> Object:
    declared = [v.name for v in (*module.functions, *module.global_variables) if v.is_declaration]
    outside = [name for name in declared if not name.startswith("llvm.")]
    return _target_machine().emit_object(module), outside


def emit_assembly(module: Any) -> str:
    return str(_target_machine().emit_assembly(module))


def load(compiled: Object, symbol: str) -> tuple[Any, int]:
    """The address of a function, and the engine that keeps its code in memory."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
    code, outside = compiled
    for name in outside:
        _require(name)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine, engine.get_function_address(symbol)


def _require(symbol: str) -> None:
    """LLVM ends the process over a missing symbol, so look first. Numba supplies all but libm's."""
    if not llvm.address_of_symbol(symbol):
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()
    if not llvm.address_of_symbol(symbol) or symbol.startswith(("Py", "_Py", "numba_gil")):
        raise InputError(
            f"a kernel needs the Python interpreter or a missing library (for {symbol!r}), as "
            "`print` does. Run with --no-jit, or set `compiled = False` on that block."
        )
