"""Finds and runs C compilers."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from cellwire.solver.errors import InputError, RunError

EXACT = ("-std=c99", "-ffp-contract=off", "-fno-math-errno")
"""With these, C rounds as the simulation does."""
CORTEX_M4F = ("-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard")
LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
_ZIG = (sys.executable, "-m", "ziglang", "cc")
_EXTRA = 'pip install "cellwire[export]"'


def host_compiler() -> list[str]:
    """The command of one that takes GCC's options: $CC, one on the path, or the package ziglang."""
    if chosen := os.environ.get("CC", "").strip():
        command = [chosen] if shutil.which(chosen) else shlex.split(chosen, posix=os.name != "nt")
        if not shutil.which(command[0]):
            raise InputError(f"CC names {chosen!r}, which cannot be found. Mend or unset it.")
        return command
    if found := next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None):
        return [found]
    if has_zig():
        return list(_ZIG)
    raise InputError(f"no C compiler was found. Install GCC or Clang, or run: {_EXTRA}")


def has_zig() -> bool:
    return importlib.util.find_spec("ziglang") is not None


def cross_compiler(target: str) -> list[str]:
    """`target` is as zig names it, such as x86_64-windows-gnu."""
    if not has_zig():
        raise InputError(f"a binary for {target} needs a cross-compiler. Run: {_EXTRA}")
    return [*_ZIG, "-target", target]


def identity(compiler: Sequence[str]) -> object:
    """For a cache's key: it changes when the compiler is replaced."""
    program = Path(shutil.which(compiler[0]) or compiler[0]).stat()
    zig = version("ziglang") if tuple(compiler) == _ZIG else None
    return compiler, program.st_size, program.st_mtime_ns, zig


def shared_library(
    compiler: Sequence[str], files: Mapping[str, bytes], arguments: Sequence[str], name: str
) -> bytes:
    """It exports only the functions that ask for that. `files` are by relative path."""
    with tempfile.TemporaryDirectory(prefix="cellwire-", ignore_cleanup_errors=True) as folder:
        for path, contents in files.items():
            Path(folder, path).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, path).write_bytes(contents)
        flags = [] if name.endswith(".dll") else ["-fPIC", "-fvisibility=hidden", "-lm"]
        run_tool([*compiler, "-shared", *arguments, *flags, "-o", name], Path(folder))
        return Path(folder, name).read_bytes()


def arm_tool(name: str) -> str | None:
    """The path of a tool of the GNU Arm toolchain, such as `gcc` or `size`."""
    return shutil.which(f"arm-none-eabi-{name}")


def run_tool(command: Sequence[str | Path], folder: Path) -> str:
    """What it prints. Raises RunError, with what it complained of, if it fails."""
    try:
        done = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, errors="replace", check=False
        )
    except OSError as error:
        raise RunError(f"{command[0]} cannot be run: {error.strerror}.") from None
    if done.returncode:
        said = (done.stderr or done.stdout).strip()[:3000]
        tool = "zig" if tuple(command[: len(_ZIG)]) == _ZIG else Path(command[0]).name
        raise RunError(f"{tool} ended with status {done.returncode}:\n{said}")
    return done.stdout
