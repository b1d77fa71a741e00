import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pages import Page

import cellwire
from cellwire.diagrams.report import Line, Panel, Report, number
from cellwire.diagrams.report.downsampling import downsample, minmax_indices
from cellwire.diagrams.report.metrics import metric_tables
from cellwire.diagrams.results import probes
from support import build, command, estimation

UNSCOPED = """
dt: 1
duration: 60
seed: 7
blocks:
  load: {type: constant, value: 1}
  cell: {type: battery, cell: peng2023, soc0: 0.9}
  volts: {type: sensor, noise: 0.005}
  filter: {type: ekf, cell: mine.yaml, soc0: 0.6}
  score: {type: score, settle: 10}
wires:
  - load -> cell.current
  - load -> filter.current
  - cell.voltage -> volts -> filter.voltage
  - cell.soc -> score.truth
  - filter.soc -> score.estimate
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.yaml").write_text(UNSCOPED)
    (tmp_path / "mine.yaml").write_text("base: peng2023\nresistance_scale: 1.1\n")
    return tmp_path


def run(folder, *arguments):
    ran = command("run", "d.yaml", "--out", "out", "--no-jit", "--plots", "none", *arguments)
    assert ran.status == 0, ran.err
    return Page(folder / "out/report.html")


def saved(result, folder):
    result.save(folder, plots="none")
    return Page(folder / "report.html")


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    arrays(float, st.integers(0, 400), elements=st.floats(), fill=st.nothing()), st.integers(2, 50)
)
def test_downsampling_keeps_the_ends_the_peaks_and_a_gap(values, most):
    kept = minmax_indices(values, most)
    assert len(kept) <= 1.5 * most + 2
    assert (np.diff(kept) > 0).all()
    assert not len(values) or (kept[0], kept[-1]) == (0, len(values) - 1)
    finite = values[np.isfinite(values)]
    assert not len(finite) or {finite.min(), finite.max()} <= set(values[kept])
    assert np.isfinite(values[kept]).all() == np.isfinite(values).all()


def test_every_spike_in_ten_million_samples_is_in_a_small_page(tmp_path):
    time, values = np.arange(10_000_000) * 0.01, np.zeros(10_000_000)
    spikes = np.arange(17, len(values), 99_991)
    values[spikes] = np.resize([1.0, -1.0], len(spikes))
    page = Report("long")
    page.time_plot(Panel("Current (A)", [Line("i", time, values)]))
    page.save(tmp_path / "a.html")
    trace = Page(tmp_path / "a.html").traces("Current (A)")["i"]
    np.testing.assert_array_equal(trace["x"][trace["y"] != 0], time[spikes])
    assert len(trace["x"]) < 10_000


def test_a_downsampled_band_keeps_its_widest_points():
    x, width = np.arange(100_000.0), np.ones(100_000)
    width[54_321] = 5
    _, low, high = downsample(Line("a", x, 0 * x, band=(-width, width)), 100).band
    assert (low.min(), high.max()) == (-5, 5)


def test_values_that_no_axis_can_show_become_gaps_or_zero():
    kept = downsample(Line("a", range(5), [1e308, -np.inf, 1e-310, 1e-200, 1e200]), 10)
    np.testing.assert_array_equal(kept.y, [np.nan, np.nan, 0, 1e-200, 1e200])


def test_a_page_of_many_long_noisy_lines_is_under_a_megabyte_and_keeps_their_peaks(tmp_path):
    rng, time, page = np.random.default_rng(0), np.arange(20_000.0) * 30, Report("noise")
    signals = rng.normal(size=(12, 3, len(time))).astype(np.float32)
    for n, panel in enumerate(signals):
        lines = [Line(str(i), time, y, band=(y - 1, y + 2)) for i, y in enumerate(panel)]
        page.time_plot(Panel(f"y{n}", lines))
    page.save(tmp_path / "a.html")
    assert 600_000 < (tmp_path / "a.html").stat().st_size < 1_000_000
    read = Page(tmp_path / "a.html")
    traces, y = read.traces("y7"), signals[7, 2]
    assert (traces["2"]["y"].min(), traces["2"]["y"].max()) == (y.min(), y.max())
    assert traces["2"]["x"][traces["2"]["y"].argmax()] == time[y.argmax()]
    assert traces["2 ±3σ"]["high"].max() == y.max() + 2
    assert read.text.count("Thinned from 20,000 samples") == 12


def test_a_short_line_is_whole_and_not_called_thinned(tmp_path):
    page = Report("")
    page.time_plot(Panel("y", [Line("a", range(7), [1, np.nan, 2, 3, np.nan, 9, np.nan])]))
    page.save(tmp_path / "a.html")
    read = Page(tmp_path / "a.html")
    np.testing.assert_array_equal(read.traces("y")["a"]["y"], [1, np.nan, 2, 3, np.nan, 9, np.nan])
    assert "Thinned" not in read.text


def test_a_table_that_is_too_wide_is_turned_and_a_clipped_line_is_declared(tmp_path):
    page = Report("")
    page.table(["case", *(f"metric_{i}" for i in range(20))], [["a", *range(20)]])
    page.table(["case", "x", "y"], [["b", 1, 2]])
    for top in (1.5, 3):
        page.time_plot(Panel("y", [Line("a", [0, 1], [1, 2])], limits=(0, top)))
    page.save(tmp_path / "a.html")
    text = Page(tmp_path / "a.html").text
    assert text.startswith("case a metric_0 0 metric_1 1 ")
    assert "case x y b 1 2" in text
    assert text.count("beyond the axes") == 1


def test_a_small_change_on_a_large_value_is_not_rounded_away(tmp_path):
    page = Report("")
    page.xy_plot(Panel("y", [Line("a", [0, 1, 2], 1e9 + np.array([0, 0.25, 0.5]))]), "x")
    page.save(tmp_path / "a.html")
    assert list(Page(tmp_path / "a.html").traces("y")["a"]["y"] - 1e9) == [0, 0.25, 0.5]


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0.012345, "0.01235"), (123456.7, "123457"), (9999.7, "10000"), (-0.0, "0"), (2e-7, "2e-07")],
)
def test_numbers_are_rounded_but_never_before_the_point(value, shown):
    assert number(value) == shown


def test_blocks_with_the_same_metrics_share_a_table():
    metrics = {"a.rmse": 1.0, "s.b.rmse": 2.0, "v.max[0]": 3.0, "v.max[1]": 4.0, "c.rmse": 5.0}
    units = dict.fromkeys(metrics, "V") | {"c.rmse": "A"}
    assert metric_tables(metrics, units) == [
        (["block", "rmse (V)"], [["a", 1], ["s.b", 2]]),
        (["block", "max (V)"], [["v[0]", 3], ["v[1]", 4]]),
        (["metric", "value", "unit"], [["c.rmse", 5, "A"]]),
    ]


def test_truth_estimate_and_band_are_found_without_any_scope(folder):
    page = run(folder)
    assert (folder / "out/signals.csv").read_text().split() == ["time"]
    watched = cellwire.load("d.yaml").add("s", "scope")
    result = watched.wire("filter.soc -> s.soc", "filter.soc_std -> s.std").run(jit=False)
    truth = 0.9 - np.arange(61) / 3600 / cellwire.load_cell("peng2023").capacity_ah
    soc, error = page.traces("SOC (%)"), page.traces("Error (% SOC)")
    np.testing.assert_allclose(soc["truth"]["y"], 100 * truth, atol=1e-5)
    upper = 100 * (result["s.soc"] + 3 * result["s.std"])
    np.testing.assert_allclose(soc["filter ±3σ"]["high"], upper, 1e-6)
    np.testing.assert_allclose(error["filter"]["y"], 100 * (result["s.soc"] - truth), atol=1e-5)
    np.testing.assert_allclose(error["filter ±3σ"]["high"], 300 * result["s.std"], rtol=1e-6)
    metrics = json.loads((folder / "out/metrics.json").read_text())
    assert metrics["score.rmse"] == result.metrics["score.rmse"]
    assert f"score.rmse {number(100 * metrics['score.rmse'])} % SOC" in page.text


def test_an_estimator_without_a_score_is_held_against_the_only_plant(folder):
    (folder / "d.yaml").write_text(re.sub(r".*score.*\n", "", UNSCOPED))
    assert {"truth", "filter"} <= run(folder).traces("SOC (%)").keys()


def test_a_long_run_is_sampled_for_the_report_which_says_so(folder, monkeypatch):
    monkeypatch.setattr(probes, "_VALUES_PER_PROBE", 60)
    page = run(folder)
    assert list(page.traces("SOC (%)")["truth"]["x"]) == list(range(0, 61, 4))
    assert "one sample in 4" in page.text


def test_of_a_vector_the_worst_element_is_plotted(folder):
    swap = "--set", "filter.type=coulomb", "--set", "filter.soc0=[0.89, 0.7, 0.95]"
    error = run(folder, *swap).traces("Error (% SOC)")["filter[1]"]["y"]
    np.testing.assert_allclose(error, -20, atol=1e-4)


@pytest.mark.parametrize(("std", "share"), [(0.099, "0 %"), (0.101, "100 %")])
def test_the_report_says_how_much_of_the_error_the_band_holds(folder, std, share):
    page = run(folder, "--set", "filter.type=coulomb", "--set", f"filter.soc0_std={std}")
    assert f"holds is {share} for filter." in page.text


def test_from_python_the_report_compares_what_scopes_recorded(tmp_path):
    result = estimation({"type": "ekf"}, duration=20.0).run(jit=False)
    page = saved(result, tmp_path)
    band = page.traces("Error (% SOC)")["filter ±3σ"]["high"]
    np.testing.assert_allclose(band, 300 * result["scope.std"], rtol=1e-6)
    assert page.text.index("score.rmse") < page.text.index("Scopes") < page.text.index("Diagram")


def test_the_report_holds_what_reruns_it_exactly(folder, monkeypatch):
    monkeypatch.setattr("cellwire.diagrams.report.run.plugin_files", list)  # other tests load some
    page = run(folder, "--set", "volts.noise=0.02")
    (line, diagram, cell, digests), first = page.code, (folder / "out/metrics.json").read_text()
    assert "resistance_scale: 1.1" in cell
    assert re.search(r"[0-9a-f]{64}  \.\./mine\.yaml", digests)
    assert f"Cellwire {cellwire.__version__}" in page.text
    monkeypatch.chdir(folder / "out")
    (folder / "out/diagram.yaml").write_text(diagram)
    assert command(*shlex.split(line)[1:], "--no-jit", "--out", "again").status == 0
    assert (folder / "out/again/metrics.json").read_text() == first


@pytest.mark.filterwarnings("error")
def test_a_run_that_overflows_still_gets_its_plots_and_report(tmp_path):
    blocks = {
        "one": {"type": "constant", "value": 1},
        "sum": {"type": "sum"},
        "k": {"type": "gain", "gain": -3},
        "z": {"type": "delay"},
        "score": {"type": "scope"},
    }
    wires = ["one -> sum.a", "sum -> k -> z -> sum.b", "k -> score.x"]
    with pytest.raises(cellwire.RunError) as failure:
        build(blocks, wires, duration=1000).run(jit=False)
    failure.value.result.save(tmp_path)
    assert f"failed It failed {failure.value.result.reason}" in Page(tmp_path / "report.html").text


def test_a_scope_that_never_samples_or_has_no_wire_is_no_trouble(tmp_path):
    late = {"type": "scope", "sample_offset": 99}
    blocks = {
        "one": {"type": "constant", "value": [1] * 20},
        "late": late,
        "idle": {"type": "scope"},
    }
    written = build(blocks, ["one -> late.x"]).run(jit=False).save(tmp_path)
    assert [p.name for p in written] == ["signals.csv", "metrics.json", "late.png", "report.html"]


def test_a_wide_vector_is_shown_as_its_mean_and_range(tmp_path):
    blocks = {"v": {"type": "constant", "value": list(range(97))}, "scope": {"type": "scope"}}
    traces = saved(build(blocks, ["v -> scope.x"]).run(jit=False), tmp_path).traces("x")
    mean, band = traces["x, mean of 97"], traces["x, mean of 97 range"]
    assert (mean["y"][0], band["low"][0], band["high"][0]) == (48, 0, 96)


def test_a_weak_cell_is_drawn_apart_and_left_out_of_the_range(tmp_path):
    values = [*range(100, 140), 0]
    blocks = {"v": {"type": "constant", "value": values}, "scope": {"type": "scope"}}
    traces = saved(build(blocks, ["v -> scope.x"]).run(jit=False), tmp_path).traces("x")
    band = traces["x, mean of 41 range of the others"]
    assert (traces["x[40]"]["y"][0], band["low"][0], band["high"][0]) == (0, 100, 139)


def test_saving_a_result_imports_nothing_slow_that_it_can_do_without(folder):
    code = (
        "import sys, cellwire\n"
        "cellwire.load('quickstart').run({'duration': 1}, jit=False).save('out')\n"
        "print({'pandas', 'matplotlib.pyplot', 'scipy'} & set(sys.modules))"
    )
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (ran.stdout.strip(), ran.stderr) == ("set()", "")
