"""The grid that a batch's report leads with, and a batch in a notebook."""

import re

from pages import Page

import cellwire
from cellwire import Scenario
from cellwire.diagrams.report.grids import FAILED, PASSED, SHADES


def counting():
    """At rest, a count that starts wrong stays wrong by just as much."""
    diagram = cellwire.Diagram(1, 3).add("load", "constant", value=0)
    diagram = diagram.add("cell", "battery", cell="peng2023", soc0=0.5).add("score", "score")
    return diagram.add("filter", "coulomb", cell="peng2023", soc0=0.5).wire(
        "load -> cell.current",
        "load -> filter.current",
        "cell.voltage -> filter.voltage",
        "cell.soc -> score.truth",
        "filter.soc -> score.estimate",
    )


def cells(html):
    found = re.findall(r'<td style="([^"]*)">(.*?)</td>', html)
    return [(style, re.sub("<.*?>", "", text)) for style, text in found]


def test_the_report_leads_with_each_cases_verdict_and_error_in_per_cent(tmp_path):
    batch = Scenario(
        counting(),
        sweep={"cell.soc0": [0.5, 0.6], "filter.soc0": [0.51, 0.58]},
        require=["status = ok", "score.rmse < 0.05"],
    ).run(tmp_path)
    expected = [(PASSED, "1 ✓"), (FAILED, "8 ✗ R2"), (FAILED, "9 ✗ R2"), (PASSED, "2 ✓")]
    assert cells((tmp_path / "report.html").read_text("utf-8")) == expected
    assert cells(batch._repr_html_()) == expected
    page = Page(tmp_path / "report.html")
    assert "5 % SOC. 2 of 4 cases pass" in page.text
    assert "R2 score.rmse < 0.05 (5 % SOC)" in page.text
    assert "filter.soc0 = 0.58: 8 % SOC" in page.text
    assert "(SOC)" not in page.text
    assert batch.unmet[0].endswith(": 0.08")


def test_without_requirements_cases_are_shaded_from_best_to_worst():
    cases = {"<b>near": {"filter.soc0": 0.51}, "far": {"filter.soc0": 0.58}}
    for best, order in (("lowest", ("1", "8")), ("highest", ("8", "1"))):
        html = Scenario(counting(), cases=cases, best=best).run()._repr_html_()
        assert cells(html) == [(SHADES[0], order[0]), (SHADES[-1], order[1])]
        assert "<b>near" not in html


def test_a_large_batch_shows_its_one_failure_in_a_small_report(project):
    sweep = {"amp.gain": range(70), "meter.bias": range(60)}
    require = "score.rmse < 0 where amp.gain = 69 and meter.bias = 59"
    Scenario("d.yaml", sweep=sweep, set={"duration": 1}, require=require).run("out")
    html = (project / "out/report.html").read_text("utf-8")
    assert [style for style, _ in cells(html)].count(FAILED) == 1
    assert "of 4,200 cases" in html
    assert len(html.encode()) < 1_000_000
