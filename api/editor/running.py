"""The worker process: it runs the diagram, and turns what was recorded into plots."""

import base64
import math
import multiprocessing
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from cellwire.blocks.catalogue import load_plugin
from cellwire.diagrams.loading.definition import Definition, PlanCache
from cellwire.diagrams.report.charts import Colours, Line, Panel
from cellwire.diagrams.report.downsampling import minmax_indices
from cellwire.diagrams.report.scopes import MAX_PANELS, panels_of, scope_views
from cellwire.diagrams.results.data import RunData
from cellwire.diagrams.results.probes import probe_name, with_watched
from cellwire.editor.forms import Json
from cellwire.solver.contract.foreign import allow_foreign
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError
from cellwire.solver.planning.network import End
from cellwire.solver.planning.plan import make_plan
from cellwire.solver.runtime.engine import Engine, Monitor

STOP = 0
"""In place of the number of the job that is wanted: end the run, and show what it has."""

_POINTS_PER_LINE = 1_200
_MAX_METRICS = 400
_QUIET_SECONDS = 0.15


class Job(BaseModel):
    model: str
    """Stands for the contents of the files."""
    overrides: dict[str, int | float] = {}
    """A slider's value, while it is held."""
    probes: list[tuple[str, str]] = []
    window: tuple[float, float] | None = None
    """The times that are in view."""
    attempt: int = 0
    """Counts the presses of Run, which ask for the same job again."""

    def covers(self, other: "Job") -> bool:
        """Whether this job's run has recorded all that the other shows."""
        shown = {"probes", "window"}
        is_same_run = self.model_dump(exclude=shown) == other.model_dump(exclude=shown)
        return is_same_run and set(other.probes) <= set(self.probes)


class _Stopped(Exception):
    pass


def serve(pipe: Connection, path: Path, plugins: list[Path], foreign: bool, wanted: Any) -> None:
    """Answer each numbered job. One whose number is no longer `wanted` is cut short."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends this
    allow_foreign(foreign)
    for plugin in plugins:
        load_plugin(plugin)
    cache, server = PlanCache(), multiprocessing.parent_process()
    last: tuple[Job, RunData, float] | None = None
    while True:
        try:
            number, job = pipe.recv()
        except (EOFError, OSError):
            return

        def is_wanted(number: int = number) -> bool:
            return bool(wanted.value == number and server and server.is_alive())

        try:
            if last is None or not last[0].covers(job):
                last = None  # its recordings may be large
                definition = replace(Definition.read(path), cache=cache).override(job.overrides)
                last = job, *_run(definition, job, pipe.send, is_wanted)
            if last[1].finished or wanted.value in (number, STOP):
                answer = _result(last[1], job) | {"seconds": last[2]}
            else:  # cut short for a later job, which must not take it for its own answer
                last, answer = None, {"superseded": True}
        except InputError as error:
            answer = {"refused": str(error)}
        try:
            pipe.send(answer | {"done": True})
        except OSError:
            return


def _run(
    definition: Definition, job: Job, send: Callable[[Json], None], is_wanted: Callable[[], bool]
) -> tuple[RunData, float]:
    """The run, and how long it took once it was compiled."""
    due = time.monotonic() + _QUIET_SECONDS

    def progress(done: int, total: int) -> None:
        nonlocal due
        if done < total and not is_wanted():
            raise _Stopped
        if time.monotonic() > due:
            send({"progress": done / total})
            due = time.monotonic() + _QUIET_SECONDS

    cache = definition.cache
    assembly = definition.assemble(cache.assembly)
    for name, default in assembly.file.inputs.items():
        if default is None:
            raise InputError(
                f"its input {name!r} has no value, so it runs only as a subsystem. To run it by "
                "itself, give each of its 'inputs' a number."
            )
    plan = make_plan(assembly.network, like=cache.plan)
    cache.assembly, cache.plan = assembly.for_later(), plan
    plan = with_watched(plan, assembly.network, (End(*probe) for probe in job.probes))
    monitor = Monitor(lambda: send({"compiling": True}), progress)
    engine = Engine.start(plan, monitor=monitor)
    started = time.perf_counter()
    with suppress(_Stopped):
        engine.run(monitor)
    seconds = time.perf_counter() - started
    reached = plan.timeline.time(max(engine.tick - 1, 0))
    outcome = engine.outcome(0, ("stopped", f"at t = {reached:.12g} s, as you asked."))
    return RunData(definition, assembly, plan, outcome, engine.finished), seconds


def _result(run: RunData, job: Job) -> Json:
    outcome = run.outcome
    scopes = [(view.name, view.title, view.panels) for view in scope_views(run)]
    for end in (End(*probe) for probe in job.probes):
        if recording := outcome.recordings.get(probe_name(end)):
            title = str(end).removesuffix(".out")
            scopes.insert(0, (probe_name(end), title, panels_of(recording)))
    plots = [
        {"scope": name, "title": title, "part": part} | _plot(panel, colours, job.window)
        for name, title, panels in scopes[:MAX_PANELS]
        for colours in [Colours()]
        for part, panel in enumerate(panels)
    ]
    metrics = [
        {"name": name, "value": value if math.isfinite(value) else None, "unit": run.units[name]}
        for name, value in list(outcome.metrics.items())[:_MAX_METRICS]
    ]
    return {
        "status": outcome.status,
        "finished": run.finished,
        "reason": outcome.reason,
        "endTime": outcome.end_time,
        "metrics": metrics,
        "plots": plots[:MAX_PANELS],
        "leftOut": max(len(plots) - MAX_PANELS, 0) + len(outcome.metrics) - len(metrics),
    }


def _plot(panel: Panel, colours: Colours, window: tuple[float, float] | None) -> Json:
    """The lines of a scope share their times, and keep their peaks within the window."""
    times = np.asarray(panel.lines[0].x)
    first, last = np.searchsorted(times, window) if window else (0, len(times))
    view = slice(max(first - 1, 0), last + 1)
    traces = [np.asarray(y) for line in panel.lines for y in (line.y, *(line.band or ()))]
    share = max(min(_POINTS_PER_LINE, 3 * _POINTS_PER_LINE // len(traces)), 200)
    picks = [view.start + minmax_indices(y[view], share) for y in traces]
    # What is out of view stays in outline, to show at once on zooming out.
    picks += [minmax_indices(y, 200) for y in traces if window]
    kept = np.unique(np.concatenate(picks))

    def shown(line: Line, colour: str) -> Json:
        band = [_packed(np.asarray(edge)[kept]) for edge in line.band or ()]
        return {
            "name": line.name,
            "colour": colour,
            "style": line.style,
            "y": _packed(np.asarray(line.y)[kept]),
            "band": {"name": line.band_name, "low": band[0], "high": band[1]} if band else None,
        }

    return {
        "label": panel.label,
        "levels": list(panel.levels),
        "x": _packed(times[kept]),
        "lines": list(map(shown, panel.lines, colours.of(panel.lines))),
    }


def _packed(values: Array) -> str:
    return base64.b64encode(values.astype("<f8").tobytes()).decode()
