"""Workers and clusters, where systems and versions of Python differ."""

import _thread
import html
import multiprocessing
import pickletools
import socket
import threading
import time
from dataclasses import replace
from pathlib import Path

import distributed
import pytest

import cellwire
from cellwire import InputError, Scenario
from cellwire.files.paths import reference
from cellwire.scenarios.design.grid import Grid
from cellwire.scenarios.design.variants import Design
from cellwire.scenarios.execution import cluster, workers
from cellwire.scenarios.execution.payload import WorkerPayload, pack
from cellwire.scenarios.execution.runner import Runner
from support import command

EMPTY = Design(None, [], Grid({}, {}, [0]), {})


def test_ctrl_c_ends_every_spawned_worker_without_waiting_for_its_task(monkeypatch, tmp_path):
    monkeypatch.setattr(workers, "start_method", lambda: "spawn")
    (tmp_path / "slow_task.py").write_text(
        "import time\ndef run(runner, mark):\n    mark.touch()\n    time.sleep(600)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    marks = [tmp_path / "a", tmp_path / "b"]

    def interrupt():
        while not all(mark.exists() for mark in marks):
            time.sleep(0.05)
        _thread.interrupt_main()  # like Ctrl-C on Windows, it wakes no thread that waits

    threading.Thread(target=interrupt, daemon=True).start()
    pool = workers.Workers(Runner(EMPTY), [], 2)
    pool.expect(600)
    with pytest.raises(KeyboardInterrupt), pool:
        list(pool.map(__import__("slow_task").run, marks))
    assert not multiprocessing.active_children()


def test_paths_travel_as_text(tmp_path):
    payload = pack(replace(EMPTY, places={"file": tmp_path}), [], {})
    words = {argument for _, argument, _ in pickletools.genops(payload.pickled)}
    assert not words & {"PosixPath", "WindowsPath"}
    assert payload.open().places == {"file": tmp_path}


def test_a_file_that_windows_named_is_found_on_any_worker(tmp_path):
    at = "C:/study/logs", "a.csv"
    payload = WorkerPayload(b"", {(".", "C:\\study\\logs\\a.csv"): at}, {at: b"rows"})
    stand_ins = payload.copy_files(tmp_path)
    assert stand_ins[reference(Path("C:/study/logs/a.csv"))].read_bytes() == b"rows"


@pytest.mark.parametrize("joins_later", [False, True])
def test_a_worker_with_another_python_is_refused_before_unpickling(
    project, monkeypatch, joins_later
):
    monkeypatch.setattr(WorkerPayload, "open", lambda _: pytest.fail("it was unpickled"))
    local = {"processes": False, "n_workers": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(
        host="127.0.0.1", protocol="tcp", set_as_default=False, **local
    ) as client:
        if joins_later:
            monkeypatch.setattr(client, "get_versions", lambda: {"workers": {}})
        ours, real = threading.current_thread(), cluster.platform.python_version()
        monkeypatch.setattr(
            "platform.python_version",
            lambda: "3.99.0" if threading.current_thread() is ours else real,
        )
        with pytest.raises(InputError, match=r"this machine runs Python 3\.99\. Use the same"):
            Scenario(cellwire.load("d.yaml")).run("out", cluster=client)
    assert (project / "out").exists() == joins_later


def test_a_tls_address_without_certificates_is_refused_with_the_settings(scenario):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        ran = command(
            "batch", scenario(""), "--cluster", f"tls://127.0.0.1:{ours.getsockname()[1]}"
        )
    assert (ran.status, "tls.ca-file" in ran.err, "tcp://" in ran.err) == (2, True, False)


def test_the_reports_commands_use_only_what_every_shell_reads(scenario, project):
    assert command("batch", scenario("", "my study.yaml"), "--out", "my runs").status == 0
    page = html.unescape((project / "my runs/report.html").read_text("utf-8"))
    again = 'cellwire batch "my study.yaml" --out "my runs"'
    assert f"{again}\n{again} --rerun 0<" in page
