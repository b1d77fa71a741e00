import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import networkx as nx
import numpy as np
from pydantic import Field, field_validator, model_validator

from cellwire.blocks.contract import (
    Block,
    Context,
    Input,
    InputError,
    Metric,
    Output,
    Ports,
    Record,
    Setup,
    param,
)
from cellwire.files.documents import place_of
from cellwire.solver.contract.declaration import Declared
from cellwire.solver.contract.formula import Formula, translate, translate_each
from cellwire.solver.errors import listing, suggest
from cellwire.solver.limits import MAX_TICKS

ANY_STATE = "any"
MAX_STATES = MAX_TRANSITIONS = 200
_NAME = re.compile(r"\w([\w -]{0,98}\w)?")


def _text(written: Any) -> Any:
    """YAML has made a switch of a name or a condition such as `true`."""
    return str(written).lower() if isinstance(written, bool) else written


class Transition(Declared):
    """A way from one state to another."""

    sources: tuple[str, ...] = Field(
        alias="from", min_length=1, description="The state that it leaves, a list, or `any`."
    )
    to: str = param(..., "The state that it enters.")
    when: str | None = param(None, "A condition, in the language of `expression`.")
    hold: float = param(
        0.0, "How long `when` must have been true without a break.", unit="s", ge=0, alias="for"
    )
    after: float = param(0.0, "The least time in the state.", unit="s", ge=0)

    @field_validator("sources", mode="before")
    @classmethod
    def _one_or_several(cls, written: Any) -> Any:
        return [
            _text(each) for each in (written if isinstance(written, list | tuple) else [written])
        ]

    @field_validator("to", mode="before")
    @classmethod
    def _name(cls, written: Any) -> Any:
        return _text(written)

    @field_validator("when", mode="before")
    @classmethod
    def _condition(cls, written: Any) -> Any:
        if written is None:
            raise ValueError("it is empty. Write a condition, such as 'key > 0', or remove it.")
        return int(written) if isinstance(written, bool) else written

    @field_validator("when")
    @classmethod
    def _only_arithmetic(cls, text: str) -> str:
        translate(text, frozenset())
        return text

    @model_validator(mode="after")
    def _hold_has_a_condition(self) -> Self:
        if self.hold and self.when is None:
            raise ValueError("'for' needs 'when'. For a time in the state, write 'after'.")
        return self

    def leaves(self, state: str) -> bool:
        return state in self.sources or ANY_STATE in self.sources


class StateMachine(Block, type="state_machine"):
    """Modes, and the transitions between them. Each name in a `when` is an input.

    It reads at the end of a sample and acts in the next, so it closes no algebraic loop. The first
    transition that holds is taken, and no other in that sample.

    Each state is an output, 1 while it is active, and so is each name in `defaults`. The metric
    `time_in_` and a state's name gives the time spent in it.
    """

    constants: dict[str, float] = param({}, "Named numbers for `when`, which a sweep can change.")
    defaults: dict[str, float] = param({}, "Outputs, and their value where a state gives none.")
    states: dict[str, dict[str, float]] = param(
        ..., "Each state, with the outputs that it sets.", min_length=1, max_length=MAX_STATES
    )
    initial: str | None = param(None, "The state at the start. Left out, the first.")
    transitions: tuple[Transition, ...] = param(
        (), "In order of priority.", max_length=MAX_TRANSITIONS
    )
    outputs = {"state": Output("1", "The active state's place in `states`, from 0. Plots name it.")}
    metrics = {"changes": Metric("", "How often it entered another state.")}

    @field_validator("states", mode="before")
    @classmethod
    def _short_forms(cls, written: Any) -> Any:
        if isinstance(written, list | tuple) and all(isinstance(s, str | int) for s in written):
            written = dict.fromkeys(written)
        if not isinstance(written, Mapping):
            return written
        return {_text(name): {} if sets is None else sets for name, sets in written.items()}

    @field_validator("initial", mode="before")
    @classmethod
    def _name(cls, written: Any) -> Any:
        return _text(written)

    @model_validator(mode="wrap")
    @classmethod
    def _consistent(cls, values: Any, handler: Any) -> Self:
        machine: Self = handler(values)
        if fault := next(_faults(machine), None):
            path, message = fault
            if place := place_of(values.get(path[0]), path[1:]) if path[1:] else None:
                raise InputError(f"in this state_machine, {message}", place)
            raise ValueError(message)
        return machine

    @property
    def start(self) -> str:
        return next(iter(self.states)) if self.initial is None else self.initial

    def settings(self, state: str) -> dict[str, float]:
        """Every output in a state, in the order of the ports."""
        active = {name: float(name == state) for name in self.states}
        number = float(list(self.states).index(state))
        return {"state": number, **active, **self.defaults, **self.states[state]}

    def _conditions(self) -> Formula:
        texts = tuple(each.when or "1" for each in self.transitions)
        return translate_each(texts, frozenset(self.constants))

    def ports(self, wired: Mapping[str, int]) -> Ports:
        initial = self.settings(self.start)
        outputs = {
            name: Output("", "1 while this state is active.", initial=value)
            if name in self.states
            else Output(None, "As the active state sets it.", initial=value)
            for name, value in initial.items()
        }
        outputs["state"] = replace(
            self.outputs["state"], initial=initial["state"], levels=tuple(self.states)
        )
        port = Input(None, "A name in a condition.")
        return dict.fromkeys(self._conditions().inputs, port), outputs

    def prepare(self, context: Context) -> Setup:
        def samples(seconds: float) -> int:
            return math.ceil(min(seconds / context.dt, MAX_TICKS) * (1 - 1e-12))

        names, formula, ways = list(self.states), self._conditions(), self.transitions
        ports = list(self.settings(self.start))
        numbers = [self.constants[n] if isinstance(n, str) else n for n in formula.numbers]
        return Setup(
            params={
                "numbers": np.array(numbers or [0.0]),
                "conditions": formula.function,
                "settings": np.array([[s[p] for p in ports] for s in map(self.settings, names)]),
                "leaves": np.array([[way.leaves(s) for way in ways] for s in names], dtype=int),
                "targets": np.array([names.index(way.to) for way in ways], dtype=int),
                "hold": np.array([samples(way.hold) for way in ways], dtype=int),
                "after": np.array([samples(way.after) for way in ways], dtype=int),
            },
            state={
                "active": names.index(self.start),
                "age": 0,
                "true_for": np.zeros(len(ways), dtype=int),
                "changes": 0,
                "samples": np.zeros(len(names), dtype=int),
                "dt": context.dt,
            },
            work={"conditions": len(ways)},
        )

    def resume_state(self, setup: Setup, saved: dict[str, Any], count: int) -> dict[str, Any]:
        """Its conditions and outputs may have changed: `active` points only into the states."""
        return saved

    @staticmethod
    def output(params: Record, state: Record, outputs: Record) -> None:
        for i in range(len(outputs)):
            outputs[i] = params.settings[state.active, i]

    @staticmethod
    def update(params: Record, state: Record, work: Record, inputs: Record, clock: Record) -> None:
        params.conditions(inputs, clock, work.conditions)
        active, taken = state.active, -1
        state.age += 1
        state.samples[active] += 1
        for i in range(len(params.targets)):
            true = (params.leaves[active, i] > 0) & (work.conditions[i] > 0.0)
            state.true_for[i] = state.true_for[i] + 1 if true else 0
            holds = (state.true_for[i] > params.hold[i]) & (state.age >= params.after[i])
            taken = params.targets[i] if holds & (taken < 0) else taken
        if taken >= 0:
            state.changes += 1 if taken != active else 0
            state.active, state.age = taken, 0

    def reported(self, unit: str | None) -> Mapping[str, Metric]:
        times = {f"time_in_{name}": Metric("s", "The time in that state.") for name in self.states}
        return {**self.metrics, **times}

    def measure(self, state: Record) -> Mapping[str, float]:
        spent = zip(self.states, state.samples, strict=True)
        return {"changes": state.changes, **{f"time_in_{s}": n * state.dt for s, n in spent}}


def _faults(machine: StateMachine) -> Iterator[tuple[tuple[str | int, ...], str]]:
    """Each slip in a chart, with the path to where it was written."""
    states, defaults = machine.states, machine.defaults

    def unknown(name: str) -> str:
        hint = suggest(name, states)
        return f"there is no state {name!r}.{hint}\nThe states are: {listing(states)}."

    for section, names in (("states", states), ("defaults", defaults)):
        for name in names:
            if name in (ANY_STATE, "state") or not _NAME.fullmatch(name):
                rule = "Use letters, digits and '_', and neither 'any' nor 'state'."
                yield (section, name), f"{name!r:.120} cannot name a state or an output. {rule}"
            if name in states and name in defaults:
                yield (section, name), f"{name!r} names both a state and an output. Rename one."
    for state, sets in states.items():
        for name in (name for name in sets if name not in defaults):
            cause = f"state {state!r} sets {name!r}, which is no output.{suggest(name, defaults)}"
            yield ("states", state, name), f"{cause} Give each output a value under 'defaults'."
    if machine.start not in states:
        yield ("initial",), f"for 'initial', {unknown(machine.start)}"
    graph, always = nx.DiGraph(), set[str]()
    graph.add_nodes_from(states)
    for i, way in enumerate(machine.transitions):
        for name in (*(name for name in way.sources if name != ANY_STATE), way.to):
            if name not in states:
                yield ("transitions", i), unknown(name)
        sources = [state for state in states if way.leaves(state) and state not in always]
        if not sources:
            cause = f"the transition to {way.to!r} is never taken: an earlier one always holds."
            yield ("transitions", i), f"{cause} Give that a 'when' or 'after', or put it last."
        graph.add_edges_from((source, way.to) for source in sources)
        always.update(sources if way.when is None and not way.after else ())
    reached = {machine.start, *nx.descendants(graph, machine.start)}
    for state in (state for state in states if state not in reached):
        cause = f"state {state!r} is unreachable from {machine.start!r}."
        yield ("states", state), f"{cause} Add a transition to it, or remove it."
