"""The shipped scenarios. No paper's ranking is asserted: docs/papers.md says what they give."""

import re
from pathlib import Path

import pytest

import cellwire
from cellwire.files.paths import shipped_names
from cellwire.scenarios.design.format import SCENARIO_LIBRARY
from support import command

MANUAL = Path(__file__).parents[2] / "docs" / "batches.md"


@pytest.mark.parametrize("name", shipped_names(SCENARIO_LIBRARY))
def test_every_case_of_a_shipped_scenario_is_valid(name):
    cellwire.load_scenario(name).check()


def test_a_shipped_scenario_runs_by_name(project):
    narrowed = ["--set=seeds=2", "--set=case=small Q", "--set=method=UKF", "--set=duration=60"]
    assert command("batch", "peng2023", *narrowed).status == 0
    batch = cellwire.load_batch("results/peng2023-batch")
    # It starts right, with a standard deviation of 0.01.
    assert 0 < batch["score.max_error"].max() < 0.03


def test_the_manuals_scenario_is_valid_and_has_the_runs_that_it_says(project):
    text = MANUAL.read_text("utf-8")
    (project / "study.yaml").write_text(re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1])
    assert (
        f"number {re.search(r'valid: (.*) runs', text)[1]}." in command("check", "study.yaml").out
    )
