"""Seeded random diagrams, with loops, vectors, several rates, gates and lost samples."""

import random

import pytest
from c_support import exported, verified

from support import build

SINGLE_INPUT = [
    lambda r: {"type": "gain", "gain": r.uniform(-1, 1)},
    lambda r: {"type": "integrator", "min": -3, "max": r.uniform(1, 5)},
    lambda r: {"type": "sensor", "noise": r.random(), "dropout": r.choice([0, 0.2]), "delay": 0.6},
    lambda r: {"type": "rate_limiter", "rise": r.uniform(0.1, 3), "fall": 1},
    lambda r: {"type": "relay", "on_above": r.random(), "off_below": -r.random()},
    lambda r: {"type": "moving_average", "window": r.choice([0.6, 1.8, 60])},
    lambda r: {"type": "fault", "kind": "stuck", "start": r.uniform(0, 4), "duration": 1},
    lambda r: {"type": "saturation", "min": -r.random(), "max": r.random()},
]
FORMULAS = ["a * cos(b) + time", "a % 0.7 if b > 0 else -a", "min(a, b) - floor(a)", "a > b or 2"]


def level(r, signals, depth):
    """Blocks and wires that draw on `signals`, to which they add their outputs."""
    blocks, wires = {"back": {"type": "delay"}}, []
    signals.append("back")
    for name in (f"b{i}" for i in range(r.randint(5, 9))):
        kind, ports = r.random(), ["a", "b"]
        if kind < 0.15 and depth:
            inner = ["a", "b"]
            own_blocks, own_wires = level(r, inner, depth - 1)
            diagram = {"inputs": ports, "outputs": ["y"], "blocks": own_blocks}
            diagram["wires"] = [*own_wires, f"{inner[-1]} -> y"]
            block = {"type": "subsystem", "diagram": diagram}
        elif kind < 0.35:
            block = {"type": "expression", "expression": r.choice(FORMULAS)}
        elif kind < 0.5:
            block = {"type": r.choice(["sum", "switch"])}
            ports = [*ports, *["condition"] * (block["type"] == "switch")]
        else:
            block, ports = r.choice(SINGLE_INPUT)(r), ["signal"]
        if r.random() < 0.4:
            block |= {"sample_time": r.choice([0.2, 0.3, 0.6]), "sample_offset": r.choice([0, 0.4])}
        gates = [gate for gate in ("enable", "reset") if r.random() < 0.2]
        blocks[name] = block
        wires += [f"{r.choice(signals)} -> {name}.{port}" for port in [*ports, *gates]]
        signals.append(name)
    blocks["finite"] = {"type": "expression", "expression": "0 if isnan(a) else tanh(a)"}
    return blocks, [*wires, f"{signals[-1]} -> finite -> back"]


@pytest.mark.parametrize("seed", range(4))
def test_a_random_diagram_and_a_random_part_are_the_same_to_the_bit(seed):
    r, signals = random.Random(seed), ["one", "three", "held"]
    blocks, wires = level(r, signals, 2)
    parts = [name for name in blocks if blocks[name]["type"] == "subsystem"] or list(blocks)
    blocks["one"] = {"type": "sine", "period": 1.7}
    blocks["three"] = {"type": "noise", "mean": [0, 1, -1], "distribution": "uniform"}
    wires += [f"{name} -> {name}_out" for name in signals]
    outputs = [f"{name}_out" for name in signals]
    diagram = build(blocks, wires, 0.1, 9, seed=seed, inputs={"held": 0.4}, outputs=outputs)
    for part in (None, r.choice(parts)):
        checked = verified(exported(diagram, part))
        assert (checked.faults, checked.largest, checked.ending) == ((), 0.0, "")
