"""The variables of an exported FMU, and the values at which they start."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cellwire.solver.c.interface import Interface, Port
from cellwire.solver.contract.values import Array


@dataclass(frozen=True)
class Exposed:
    name: str
    causality: str
    width: int
    start: tuple[float, ...]
    """Empty for one that is calculated."""
    unit: str = ""
    doc: str = ""


def exposed(interface: Interface, version: int) -> list[Exposed]:
    """In the order of their value references: the time, the inputs and the outputs."""
    variables, taken = [], set[str]()
    ports = [*interface.inputs, *interface.outputs]
    written = {port.name for port in ports}
    for number, port in enumerate(ports):
        is_input, name = number < len(interface.inputs), port.name
        while name in taken or (name != port.name and name in written):
            name += "_out"
        taken.add(name)
        start = _input_start(interface, port) if is_input else _first_guess(interface, port)
        causality = "input" if is_input else "output"
        variables.append(Exposed(name, causality, port.width, start, port.unit, port.doc))
    time = "time"
    while time in taken:
        time += "_"
    if version == 2:
        variables = [element for variable in variables for element in _scalars(variable)]
    return [Exposed(time, "independent", 1, (), "s"), *variables]


def _scalars(variable: Exposed) -> Iterator[Exposed]:
    """FMI 2.0 has no arrays."""
    for i in range(variable.width):
        name = variable.name + f"[{i + 1}]" * (variable.width > 1)
        yield replace(variable, name=name, width=1, start=variable.start[i : i + 1])


def _held(interface: Interface, port: Port) -> Array:
    """What a signal holds before its block's first sample."""
    block = interface.plan.blocks[port.source.block]
    rows = block.output_rows(port.source.port)
    return block.prepared.rows[rows.start - block.base : rows.stop - block.base]


def _input_start(interface: Interface, port: Port) -> tuple[float, ...]:
    """The diagram's default for it, or else that of a port which it feeds."""
    plan, start = interface.plan, _held(interface, port)
    if plan.wired[port.source.block].node.block.type_name or not start.any():
        declared = (
            {**block.node.block.gate_inputs, **block.inputs}.get(end.port)
            or block.node.block.gate_inputs[end.port.strip(":0123456789")]
            for end, name in interface.feeds.items()
            if name == port.name
            for block in [plan.wired[end.block]]
        )
        start = np.full(port.width, next((p.default for p in declared if p.default), 0.0))
    return tuple(np.nan_to_num(start, posinf=0.0, neginf=0.0).tolist())


def _first_guess(interface: Interface, port: Port) -> tuple[float, ...]:
    held = _held(interface, port)
    has_guess = not port.through and held.any() and np.isfinite(held).all()
    return tuple(held.tolist()) if has_guess else ()
