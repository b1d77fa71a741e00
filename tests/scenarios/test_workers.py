"""However a batch is shared out, killed or resumed, its results are the same bytes."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest

from support import command

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGKILL")

RUNS = 160

# It leaves a mark for each run in its working folder, and can take a process down part-way.
PLUGIN = """
import os, pathlib, signal, time
from cellwire import Block, Input, Metric, Setup
from shaping import shaped

class Witness(Block, type="witness"):
    inputs = {"x": Input()}
    metrics = {"total": Metric("", "")}

    def prepare(self, context):
        return Setup(state={"total": 0.0})

    @staticmethod
    def update(state, inputs):
        state.total += shaped(inputs.x)

    def measure(self, state):
        marks = pathlib.Path(f"ran-{os.getpid()}")
        with marks.open("a") as file:
            file.write(".")
        time.sleep(float(os.environ.get("PAUSE", 0)))
        if marks.stat().st_size == int(os.environ.get("KILL_AT", 0)):
            os.kill(os.getpgid(0) if "KILL_LEADER" in os.environ else os.getpid(), signal.SIGKILL)
        return {"total": state.total}
"""
FILES = {
    "plugin.py": PLUGIN,
    "shaping.py": "def shaped(x):\n    return 0.5 * x\n",
    "cells/mine.yaml": "base: ../parent.yaml\nr0: 0.05\n",
    "parent.yaml": "base: peng2023\ncapacity_ah: 2\n",
    "logs/a.csv": "Time (s),Current (A)\n0,1\n20,0.5\n50,0.5\n",
    "logs/b.csv": "Time (s),Current (A)\n0,2\n30,0.1\n60,0.1\n",
    "d.yaml": """
dt: 1
blocks:
  log: {type: log, sign: discharge-positive}
  cell: {type: battery, cell: cells/mine.yaml, soc0: 0.8}
  volts: {type: sensor}
  witness: {type: witness}
wires: [log.current -> cell.current, cell.voltage -> volts -> witness]
""",
    "s.yaml": """
diagram: d.yaml
sweep: {log.file: [logs/a.csv, logs/b.csv]}
random: {volts.noise: {uniform: [0.01, 0.1]}}
draws: 4
seeds: 20
""",
}

# A Dask worker on this machine could read the project, so this makes it unreadable.
NO_SHARED_DISK = """
import os, sys

def refuse(event, arguments):
    if event == "open" and str(arguments[0]).startswith(os.environ["PROJECT"]):
        raise PermissionError(f"not on this worker: {arguments[0]}")

sys.addaudithook(refuse)
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


def start(folder, *arguments, **environment):
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    with (folder / "log.txt").open("a") as log:
        return subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=folder,
            env=environment,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )


def batch(study, folder, *options, **environment):
    arguments = ["batch", study / "s.yaml", "--plugin", study / "plugin.py", "--out", "out"]
    return finish(start(folder, "-m", "cellwire", *arguments, *options, **environment))


def finish(process):
    try:
        return process.wait(180)
    finally:
        process.kill()


def results(folder):
    assert (folder / "out/runs.csv").exists(), (folder / "log.txt").read_text()
    return [(folder / "out" / name).read_bytes() for name in ("runs.csv", "summary.csv")]


def marks(folder):
    """How many runs each process did."""
    return {int(path.name[4:]): path.stat().st_size for path in folder.glob("ran-*")}


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture(scope="module")
def expected(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    assert batch(study, folder, "--workers", 1) == 0
    assert list(marks(folder).values()) == [RUNS]
    assert results(folder)[0].count(b",ok,") == RUNS
    return results(folder)


def test_two_workers_give_what_one_does(study, expected, tmp_path):
    assert batch(study, tmp_path, "--workers", 2, PAUSE=0.1 / 8) == 0
    assert results(tmp_path) == expected
    assert len(marks(tmp_path)) > 1


@pytest.mark.parametrize(("victim", "status"), [({"KILL_LEADER": 1}, -9), ({}, 1)])
def test_a_killed_batch_resumes_to_the_same_results(study, expected, tmp_path, victim, status):
    assert batch(study, tmp_path, "--workers", 2, PAUSE=0.02, KILL_AT=40, **victim) == status
    wait_for(lambda: not any(map(is_running, marks(tmp_path))))
    assert not (tmp_path / "out/runs.csv").exists()
    assert "Traceback" not in (tmp_path / "log.txt").read_text()
    before = sum(marks(tmp_path).values())
    assert batch(study, tmp_path, "--workers", 1) == 0
    assert results(tmp_path) == expected
    assert 0 < sum(marks(tmp_path).values()) - before < RUNS


def test_workers_that_cannot_fork_get_the_blocks_of_a_script_with_no_guard(
    study, expected, tmp_path
):
    (tmp_path / "shaping.py").write_text(FILES["shaping.py"])
    (tmp_path / "script.py").write_text(
        f"{PLUGIN}\nimport threading, cellwire\nprint('script ran', flush=True)\n"
        "threading.Thread(target=time.sleep, args=[999], daemon=True).start()  # as in a notebook\n"
        f"cellwire.load_scenario({str(study / 's.yaml')!r}).run('out', workers=2)\n"
    )
    assert finish(start(tmp_path, "script.py", PAUSE=0.025)) == 0
    assert results(tmp_path) == expected
    assert len(marks(tmp_path)) > 1
    assert (tmp_path / "log.txt").read_text().count("script ran") == 1


def test_a_small_batch_starts_no_workers(scenario, monkeypatch):
    monkeypatch.setattr(
        "cellwire.scenarios.execution.workers._START_SECONDS", {"fork": 30, "spawn": 30}
    )
    monkeypatch.setattr("cellwire.scenarios.execution.workers.ProcessPoolExecutor", None)
    assert command("batch", scenario("seeds: 100"), "--workers", 2).status == 0


def test_a_dask_cluster_that_shares_no_disk_and_loses_a_worker(study, expected, tmp_path):
    (tmp_path / "no_shared_disk.py").write_text(NO_SHARED_DISK)
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as running:

        def dask(name, *arguments, **environment):
            (folder := tmp_path / name).mkdir()
            process = start(folder, "-m", "dask", *arguments, *local, **environment)
            running.callback(process.wait)
            running.callback(process.kill)
            return process

        found = tmp_path / "scheduler.json"
        dask("scheduler", "scheduler", "--port", 0, "--scheduler-file", found)
        wait_for(lambda: found.exists() and found.read_text().endswith("}"))
        address = json.loads(found.read_text())["address"]
        workers = {
            name: dask(
                name,
                *("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", "."),
                *("--preload", tmp_path / "no_shared_disk.py"),
                CELLWIRE_CACHE=tmp_path / name / "cache",
                PROJECT=study,
                PAUSE=0.02,
                KILL_AT=kill_at,
            )
            for name, kill_at in {"lasting": 0, "doomed": 20}.items()
        }
        logs = [tmp_path / name / "log.txt" for name in workers]
        wait_for(lambda: all("Registered to" in log.read_text() for log in logs))
        assert batch(study, tmp_path, "--cluster", address) == 0, (tmp_path / "log.txt").read_text()
        assert results(tmp_path) == expected
        assert (workers["doomed"].poll(), workers["lasting"].poll()) == (-9, None)
        assert marks(tmp_path) == {}
        assert all(any((tmp_path / name / "cache").iterdir()) for name in workers)
        assert not list((tmp_path / "lasting").rglob("mine.yaml"))


def test_an_address_without_a_scheduler_is_refused(scenario, project, monkeypatch):
    monkeypatch.setattr("cellwire.scenarios.execution.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        ran = command("batch", scenario(""), "--cluster", f"127.0.0.1:{ours.getsockname()[1]}")
    assert (ran.status, "no Dask scheduler answers" in ran.err) == (2, True)
    assert not (project / "results").exists()


def test_a_scheduler_that_dies_gives_one_message(study, tmp_path):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    (cluster := tmp_path / "cluster").mkdir()
    found = cluster / "scheduler.json"
    with ExitStack() as running:

        def started(*arguments, **environment):
            process = start(*arguments, **environment)
            running.callback(process.wait)
            running.callback(process.kill)
            return process

        dask = [cluster, "-m", "dask"]
        scheduler = started(*dask, "scheduler", "--port", 0, "--scheduler-file", found, *local)
        wait_for(lambda: found.exists() and found.read_text().endswith("}"))
        address = json.loads(found.read_text())["address"]
        started(*dask, "worker", address, "--nthreads", 1, "--no-nanny", *local, PAUSE=0.1)
        arguments = ["batch", study / "s.yaml", "--plugin", study / "plugin.py"]
        client = started(tmp_path, "-m", "cellwire", *arguments, "--cluster", address)
        wait_for(lambda: marks(cluster))
        scheduler.kill()
        assert finish(client) == 1
    said = (tmp_path / "log.txt").read_text()
    (message,) = (line for line in said.splitlines() if "no workers yet" not in line)
    assert "the connection to the scheduler was lost" in message
