"""A study as people run it: a fitted cell, four drawn parameters, and an hour at 1 s."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import cellwire
from cellwire.solver.planning.plan import make_plan
from cellwire.solver.runtime.engine import LANES, Engine
from cellwire.solver.runtime.program import Program
from peers.work import Array
from peers.worker import best_time

FITTED, STEPS = "panasonic_18650pf", 3600
RANDOM = {
    "cell.soh": {"uniform": [0.8, 1.0]},
    "cell.cell.resistance_scale": {"uniform": [1.0, 1.5]},
    "cell.temperature": {"uniform": [10, 35]},
    "amps.bias": {"uniform": [-0.02, 0.02]},
}
TEXTBOOK = {"p0": [0.01] + [1e-5] * 6, "q": [1e-10] + [1e-8] * 6, "r": 1e-3}
"""With these the filter is the plain one that a peer has."""
SOC0, GUESS = 0.95, 0.85


def diagram(cell: str = FITTED, estimator: str = "ekf", steps: int = STEPS, **tuning: Any) -> Any:
    made = cellwire.Diagram(1, steps - 1).add("load", "dst", c_rate=1, cell=cell, repeat="forever")
    made.add("cell", "battery", cell=cell, soc0=SOC0).add("score", "score")
    made.add("volts", "sensor", noise=0.005).add("amps", "sensor", noise=0.01)
    return made.add("filter", estimator, cell=cell, soc0=GUESS, **tuning).wire(
        "load -> cell.current",
        "load -> amps -> filter.current",
        "cell.voltage -> volts -> filter.voltage",
        "cell.temperature -> filter.temperature",
        "cell.soc -> score.truth",
        "filter.soc -> score.estimate",
    )


def scenario(steps: int, draws: int) -> cellwire.Scenario:
    return cellwire.Scenario(diagram(steps=steps, **TEXTBOOK), random=RANDOM, draws=draws)


def record(steps: int, draws: int) -> dict[str, Array]:
    """All that a peer needs: the load, the noise, the draws, the tuning and the cell's tables."""
    watched = diagram(steps=steps).add("s", "scope")
    run = watched.wire(
        "load -> s.i", "amps -> s.amps", "cell.voltage -> s.v", "volts -> s.volts"
    ).run()
    cell, batch = cellwire.load_cell(FITTED).equations(1.0), scenario(steps, draws).run(workers=1)
    constants = ("soc_per_amp", "coldest", "hysteresis_rate", "diffusing", "tafel")
    given = {
        "load": run["s.i"],
        "amps_noise": run["s.amps"] - run["s.i"],
        "volts_noise": run["s.volts"] - run["s.v"],
        "table": cell["table"].values,
        "start": [SOC0, GUESS],
        **{name: cell[name] for name in constants},
        **{name.rpartition(".")[2]: batch[name] for name in RANDOM},
        **TEXTBOOK,
    }
    return {name: np.array(value) for name, value in given.items()}


def _ratio(first: Callable[[], object], second: Callable[[], object]) -> float:
    """Of CPU times. They take turns, so that a busy spell of the host meets both."""
    times = [
        [best_time(call, 1, 0.0, time.process_time) for call in (first, second)] for _ in range(5)
    ]
    return float(np.divide(*np.min(times, axis=0)))


def _batch(made: Any, **design: Any) -> Callable[[], object]:
    return lambda: cellwire.Scenario(made, **design).run(workers=1)


def drawn_over_seeded(cell: str, runs: int) -> float:
    made = diagram(cell)
    return _ratio(_batch(made, random=RANDOM, draws=runs), _batch(made, seeds=runs))


def auto_over_ekf(runs: int) -> float:
    return _ratio(*(_batch(diagram(FITTED, kind), seeds=runs) for kind in ("auto", "ekf")))


def single_over_lanes(groups: int) -> float:
    """The loops alone, without the planning that a single run would add."""
    plan = make_plan(diagram().definition.assemble().network, record=False)
    plans = [plan.reseeded(seed) for seed in range(LANES)] * groups

    def running(lanes: int) -> Callable[[], object]:
        program = Program(plan, lanes, lambda: None)
        starts = range(0, len(plans), lanes)
        return lambda: [Engine(plans[first : first + lanes], program).run() for first in starts]

    return _ratio(running(1), running(LANES))
