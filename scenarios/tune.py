"""Tunes a diagram or a scenario, given as an object or by name."""

from collections.abc import Mapping, Sequence
from typing import Any

from cellwire.diagrams.diagram import Diagram
from cellwire.files.paths import PathLike
from cellwire.scenarios.execution.launch import worker_count
from cellwire.scenarios.scenario import Scenario, load_either
from cellwire.scenarios.tuning.search import Search, Tuning


def tune(
    diagram: Diagram | Scenario | PathLike,
    vary: Mapping[str, Sequence[float]],
    metric: str | None = None,
    *,
    maximize: bool = False,
    trials: int | None = None,
    workers: int | None = None,
    cluster: Any = None,
) -> Tuning:
    """Find the values, each within its (low, high) in `vary`, with the lowest mean `metric`.

    Given a scenario, the mean is over all of its runs, such as several seeds or several logs.
    """
    given = diagram if isinstance(diagram, Diagram | Scenario) else load_either(diagram)
    scenario = given if isinstance(given, Scenario) else Scenario(given)
    search = Search(scenario.definition, vary, metric, maximize, worker_count(workers))
    return search.run(trials, cluster)
