"""Compiles generated C with a small driver, and runs samples through it in a process of its own."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from cellwire.solver.c.compiler import EXACT, host_compiler, run_tool
from cellwire.solver.c.generate import Code
from cellwire.solver.c.interface import port_copies
from cellwire.solver.contract.values import Array

_DRIVER = """\
#include "{name}.h"
#include <stdio.h>

static {name}_state state;
static {name}_inputs in;
static {name}_outputs out;
static double given[1 + {inputs}], found[1 + {outputs}];

int main(void)
{{
    FILE *source = fopen("inputs.bin", "rb"), *target = fopen("outputs.bin", "wb");
    if (!source || !target) return 1;
    {name}_init(&state);
    while (found[0] == 0.0 && fread(given, sizeof given, 1, source) == 1) {{
{reading}
        for (int i = 0; i < {hold} && found[0] == 0.0; i++) {{
            found[0] = {name}_step(&state, &in, &out);
        }}
{writing}
        if (fwrite(found, sizeof found, 1, target) != 1) return 1;
    }}
    return fclose(source) != 0 || fclose(target) != 0;
}}
"""


@contextmanager
def written(code: Code) -> Iterator[Path]:
    """A temporary folder that holds the code."""
    with tempfile.TemporaryDirectory(prefix="cellwire-", ignore_cleanup_errors=True) as folder:
        for name, content in code.files.items():
            Path(folder, name).write_text(content, encoding="ascii")
        yield Path(folder)


def replay(
    code: Code, inputs: Array, flags: Sequence[str] = ("-O2",), hold: int = 1
) -> tuple[Array, int]:
    """The outputs for these inputs, and the event with which it ended, or 0.

    Both arrays have a row for each `hold` steps, and a column for each element of each port.
    """
    interface, real = code.interface, "float" if code.single else "double"
    widths = [sum(port.width for port in ports) for ports in (interface.inputs, interface.outputs)]
    driver = _DRIVER.format(
        name=code.name,
        hold=hold,
        inputs=widths[0],
        outputs=widths[1],
        reading=port_copies(interface.inputs, code.inputs, 1, f"in.{{0}} = ({real})given[{{1}}];"),
        writing=port_copies(interface.outputs, code.outputs, 1, "found[{1}] = (double)out.{0};"),
    )
    with written(code) as folder:
        (folder / "replay-driver.c").write_text(driver, encoding="ascii")
        # The first column lets a step with no inputs be counted.
        np.column_stack([np.zeros(len(inputs)), inputs]).tofile(folder / "inputs.bin")
        files = [f"{code.name}.c", "replay-driver.c", "-o", "replay.exe", "-lm"]
        run_tool([*host_compiler(), *EXACT, *flags, *files], folder)
        run_tool([folder / "replay.exe"], folder)
        found = np.fromfile(folder / "outputs.bin").reshape(-1, 1 + widths[1])
    return found[:, 1:], int(found[-1, 0]) if len(found) else 0
