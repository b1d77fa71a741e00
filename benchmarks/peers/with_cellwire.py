"""The work in Cellwire, timed as a user calls it: the whole of `diagram.run()`, warm."""

from functools import cache
from typing import Any

import numpy as np

import cellwire
from peers import study, work
from peers.work import Answer, Array, Job, Trial

PACKAGES = ("cellwire", "numba", "numpy")

_LOAD = {"low": work.LOW, "high": work.HIGH, "period": work.PERIOD}
_TUNING = {
    "cell": "peng2023",
    "soc0": float(work.GUESS[0]),
    "p0": work.P0.diagonal().tolist(),
    "q": work.Q.diagonal().tolist(),
    "r": work.R,
}


class Player(cellwire.Block, type="recorded_sensors"):
    """Plays samples exactly as they were recorded, where `log` would average over each step."""

    steps: int = cellwire.param(..., "The length of the recording.")
    outputs = {"amps": cellwire.Output("A"), "volts": cellwire.Output("V")}

    def prepare(self, context: cellwire.Context) -> cellwire.Setup:
        return cellwire.Setup(params={"samples": _tape(self.steps)})

    @staticmethod
    def output(params: cellwire.Record, clock: cellwire.Record, outputs: cellwire.Record) -> None:
        outputs.amps = params.samples[clock.count, 0]
        outputs.volts = params.samples[clock.count, 1]


@cache
def _tape(steps: int) -> cellwire.Table:
    recorded = record(steps)
    return cellwire.Table(np.column_stack([recorded["amps"], recorded["volts"]]))


def _empty(steps: int) -> cellwire.Diagram:
    return cellwire.Diagram(work.DT, round((steps - 1) * work.DT, 6), seed=0)


def _measured_cell(steps: int) -> cellwire.Diagram:
    diagram = _empty(steps).add("load", "square", **_LOAD)
    diagram.add("cell", "battery", cell="peng2023", soc0=float(work.TRUE_START[0]))
    diagram.add("amps", "sensor", noise=work.AMPS_NOISE)
    diagram.add("volts", "sensor", noise=work.VOLTS_NOISE)
    return diagram.wire("load -> cell.current", "load -> amps", "cell.voltage -> volts")


def scored_diagram(steps: int) -> cellwire.Diagram:
    diagram = _measured_cell(steps).add("filter", "ukf", **_TUNING)
    return diagram.add("score", "score", tolerance=work.TOLERANCE).wire(
        "amps -> filter.current",
        "volts -> filter.voltage",
        "cell.soc -> score.truth",
        "filter.soc -> score.estimate",
    )


def plant_diagram(steps: int) -> cellwire.Diagram:
    diagram = scored_diagram(steps).add("scope", "scope")
    return diagram.wire("cell.soc -> scope.truth", "filter.soc -> scope.estimate")


def filter_diagram(steps: int, estimator: str, **settings: Any) -> cellwire.Diagram:
    diagram = _empty(steps).add("log", Player, steps=steps)
    diagram.add("filter", estimator, **(_TUNING | settings)).add("scope", "scope")
    return diagram.wire(
        "log.amps -> filter.current", "log.volts -> filter.voltage", "filter.soc -> scope.estimate"
    )


def chain_diagram(steps: int, blocks: int = work.CHAIN_BLOCKS) -> cellwire.Diagram:
    diagram, last = _empty(steps).add("load", "square", **_LOAD), "load"
    for number, kind in enumerate(work.chain_kinds(blocks)):
        name = f"{kind}{number}"
        parameters: dict[str, Any] = {"gain": work.CHAIN_GAIN} if kind == "gain" else {}
        diagram.add(name, kind, **parameters)
        if kind == "sum":
            diagram.wire(f"{last} -> {name}.a", f"load -> {name}.b")
        else:
            diagram.wire(f"{last} -> {name}")
        last = name
    return diagram.add("scope", "scope").wire(f"{last} -> scope.out")


def record(steps: int, seed: int = 0) -> dict[str, Array]:
    """What the sensors of `plant_diagram` read. Their noise depends only on seed and name."""
    diagram = _measured_cell(steps).add("scope", "scope")
    diagram.wire("load -> scope.load", "cell.voltage -> scope.voltage")
    result = diagram.wire("amps -> scope.amps", "volts -> scope.volts").run({"seed": seed})
    amps, volts = np.array(result["scope.amps"]), np.array(result["scope.volts"])
    return {
        "amps": amps,
        "volts": volts,
        "amps_noise": amps - result["scope.load"],
        "volts_noise": volts - result["scope.voltage"],
    }


def _trial(diagram: cellwire.Diagram) -> Trial:
    def run() -> Answer:
        result = diagram.run()
        named = {**result.metrics, **{name: result[name] for name in result}}
        return {name.partition(".")[2]: value for name, value in named.items()}

    return Trial(run)


def plant(job: Job) -> Trial:
    return _trial(plant_diagram(job.steps))


def ekf(job: Job) -> Trial:
    return _trial(filter_diagram(job.steps, "ekf"))


def ukf(job: Job) -> Trial:
    return _trial(filter_diagram(job.steps, "ukf"))


def pf(job: Job) -> Trial:
    diagram = filter_diagram(
        job.steps,
        "pf",
        particles=work.PARTICLES,
        p0=work.PARTICLE_P0.diagonal().tolist(),
        q=work.PARTICLE_Q.diagonal().tolist(),
        resampling="systematic",
        threshold=work.RESAMPLE_BELOW,
        roughening=0.0,  # the peers do none
    )
    return _trial(diagram)


def chain(job: Job) -> Trial:
    return _trial(chain_diagram(job.steps))


def batch(job: Job, workers: int = 1) -> Trial:
    scenario = cellwire.Scenario(scored_diagram(job.steps), seeds=job.seeds)
    return Trial(lambda: {"rmse": scenario.run(workers=workers)["score.rmse"]})


def batch_on_two_cores(job: Job) -> Trial:
    return batch(job, workers=2)


def whole_study(job: Job) -> Trial:
    scenario = study.scenario(job.steps, job.seeds)
    return Trial(lambda: {"rmse": scenario.run(workers=1)["score.rmse"]})


def single_runs(job: Job) -> Trial:
    diagram, seeds = scored_diagram(job.steps), range(job.seeds)
    return Trial(lambda: {"rmse": [diagram.run({"seed": s}).metrics["score.rmse"] for s in seeds]})
