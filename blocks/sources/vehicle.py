"""The power that a car draws from its battery to follow a speed."""

import math
from typing import Any

from cellwire.blocks.contract import Block, Context, Input, Output, Record, Setup, param
from cellwire.solver.contract.declaration import Declared

_GRAVITY = 9.80665


class RoadLoad(Declared):
    """A vehicle. The defaults are assumed, for a mid-size electric car."""

    mass: float = param(1800.0, "The mass, with its load and rotating parts.", unit="kg", gt=0)
    drag_area: float = param(0.6, "Drag coefficient times frontal area.", unit="m²", ge=0)
    rolling_resistance: float = param(0.009, "The tyres' force over the weight.", ge=0)
    air_density: float = param(1.2, "The density of the air.", unit="kg/m³", ge=0)
    efficiency: float = param(0.88, "From battery to wheels, and back.", gt=0, le=1)
    regen: float = param(0.7, "The share of braking that the motor does.", ge=0, le=1)
    auxiliary: float = param(300.0, "The steady load of all else on board.", unit="W", ge=0)
    cells: float = param(1.0, "The power is divided among this many cells.", gt=0)


def battery_power(car: Any, before: float, speed: float, seconds: float, grade: float) -> float:
    """The mean power while the speed goes in a straight line from `before` to `speed`."""
    mean = 0.5 * (before + speed)
    force = car.mass * (
        (speed - before) / seconds
        + _GRAVITY * (car.rolling_resistance + grade) / math.sqrt(1.0 + grade * grade)
    )
    drag = 0.25 * car.air_density * car.drag_area * (before * before + speed * speed)
    wheels = (force + drag) * mean
    drawn, recovered = wheels / car.efficiency, wheels * car.efficiency * car.regen
    return float(((drawn if wheels > 0.0 else recovered) + car.auxiliary) / car.cells)


class Vehicle(RoadLoad, Block, type="vehicle"):
    """A road-load model: from a speed to the battery power that it takes.

    wheels = (m·dv/dt + m·g·(Crr·cos θ + sin θ) + ½·ρ·CdA·v²)·v
    power = (wheels / efficiency, or wheels·efficiency·regen when braking, + auxiliary) / cells

    Each sample is the mean since the one before. The defaults are for a mid-size electric car.
    """

    inputs = {
        "speed": Input("m/s", "The forward speed."),
        "grade": Input(None, "The road's rise over its run, tan θ: 0.05 is 5 %.", default=0.0),
    }
    outputs = {"out": Output("W", "The power from each cell, positive on discharge.")}

    def prepare(self, context: Context) -> Setup:
        return Setup(state={"speed": 0.0})

    @staticmethod
    def output(
        params: Record, state: Record, inputs: Record, outputs: Record, clock: Record
    ) -> None:
        speed, before = inputs.speed, state.speed
        before = before if clock.count else speed
        outputs.out = battery_power(params, before, speed, clock.dt, inputs.grade)
        state.speed = speed
