"""What is on disk is reused only for the very same batch, and is never lost in silence."""

import hashlib
import json
import shutil
import sqlite3
from contextlib import closing

import psutil
import pytest

import cellwire
from cellwire import InputError, Scenario
from cellwire.scenarios.execution.runner import Runner
from cellwire.scenarios.storage.store import Store
from support import command, estimation

PLUGIN = """
from cellwire import Block, Input, Output

FACTOR = 2.0

def helper(x):
    return FACTOR * x

class Twice(Block, type="twice_for_folder"):
    inputs, outputs = {"x": Input()}, {"y": Output()}

    @staticmethod
    def output(inputs, outputs):
        outputs.y = helper(inputs.x)
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


@pytest.fixture
def no_running(monkeypatch):
    return lambda: monkeypatch.setattr(Runner, "run", lambda *_: pytest.fail("it ran again"))


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("s.yaml", "seeds: 2", "seeds: 3", "the scenario"),
        ("d.yaml", "value: 2", "value: 3", "its diagram"),
        ("p.py", "2.0", "3.0", "your own blocks"),
        ("p.py", "FACTOR * x", "FACTOR - x", "your own blocks"),
    ],
)
def test_results_of_a_changed_scenario_are_kept(scenario, project, file, old, new, cause):
    (project / "p.py").write_text(PLUGIN)
    name = scenario("set: {amp.type: twice_for_folder}\nseeds: 2")
    arguments = ["batch", name, "--out", "out", "--plugin", "p.py"]
    assert command(*arguments).status == 0
    before = contents(project / "out")
    edit(project / file, old, new)
    ran = command(*arguments)
    assert (ran.status, cause in ran.err, "--overwrite" in ran.err) == (2, True, True)
    assert contents(project / "out").keys() == before.keys()
    assert (project / "out/runs.csv").read_bytes() == before["runs.csv"]
    assert len(cellwire.load_batch("out")) == 2
    rerun = command(*arguments, "--rerun", 0)
    assert ("differ from the batch's row" in rerun.err) == (file == "p.py")
    if file != "p.py":
        assert command(*arguments, "--overwrite").status == 0
        assert (project / "out/runs.csv").read_bytes() != before["runs.csv"]


def test_an_edited_cached_helper_refuses_a_resume(scenario, project):
    plugin = PLUGIN.replace("def helper", "import functools\n@functools.cache\ndef helper")
    (project / "p.py").write_text(
        plugin.replace("    inputs, outputs =", "    compiled = False\n    inputs, outputs =")
    )
    name = scenario("set: {amp.type: twice_for_folder}")
    arguments = ["batch", name, "--out", "out", "--plugin", "p.py"]
    assert [command(*arguments).status for _ in range(2)] == [0, 0]
    edit(project / "p.py", "FACTOR * x", "FACTOR - x")
    ran = command(*arguments)
    assert (ran.status, "your own blocks" in ran.err) == (2, True)


@pytest.mark.parametrize("marked", [True, False], ids=["marked as shipped", "unmarked"])
@pytest.mark.parametrize("install", ["/gone/cellwire/cells/library/", "C:\\gone\\cells\\library\\"])
def test_a_rerun_finds_a_shipped_cell_in_another_install(project, install, marked):
    Scenario(estimation({"type": "coulomb"}, cell="peng2023", duration=9)).run("out")
    expected = cellwire.load_batch("out").rerun(0).metrics
    batch = cellwire.load_batch("out")
    (file,) = batch.data.manifest["files"]
    file["path"] = f"{install}peng2023.yaml"
    if not marked:
        del file["shipped"]
    assert batch.rerun(0).metrics == pytest.approx(expected, nan_ok=True)
    file.update(sha256="other", text=file["text"] + "\n# A comment changes no run.\n")
    batch.rerun(0)
    file["text"] += "resistance_scale: 2\n"
    with pytest.raises(InputError, match="the shipped 'peng2023' is not the one"):
        batch.rerun(0)


def test_a_changed_cell_file_is_noticed_before_a_resume_and_a_rerun(project):
    (project / "cell.yaml").write_text("base: peng2023\ncapacity_ah: 1\n")
    study = Scenario(estimation({"type": "coulomb"}, cell="cell.yaml", duration=9))
    batch = study.run("out")
    record = json.loads((project / "out/batch.json").read_text("utf-8"))
    (file,) = (file for file in record["files"] if file["path"].endswith("cell.yaml"))
    assert file["sha256"] == hashlib.sha256((project / "cell.yaml").read_bytes()).hexdigest()
    assert (record["version"], record["versions"]["cellwire"]) == (1, cellwire.__version__)
    edit(project / "cell.yaml", "ah: 1", "ah: 2")
    with pytest.raises(InputError, match="a file that it reads"):
        study.run("out")
    with pytest.raises(InputError, match="has changed"):
        batch.rerun(0)


def test_a_file_that_changes_during_a_batch_stops_it(project, monkeypatch):
    (project / "cell.yaml").write_text("base: peng2023\ncapacity_ah: 1\n")
    run = Runner.run

    def meddle(runner, chunk):
        (project / "cell.yaml").write_text("base: peng2023\ncapacity_ah: 22\n")
        return run(runner, chunk)

    monkeypatch.setattr(Runner, "run", meddle)
    with pytest.raises(InputError, match=r"cell\.yaml: has changed"):
        Scenario(estimation({"type": "coulomb"}, cell="cell.yaml", duration=9)).run(workers=1)


def test_new_requirements_and_a_moved_folder_need_no_new_runs(
    scenario, project, monkeypatch, no_running, tmp_path_factory
):
    command("batch", scenario("set: {meter.bias: 1}"), "--out", "out")
    no_running()
    name = scenario("# why\ntitle: New\nset: {meter.bias: 1}\nrequire: [score.rmse < 0.5]")
    monkeypatch.chdir(shutil.copytree(project, tmp_path_factory.mktemp("moved") / "here"))
    ran = command("batch", name, "--out", "out")
    assert (ran.status, "fails in 1 of 1 run" in ran.out) == (1, True)


def test_an_interrupted_batch_keeps_its_runs_and_does_only_the_rest(project, monkeypatch):
    study, run, seen = Scenario("d.yaml", set={"meter.noise": 1}, seeds=100), Runner.run, []
    expected = study.run(workers=1)["score.rmse"].tolist()

    def interrupted(runner, chunk):
        seen.append(list(chunk.runs))
        if len(seen) == 3:
            raise KeyboardInterrupt
        return run(runner, chunk)

    monkeypatch.setattr(Runner, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        study.run("out", workers=1)
    with pytest.raises(InputError, match=f"stopped after {len(seen[0] + seen[1])} runs"):
        cellwire.load_batch("out")
    assert study.run("out", workers=1)["score.rmse"].tolist() == expected
    del seen[2]
    assert [run for chunk in seen for run in chunk] == list(range(100))


def test_files_that_no_batch_wrote_are_not_overwritten(scenario, project):
    (project / "runs.csv").write_text("mine")
    ran = command("batch", scenario(""), "--out", ".")
    assert (ran.status, (project / "runs.csv").read_text()) == (2, "mine")


def test_an_input_is_not_overwritten_even_on_request(scenario, project):
    ran = command("batch", scenario("", "summary.csv"), "--out", ".", "--overwrite")
    assert (ran.status, "is an input" in ran.err) == (2, True)


def test_two_batches_cannot_share_a_folder_at_once(scenario, project):
    other = Store(project / "out/batch.sqlite", writing=True)
    assert "in use by a batch that is running" in command("batch", scenario(""), "--out", "out").err
    other.close()


def test_a_batch_holds_no_file_open_where_that_would_lock_its_folder(project, monkeypatch):
    monkeypatch.setattr("cellwire.scenarios.storage.store._OPEN_FILES_LOCK", True)
    batches = [Scenario("d.yaml", set={"meter.bias": 3}).run("out"), cellwire.load_batch("out")]
    assert not [file for file in psutil.Process().open_files() if str(project) in file.path]
    shutil.rmtree(project / "out")
    assert [batch["score.rmse"].tolist() for batch in batches] == [[3], [3]]


@pytest.mark.parametrize("locks", [False, True])
def test_an_open_batch_does_not_read_the_one_that_replaced_it(project, monkeypatch, locks):
    monkeypatch.setattr("cellwire.scenarios.storage.store._OPEN_FILES_LOCK", locks)
    old = Scenario("d.yaml").run("out")
    Scenario("d.yaml", set={"meter.bias": 1}).run("out", overwrite=True)
    with pytest.raises(InputError, match="now holds another batch"):
        old["score.rmse"]


def test_results_that_are_damaged_or_of_a_later_version_are_refused(scenario, project):
    command("batch", scenario(""), "--out", "out")
    with closing(sqlite3.connect(project / "out/batch.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    assert "Upgrade Cellwire" in command("batch", "s.yaml", "--out", "out").err
    (project / "out/batch.sqlite").write_bytes(b"damaged" * 1000)
    ran = command("batch", "s.yaml", "--out", "out")
    assert (ran.status, "delete this file" in ran.err) == (2, True)
