"""What a user waits for besides the loop: starting, compiling, long runs and whole studies."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from peers import study
from peers.judge import Settings, worker_environment
from peers.report import figure
from peers.work import STEPS

_RECORDED_BYTES = 3 * 8
"""For each step of the plant loop: the time and two signals."""


class Line(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def _at_most(what: str, value: float, limit: float, unit: str) -> Line:
    return Line(what, f"{figure(value)}{unit}", f"at most {limit:g}{unit}", value <= limit)


def _at_least(what: str, ratio: float, limit: float) -> Line:
    return Line(what, f"{figure(ratio)}×", f"at least {limit:g}×", ratio >= limit)


def _whether(what: str, fact: bool) -> Line:
    return Line(what, "yes" if fact else "no", "yes", fact)


class Bench:
    """Starts processes in a scratch folder, each with a compile cache that it names."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self.folder, self.settings = folder, settings

    def python(self, *arguments: str, cache: str = "shared") -> tuple[float, str]:
        """The seconds that it took, and what it printed."""
        clock = _children_time if self.settings.cpu_time else time.perf_counter
        environment = worker_environment() | {"CELLWIRE_CACHE": str(self.folder / cache)}
        started = clock()
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=self.folder,
            env=environment,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            print(done.stderr, file=sys.stderr)
            done.check_returncode()
        return clock() - started, done.stdout + done.stderr

    def probe(self, name: str, number: int, cache: str = "shared") -> float:
        flags = ["--cpu-time"] if self.settings.cpu_time else []
        _, printed = self.python("-m", "peers.probes", name, str(number), *flags, cache=cache)
        return float(printed.splitlines()[0])


def _children_time() -> float:
    return os.times().children_user + os.times().children_system


def measure_waiting(settings: Settings) -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), settings)
        for group in (_starting, _compiling, _running):
            print(f"Timing waiting: {group.__name__[1:]}", file=sys.stderr, flush=True)
            yield from group(bench)


def measure_studies(settings: Settings) -> Iterator[Line]:
    runs = 320 if settings.quick else 3200
    for cell in (study.FITTED, "peng2023"):
        ratio = study.drawn_over_seeded(cell, runs)
        yield _at_most(f"Four drawn parameters over a new seed, `{cell}`", ratio, 1.5, "×")
    yield _at_least("Single runs over lanes, `ekf`", study.single_over_lanes(runs // 160), 3)
    yield _at_most("`auto` over `ekf`, in a batch", study.auto_over_ekf(runs), 12, "×")
    runs = 10_000 if settings.quick else 100_000
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), replace(settings, cpu_time=False))
        study.scenario(study.STEPS, runs).save(bench.folder / "study.yaml")
        batch = ("-m", "cellwire", "batch", "study.yaml", "--overwrite")
        bench.python(*batch, "--set=draws=32")
        one, two = (bench.python(*batch, f"--workers={count}")[0] for count in (1, 2))
    yield Line(
        f"`cellwire batch` of {runs:,} draws, one and two workers", f"{one:.1f} and {two:.1f} s"
    )
    yield _at_least("The first over the second", one / two, 1.85)


def _starting(bench: Bench) -> Iterator[Line]:
    repeats = range(1 if bench.settings.quick else 5)
    quickstart = ("-m", "cellwire", "run", "quickstart", "--out")
    seconds, printed = bench.python(*quickstart, "cold", cache="quickstart")
    yield _at_most("`cellwire run quickstart`, empty cache", seconds, 12, " s")
    yield _whether("It says that it is compiling", "compiling" in printed.lower())
    warm = min(bench.python(*quickstart, f"warm{n}", cache="quickstart")[0] for n in repeats)
    yield _at_most("`cellwire run quickstart`, afterwards", warm, 2, " s")
    yield _at_most("The first over the second", seconds / warm, 3, "×")
    yield _whether("It writes its report", (bench.folder / "warm0" / "report.html").exists())
    seconds = min(bench.python("-m", "cellwire", "--help")[0] for _ in repeats)
    yield _at_most("`cellwire --help`", seconds, 0.3, " s")
    _, printed = bench.python("-X", "importtime", "-m", "cellwire", "--help")
    imported = {line.rpartition("|")[2].strip() for line in printed.splitlines()}
    yield _whether("It imports no Numba", "cellwire.cli" in imported and "numba" not in imported)


def _compiling(bench: Bench) -> Iterator[Line]:
    what = "First run of a chain of {:,} blocks, empty cache".format
    seconds = {n: bench.probe("first_run", n, cache=f"chain{n}") for n in (10, 100, 1000)}
    yield from (Line(what(n), f"{figure(seconds[n])} s") for n in (10, 100))
    yield _at_most(what(1000), seconds[1000], 20, " s")
    yield _at_most("1,000 blocks over 100", seconds[1000] / seconds[100], 10, "×")
    compiled = bench.probe("compiled_for_new_parameters", 100)
    yield _whether("Changing parameters compiles nothing", compiled == 0)


def _running(bench: Bench) -> Iterator[Line]:
    """The limits on ten times the steps allow 5 % for the error of measuring."""
    what = "Plant loop of {:,} and {:,} steps: {}".format
    sizes = (STEPS, 10 * STEPS)
    short, long = (bench.probe("warm_run", steps) for steps in sizes)
    yield Line(what(*sizes, "time"), f"{figure(short * 1e3)} and {figure(long * 1e3)} ms")
    yield _at_most("The longer over the shorter", long / short, 10.5, "×")
    if sys.platform == "linux":
        short, long = (bench.probe("peak_bytes", steps) for steps in sizes)
        yield Line(what(*sizes, "peak memory"), f"{short / 1e6:.0f} and {long / 1e6:.0f} MB")
        recorded = _RECORDED_BYTES * (sizes[1] - sizes[0])
        yield _at_most(
            "Its growth over that of the recording", (long - short) / recorded, 1.05, "×"
        )
    seconds = bench.probe("step_call", 10_000)
    yield _at_most("One `step()` of a cell from Python", seconds * 1e6, 20, " µs")
