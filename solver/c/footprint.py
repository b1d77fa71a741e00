"""The flash and RAM that generated C takes on a Cortex-M4F."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from cellwire.solver.c.compiler import CORTEX_M4F, EXACT, arm_tool, run_tool
from cellwire.solver.c.generate import Code
from cellwire.solver.c.replay import written


@dataclass(frozen=True)
class Footprint:
    """In bytes. `Export.footprint` builds with -Os."""

    flash: int
    """Code and constants, with what they need of the C library."""
    state: int
    stack: int
    """On the deepest path of calls, short of the C library's own."""


def footprint(code: Code, optimisation: str = "-Os") -> Footprint | None:
    """None without the GNU Arm toolchain."""
    gcc, size = arm_tool("gcc"), arm_tool("size")
    if not (gcc and size):
        return None
    name, build = code.name, [gcc, *CORTEX_M4F, *EXACT, optimisation]
    with written(code) as folder:
        (folder / "the-state.c").write_text(f'#include "{name}.h"\n{name}_state state = {{0}};\n')
        run_tool([*build, "-fcallgraph-info=su", "-c", f"{name}.c", "the-state.c"], folder)
        linking = ["-nostartfiles", "--specs=nano.specs", f"-Wl,--gc-sections,-e,{name}_step"]
        run_tool([*build, *linking, f"{name}.o", "-lm", "-o", "linked.elf"], folder)
        linked, state = (
            [int(word) for word in line.split()[:3]]
            for line in run_tool([size, "linked.elf", "the-state.o"], folder).splitlines()[1:]
        )
        return Footprint(linked[0] + linked[1], sum(state), _stack(folder / f"{name}.ci"))


def _stack(call_graph: Path) -> int:
    graph = call_graph.read_text(encoding="utf-8", errors="replace")
    frames = dict(re.findall(r'node: \{ title: "([^"]+)" label: "[^"]*?(\d+) bytes', graph))
    calls = re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph)

    @cache
    def deepest(function: str) -> int:
        callees = [deepest(callee) for caller, callee in calls if caller == function]
        return int(frames.get(function, 0)) + max(callees, default=0)

    return max(map(deepest, frames))
