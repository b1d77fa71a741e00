"""The BMS of `vehicle_week`, as C."""

from c_support import exported, verified

import cellwire
from cellwire.diagrams.export.exporting import reference_for


def test_it_equals_the_simulation_through_every_mode():
    brief = {
        "duration": 400,
        "car.ignition.time": [0, 20, 100, 120, 140, 86400],
        "car.cable.time": [0, 160, 86400],
        "thermistor.start": 380,
        "pack.soc0": 0.97,
    }
    diagram = cellwire.load("vehicle_week").override(brief)
    export = exported(diagram, "bms")
    reference = reference_for(export, jit=True)
    checked = verified(export, tolerance=1e-9, reference=reference)
    assert (checked.faults, checked.steps) == ((), 401)
    assert set(reference.outputs[:, -2]) == set(range(6))  # the mode, which only the SOC follows
