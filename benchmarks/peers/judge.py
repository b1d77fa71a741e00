"""Runs a contest: times every entry, and holds each answer against Cellwire's."""

import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from peers import study, with_cellwire
from peers.contests import Contest, Entry
from peers.environments import python_for
from peers.work import Answer, Array, Job

BENCHMARKS = Path(__file__).absolute().parent.parent
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Settings:
    environments: Path
    quick: bool
    cpu_time: bool


@dataclass(frozen=True)
class Standing:
    entry: Entry
    seconds: float
    """For one step of one run."""
    versions: dict[str, str]
    ratio: float | None = None
    """Its time over Cellwire's."""
    difference: float | None = None
    """The furthest that its answer lies from Cellwire's."""

    @property
    def disagrees(self) -> bool:
        return self.difference is not None and not self.difference <= self.entry.tolerance


def worker_environment() -> dict[str, str]:
    return os.environ | _ONE_THREAD | {"PYTHONPATH": str(BENCHMARKS), "MPLBACKEND": "agg"}


def run_contest(contest: Contest, settings: Settings) -> Iterator[Standing]:
    entry = _sized(contest.ours, settings)
    ours, our_answer = _time(entry, settings)
    yield replace(ours, entry=entry)
    for peer in (_sized(each, settings) for each in contest.peers):
        try:
            theirs, answer = _time(peer, settings)
        except subprocess.CalledProcessError:  # it has printed why, and the others can still run
            yield Standing(peer, math.nan, {}, math.nan, math.nan)
            continue
        expected = our_answer
        if (peer.steps, peer.seeds) != (entry.steps, entry.seeds):
            job = Job(peer.steps, peer.seeds, _recorded(peer))
            expected = getattr(with_cellwire, entry.function)(job).run()
        ratio = theirs.seconds / ours.seconds
        yield replace(theirs, entry=peer, ratio=ratio, difference=difference(answer, expected))


def difference(answer: Answer, expected: Answer) -> float:
    """The largest gap in anything that `answer` gives. Nothing, or a wrong shape, is infinite."""
    gaps = [
        np.max(np.abs(value - expected[name]))
        if np.shape(value) == np.shape(expected[name])
        else math.inf
        for name, value in answer.items()
    ]
    return float(np.max(gaps)) if gaps else math.inf


def _sized(entry: Entry, settings: Settings) -> Entry:
    if not settings.quick:
        return entry
    return replace(entry, steps=entry.steps // 10, seeds=min(entry.seeds, 128))


def _recorded(entry: Entry) -> dict[str, Array]:
    if entry.seeds == 1:
        return with_cellwire.record(entry.steps)
    record = study.record if entry.function == "whole_study" else _recorded_batch
    return {} if entry.tool == "cellwire" else record(entry.steps, entry.seeds)


@lru_cache(maxsize=1)
def _recorded_batch(steps: int, seeds: int) -> dict[str, Array]:
    runs = [with_cellwire.record(steps, seed) for seed in range(seeds)]
    return {name: np.stack([run[name] for run in runs]) for name in runs[0]}


@cache
def _time(entry: Entry, settings: Settings) -> tuple[Standing, Answer]:
    python = python_for(entry.tool, settings.environments)
    print(f"Timing {entry.function}: {entry.label}", file=sys.stderr, flush=True)
    order = asdict(entry) | {
        "repeats": 1 if settings.quick else 3,
        "patience": 0.2 if settings.quick else 8.0,  # to outlast the busy spells of a shared host
        "cpu_time": settings.cpu_time and entry.cores == 1,
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "order.json").write_text(json.dumps(order))
        np.savez(folder / "recorded.npz", **_recorded(entry))
        subprocess.run(
            [python, "-m", "peers.worker", folder],
            env=worker_environment(),
            cwd=folder,
            stdout=sys.stderr,
            check=True,
        )
        timing = json.loads((folder / "timing.json").read_text())
        with np.load(folder / "answer.npz") as saved:
            answer = dict(saved)
    seconds = timing["seconds"] / (entry.steps * entry.seeds)
    return Standing(entry, seconds, timing["versions"]), answer
