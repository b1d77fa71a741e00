"""What the tests of exported C share."""

import os
import shutil
import subprocess
from functools import partial

import pytest

from cellwire.diagrams.export.exporting import reference_for, translate
from cellwire.diagrams.export.verification import compare
from cellwire.solver.c.compiler import EXACT, has_zig
from cellwire.solver.c.replay import replay, written
from cellwire.solver.planning import plan

STRICT = [
    "-Wall",
    "-Wextra",
    "-Wconversion",
    "-Wdouble-promotion",
    "-Wshadow",
    "-pedantic",
    "-Werror",
]
SANITIZED = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def require(tool):
    if not (has_zig() if tool == "ziglang" else shutil.which(tool)):
        refuse = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
        refuse(f"{tool} is not installed")


def exported(diagram, block=None, precision="double", name="unit"):
    return translate(diagram.definition, block, name, precision)


def verified(export, jit=False, tolerance=0.0, reference=None):
    """Built under the strict warnings and the sanitizers, and held against the simulation.

    With no tolerance, the simulation reads its cells from the same knots as the C does.
    """
    require("cc")
    with pytest.MonkeyPatch.context() as patch:
        if tolerance == 0.0:
            patch.setattr(plan, "prepare", partial(plan.prepare, compact=True))
        reference = reference or reference_for(export, jit=jit)
    flags = ["-O0", *STRICT, *SANITIZED * (os.name != "nt")]
    return compare(export.code, reference, *replay(export.code, reference.inputs, flags), tolerance)


def run_c(code, body):
    """The numbers that a `main` with this body prints. It has `state`, `in` and `out`."""
    require("cc")
    name = code.name
    main = f"""
        #include "{name}.h"
        #include <stdio.h>
        #include <string.h>
        static {name}_state state; static {name}_inputs in; static {name}_outputs out;
        #define SHOW(x) printf("%.17g\\n", (double)(x))
        int main(void) {{ {name}_init(&state); {body} return 0; }}
    """
    with written(code) as folder:
        (folder / "main.c").write_text(main)
        command = ["cc", *EXACT, "-O1", f"{name}.c", "main.c", "-o", "main.exe", "-lm"]
        subprocess.run(command, cwd=folder, check=True)
        return [float(word) for word in subprocess.check_output([folder / "main.exe"]).split()]
