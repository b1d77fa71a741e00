"""Seeded random diagrams: feedback, several rates, noise, vectors, gates and state machines."""

import random

import numpy as np
import pytest

from cellwire.solver.planning.plan import make_plan
from support import build, run_plans


def random_chart(rng):
    seconds = lambda: rng.choice([0, 0.1, 0.45])  # noqa: E731
    return {
        "defaults": {"out": -1},
        "states": {"low": {}, "rising": {"out": 0.5}, "high": {"out": 2}},
        "transitions": [
            {"from": "any", "to": "low", "when": f"a < {-rng.random()}", "for": seconds()},
            {"from": "low", "to": "rising", "when": "b > a or time > 1", "for": seconds()},
            {"from": ["rising", "high"], "to": "high", "after": seconds()},
        ],
    }


def random_diagram(seed, size):
    rng = random.Random(seed)
    number = lambda: round(rng.uniform(-0.9, 0.9), 3)  # noqa: E731
    kinds = {
        "constant": (lambda: {"value": rng.choice([number(), [number()] * 3])}, []),
        "ramp": (lambda: {"slope": number()}, []),
        "square": (lambda: {"period": rng.choice([0.4, 1, 1.7])}, []),
        "gain": (lambda: {"gain": number()}, ["signal"]),
        "sum": (lambda: {"signs": rng.choice(["++", "+-"])}, ["a", "b"]),
        "sensor": (lambda: {"noise": 0.1, "resolution": rng.choice([0, 0.01])}, ["signal"]),
        "delay": (lambda: {"initial": number()}, ["signal"]),
        "state_machine": (lambda: random_chart(rng), ["a", "b"]),
    }
    names = [f"b{n}" for n in rng.sample(range(1000), size)]
    blocks, wires = {"scope": {"type": "scope"}}, []
    for position, name in enumerate(names):
        kind = rng.choice(list(kinds)) if position else "ramp"
        parameters, ports = kinds[kind]
        rate = {
            "sample_time": rng.choice([0.1, 0.1, 0.3]),
            "sample_offset": rng.choice([0, 0, 0.2]),
        }
        blocks[name] = {"type": kind, **parameters(), **rate}
        sources = names if kind in ("delay", "state_machine") else names[:position]
        wires += [f"{rng.choice(sources)}.out -> {name}.{port}" for port in ports]
        for gate in ("enable", "reset"):
            if position and rng.random() < 0.3:
                wires.append(f"{rng.choice(names[:position])}.out -> {name}.{gate}")
        wires.append(f"{name}.out -> scope.{name}")
    return blocks, wires


def assert_same(a, b):
    assert sorted(a) == sorted(b)
    for name in a:
        np.testing.assert_array_equal(a[name], b[name], err_msg=name)


@pytest.mark.parametrize(
    ("seed", "size"), [*((seed, 12) for seed in range(10)), (10, 40), (11, 90)]
)
def test_compiled_equals_interpreted_and_order_changes_nothing(seed, size):
    blocks, wires = random_diagram(seed, size)
    result = build(blocks, wires, 0.1, 4, seed=seed).run()
    assert_same(result, build(blocks, wires, 0.1, 4, seed=seed).run(jit=False))
    shuffle = lambda items: random.Random(seed).sample(list(items), len(items))  # noqa: E731
    assert_same(
        result, build(dict(shuffle(blocks.items())), shuffle(wires), 0.1, 4, seed=seed).run()
    )


@pytest.mark.parametrize("seed", range(3))
def test_each_lane_gets_the_result_that_it_has_alone(seed):
    diagram = build(*random_diagram(seed, 12), 0.1, 4)
    plan = make_plan(diagram.definition.assemble().network)
    for run, outcome in enumerate(run_plans(plan.reseeded(run) for run in range(21))):
        alone = diagram.run({"seed": run})
        assert_same(outcome.recordings["scope"].signals, {n[6:]: alone[n] for n in alone})


@pytest.mark.parametrize("seed", range(10))
def test_run_saved_at_any_tick_goes_on_compiled_as_if_unbroken(seed, tmp_path):
    diagram = build(*random_diagram(seed, 12), 0.1, 4, seed=seed)
    whole, ticks = diagram.run(), random.Random(seed).randrange(41)
    (first := diagram.start(jit=False)).step(ticks)
    first.save_state(tmp_path / "state")
    rest = diagram.run(from_state=tmp_path / "state")
    assert_same(rest, {name: whole[name][ticks:] for name in whole})
