"""An export as an FMU: writing it, and replaying a run through the very file that was written."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from cellwire.blocks.contract import Array, Block, Context, Output, Ports, Record, Setup, Table
from cellwire.blocks.foreign.fmu import Fmu
from cellwire.blocks.sinks.scope import Scope
from cellwire.files.paths import PathLike, check_writable, output_path, replacing
from cellwire.solver.c import text
from cellwire.solver.c.generate import Code
from cellwire.solver.errors import InputError, RunError
from cellwire.solver.fmi.archive import read_archive
from cellwire.solver.fmi.platforms import compilers_for
from cellwire.solver.fmi.wrapping import fmu_bytes
from cellwire.solver.foreign.cosimulation import FmuInstance
from cellwire.solver.planning.network import End, Network, Node, Wire
from cellwire.solver.planning.plan import make_plan
from cellwire.solver.runtime.engine import Engine


def save_fmu(
    code: Code, path: PathLike, fmi: object, platforms: Iterable[str], inputs: list[Path]
) -> Path:
    """`path` is a file if it ends in .fmu, and else the folder for NAME.fmu."""
    version = str(3 if fmi is None else fmi).removesuffix(".0")
    if version not in ("2", "3"):
        raise InputError(f"the version of FMI is 3.0 or 2.0, not {fmi!r:.60}.")
    file = output_path(path)
    file = file if file.suffix.lower() == ".fmu" else file / f"{code.name}.fmu"
    check_writable(file, inputs)
    if file.is_file() and file.stat().st_size and not _is_generated(file):
        raise InputError(
            f"{file} is there already, and Cellwire did not write it. Choose another name, or "
            "move that file."
        )
    compilers = compilers_for([platforms] if isinstance(platforms, str) else platforms)
    contents = fmu_bytes(code, int(version), compilers)
    with replacing(file, inputs) as draft:
        draft.write_bytes(contents)
    return file


def _is_generated(file: Path) -> bool:
    try:
        return read_archive(file).description.by_cellwire
    except InputError:
        return False


class _OwnInstance(FmuInstance):
    def permit(self) -> None:
        """This process wrote its code."""


class _OwnFmu(Fmu):
    instance_type = _OwnInstance


class _Columns(Block):
    """Plays some columns of an array, a row in each sample."""

    rows: Any

    def ports(self, wired: Any) -> Ports:
        return {}, {"out": Output(width=self.rows.shape[1])}

    def prepare(self, context: Context) -> Setup:
        return Setup(params={"rows": Table(self.rows)})

    @staticmethod
    def output(params: Record, outputs: Record, clock: Record) -> None:
        for i in range(len(outputs.out)):
            outputs.out[i] = params.rows[clock.count, i]


def replay_fmu(code: Code, file: Path, inputs: Array, jit: bool) -> tuple[Array, int]:
    """As `replay` does for C. It goes through the block `fmu`, so it checks the XML too."""
    block, step = _OwnFmu(file=file), code.interface.sample_time
    given, found = block.declared()
    nodes, wires, column = {"fmu": Node("fmu", (block,))}, [], 0
    for i, (name, port) in enumerate(given.items()):
        rows = inputs[:, column : (column := column + (port.width or 1))]
        nodes[f"input{i}"] = Node(f"input{i}", (_Columns(rows=rows),))
        wires.append(Wire(End(f"input{i}"), End("fmu", name)))
    if found:
        nodes["scope"] = Node("scope", (Scope(),))
        wires += [Wire(End("fmu", name), End("scope", f"p{i}")) for i, name in enumerate(found)]
    network = Network(nodes, wires, step, step * (len(inputs) - 1))
    engine = Engine.start(make_plan(network), jit)
    (outcome,) = engine.run()
    signals = outcome.recordings["scope"].signals.values() if found else ()
    columns = [np.empty((engine.tick, 0)), *(each.reshape(engine.tick, -1) for each in signals)]
    return np.hstack(columns), _event(code, outcome.status, outcome.reason)


def _event(code: Code, status: str, reason: str) -> int:
    """FMI tells only a stop from a failure, and the log tells which failure."""
    if status == "ok":
        return 0
    alike = [event for event in code.events if event.failure == (status == "failed")]
    if not alike:
        raise RunError(f"the FMU {status} {reason}")
    return max(alike, key=lambda event: text.plain(event.reason) in reason).code
