"""The two commands, from simulated files to a cell and an SOC."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from pages import Page

import cellwire
from cellwire.diagrams.report import Report
from cellwire.solver.runtime.engine import Engine
from support import command

EXAMPLES = Path(__file__).parents[2] / "examples"


def write(path, header, *columns):
    np.savetxt(path, np.stack(columns, axis=1), "%.6f", ",", header=header, comments="")
    return path


def read(folder):
    return np.genfromtxt(folder / "signals.csv", delimiter=",", names=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The tutorial's two logs, and the cell fitted to the first."""
    folder = tmp_path_factory.mktemp("tutorial")
    for name in ("tests", "drive"):
        example = EXAMPLES / f"simulated_{name}.yaml"
        assert command("run", example, "--out", folder / name, "--plots", "none").status == 0
    title = "<b>A</b> $x$"
    done = command(
        "fit", folder / "tests/signals.csv", "--out", folder / "a.yaml", "--title", title
    )
    assert done.status == 0, done.err
    return folder


@pytest.fixture(scope="module")
def drive(folder):
    return read(folder / "drive")


def test_fit_recovers_the_tutorials_cell_from_one_log_of_three_tests(folder):
    fitted, true = cellwire.load_cell(folder / "a.yaml"), cellwire.load_cell("peng2023")
    soc = np.linspace(0.2, 0.9, 8)
    assert fitted.capacity_ah == pytest.approx(true.capacity_ah, rel=0.003)
    assert fitted.ocv(soc) == pytest.approx(true.ocv(soc), abs=0.002)
    assert fitted.r0(soc) == pytest.approx(true.r0(soc), rel=0.02)
    assert [pair.tau(0.5) for pair in fitted.rc] == pytest.approx([13.1, 146.5], rel=0.05)


def test_fit_report_has_curves_residuals_and_coverage(folder):
    page = Page(folder / "a.html")
    assert "Fit of <b>A</b> $x$" in page.text
    assert "b" not in page.tags
    assert "extrapolated" in page.text
    assert set(page.traces("Voltage (V)")) == {"measured", "fitted"}
    assert page.traces("OCV (V)") and page.traces("Error (mV)")
    measured, fitted = page.traces("Voltage (V)").values()
    assert (measured["style"], fitted["style"]) == ("measured", "line")
    error = re.search(r"It follows signals.csv to (\S+) mV RMS", page.text)[1]
    assert f" {error} The error is quoted" in page.text  # the table's last cell


def test_a_notebook_shows_a_fit_and_an_estimate_and_prints_a_cell_briefly(folder):
    fit = cellwire.fit(folder / "tests/signals.csv", title="<b>A</b>")
    estimate = cellwire.estimate(folder / "drive/signals.csv", fit.cell)
    fit_html, estimate_html = fit._repr_html_(), estimate._repr_html_()
    assert "Fit of &lt;b&gt;A&lt;/b&gt;" in fit_html
    assert f"the SOC is {100 * estimate['soc'][-1]:.1f} %" in estimate_html
    for html in (fit_html, estimate_html):
        assert "data:image/png" in html and "<script" not in html
    brief = f"<Cell '<b>A</b>': circuit, {fit.cell.capacity_ah:g} Ah>"
    assert str(fit.cell) == repr(fit.cell) == brief


@pytest.mark.parametrize("guess", [[], ["--soc0", "0.2"]])
def test_estimate_follows_the_truth(folder, drive, tmp_path, guess):
    log = folder / "drive/signals.csv"
    done = command("estimate", log, "--cell", folder / "a.yaml", *guess, "--out", tmp_path)
    assert done.status == 0, done.err
    signals = read(tmp_path)
    assert signals.dtype.names[:3] == ("time", "soc", "soc_std")
    assert np.array_equal(signals["time"], drive["time"])
    assert np.abs(signals["soc"] - drive["simulatedsoc"])[300:].max() < 0.01
    page = Page(tmp_path / "report.html")
    assert "estimate" in page.traces("SOC (%)")
    again = shlex.split(page.code[-1])[1:]
    assert command(*again, "--out", tmp_path / "again").status == 0
    assert np.array_equal(read(tmp_path / "again")["soc"], signals["soc"])


def test_estimate_writes_and_plots_the_health_of_an_aged_cell(folder, drive, tmp_path):
    aged = cellwire.load_cell(folder / "a.yaml")
    new = {"base": folder / "a.yaml", "capacity_ah": aged.capacity_ah / 0.75}
    found = cellwire.estimate(folder / "drive/signals.csv", new)
    found.save(tmp_path)
    signals, page = read(tmp_path), Page(tmp_path / "report.html")
    assert signals["soh"][-1] == pytest.approx(0.75, abs=0.04)
    assert abs(signals["soh"][-1] - 0.75) < 3 * signals["soh_std"][-1] < 0.15
    assert signals["resistance"][-1] == pytest.approx(aged.r0(0.5), rel=0.05)
    assert page.traces("SOH (%)") and page.traces("Resistance (mΩ)")
    assert not found.warnings


def test_estimate_is_causal_and_blind_to_the_counter(folder, drive, tmp_path):
    time, current, voltage = (drive[name] for name in drive.dtype.names[:3])
    counter = np.r_[0, np.cumsum(current[:-1])] / 3600 * 1.01
    header, cell = "time (s),current (A),voltage (V)", folder / "a.yaml"
    short = write(tmp_path / "a.csv", header, time[:900] + 1e6, current[:900], voltage[:900])
    whole = write(tmp_path / "b.csv", f"{header},Discharged (Ah)", time, current, voltage, counter)
    first, second = (cellwire.estimate(log, cell, soc0=0.5) for log in (short, whole))
    assert first.time[0] == 0
    assert first["soc"] == pytest.approx(second["soc"][:900], abs=1e-9)


def test_wrong_capacity_is_pointed_out(folder):
    log, cell = folder / "drive/signals.csv", {"base": str(folder / "a.yaml"), "capacity_ah": 0.4}
    assert cellwire.estimate(log, folder / "a.yaml").warnings == []
    assert "Check the cell's capacity" in cellwire.estimate(log, cell).warnings[-1]


def test_a_cell_of_another_chemistry_is_pointed_out(tmp_path):
    time = np.arange(300.0)
    current = 1.0 * (time // 20 % 2)
    log = write(
        tmp_path / "lfp.csv",
        "time (s),current (A),voltage (V)",
        time,
        current,
        3.1 - 0.02 * current,
    )
    assert "chemistry" in " ".join(cellwire.estimate(log, "panasonic_18650pf").warnings)
    assert cellwire.estimate(log, "a123_26650").warnings == []


def test_another_estimator_and_overrides(folder, drive):
    log = folder / "drive/signals.csv"
    found = cellwire.estimate(
        log, "peng2023", estimator="coulomb", soc0=0.9, overrides={"amps.bias": 0.1}, end=1000
    )
    counted = np.cumsum(drive["simulatedcurrent"][:1000] + 0.1)[-1] / 3600 / 0.86
    assert found["soc"][-1] == pytest.approx(0.9 - counted, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("estimate LOG --cell peng2023 --estimator atuo", "Did you mean 'auto'?"),
        ("estimate LOG --cell peng2023 --estimator gain", "The estimators are"),
        ("estimate LOG --cell peng2023 --soc0 50", "soc0"),
        ("estimate LOG --cell peng2023 --temperature 298", "temperature"),
        ("estimate LOG --cell panasonic", "panasonic_18650pf"),
        ("estimate LOG --cell peng2023 --out drive", "would be overwritten"),
        ("estimate pack.csv --cell peng2023", "voltage of one cell"),
        ("estimate load.csv --cell peng2023", "has no voltage"),
        ("fit LOG --out b.csv", "ends in .yaml"),
        ("fit LOG LOG --out b.yaml", "given twice"),
        ("fit LOG --out b.yaml --temperature 1 --temperature 2", "one for each"),
        ("fit LOG --out b.yaml --temperature 298", "kelvin"),
        ("fit LOG --out b.yaml --capacity 860", "--capacity"),
        ("fit missing.csv --out b.yaml", "there is no log"),
    ],
)
def test_bad_input_is_refused(folder, drive, monkeypatch, arguments, words):
    monkeypatch.chdir(folder)
    time, current, voltage = (drive[name] for name in drive.dtype.names[:3])
    write("pack.csv", "time (s),current (A),voltage (V)", time, current, 4 * voltage)
    write("load.csv", "time (s),current (A)", time, current)
    done = command(*arguments.replace("LOG", "drive/signals.csv").split())
    assert (done.status, words in done.err) == (2, True), done.err


def test_every_sheet_of_a_workbook_is_fitted_unless_one_is_chosen(data):
    from cellwire.cells.fitting.sources import read_sources

    files = [
        data / "cells/a123_18650_lfp" / f"{n}_25c.xlsx" for n in ("dst_us06_fuds", "ocv_charge")
    ]
    assert [number for number, _, _ in read_sources(files, {})] == [0, 0, 0, 1]
    assert [len(log) for _, _, log in read_sources(files, {"sheet": "US06"})] == [7851, 15314]
    with pytest.raises(cellwire.InputError, match="Did you mean 'US06'"):
        read_sources(files, {"sheet": "US07"})


def test_ctrl_c_in_a_report_keeps_the_earlier_cell_and_estimate(folder, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    names = ("a.yaml", "a.html", "signals.csv", "report.html")
    for name in names:
        (tmp_path / name).write_text("earlier")
    monkeypatch.setattr(Report, "html", interrupt)
    with pytest.raises(KeyboardInterrupt):
        cellwire.fit(folder / "drive/signals.csv").save(tmp_path / "a.yaml")
    with pytest.raises(KeyboardInterrupt):
        cellwire.estimate(folder / "drive/signals.csv", folder / "a.yaml").save(tmp_path)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == dict.fromkeys(names, "earlier")


def test_a_failed_estimate_goes_beside_a_finished_one(folder, tmp_path, monkeypatch):
    def run(engine, _):
        engine.advance(50)
        raise cellwire.RunError("it failed", None)

    words = ("estimate", folder / "drive/signals.csv", "--cell", folder / "a.yaml")
    assert command(*words, "--out", tmp_path).status == 0
    before = (tmp_path / "signals.csv").read_bytes()
    monkeypatch.setattr(Engine, "run", run)
    assert "is kept" in command(*words, "--out", tmp_path).err
    assert (tmp_path / "signals.csv").read_bytes() == before
    assert len(read(tmp_path / "partial")) == 50
