"""Hears what FMUs log. FMI 2.0's logger is variadic, which a ctypes callback cannot be."""

import ctypes
import platform
import sys
from ctypes import c_char_p, c_int, c_size_t, c_void_p
from functools import cache
from typing import Any

from cellwire.solver.foreign.instance import instance_at
from cellwire.solver.native import backend

_MOST_KEPT, _MOST_BYTES = 3, 1000
_VARIADIC = """
declare void @llvm.va_start(ptr)
declare void @llvm.va_end(ptr)
define void @logger(ptr %instance, ptr %name, i32 %status, ptr %category, ptr %format, ...) {{
  %list = alloca [8 x i64], align 16
  call void @llvm.va_start(ptr %list)
  call void inttoptr (i64 {} to ptr)(ptr %instance, i32 %status, ptr %format, ptr %list)
  call void @llvm.va_end(ptr %list)
  ret void
}}
"""
# Elsewhere a va_list is a struct, which is passed by its address.
_LIST_IS_POINTER = sys.platform == "win32" or (sys.platform, platform.machine()) == (
    "darwin",
    "arm64",
)


def _hear(address: int | None, status: int, message: bytes | None) -> None:
    if status and (instance := instance_at(address or 0)):
        text = (message or b"")[:_MOST_BYTES].decode(errors="replace")
        line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
        instance.said[:] = [*instance.said, line][-_MOST_KEPT:]


def _hear_formatted(address: int | None, status: int, format: bytes | None, arguments: int) -> None:
    if status and format:
        listed = c_void_p.from_address(arguments) if _LIST_IS_POINTER else c_void_p(arguments)
        text = ctypes.create_string_buffer(_MOST_BYTES)
        ctypes.pythonapi.PyOS_vsnprintf(text, c_size_t(_MOST_BYTES), format, listed)
        _hear(address, status, text.value.replace(b"##", b"#"))


def address_of(function: Any) -> int:
    return ctypes.cast(function, c_void_p).value or 0


@cache
def logger(version: int) -> tuple[int, object]:
    """Its address, and what keeps it in memory. Its environment is the address of an instance."""
    if version == 3:
        prototype = ctypes.CFUNCTYPE(None, c_void_p, c_int, c_void_p, c_char_p)
        plain = prototype(lambda address, status, _, message: _hear(address, status, message))
        return address_of(plain), plain
    formatted = ctypes.CFUNCTYPE(None, c_void_p, c_int, c_char_p, c_void_p)(_hear_formatted)
    with backend.LOCK:
        module = backend.link(_VARIADIC.format(address_of(formatted)), [], "logger")
        engine, address = backend.load((backend.emit_object(module)[0], []), "logger")
    return address, (formatted, engine)
