"""The kernels that call foreign code. solver/foreign/instance.py describes the memory they use."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from cellwire.blocks.contract import Block, Failure, Fixed, Ports, Record, Setup, Stop
from cellwire.solver.contract.pointers import F8, call, load, load_word, store
from cellwire.solver.foreign.instance import (
    FAILED,
    OK,
    RESTART,
    STOPPED,
    VALUES,
    Instance,
    instance_at,
)
from cellwire.solver.planning.resuming import Misfit
from cellwire.solver.planning.saved import FOREIGN


def _put_numbers(params: Record, inputs: Record) -> None:
    for i in range(len(inputs)):
        store(params.instance, VALUES + i, F8, inputs[i])


def _take_numbers(params: Record, outputs: Record) -> None:
    for i in range(len(outputs)):
        outputs[i] = load(params.instance, params.first_output + i, F8)


def _put_arrays(params: Record, inputs: Record) -> None:
    place = VALUES
    for port in inputs:
        for value in port:
            store(params.instance, place, F8, value)
            place += 1


def _take_arrays(params: Record, outputs: Record) -> None:
    place = params.first_output
    for port in outputs:
        for i in range(len(port)):
            port[i] = load(params.instance, place + i, F8)
        place += len(port)


def _note(status: int, params: Record, state: Record, events: Record) -> None:
    if status != OK:
        events.stop, events.failure = status == STOPPED, status == FAILED
        state.ended = params.instance


def _start(params: Record, state: Record, events: Record) -> None:
    """A reset clears `started`, as it does any state."""
    if not state.started:
        state.started = True
        _note(call(load_word(params.instance, RESTART)), params, state, events)


def _step(params: Record, state: Record, inputs: Record, clock: Record, events: Record) -> None:
    _start(params, state, events)
    if not events.failure:
        params.put(inputs)
        _note(params.advance(clock), params, state, events)


class ForeignBlock(Block):
    """With feedthrough it steps and then gives its outputs. Without, it steps in `update`."""

    events = {
        "stop": Stop("The code asked for the run to end."),
        "failure": Failure("The code reported an error."),
    }

    def declared(self) -> Ports:
        raise NotImplementedError

    def feeds_through(self) -> bool:
        raise NotImplementedError

    def ports(self, wired: Mapping[str, int]) -> Ports:
        inputs, outputs = self.declared()
        # Kernels can go through ports by position only if all are numbers, or all arrays.
        width = 1 if _has_vectors((inputs, outputs)) else None
        kernel = "output" if self.feeds_through() else "held_output"
        return (
            {name: replace(port, width=port.width or width) for name, port in inputs.items()},
            {n: replace(p, width=p.width or width, kernel=kernel) for n, p in outputs.items()},
        )

    def setup(self, instance: Instance, advance: Callable[..., int], **more: Any) -> Setup:
        inputs, outputs = ports = self.declared()
        params = {
            "instance": instance,
            "first_output": Fixed(len(instance.words) - len(instance.outputs)),
            "steps_late": Fixed(not (outputs and self.feeds_through())),
            "put": _put_arrays if inputs and _has_vectors(ports) else _put_numbers,
            "take": _take_arrays if _has_vectors(ports) else _take_numbers,
            "advance": advance,
        }
        return Setup(params | more, {"started": False, "ended": 0}, close=instance.close)

    def resume_state(self, setup: Setup, saved: dict[str, Any], count: int) -> dict[str, Any]:
        try:
            setup.params["instance"].resume(saved.pop(FOREIGN))
        except (TypeError, ValueError):
            raise Misfit("its bytes are damaged, or are for other outputs") from None
        return saved | {"state.ended": 0}

    def explain(self, event: str, state: Record) -> str:
        instance = instance_at(state.ended)
        return instance.explain() if instance else super().explain(event, state)

    @staticmethod
    def output(
        params: Record,
        state: Record,
        inputs: Record,
        outputs: Record,
        clock: Record,
        events: Record,
    ) -> None:
        _step(params, state, inputs, clock, events)
        params.take(outputs)

    @staticmethod
    def held_output(params: Record, state: Record, outputs: Record, events: Record) -> None:
        _start(params, state, events)
        params.take(outputs)

    @staticmethod
    def update(
        params: Record, state: Record, inputs: Record, clock: Record, events: Record
    ) -> None:
        if params.steps_late:
            _step(params, state, inputs, clock, events)


def _has_vectors(ports: Ports) -> bool:
    return any(port.width for side in ports for port in side.values())
