"""A run's files arrive, in the right place, whatever becomes of its terminal."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from cellwire.cli import main
from support import build, command

QUICK = ("run", "d.yaml", "--no-jit", "--plots", "none")


@pytest.fixture(autouse=True)
def _diagram(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = {"r": {"type": "ramp"}, "s": {"type": "scope"}, "sums": {"type": "statistics"}}
    build(blocks, ["r -> s.t", "r -> sums"]).save("d.yaml")


def run_into(stream):
    arguments = [sys.executable, "-m", "cellwire", *QUICK]
    ran = subprocess.run(arguments, stdout=stream, stderr=subprocess.PIPE, text=True, check=False)
    assert Path("results/d/signals.csv").read_text().endswith("10,10\n")
    return ran.returncode, ran.stderr


def test_closed_pipe_costs_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        assert run_into(pipe) == (0, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_full_standard_output_is_reported_and_costs_no_file():
    with Path("/dev/full").open("w") as full:
        status, said = run_into(full)
    assert status == 1
    assert said.startswith("the standard output could not be written")


def test_tilde_in_an_output_is_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    assert command(*QUICK, "--out=~/run").status == 0
    assert command("draw", "d.yaml", "--out=~/d.svg").status == 0
    assert sorted(path.name for path in (tmp_path / "home").iterdir()) == ["d.svg", "run"]
    assert not Path("~").exists()


def test_second_run_into_a_folder_names_a_file_that_is_not_of_that_run():
    assert "from before" not in command(*QUICK).err + command(*QUICK).err
    (signals,) = Path().rglob("signals.csv")
    signals.write_text("changed by the user")
    assert "not of this run: signals.csv." in command(*QUICK, "--format", "mat").err


def test_closed_pipe_as_windows_reports_it_is_no_failure(monkeypatch):
    class ClosedPipe(io.TextIOWrapper):
        def write(self, text):
            if text:  # an empty write never reaches the system
                raise OSError(errno.EINVAL, "Invalid argument")

    with ClosedPipe(Path("pipe").open("wb")) as pipe, pytest.raises(SystemExit) as ending:
        monkeypatch.setattr(sys, "stdout", pipe)
        main(list(QUICK))
    assert not ending.value.code


def test_fit_expands_a_wildcard_that_the_shell_left():
    Path("empty.csv").touch()
    assert command("fit", "e*.csv", "--out", "cell.yaml").err.startswith("empty.csv: is empty")
