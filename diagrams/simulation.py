"""One run of a diagram, taken to its end or advanced tick by tick from Python."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, Generic, NoReturn

from cellwire.diagrams.loading.state_file import state_text, write_state
from cellwire.diagrams.result import DiagramT, Result
from cellwire.diagrams.results.data import RunData
from cellwire.diagrams.results.probes import with_probes
from cellwire.diagrams.results.temperatures import temperature_warnings
from cellwire.files.documents import place_of
from cellwire.files.paths import PathLike, check_writable, output_path
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, RunError, listing, suggest
from cellwire.solver.limits import MAX_TICKS
from cellwire.solver.planning.network import End
from cellwire.solver.planning.plan import make_plan
from cellwire.solver.runtime.engine import QUIET, Engine, Monitor
from cellwire.solver.runtime.snapshot import snapshot


class Simulation(Generic[DiagramT]):
    """A run in progress. `Diagram.start` makes one."""

    def __init__(
        self,
        diagram: DiagramT,
        *,
        jit: bool,
        stepped: bool,
        monitor: Monitor = QUIET,
        probed: bool = False,
    ) -> None:
        """If `probed`, it also records each estimate and its truth for the report."""
        self._diagram, self._definition, self._monitor = diagram, diagram.definition, monitor
        cache = diagram.definition.cache
        self._assembly = assembly = diagram.definition.assemble(cache.assembly)
        network = assembly.network
        self._unset = {name for name, default in assembly.file.inputs.items() if default is None}
        if not stepped:
            self._require_inputs({})
        elif network.duration is None and not any(
            node.block.span() for node in network.nodes.values()
        ):
            network = replace(network, duration=network.dt * (MAX_TICKS - 2))
        self._plan = make_plan(network, like=cache.plan)
        cache.assembly, cache.plan = assembly.for_later(), self._plan
        if probed:
            self._plan = with_probes(self._plan, network)
        self._engine = Engine.start(self._plan, jit, monitor)
        self._inputs = {name: self._signal(End(name)) for name in assembly.file.inputs}
        self._outputs = {name: self._signal(end) for name, end in assembly.outputs.items() if end}

    @property
    def time(self) -> float:
        """The time of the last tick that ran, to which the signals belong; 0 before the first."""
        return self._plan.timeline.time(max(self._engine.tick - 1, 0))

    @property
    def finished(self) -> bool:
        """Whether it has reached its duration or a stop condition, or failed."""
        return self._engine.finished

    def step(self, ticks: int = 1, /, **inputs: Any) -> dict[str, Any]:
        """Set any of the diagram's inputs, run some ticks, and return the diagram's outputs."""
        if type(ticks) is not int or ticks < 0:
            ticks = _whole_ticks(ticks)
        if self._engine.finished:
            reason = self._engine.outcome(0).reason or "it reached its duration."
            raise RunError(f"the run has ended: {reason} Check `finished` first.", self.result())
        for name, value in inputs.items():
            self._set(name, value)
        if self._unset:
            self._require_inputs(inputs)
        self._engine.advance(ticks)
        if self._engine.finished:
            self._raise_failure()
        return {name: _value(signal) for name, signal in self._outputs.items()}

    def run(self) -> Result[DiagramT]:
        """Run all the ticks that are left."""
        self._require_inputs({})
        self._engine.run(self._monitor)
        self._raise_failure()
        return self.result()

    def result(self) -> Result[DiagramT]:
        """What it has recorded and measured so far."""
        outcome = self._engine.outcome(0, ("stopped", f"at t = {self.time:.12g} s, unfinished."))
        finished = self.finished and outcome.status != "failed"
        warnings = temperature_warnings(self._assembly.network, self._plan, outcome, self._signal)
        data = RunData(self._definition, self._assembly, self._plan, outcome, finished, warnings)
        return Result(self._diagram, data)

    def save_state(self, path: PathLike) -> None:
        """Write the state after the last tick that ran, from which `from_state` can go on."""
        ended = self._engine.outcomes.get(0)
        if ended and ended.status == "failed":
            raise RunError(f"there is no state to save: the run failed {ended.reason}")
        write_state(path, snapshot(self._engine.memory, 0, self._engine.tick), self._protected())

    def check_saving(self, path: PathLike) -> None:
        """Raise InputError now, rather than after a long run, if `save_state` would."""
        check_writable(output_path(path), self._protected())
        state_text(snapshot(self._engine.memory, 0, self._engine.tick))

    def _protected(self) -> list[Path]:
        """The files that it read. A state may take the place of the one from which it went on."""
        origin = self._assembly.state_file
        read = self._definition.inputs(self._assembly)
        return [path for path in read if not origin or path != origin.absolute()]

    def __getitem__(self, name: str) -> Any:
        """The present value of any block's output, such as "cell.voltage"."""
        block, _, port = (name, "", "") if name in self._plan.blocks else str(name).rpartition(".")
        return _value(self._signal(End(block, port)))

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a run in progress cannot be copied or pickled. Copy its Diagram and start that, or "
            "keep its result(), or use save_state()."
        )

    def _set(self, name: str, value: Any) -> None:
        if name not in self._inputs:
            raise InputError(
                f"the diagram has no input {name!r}.{suggest(name, self._inputs)}\n"
                f"Its 'inputs' are: {listing(self._inputs)}."
            )
        try:
            self._inputs[name][:] = value if value is not None else "none"
        except (TypeError, ValueError):
            width = len(self._inputs[name])
            wanted = "a number" if width == 1 else f"{width} numbers"
            raise InputError(f"input {name!r} takes {wanted}, not {value!r:.60}.") from None

    def _require_inputs(self, given: Mapping[str, Any]) -> None:
        self._unset -= given.keys()
        for name in sorted(self._unset):
            raise InputError(
                f"the diagram's input {name!r} has no value. Give it one under 'inputs', use the "
                "diagram as a subsystem, or pass it to step() in Python.",
                place_of(self._definition.values, ["inputs", name]),
            )

    def _raise_failure(self) -> None:
        outcome = self._engine.outcome(0)
        if outcome.status == "failed":
            cause = next(iter(self._engine.errors.values()), None)
            raise RunError(f"the run failed {outcome.reason}", self.result()) from cause

    def _signal(self, end: End) -> Array:
        block = self._plan.blocks.get(end.block)
        ports = list(block.wired.outputs) if block else []
        port = end.port or (ports[0] if len(ports) == 1 else "")
        if block is None or port not in ports:
            known = [
                f"{n}.{p}" for n, each in self._plan.blocks.items() for p in each.wired.outputs
            ]
            raise InputError(
                f"there is no output {str(end)!r}.{suggest(end, known)}\n"
                f"There are: {listing(known)}."
            )
        return self._engine.memory.floats[block.output_rows(port), 0]


def _whole_ticks(ticks: Any) -> int:
    """A count such as 0.3 / 0.1 is whole but for its round-off."""
    if (
        isinstance(ticks, Real)
        and 0 <= (count := float(ticks)) < math.inf
        and math.isclose(count, round(count))
    ):
        return round(count)
    raise InputError(
        f"step() takes a whole number of ticks, not {ticks!r:.60}. Give inputs by name, as in "
        "step(10, current=1.5)."
    )


def _value(signal: Array) -> Any:
    return signal.item() if len(signal) == 1 else signal.copy()
