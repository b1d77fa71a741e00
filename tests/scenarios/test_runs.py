"""What a batch runs, and what its rows say."""

import csv
import itertools
import math
from collections import OrderedDict

import numpy as np
import pytest
from scipy import stats

import cellwire
from cellwire import InputError, Scenario
from cellwire.solver.native import build
from support import command, estimation


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_rows_are_the_product_in_a_fixed_order_with_the_seed_fastest(scenario, project):
    name = scenario(
        "cases: {plain: , doubled: {amp.gain: 2}}\nsweep: {meter.bias: [0.5, -1]}\nseeds: 3"
    )
    assert command("batch", name, "--out", "out").status == 0
    found = rows(project / "out/runs.csv")
    assert list(found[0])[:5] == ["case", "meter.bias", "seed", "status", "score.rmse"]
    expected = list(itertools.product(["plain", "doubled"], ["0.5", "-1"], "567"))
    assert [(row["case"], row["meter.bias"], row["seed"]) for row in found] == expected
    errors = [float(row["score.mean_error"]) for row in found]
    assert errors == [error for error in (0.5, -1, 2.5, 1) for _ in range(3)]
    assert [row["run"] for row in found] == [str(run) for run in range(12)]


def test_every_row_equals_its_run_alone_even_where_kinds_interleave():
    diagram = estimation({"type": "ekf"}, duration=60)
    sweep = {"cell.cell.r0": [0.1, 0.12], "filter.type": ["ekf", "coulomb"]}
    batch = Scenario(diagram, sweep=sweep, seeds=[3, 1, 4]).run()
    for run, (r0, kind, seed) in enumerate(itertools.product(*sweep.values(), [3, 1, 4])):
        alone = diagram.run({"cell.cell.r0": r0, "filter.type": kind, "seed": seed})
        assert batch["score.rmse"][run] == alone.metrics["score.rmse"]


def test_runs_with_one_seed_share_their_noise(project):
    batch = Scenario("d.yaml", sweep={"meter.noise": [1, 3]}, seeds=8).run()
    small, large = batch["score.mean_error"].reshape(2, 8)
    assert large == pytest.approx(3 * small)
    assert len(set(small)) == 8


def test_a_sweep_of_parameters_builds_one_loop(project, monkeypatch):
    keys, objects = set(), build.Build.machine_code
    monkeypatch.setattr("cellwire.solver.runtime.program._loaded", OrderedDict())
    monkeypatch.setattr(
        build.Build, "machine_code", lambda b, f: (keys.add(b.key), objects(b, f))[1]
    )
    Scenario("d.yaml", sweep={"meter.noise": [0, 1, 2], "amp.gain": [1, 2]}, seeds=3).run(workers=1)
    assert len(keys) == 1


def test_ranges_give_round_values(scenario):
    name = scenario(
        "sweep:\n  meter.bias: {start: -0.3, stop: 0.3, count: 7}\n"
        "  amp.gain: {start: 1, stop: 100, count: 3, log: true}"
    )
    batch = cellwire.load_scenario(name).run()
    assert batch["meter.bias"][::3].tolist() == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
    assert batch["amp.gain"][:3].tolist() == [1, 10, 100]


def test_a_whole_block_is_replaced_before_its_parameters_are_set(project):
    sweep = {"amp.gain": [3], "amp": [{"type": "gain", "gain": 7}]}
    assert Scenario("d.yaml", sweep=sweep).run()["score.mean_error"].tolist() == [4]


@pytest.mark.parametrize("sampling", ["random", "latin_hypercube", "sobol"])
def test_draws_follow_their_distributions(project, sampling):
    random = {
        "meter.bias": {"normal": [1, 2]},
        "amp.gain": {"uniform": [3, 5]},
        "meter.noise": {"log_uniform": [1e-9, 1e-3]},
        "meter.drift": {"normal": [0, 1], "min": 0},
    }
    drawn = (
        Scenario("d.yaml", random=random, draws=512, sampling=sampling)
        .definition.design()
        .grid.drawn
    )
    laws = [stats.norm(1, 2), stats.uniform(3, 2), stats.loguniform(1e-9, 1e-3), stats.halfnorm()]
    for values, law in zip(drawn.values(), laws, strict=True):
        assert stats.kstest(values, law.cdf).pvalue > 0.001
        strata = len(set((law.cdf(values) * 512).astype(int)))
        assert (strata == 512) == (sampling != "random")
    assert abs(np.corrcoef(drawn["meter.bias"], drawn["amp.gain"])[0, 1]) < 0.15


def test_each_case_gets_the_same_draws_and_runs_with_them(project):
    random = {"meter.bias": {"uniform": [0, 1]}}
    batch = Scenario("d.yaml", sweep={"amp.gain": [1, 2]}, random=random, draws=5, seeds=2).run()
    bias = batch["meter.bias"].reshape(2, 5, 2)
    assert (bias == bias[:1, :, :1]).all()
    assert batch["score.mean_error"] == pytest.approx(2 * batch["amp.gain"] - 2 + bias.ravel())


def test_a_run_that_diverges_is_a_row_with_its_reason(project):
    batch = Scenario("d.yaml", sweep={"amp.gain": [2, 1e308, 3]}, seeds=2).run("out")
    assert batch["status"].tolist() == ["ok", "ok", "failed", "failed", "ok", "ok"]
    assert "block 'score' (score): its state" in batch["reason"][2]
    assert batch["score.rmse"] == pytest.approx([2, 2, math.nan, math.nan, 4, 4], nan_ok=True)
    summary = [row for row in batch.summary() if row["metric"] == "score.rmse"]
    assert [(row["failed"], row["count"]) for row in summary] == [(0, 2), (2, 0), (0, 2)]
    assert rows(project / "out/runs.csv")[2]["score.rmse"] == ""


def test_a_block_that_raises_for_one_run_spoils_no_other(project):
    class Picky(cellwire.Block, type="picky_metric"):
        level: float = cellwire.param(0.0, "")
        metrics = {"inverse": cellwire.Metric("", "")}

        @staticmethod
        def update(state):
            pass

        def measure(self, state):
            return {"inverse": 1 / self.level}

    diagram = cellwire.load("d.yaml").add("picky", Picky)
    batch = Scenario(diagram, sweep={"picky.level": [1, 2, 0, 4, 5]}).run()
    assert batch["picky.inverse"] == pytest.approx([1, 0.5, math.nan, 0.25, 0.2], nan_ok=True)
    assert "(picky_metric): measure() raised ZeroDivisionError" in batch["reason"][2]


def test_failed_runs_end_a_batch_with_status_1_only_if_all_fail(scenario):
    assert command("batch", scenario("sweep: {amp.gain: [1, 1e308]}"), "--out", "a").status == 0
    assert command("batch", scenario("sweep: {amp.gain: [1e308]}"), "--out", "b").status == 1


def test_text_that_looks_like_a_formula_or_markup_stays_text(scenario, project):
    name = scenario("""cases: {"=1+1": , "@x": , "-2+3": , "<img src=x>[red]": }""")
    ran = command("batch", name, "--out", "out")
    for table in ("runs.csv", "summary.csv"):
        cases = {row["case"] for row in rows(project / "out" / table)}
        assert cases == {"'=1+1", "'@x", "'-2+3", "<img src=x>[red]"}
    assert "<img src=x>[red]" in ran.out
    assert "<img src=x>" not in (project / "out/report.html").read_text("utf-8")
    assert cellwire.load_batch("out")["case"][0] == "=1+1"


def test_any_row_reruns_alone_with_its_traces(scenario, project):
    name = scenario("random: {meter.noise: {uniform: [1, 2]}}\ndraws: 3\nseeds: 2")
    command("batch", name, "--out", "out")
    row = rows(project / "out/runs.csv")[3]
    assert command("batch", name, "--out", "out", "--rerun", 3).status == 0
    reading = np.array([float(r["scope.reading"]) for r in rows(project / "out/run-3/signals.csv")])
    assert np.abs(reading - 2).max() == pytest.approx(float(row["score.max_error"]))
    assert "from 0 to 5" in command("batch", name, "--out", "out", "--rerun", 6).err


def test_a_rerun_of_a_diagram_without_a_scope_records_every_signal():
    diagram = cellwire.Diagram(1, 3).add("a", "ramp", slope=2).add("b", "gain", gain=3)
    result = Scenario(diagram.wire("a -> b")).run().rerun(0)
    assert result["scope.b_out"].tolist() == [0, 6, 12, 18]


def test_traces_are_kept_only_on_request(scenario, project):
    name = scenario("sweep: {meter.bias: [1, 2]}")
    command("batch", name, "--out", "a")
    command("batch", name, "--out", "b", "--set", "traces=true")
    assert not (project / "a/traces").exists()
    assert {row["scope.reading"] for row in rows(project / "b/traces/run-1.csv")} == {"4"}
    assert (project / "a/runs.csv").read_bytes() == (project / "b/runs.csv").read_bytes()


def test_log_files_are_swept_relative_to_the_scenario(project, monkeypatch):
    (project / "study").mkdir()
    for amps in (1, 3):
        lines = "".join(f"{t},{amps}\n" for t in range(10 * amps))
        (project / f"study/{amps}.csv").write_text(f"Time (s),Current (A)\n{lines}")
    (project / "study/s.yaml").write_text(
        "diagram:\n  dt: 1\n"
        "  blocks: {log: {type: log, sign: discharge-positive},\n"
        "    zero: {type: constant, value: 0}, score: {type: score}}\n"
        "  wires: [log.current -> score.estimate, zero -> score.truth]\n"
        "sweep: {log.file: [1.csv, 3.csv]}\n"
    )
    batch = cellwire.load_scenario("study/s.yaml").run("out")
    assert batch["score.rmse"] == pytest.approx([1, 3])
    assert batch["end_time"].tolist() == [9, 29]
    monkeypatch.chdir(project / "out")
    assert cellwire.load_batch(".").rerun(1).metrics["score.rmse"] == pytest.approx(3)


def test_an_override_fixes_what_is_swept_and_drops_requirements_on_the_rest(scenario):
    name = scenario(
        "cases: {a: , b: {amp.gain: 2}}\nsweep: {meter.bias: [1, 2]}\nseeds: 9\n"
        "random: {meter.drift: {uniform: [0, 1]}}\ndraws: 4\n"
        "require: [score.rmse < 0 where case = a, score.rmse < 1 where case = b]"
    )
    changes = {"case": "b", "meter.bias": 5, "meter.drift": 0, "seeds": 2, "duration": 7}
    batch = cellwire.load_scenario(name).override(changes).run()
    assert (batch["score.rmse"].tolist(), batch["end_time"].tolist()) == ([7, 7], [7, 7])
    assert len(batch.unmet) == 1
    with pytest.raises(InputError, match=r"'amp\.gain' is set by 'case'"):
        cellwire.load_scenario(name).override({"amp.gain": 3})


def test_a_scenario_built_in_python_runs_the_same_once_saved_elsewhere(project, monkeypatch):
    cell = cellwire.load_cell("peng2023")
    cellwire.save_cell(cell, "mine.yaml")
    built = Scenario(
        estimation({"type": "coulomb"}, duration=60),
        sweep={
            "cell.cell": [project / "mine.yaml", "cui2018", cell],
            "filter.soh": np.array([0.5, 1]),
        },
        seeds=range(2),
    )
    expected = built.run()["score.rmse"]
    built.save("deep/er/s.yaml")
    assert "../../mine.yaml" in (project / "deep/er/s.yaml").read_text("utf-8")
    monkeypatch.chdir(project / "deep")
    assert cellwire.load_scenario("er/s.yaml").run()["score.rmse"].tolist() == expected.tolist()


def test_a_reopened_batch_converts_to_pandas_as_its_csv_reads(project):
    import pandas

    batch = Scenario("d.yaml", sweep={"meter.noise": [0.1, 1.5]}, seeds=3).run()
    batch.save("out")
    frame = cellwire.load_batch("out").to_pandas().drop(columns="reason")
    read = pandas.read_csv("out/runs.csv").drop(columns="reason")
    pandas.testing.assert_frame_equal(frame, read)
    assert list(batch) == [*frame.columns[:-1], "reason", "run"]
