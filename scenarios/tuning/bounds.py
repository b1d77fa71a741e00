"""The range in which a parameter is tuned, as a map from the interval 0 to 1."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellwire.diagrams.loading.definition import Definition
from cellwire.files.documents import place_of
from cellwire.scenarios.design.format import MAX_RANDOM
from cellwire.scenarios.design.variants import Design
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, Place, blame
from cellwire.solver.planning.plan import make_plan

_LOGARITHMIC_FROM = 20.0
"""A range whose ends are this many times apart is searched by decades."""


@dataclass(frozen=True)
class Bound:
    name: str
    low: float
    high: float
    place: Place | None
    integer: bool = False
    start: float = 0.5
    """Where the diagram's own value lies, if it has one in the range."""

    @property
    def logarithmic(self) -> bool:
        return self.low > 0 and self.high >= _LOGARITHMIC_FROM * self.low

    def values(self, normalized: Array) -> NDArray[Any]:
        low, high = self._scaled(self.low), self._scaled(self.high)
        values = low * (1 - normalized) + high * normalized
        values = np.clip(np.exp(values) if self.logarithmic else values, self.low, self.high)
        return np.asarray(np.rint(values).astype(int) if self.integer else values)

    def normalize(self, value: float) -> float:
        low, high = self._scaled(self.low), self._scaled(self.high)
        return (self._scaled(value) - low) / (high - low)

    def _scaled(self, value: float) -> float:
        return math.log(value) if self.logarithmic else value


def read_bounds(vary: Mapping[str, Sequence[float]], design: Design) -> list[Bound]:
    if not isinstance(vary, Mapping) or not 0 < len(vary) <= MAX_RANDOM:
        raise InputError(
            f"name from 1 to {MAX_RANDOM} parameters to tune, each with its range, as in "
            "--vary filter.r=1e-6:1e-2."
        )
    bounds = []
    for name, ends in vary.items():
        place = place_of(vary, [name], Place(f"vary {name}"))
        with blame(place):
            bounds.append(_bound(name, ends, place, design))
    first = design.diagram(0, 0)
    lowest = first.override({bound.name: bound.low for bound in bounds if not bound.low % 1})
    return [_fitted_to(bound, first, lowest) for bound in bounds]


def _bound(name: str, ends: Any, place: Place | None, design: Design) -> Bound:
    given = list(ends) if isinstance(ends, list | tuple | np.ndarray) else []
    numbers = [float(n) for n in given if isinstance(n, Real) and not isinstance(n, bool)]
    if not (len(given) == len(numbers) == 2 and -math.inf < numbers[0] < numbers[1] < math.inf):
        raise InputError(f"{name!r} needs two numbers, its lowest value and then its highest.")
    swept = (
        changed
        for axis in design.axes
        for position in range(len(axis.values) if axis.named else 1)
        for changed, _, _ in axis.changes(position)
    )
    if name in {"seed", *design.grid.drawn, *swept}:
        raise InputError(f"{name!r} differs between the runs, so it cannot be tuned. Choose one.")
    return Bound(name, numbers[0], numbers[1], place)


def _fitted_to(bound: Bound, diagram: Definition, lowest: Definition) -> Bound:
    initial = _initial_value(diagram, bound.name)
    if isinstance(initial, int | float) and bound.low <= initial <= bound.high:
        bound = replace(bound, start=bound.normalize(initial))
    ends_are_integers = not (bound.low % 1 or bound.high % 1)
    integer = (
        ends_are_integers
        and _is_valid(lowest, {})
        and not _is_valid(lowest, {bound.name: bound.low + 0.5})
    )
    return replace(bound, integer=integer)


def _is_valid(diagram: Definition, overrides: Mapping[str, float]) -> bool:
    try:
        make_plan(diagram.override(overrides).assemble().network)
    except InputError:
        return False
    return True


def _initial_value(diagram: Definition, name: str) -> Any:
    """As the diagram has it, be it written or a default."""
    try:
        assembly = diagram.assemble()
    except InputError:
        return None
    value: Any = {**assembly.file.parameters}
    for block, node in assembly.network.nodes.items():
        if name.startswith(f"{block}."):
            value, name = node.block, name.removeprefix(f"{block}.")
            break
    for key in name.split("."):
        if isinstance(value, list | tuple):
            value = value[int(key)] if key.isdecimal() and int(key) < len(value) else None
        else:
            value = value.get(key) if isinstance(value, Mapping) else getattr(value, key, None)
    return value
