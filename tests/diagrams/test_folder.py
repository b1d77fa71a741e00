"""A folder holds one result, whole, and whatever else its owner put there."""

import errno
import sys
from pathlib import Path

import pytest

import cellwire
from cellwire.diagrams.report import Report
from cellwire.solver.runtime.engine import Engine
from support import build, command


def ramp(slope=1, scope="s"):
    blocks = {"t": {"type": "ramp", "slope": slope}, scope: {"type": "scope"}}
    return build(blocks, [f"t -> {scope}.x"], duration=3)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.fixture
def out(tmp_path):
    ramp().run(jit=False).save(tmp_path / "out")
    (tmp_path / "out/notes.txt").write_text("mine")
    return tmp_path / "out"


@pytest.mark.parametrize(
    ("error", "raised"),
    [(OSError(errno.ENOSPC, "Full"), cellwire.InputError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_full_disk_or_ctrl_c_while_writing_leaves_the_old_result(out, monkeypatch, error, raised):
    before = contents(out)
    monkeypatch.setattr("cellwire.diagrams.report.figures.save_scope", raising(error))
    with pytest.raises(raised):
        ramp(2).run(jit=False).save(out)
    assert contents(out) == before


def test_ctrl_c_after_any_rename_leaves_the_old_result(out, monkeypatch):
    def replace(source, target):
        rename(source, target)
        if next(renames) == 0:
            raise KeyboardInterrupt

    before, rename, result = contents(out), Path.replace, ramp(2).run(jit=False)
    monkeypatch.setattr(Path, "replace", replace)
    for count in range(10):  # three drafts are held, four files step aside, three take their place
        renames = iter(range(count, -99, -1))
        with pytest.raises(KeyboardInterrupt):
            result.save(out, plots="none")
        assert contents(out) == before


def test_a_file_that_is_open_in_excel_is_named_and_nothing_changes(out, monkeypatch):
    def replace(source, target):
        if "signals.csv" in (source.name, target.name):
            monkeypatch.setattr(sys, "platform", "win32")
            raise PermissionError(errno.EACCES, "Access is denied")
        rename(source, target)

    before, rename = contents(out), Path.replace
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(cellwire.InputError, match=r"signals\.csv: .*Excel, close it"):
        ramp(2).run(jit=False).save(out, plots="none")
    assert contents(out) == before


def test_a_fault_in_a_picture_loses_neither_results_numbers(out, monkeypatch):
    before = contents(out)
    monkeypatch.setattr("cellwire.diagrams.report.figures.save_scope", raising(OverflowError))
    with pytest.raises(OverflowError):
        ramp(2).run(jit=False).save(out)
    assert contents(out) == before
    assert (out / "partial/signals.csv").read_text().endswith("3,6\n")


def test_a_new_result_removes_the_old_ones_files_and_no_others(out):
    ramp().run(jit=False).save(out, format="mat", plots="pdf")
    assert {"signals.csv", "signals.mat", "s.png", "s.pdf"} < contents(out).keys()
    (out / "s.pdf").write_text("annotated")
    ramp(2, "other").run(jit=False).save(out, format="parquet", plots="none")
    kept = {"signals.parquet", "metrics.json", "report.html", "notes.txt", "s.pdf"}
    assert contents(out).keys() == kept


def test_an_old_output_that_the_new_run_reads_is_kept(tmp_path):
    blocks = {"i": {"type": "constant", "value": 1}, "s": {"type": "scope"}}
    build(blocks, ["i -> s.current"], duration=9).run(jit=False).save(tmp_path, plots="none")
    blocks["i"] = {"type": "log", "file": tmp_path / "signals.csv"}
    replay = build(blocks, ["i.current -> s.replayed"], duration=9)
    replay.run(jit=False).save(tmp_path, format="mat", plots="none")
    assert {"signals.csv", "signals.mat"} < contents(tmp_path).keys()


@pytest.mark.parametrize("error", [KeyboardInterrupt, cellwire.RunError("it failed", None)])
def test_a_partial_run_goes_beside_a_finished_one_and_replaces_a_partial(out, monkeypatch, error):
    def run(engine, _):
        engine.advance(2)
        raise error

    before = contents(out)
    ramp(2).save(file := out.parent / "d.yaml")
    monkeypatch.setattr(Engine, "run", run)
    for folder in (out, out / "partial"):
        assert command("run", file, "--out", folder, "--no-jit", "--plots", "none").status != 0
    assert contents(out) == before
    assert (out / "partial/signals.csv").read_text() == "time,s.x\n0,0\n1,2\n"
    assert not (out / "partial/partial").exists()


def test_a_subsystem_named_for_a_windows_device_gives_a_name_that_windows_takes(tmp_path):
    diagram = cellwire.Diagram(1, 3).add("aux", ramp()).add("auxiliary", ramp())
    written = diagram.run(jit=False).save(tmp_path)
    assert [path.name for path in written[2:4]] == ["aux-2.s.png", "auxiliary.s.png"]


def test_numbers_rescued_from_a_fault_are_not_mixed_with_an_earlier_partial_run(out, monkeypatch):
    ramp().run(jit=False).save(out / "partial")
    monkeypatch.setattr("cellwire.diagrams.report.figures.save_scope", raising(OverflowError))
    with pytest.raises(OverflowError):
        ramp(2).run(jit=False).save(out)
    assert contents(out / "partial").keys() == {"signals.csv", "metrics.json"}


def test_a_batchs_tables_stay_with_their_report_after_ctrl_c(tmp_path, monkeypatch):
    batch = cellwire.Scenario(ramp(), sweep={"t.slope": [1, 2]}).run(tmp_path, workers=1)
    (tmp_path / "runs.csv").write_text("earlier")
    before = contents(tmp_path)
    monkeypatch.setattr(Report, "html", raising(KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        batch.save(tmp_path)
    assert contents(tmp_path) == before


def test_a_log_that_is_open_in_excel_gets_the_advice_to_close_it(out, monkeypatch):
    def locked(*_):
        monkeypatch.setattr(sys, "platform", "win32")
        raise PermissionError(errno.EACCES, "Permission denied")

    read_log = cellwire.read_log
    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(cellwire.InputError, match=r"signals\.csv: .*Excel, close it"):
        read_log(out / "signals.csv")
