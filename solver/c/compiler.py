"""Finds and runs C compilers."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from cellwire.solver.errors import InputError, RunError

EXACT = ("-std=c99", "-ffp-contract=off", "-fno-math-errno")
"""With these, C rounds as the simulation does."""
CORTEX_M4F = ("-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard")


def host_compiler() -> list[str]:
    """The command of one that takes GCC's options: $CC, one on the path, or the package ziglang."""
    if chosen := os.environ.get("CC", "").strip():
        command = [chosen] if shutil.which(chosen) else shlex.split(chosen, posix=os.name != "nt")
        if not shutil.which(command[0]):
            raise InputError(f"CC names {chosen!r}, which cannot be found. Mend or unset it.")
        return command
    if found := next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None):
        return [found]
    if importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    raise InputError("no C compiler was found. Install GCC or Clang, or run: pip install ziglang")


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
        raise RunError(f"{Path(command[0]).name} ended with status {done.returncode}:\n{said}")
    return done.stdout
