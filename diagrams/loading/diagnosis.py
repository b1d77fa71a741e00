"""Every fault of a diagram at once, with as much of its wiring as can be made out."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from cellwire.diagrams.loading.assembly import Assembly
from cellwire.solver.contract.timing import Timeline
from cellwire.solver.errors import Fault, Faults, InputError, blame
from cellwire.solver.planning.network import End, Network
from cellwire.solver.planning.ordering import schedule
from cellwire.solver.planning.plan import duration_of, make_plan
from cellwire.solver.planning.preparing import prepare, rate_of
from cellwire.solver.planning.resuming import check_whole
from cellwire.solver.planning.units import infer_units
from cellwire.solver.planning.wiring import Wired, connect, unsure_blocks


@dataclass(frozen=True)
class Diagnosis:
    assembly: Assembly
    wired: dict[str, Wired]
    units: dict[End, str]
    unsure: set[str]
    """The blocks whose widths may change once the faults are mended."""
    faults: list[Fault]
    """In the order of their lines. There are none exactly when the diagram can be planned."""


def diagnose(values: Mapping[str, Any]) -> Diagnosis:
    """Raises only where the values are no diagram at all, or one beyond a limit."""
    faults = Faults(gathering=True)
    assembly = Assembly(values, faults=faults)
    wired = connect(assembly.network, faults)
    units = infer_units(wired, faults)
    _find_loops(wired, faults)
    unsure = unsure_blocks(wired, faults)
    refusal = None if faults.found else _refusal(assembly.network)
    if faults.found or refusal:
        _prepare_each(assembly, wired, unsure, faults)
    if refusal and not faults.found:
        faults.add(refusal)
    distinct = {(str(fault.error), fault.error.place): fault for fault in faults.found}
    return Diagnosis(assembly, wired, units, unsure, sorted(distinct.values(), key=_position))


def _refusal(network: Network) -> InputError | None:
    try:
        make_plan(network).close()
    except InputError as error:
        return error
    return None


def _position(fault: Fault) -> tuple[str, int]:
    place = fault.error.place
    return (place.source, place.line or 0) if place else ("", 0)


def _find_loops(wired: dict[str, Wired], faults: Faults) -> None:
    """Each algebraic loop is cut at the wire that its error names, which uncovers the next."""
    while True:
        try:
            schedule(wired)
        except InputError as error:
            at_fault = [name for name, block in wired.items() if block.node.place is error.place]
            faults.add(error, *at_fault[:1])
            cut = {
                name: replace(
                    block,
                    wires={p: w for p, w in block.wires.items() if w.place is not error.place},
                    gates={p: w for p, w in block.gates.items() if w.place is not error.place},
                )
                for name, block in wired.items()
            }
            if cut != wired:
                wired = cut
                continue
        return


def _prepare_each(
    assembly: Assembly, wired: dict[str, Wired], unsure: set[str], faults: Faults
) -> None:
    if assembly.file.dt is None:
        return
    network = assembly.network
    blamed = {fault.block for fault in faults.found if not fault.port}
    timeline, ticks = Timeline.of(network.dt), 1
    # A block that could not be made may be the one that sets the duration.
    with suppress(InputError) if blamed else faults.at(), blame(network.place):
        ticks = timeline.ticks(duration_of(network))
        if network.resume and not blamed:
            check_whole(network.resume, wired, timeline, ticks)
    for name, block in wired.items():
        with faults.at(name):
            rate = rate_of(block, timeline, network.resume)
            vectors = any(port.width is not None for port in block.inputs.values())
            if name not in blamed and not (vectors and name in unsure):
                for closer in prepare(
                    block, rate, timeline, ticks, network.seed, network.resume
                ).closers:
                    closer.close()
