"""The numbering of a batch's runs. Nothing is kept for a run: its values follow from its number."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from cellwire.solver.contract.values import Array

Label = str | int | float | bool


@dataclass(frozen=True, eq=False)
class Grid:
    """A case is one value from each axis, and has a run for each draw and seed.

    The first axis changes slowest, and the seed fastest.
    """

    axes: Mapping[str, Sequence[Label]]
    drawn: Mapping[str, Array]
    seeds: Sequence[int]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @cached_property
    def cases(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def draws(self) -> int:
        return max(map(len, self.drawn.values()), default=1)

    @cached_property
    def repeats(self) -> int:
        """The runs of one case."""
        return self.draws * len(self.seeds)

    @property
    def runs(self) -> int:
        return self.cases * self.repeats

    def split(self, run: int) -> tuple[int, int, int]:
        """A run's case, draw and seed."""
        case, repeat = divmod(run, self.repeats)
        draw, seed = divmod(repeat, len(self.seeds))
        return case, draw, self.seeds[seed]

    def positions(self, case: int) -> list[int]:
        """Which value a case takes from each axis."""
        positions = []
        for length in reversed(self.shape):
            case, position = divmod(case, length)
            positions.append(position)
        return positions[::-1]

    def stride(self, axis: str) -> int:
        """How many cases lie between neighbouring values of an axis."""
        return math.prod(self.shape[list(self.axes).index(axis) + 1 :])

    def labels(self, case: int) -> dict[str, Label]:
        chosen = zip(self.axes.items(), self.positions(case), strict=True)
        return {name: labels[position] for (name, labels), position in chosen}

    def describe(self, case: int, without: str = "") -> str:
        """A case in words, such as "filter.type = ukf, volts.noise = 0.01"."""
        labels = self.labels(case).items()
        return ", ".join(f"{name} = {as_text(label)}" for name, label in labels if name != without)


def as_text(label: Label) -> str:
    return str(label).lower() if isinstance(label, bool) else str(label)
