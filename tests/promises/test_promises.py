"""What a release promises. Add to surface.txt and to the stored files; never take from them.

`python tests/promises/test_promises.py` adds what is new to surface.txt.
"""

import inspect
import re
import shutil
from pathlib import Path

import pytest
import typer

import cellwire
from cellwire.blocks.catalogue import block_types
from cellwire.cells.circuit import Circuit
from cellwire.cli import _application
from cellwire.diagrams.loading.format import DiagramFile
from cellwire.scenarios.design.format import ScenarioFile
from cellwire.workflows.shipped import KINDS

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
SURFACE = HERE / "surface.txt"
METHODS = {
    "Batch": "rerun save summary to_pandas",
    "Block": "explain measure ports prepare span",
    "CellModel": "prepare step step_slopes voltage voltage_slopes",
    "Context": "rng steps",
    "Continuous": "derivative initial_state",
    "Diagram": "__init__ add check draw export override run save start wire",
    "Estimate": "save",
    "Fit": "save",
    "Log": "between resampled summary",
    "Result": "plot save to_pandas",
    "Scenario": "__init__ check override run save",
    "Simulation": "result run save_state step",
    **dict.fromkeys(
        ["Buffer", "Failure", "Input", "Metric", "Output", "Setup", "State", "Stop", "Table"],
        "__init__",
    ),
}


def arguments(name, function):
    """Each argument with its position, unless it is keyword-only, and its default."""
    yield name
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = "*" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else position
        if each.name != "self":
            yield f"{name} {place}:{each.replace(annotation=each.empty)}"


def surface():
    for name in cellwire.__all__:
        value = getattr(cellwire, name)
        yield from arguments(name, value) if inspect.isfunction(value) else [name]
        for method in METHODS.get(name, "").split():
            yield from arguments(f"{name}.{method}", getattr(value, method))
    for path in (ROOT / "api/commands").glob("[!_]*.py"):
        command = typer.main.get_command(_application(path.stem)).commands[path.stem]
        yield from (f"command {path.stem} {flag}" for each in command.params for flag in each.opts)
    for name, block in block_types().items():
        if block.__module__.startswith("cellwire."):
            for part in ("model_fields", "inputs", "outputs", "metrics"):
                yield from (f"block {name} {part} {each}" for each in getattr(block, part))
    for kind, file in {"diagram": DiagramFile, "scenario": ScenarioFile, "cell": Circuit}.items():
        yield from (f"{kind} field {name}" for name in file.model_fields)
        yield from (f"shipped {kind} {name}" for name in KINDS[kind].shipped())


def pinned():
    return set(SURFACE.read_text("utf-8").splitlines())


def test_nothing_that_was_promised_is_gone():
    assert not pinned() - set(surface())


def test_everything_public_is_pinned():
    assert not set(surface()) - pinned(), f"run {Path(__file__).name} to pin these"


def test_every_public_name_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    assert set(cellwire.__all__) <= set(re.findall(r"`(\w+)", manual))


# The stored cell has 2 Ah, an OCV of 3 + SOC and 0.1 ohm. The diagram draws a current for 900 s.


def test_version_1_cell_and_diagram_still_run():
    cell = cellwire.load_cell(HERE / "version_1/cell.yaml")
    assert (cell.capacity_ah, len(cell.rc), cell.thermal.conductance) == (2, 2, 0.5)
    result = cellwire.load(HERE / "version_1/diagram.yaml").run()
    assert result["scope.soc"][-1] == pytest.approx(0.75)
    assert result["scope.voltage"][0] == pytest.approx(3.8)


def test_version_1_scenario_still_runs_and_its_stored_results_open(tmp_path):
    stored = cellwire.load_batch(shutil.copytree(HERE / "version_1/batch", tmp_path / "batch"))
    for batch in (stored, cellwire.load_scenario(HERE / "version_1/scenario.yaml").run()):
        assert list(batch["amps"]) == [1, 1, 2, 2]
        assert list(batch["seed"]) == [3, 4, 3, 4]
        assert batch["left.final"] == pytest.approx([0.875, 0.875, 0.75, 0.75])
        assert not batch.unmet


def test_version_1_saved_state_still_goes_on():
    """It was saved at 300 s, part-way through 360 s at 2 A."""
    diagram = cellwire.load(HERE / "version_1/resumed.yaml")
    result = diagram.run(jit=False, from_state=HERE / "version_1/state.json")
    assert (result.time[0], result.metrics["modes.time_in_load"]) == (301, 360)
    assert result["scope.soc"][-1] == pytest.approx(0.9)
    assert result["scope.estimate"][-1] == pytest.approx(0.9, abs=0.005)
    assert result["scope.volts"] == pytest.approx(diagram.run(jit=False)["scope.volts"][301:])


if __name__ == "__main__":
    SURFACE.write_text("".join(f"{line}\n" for line in sorted(pinned() | set(surface()))), "utf-8")
