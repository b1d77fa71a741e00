"""Statistics, requirements and the ranking."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import cellwire
from cellwire import Scenario
from cellwire.scenarios.analysis.summary import describe
from support import command


def text_of(report):
    page = report.read_text("utf-8")
    return " ".join(
        re.sub("<[^>]+>", " ", page[page.index("<main") : page.index("</main")]).split()
    )


@pytest.mark.parametrize("rows_at_once", [7, 4096])
def test_the_summary_agrees_with_numpy_and_scipy(project, monkeypatch, rows_at_once):
    monkeypatch.setattr("cellwire.scenarios.analysis.summary.ROWS_PER_READ", rows_at_once)
    batch = Scenario("d.yaml", sweep={"meter.noise": [1, 2, 3]}, seeds=17).run()
    summary = [row for row in batch.summary() if row["metric"] == "score.mae"]
    for row, values in zip(summary, batch["score.mae"].reshape(3, 17), strict=True):
        interval = stats.ttest_1samp(values, 0).confidence_interval()
        expected = [values.mean(), values.std(ddof=1), *np.percentile(values, [0, 5, 50, 95, 100])]
        names = ["mean", "std", "min", "p5", "median", "p95", "max", "ci_low", "ci_high"]
        assert [row[name] for name in names] == pytest.approx([*expected, *interval])


def test_missing_values_are_left_out_of_statistics():
    found = describe(np.array([[1, np.nan, 3, 8], [np.nan] * 4]), 1)
    assert found["count"].tolist() == [3, 0]
    assert [found[name][0] for name in ("mean", "median", "max")] == [4, 3, 8]
    assert all(np.isnan(values[1]) for name, values in found.items() if name != "count")


def test_the_interval_covers_the_mean_when_runs_share_draws_and_seeds():
    rng = np.random.default_rng(0)
    shared = rng.normal(size=(2000, 10, 1)) + rng.normal(size=(2000, 1, 20))
    found = describe((shared + rng.normal(size=shared.shape)).reshape(2000, 200), draws=10)
    assert 0.94 < np.mean((found["ci_low"] < 0) & (found["ci_high"] > 0)) < 0.995


@pytest.mark.parametrize(
    ("line", "verdict"),
    [
        ("score.rmse < 3.5", "holds in 6 runs"),
        ("score.rmse < 3", "fails in 2 of 6 runs"),
        ("score.rmse<=3", "holds in 6 runs"),
        ("score.mean_error ≥ -1e0", "holds in 6 runs"),
        ("score.rmse == 1 where meter.bias = -1.0", "holds in 2 runs"),
        ("mean(score.rmse) > 1.5", "fails in 1 of 3 cases"),
        ("p95(score.rmse) < 2 where meter.bias = 3 and case = a and b", "fails in 1 of 1 case"),
        ("score.convergence_time != 5", "fails in 6 of 6 runs"),
    ],
)
def test_requirements_set_the_exit_status_and_the_junit_file(scenario, project, line, verdict):
    name = scenario(
        f"cases: {{a and b: }}\nsweep: {{meter.bias: [-1, 2, 3]}}\nseeds: 2\nrequire:\n  - {line}"
    )
    ran, broken = command("batch", name, "--out", "out"), verdict.startswith("fails")
    assert (ran.status, f"{line}: {verdict}." in ran.out) == (int(broken), True)
    suite = ElementTree.parse(project / "out/junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("1", str(int(broken)))
    assert suite.find("testcase").get("name") == line
    assert (suite.find("testcase/failure") is not None) == broken


def test_a_failed_run_breaks_a_requirement_that_the_others_meet(project):
    random = {"amp.gain": {"log_uniform": [1, 1e300]}}
    batch = Scenario("d.yaml", random=random, draws=8, require="min(score.rmse) >= 0").run()
    assert {"ok", "failed"} == set(batch["status"])
    assert "a failed run" in batch.unmet[0]


def test_the_report_ranks_and_sees_a_small_gap_through_shared_noise(project):
    sweep = {"meter.bias": [0.002, 0.001]}
    options = {"set": {"meter.noise": 1}, "seeds": 20, "rank": "score.mean_error"}
    Scenario("d.yaml", sweep=sweep, **options).run("low")
    Scenario("d.yaml", sweep=sweep, best="highest", **options).run("high")
    low, high = (text_of(project / name / "report.html") for name in ("low", "high"))
    assert "meter.bias = 0.001 has the lowest mean score.mean_error" in low
    assert "0.002 worse 0.001 0.001 0 " in low
    assert "meter.bias = 0.002 has the highest" in high
    assert "not clearly" not in low


def test_the_ranked_metric_leads_the_printed_table(scenario):
    ran = command("batch", scenario("set: {meter.bias: -3}\nrank: score.mean_error"))
    header, _, row = (line.split() for line in ran.out.splitlines()[1:4])
    assert (header[:2], row[:2]) == (["score.mean_error", "score.rmse"], ["-3", "3"])


def test_many_cases_are_printed_as_a_table_of_the_ranked_metric(scenario):
    sweep = "sweep: {meter.bias: {start: 0, stop: 30, count: 31}, amp.gain: [2, 1]}"
    lines = [line.split() for line in command("batch", scenario(sweep)).out.splitlines()]
    assert (lines[1], lines[8]) == (["meter.bias", "1", "2"], ["5", "5", "7"])


def test_the_report_says_when_the_leader_is_not_clear(project):
    cases = {"a": {"meter.noise": 1}, "b": {"meter.noise": 1}}
    Scenario("d.yaml", cases=cases, seeds=5).run("out")
    assert "It is not clearly ahead of b." in text_of(project / "out/report.html")


def test_a_case_cannot_rank_first_by_failing_its_worst_runs(project):
    cases = {"fragile": {"meter.gain_error": 1e152}, "sound": {"meter.bias": 1e153}}
    random = {"amp.gain": {"log_uniform": [1e-9, 1e3]}}
    batch = Scenario("d.yaml", cases=cases, random=random, draws=20, set={"duration": 9}).run("out")
    fragile, sound = (row for row in batch.summary() if row["metric"] == "score.rmse")
    assert fragile["mean"] < sound["mean"]
    assert fragile["failed"] > sound["failed"]
    assert "case = sound has the lowest" in text_of(project / "out/report.html")


def test_a_run_that_stops_early_is_still_sampled_closely(project):
    diagram = cellwire.load("d.yaml").add("clock", "ramp", slope=1).add("end", "stop", above=999)
    batch = Scenario(diagram.wire("clock -> end"), set={"duration": 10_000}).run()
    ((times, _),) = batch.data.store.errors("score", 0, 1)
    assert times.tolist() == list(range(0, 1001, 4))


def test_the_errors_behind_the_bands_are_those_of_the_run(project):
    batch = Scenario("d.yaml", set={"meter.noise": 1, "duration": 999}, seeds=40).run()
    sampled = batch.data.store.errors("score", 0, 40)
    assert len(sampled) == 32
    times, errors = sampled[19]
    assert (times[0], times[-1]) == (0, 996)
    assert errors.tolist() == (batch.rerun(19)["scope.reading"] - 2)[times.astype(int)].tolist()


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"set": {"duration": 0}, "seeds": 2},
        {"set": {"score.sample_offset": 500}, "sweep": {"amp.gain": [1, 2, 400]}, "seeds": 2},
        {"sweep": {"amp.gain": [1e308, -1e308]}, "seeds": 2},
        {"sweep": {"amp.gain": range(17), "meter.bias": range(17)}, "set": {"duration": 1}},
        {"set": {"truth.value": [1, 2]}, "random": {"amp.gain": {"normal": [1, 1]}}, "draws": 3},
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_report_is_made_of_any_shape_of_batch(project, fields):
    batch = Scenario("d.yaml", **fields).run("out")
    assert f"Runs {len(batch)} " in text_of(project / "out/report.html")


def test_a_diagram_without_metrics_still_gives_its_rows(project):
    diagram = cellwire.Diagram(1, 3).add("a", "ramp", slope=2)
    assert Scenario(diagram, seeds=2).run("out")["status"].tolist() == ["ok", "ok"]
    assert "no metrics" in text_of(project / "out/report.html")


@pytest.mark.parametrize(
    ("line", "verdict"),
    [
        ("score.rmse < 1", "holds in 2 runs (1 run stopped early)"),
        ("score.rmse < 1 where end.above = 500", "holds in 1 run"),
        ("status = ok", "fails in 1 of 2 runs (1 run stopped early)"),
        ("status == ok where end.above = 500", "holds in 1 run"),
        ("status != failed", "holds in 2 runs (1 run stopped early)"),
        ("end_time >= 60", "fails in 1 of 2 runs (1 run stopped early)"),
        ("min(end_time) >= 50", "holds in 2 cases (1 run stopped early)"),
    ],
)
def test_a_run_that_stops_early_shows_in_the_verdict_and_can_be_forbidden(project, line, verdict):
    diagram = cellwire.load("d.yaml").add("clock", "ramp", slope=1).add("end", "stop", above=0)
    sweep = {"end.above": [49.5, 500]}
    Scenario(diagram.wire("clock -> end"), sweep=sweep, require=line).save("s.yaml")
    ran = command("batch", "s.yaml", "--out", "out")
    assert (ran.status, f"{line}: {verdict}." in ran.out) == (int("fails" in verdict), True)
    assert ("early" in (project / "out/junit.xml").read_text("utf-8")) == ("early" in verdict)


@pytest.mark.parametrize("line", ["status = fine", "status < ok", "status = 0", "max(status) < 1"])
def test_a_status_is_required_by_its_name(project, line):
    with pytest.raises(cellwire.InputError, match="status"):
        Scenario("d.yaml", require=line).check()
