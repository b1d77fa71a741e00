"""Every compiled block type in the catalogue gives the same bits in C as in the simulation."""

from pathlib import Path

import pytest
from c_support import exported, verified

import cellwire.diagrams
from cellwire.blocks.catalogue import block_types
from cellwire.solver.contract.block import Recorder
from support import build

TYPES = {
    name: block
    for name, block in block_types().items()
    if block.__module__.startswith("cellwire.")
    and block.compiled
    and block.role != "foreign"
    and not issubclass(block, Recorder)
}
ROLES = sorted({block.role for block in TYPES.values()})

# Required parameters, by name. A block needs a line in PARAMETERS only if these do not do.
USUAL = {"cell": "peng2023", "series": 3, "resistance": 30, "period": 7, "window": 4}
KEEPS_RUNNING = {"soc0": 0.6, "stop_when_done": False}
PARAMETERS = {
    "assert": {"min": -100},
    "cccv": {"current": 1, "voltage": 4.2, "cutoff": 0.1},
    "contactor": {"capacitance": 0.01, "resistance": 30},
    "dead_zone": {"min": -0.2, "max": 0.5},
    "demux": {"elements": [[2, 0], 1]},
    "derating": {"low_soc": [0.5, 0.7]},
    "expression": {"expression": "exp(a) % 0.3 + time if 0 < b < 1 or a > 1 else b**2 // 0.1"},
    "fault": {"kind": "stuck", "start": 3, "duration": 5},
    "gas_liquid": {"cell": "jiang2021"},
    "gld": {"cell": "jiang2021"},
    "log": {"file": str(Path(cellwire.diagrams.__file__).parent / "library/simulated_drive.csv")},
    "lookup": {"x": [-1, 0, 2], "values": [3, 1, 2]},
    "lookup2d": {"x": [0, 1], "y": [0, 1], "values": [[1, 2], [5, 3]]},
    "pack": {"parallel": 2},
    "pf": {"particles": 20},
    "apf": {"particles": 20},
    "pid": {"ki": 1, "kd": 0.1, "filter_time": 1, "max": 1},
    "protection": {"min_voltage": 3.7, "max_voltage": 3.72},
    "protocol": {"steps": ["discharge at 1 A for 5 s", "rest for 3 s"], "repeat": 9},
    "pulse": {"watts": 2, "duration": 3, "rest": 2},
    "relay": {"on_above": 0.5, "off_below": -0.5},
    "sensor": {"noise": 1, "correlation_time": 2, "resolution": 0.1, "delay": 2, "dropout": 0.1},
    "sequence": {"peak": 1, "steps": [{"rest": 2}, "dst"]},
    "sine": {"period": 3.3},
    "speed": {"schedule": "us06"},
    "state_machine": {
        "defaults": {"level": 0},
        "states": {"low": {}, "high": {"level": 2}},
        "transitions": [
            {"from": "low", "to": "high", "when": "a > 0", "for": 1},
            {"from": "any", "to": "low", "after": 3},
        ],
    },
    "state_space": {"a": -1, "b": 1, "c": 1, "d": 0.5},
    "stop": {"above": 100},
    "table": {"time": [0, 3, 8], "values": [1, 2, 0], "interpolation": "linear"},
    "transfer_function": {"numerator": [1, 3], "denominator": [2, 1, 1]},
    **{name: {"peak": 3} for name in ("dst", "fuds", "hppc")},
}
OPTIONAL = {
    "cccv": ["current"],
    "changeover": ["power"],
    "contactor": ["current", "voltage"],
    "derating": ["soc", "demand"],
    "protection": ["demand"],
    **{name: ["a", "b"] for name in ("logic", "max", "min", "mux")},
}
SIGNALS = {"A": (0.5, 0.5), "V": (3.7, 0.02), "SOC": (0.6, 0.01), "°C": (25, 3), "W": (2, 1)}


def diagram_of(cases, gated=False, duration=24):
    """Each block with noise of the right size at its inputs, and a scope on all its outputs."""
    blocks, wires = {"all": {"type": "scope"}}, []
    if gated:
        blocks["on"] = {"type": "table", "time": [0, 4, 9, 15, 17], "values": [1, 0, 1, 0, 1]}
        blocks["again"] = {"type": "step", "time": 13}
    for name, (kind, changes) in cases.items():
        fields = TYPES[kind].model_fields
        given = {n: USUAL[n] for n in USUAL if n in fields and fields[n].is_required()}
        given |= {n: KEEPS_RUNNING[n] for n in KEEPS_RUNNING if n in fields}
        given |= PARAMETERS.get(kind, {}) | changes
        blocks[name], declared = {"type": kind, **given}, TYPES[kind](**given)
        optional = dict.fromkeys(OPTIONAL.get(kind, ()), 1)
        ports = declared.ports(optional)[0]
        widths = {
            port: 1 if each.width is None else each.width or 3
            for port, each in ports.items()
            if each.default is None or port in optional
        }
        for port, width in widths.items():
            mean, std = SIGNALS.get(ports[port].unit, (0.3, 1))
            noise = {"type": "noise", "mean": [mean] * width if width > 1 else mean, "std": std}
            blocks[f"{name}_{port}"] = noise
            wires.append(f"{name}_{port} -> {name}.{port}")
        wires += [f"{name}.{port} -> all.{name}_{port}" for port in declared.ports(widths)[1]]
        gates = {"enable": "on", "reset": "again"} if gated else {}
        wires += [f"{source} -> {name}.{port}" for port, source in gates.items()]
    return build(blocks, wires, duration=duration)


def of_role(role):
    return {f"my_{name}": (name, {}) for name, block in TYPES.items() if block.role == role}


@pytest.mark.parametrize("role", ROLES)
def test_every_block_type_is_the_same_to_the_bit(role):
    diagram = diagram_of(of_role(role), gated=True)
    if role == "sinks":  # They have no outputs, so only their events can be held to account.
        diagram.add("seen", "clock").wire("seen -> all.seen")
    export = exported(diagram)
    made = set(export.code.interface.blocks)
    assert {n for n, (k, _) in of_role(role).items() if TYPES[k].events or role != "sinks"} <= made
    checked = verified(export)
    assert (checked.faults, checked.steps, checked.largest) == ((), 25, 0.0)
