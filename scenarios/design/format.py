"""What a scenario file holds."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from cellwire.files.documents import check_version, place_of
from cellwire.solver.contract.declaration import Declared, param
from cellwire.solver.errors import InputError

SCENARIO_LIBRARY = Path(__file__).parents[1] / "library"
SCENARIO_VERSION = 1

MAX_RUNS = 10_000_000
MAX_CASES = 1_000_000
MAX_DRAWS = 1_000_000
MAX_RANDOM = 100
MAX_SEED = 2**63 - 1

Pair = tuple[float, float] | None


class Distribution(Declared):
    """How one parameter is drawn."""

    uniform: Pair = param(None, "The lowest and highest value, as in [0.8, 1].")
    log_uniform: Pair = param(None, "The lowest and highest value; each decade is as likely.")
    normal: Pair = param(None, "The mean and the standard deviation, as in [0, 0.1].")
    min: float | None = param(None, "Cuts off a normal distribution below this.")
    max: float | None = param(None, "Cuts off a normal distribution above this.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(pair is not None for pair in (self.uniform, self.log_uniform, self.normal)) != 1:
            raise ValueError("give one of uniform, log_uniform and normal, as in uniform: [0, 1].")
        if (span := self.uniform or self.log_uniform) and span[0] >= span[1]:
            raise ValueError(f"{span[0]:g} is not below {span[1]:g}. Give the lowest value first.")
        if self.log_uniform and self.log_uniform[0] <= 0:
            raise ValueError("log_uniform needs values above 0. Raise the first, or use uniform.")
        if self.normal and self.normal[1] <= 0:
            raise ValueError("normal takes [mean, standard deviation]. Make the second above 0.")
        if not self.normal and (self.min, self.max) != (None, None):
            raise ValueError("'min' and 'max' cut off a normal distribution only. Remove them.")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError(f"'min' {self.min:g} is not below 'max' {self.max:g}. Swap them.")
        return self


class Range(Declared):
    """Evenly spaced values for a sweep."""

    start: float = param(..., "The first value.")
    stop: float = param(..., "The last value.")
    count: int = param(..., "How many values.", ge=2, le=MAX_CASES)
    log: bool = param(False, "Space them evenly on a logarithmic scale.")

    @model_validator(mode="after")
    def _positive_if_logarithmic(self) -> Self:
        if self.log and min(self.start, self.stop) <= 0:
            raise ValueError("a logarithmic range needs 'start' and 'stop' above 0. Raise them.")
        return self


class ScenarioFile(Declared):
    """Runs of one diagram: the product of its cases, sweeps, random draws and seeds."""

    version: int = param(SCENARIO_VERSION, "The version of the file format.")
    title: str = param("", "The heading of its report.")
    description: str = param("", "What it shows.")
    diagram: str | dict[str, Any] = param(..., "A shipped name, a path, or the diagram itself.")
    set: dict[str, Any] = param({}, "Changes for every run, as in 'duration: 600'.")
    cases: dict[str, dict[str, Any] | None] = param(
        {}, "Named sets of changes, as in 'aged: {cell.soh: 0.8}'."
    )
    sweep: dict[str, Any] = param(
        {},
        "Each parameter with a list of values or {start, stop, count}, "
        "or any name with named sets of changes.",
    )
    random: dict[str, Distribution] = param(
        {}, "Each parameter with its distribution, as in 'cell.soh: {uniform: [0.8, 1]}'."
    )
    draws: int | None = param(None, "How many times to draw from 'random'.", ge=1, le=MAX_DRAWS)
    sampling: Literal["random", "latin_hypercube", "sobol"] = param(
        "random", "How the draws are spread."
    )
    seeds: int | list[int] = param(
        1, "How many seeds, counted up from the diagram's own, or a list of them."
    )
    traces: bool = param(False, "Keep every run's scope signals, in the folder traces.")
    rank: str = param("", "The metric by which the report ranks. Left out, the first RMSE.")
    best: Literal["lowest", "highest"] = param("lowest", "Which end of that metric is better.")
    compare: str = param(
        "", "The sweep whose values are ranked. Left out, that of a block's type, or else the last."
    )
    require: list[str] = param([], "Conditions on the metrics, as in '- score.rmse < 0.02'.")

    @field_validator("require", mode="before")
    @classmethod
    def _one_alone(cls, lines: Any) -> Any:
        return [lines] if isinstance(lines, str) else lines

    @field_validator("seeds", mode="before")
    @classmethod
    def _usable_seeds(cls, seeds: Any) -> Any:
        listed = isinstance(seeds, list)
        each = [_whole(seed) for seed in seeds] if listed else [_whole(seeds)]
        if not each or (not listed and each[0] < 1):
            raise ValueError("a scenario needs at least one seed. Give 1 or more.")
        if min(each) < 0 or max(each) > MAX_SEED:
            raise ValueError(f"a seed lies from 0 to {MAX_SEED}. Change those that do not.")
        if len({*each}) < len(each):
            raise ValueError("a seed is listed twice, which would count its runs twice. Remove it.")
        return each if listed else each[0]

    @classmethod
    def read(cls, values: Mapping[str, Any]) -> Self:
        check_version(values, "scenario", SCENARIO_VERSION)
        if "blocks" in values and "diagram" not in values:
            raise InputError(
                "this is a diagram, not a scenario. Run it with 'cellwire run', or name it in a "
                "scenario as 'diagram: FILE'.",
                place_of(values, ["blocks"]),
            )
        given = {
            key: v for key, v in values.items() if v is not None or key not in cls.model_fields
        }
        file = cls.parse(given, "the scenario", partial(place_of, values))
        if bool(file.random) != bool(file.draws):
            has, lacks = ("random", "draws") if file.random else ("draws", "random")
            raise InputError(
                f"{has!r} needs {lacks!r}. Add it.\n{lacks}: {cls.model_fields[lacks].description}",
                place_of(values, [has]),
            )
        if len(file.random) > MAX_RANDOM:
            message = f"'random' has over {MAX_RANDOM} parameters, which is the limit. Draw fewer."
            raise InputError(message, place_of(values, ["random"]))
        return file


def _whole(value: Any) -> int:
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < 100:
        return int(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or value % 1:
        raise ValueError(f"{value!r:.60} is not a whole number. Give a count, or a list of seeds.")
    return int(value)
