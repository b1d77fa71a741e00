"""A user's C: compiled with a small adapter, and loaded afresh for each instance."""

import ctypes
import hashlib
import math
import os
import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from cellwire.solver.c.compiler import LIBRARY_SUFFIX, host_compiler, identity, shared_library
from cellwire.solver.contract.pointers import call, load_word
from cellwire.solver.contract.records import Record
from cellwire.solver.errors import InputError, RunError
from cellwire.solver.foreign.header import Header, Member
from cellwire.solver.foreign.instance import FAILED, OK, STEP, STOPPED, VALUES, Instance
from cellwire.solver.foreign.library import PrivateLibrary
from cellwire.solver.native.backend import host
from cellwire.solver.native.cache import cached, writable_directory

_CODE, _STATE, _SIZE = 2, 3, 4
_FLAGS = ("-O3", "-ffp-contract=off", "-fno-math-errno", "-Werror=implicit-function-declaration")
_ADAPTER = """\
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include "{header}"

#ifdef _WIN32
#define CELLWIRE_API __declspec(dllexport)
#else
#define CELLWIRE_API __attribute__((visibility("default")))
#endif

/* An integer takes the nearest value that it can hold, and 0 for NaN. */
#define CELLWIRE_WHOLE(type, x, low, high) \\
    type: (x) >= (double)high ? high : (x) <= (double)low ? low : isnan(x) ? 0 : (type)rint(x)
#define CELLWIRE_SET(field, x) field = _Generic(field, \\
    float: (x), double: (x), long double: (x), _Bool: (x) > 0.0, \\
    CELLWIRE_WHOLE(char, x, CHAR_MIN, CHAR_MAX), \\
    CELLWIRE_WHOLE(signed char, x, SCHAR_MIN, SCHAR_MAX), \\
    CELLWIRE_WHOLE(short, x, SHRT_MIN, SHRT_MAX), \\
    CELLWIRE_WHOLE(int, x, INT_MIN, INT_MAX), \\
    CELLWIRE_WHOLE(long, x, LONG_MIN, LONG_MAX), \\
    CELLWIRE_WHOLE(long long, x, LLONG_MIN, LLONG_MAX), \\
    CELLWIRE_WHOLE(unsigned char, x, 0, UCHAR_MAX), \\
    CELLWIRE_WHOLE(unsigned short, x, 0, USHRT_MAX), \\
    CELLWIRE_WHOLE(unsigned, x, 0, UINT_MAX), \\
    CELLWIRE_WHOLE(unsigned long, x, 0, ULONG_MAX), \\
    CELLWIRE_WHOLE(unsigned long long, x, 0, ULLONG_MAX), \\
    default: rint(x))

static {name}_state cellwire_kept;
static {name}_inputs cellwire_in;
static {name}_outputs cellwire_out;

CELLWIRE_API int cellwire_start(int64_t *cellwire_words)
{{
    cellwire_words[{state}] = (int64_t)(intptr_t)&cellwire_kept;
    cellwire_words[{size}] = (int64_t)sizeof cellwire_kept;
    (void){name}_init(&cellwire_kept);
    return 0;
}}

#ifdef {period}
CELLWIRE_API double cellwire_period(void) {{ return {period}; }}
#else
CELLWIRE_API double cellwire_period(void) {{ return 0.0; }}
#endif

CELLWIRE_API int cellwire_valid(void) {{ return {fits}; }}

CELLWIRE_API int cellwire_tick(int64_t *cellwire_words, double *cellwire_values)
{{
{reading}
    const int cellwire_code = {name}_step(&cellwire_kept, &cellwire_in, &cellwire_out);
{writing}
    cellwire_words[{code}] = cellwire_code;
    return cellwire_code == 0 ? {ok} : {stops} ? {stopped} : {failed};
}}
"""


@dataclass(frozen=True, eq=False)
class Firmware:
    """All that is compiled, by relative path. Nothing else of the user's is read."""

    files: Mapping[str, bytes]
    listed: Sequence[str]
    """The header, and then the sources and headers that the diagram names."""
    defines: Mapping[str, str]
    header: Header
    stops: Sequence[int]

    @cached_property
    def binary(self) -> bytes:
        compiler = host_compiler()
        sources = {**self.files, "cellwire-adapter.c": self._adapter().encode()}
        folders = dict.fromkeys(posixpath.dirname(path) for path in self.listed)
        arguments = [
            *_FLAGS,
            # GCC for Windows does not align the stack as AVX needs.
            *["-march=native"] * (host()[0].startswith("x86_64") and os.name != "nt"),
            *(f"-I./{folder}" for folder in folders),
            *(f"-D{name}={value}" for name, value in self.defines.items()),
            *(f"./{path}" for path in dict.fromkeys(self.listed) if path.endswith(".c")),
            "cellwire-adapter.c",
        ]
        key = hashlib.sha256(repr((sources, arguments, identity(compiler), host())).encode())
        try:
            return cached(
                f"c_{key.hexdigest()[:32]}",
                lambda: shared_library(compiler, sources, arguments, f"code{LIBRARY_SUFFIX}"),
            )
        except RunError as error:
            raise InputError(f"its C does not build. {error}") from None

    def _adapter(self) -> str:
        header = self.header
        inputs = sum(member.length or 1 for member in header.inputs)
        return _ADAPTER.format(
            header=self.listed[0],
            name=header.prefix,
            period=header.period_macro,
            fits=f"{header.prefix}_fits(&cellwire_kept)" if header.has_fits else 0,
            reading=_copies(header.inputs, "cellwire_in", 0, "CELLWIRE_SET({0}, {1});"),
            writing=_copies(header.outputs, "cellwire_out", inputs, "{1} = (double){0};"),
            stops=" || ".join(f"cellwire_code == {code}" for code in self.stops) or 0,
            code=_CODE,
            state=_STATE,
            size=_SIZE,
            ok=OK,
            stopped=STOPPED,
            failed=FAILED,
        )


def _copies(members: Sequence[Member], struct: str, first: int, form: str) -> str:
    lines = []
    for member in members:
        field, length = f"{struct}.{member.field}", member.length
        if length is None:
            lines.append(form.format(field, f"cellwire_values[{first}]"))
        else:
            lines += [
                f"_Static_assert(sizeof {field} == {length} * sizeof {field}[0], "
                f'"Cellwire read the length of {member.field} as {length}. Give it as a number.");',
                f"for (int cellwire_i = 0; cellwire_i < {length}; cellwire_i++) "
                + form.format(f"{field}[cellwire_i]", f"cellwire_values[{first} + cellwire_i]"),
            ]
        first += length or 1
    return "\n".join(f"    {line}" for line in lines)


def advance(params: Record, clock: Record) -> int:
    """For kernels: one step."""
    return call(load_word(params.instance, STEP), params.instance, params.instance + 8 * VALUES)


class FirmwareInstance(Instance):
    """Firmware keeps much in globals, so each instance, and each restart, has its own copy."""

    def __init__(self, firmware: Firmware, dt: float) -> None:
        sides = firmware.header.inputs, firmware.header.outputs
        super().__init__(*(sum(member.length or 1 for member in side) for side in sides))
        self._firmware, self._dt = firmware, dt
        self._library: PrivateLibrary | None = None

    def build(self) -> None:
        self.permit()
        self._firmware.binary  # noqa: B018

    def _start(self) -> None:
        self._library = PrivateLibrary(self._firmware.binary, writable_directory(), LIBRARY_SUFFIX)
        # The header was read as text, and only the compiler can work out any macro.
        period = ctypes.CFUNCTYPE(ctypes.c_double)(self._library.address("cellwire_period"))()
        if period and not math.isclose(period, self._dt, rel_tol=1e-6):
            raise InputError(
                f"its C is written for a step of {period:.7g} s, and the block's is "
                f"{self._dt:.12g} s. Set 'sample_time', or change "
                f"{self._firmware.header.period_macro}."
            )
        self.words[STEP] = self._library.address("cellwire_tick")
        call(self._library.address("cellwire_start"), self.address)

    def _stop(self) -> None:
        if library := self._library:
            self._library = None
            library.close()

    def _state(self) -> bytes:
        name = self._firmware.header.prefix
        if not (self._firmware.header.has_fits and self._library):
            raise InputError(
                f"its state cannot be saved, since C may keep some in globals or behind pointers. "
                f"If {name}_state holds all of it, say so by giving the C a function {name}_fits."
            )
        return ctypes.string_at(int(self.words[_STATE]), int(self.words[_SIZE]))

    def _set_state(self, state: bytes) -> None:
        assert self._library
        if same_size := len(state) == self.words[_SIZE]:
            ctypes.memmove(int(self.words[_STATE]), state, len(state))
        if not (same_size and call(self._library.address("cellwire_valid"))):
            raise InputError(
                "the saved state is not that of this C. Use the C that it was saved from, or list "
                "the block in 'fresh_blocks'."
            )

    def explain(self) -> str:
        header, code = self._firmware.header, int(self.words[_CODE])
        _, reason = header.events.get(code, (False, ""))
        return " ".join(self.said) or f"{header.prefix}_step returned {code}. {reason}".strip()
