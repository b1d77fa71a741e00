"""Exported FMUs, as FMPy sees them, and FMUs as blocks."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from c_support import require
from fmpy import read_model_description, simulate_fmu
from fmpy.validation import validate_fmu

import cellwire
from support import build, command, estimation

pytestmark = pytest.mark.usefixtures("foreign_code")


@pytest.fixture(scope="module")
def original():
    return estimation({"type": "ekf", "soc0": 0.6}, duration=60)


@pytest.fixture(scope="module", params=["2.0", "3.0"])
def fmu(request, original, tmp_path_factory):
    require("cc")
    path = tmp_path_factory.mktemp("with space") / "soc.fmu"
    return original.export(path, to="fmu", block="filter", name="soc", fmi=request.param).files[0]


def test_fmpy_finds_no_fault_and_sees_units_and_sources(fmu):
    assert validate_fmu(str(fmu)) == []
    units = {each.name: each.unit for each in read_model_description(fmu).modelVariables}
    assert (units["current"], units["voltage"], units["voltage_out"]) == ("A", "V", "V")
    names = zipfile.ZipFile(fmu).namelist()
    assert {"sources/soc.c", "sources/soc.h"} <= set(names)
    assert not [name for name in names if ".py" in name]


def test_fmpy_reproduces_the_simulation_one_step_late(fmu, original):
    run = original.run(jit=False)
    columns = {"time": run.time, "current": run["scope.current"], "voltage": run["scope.voltage"]}
    inputs = np.rec.fromarrays(list(columns.values()), names=list(columns))
    found = simulate_fmu(fmu, stop_time=60, output_interval=1.0, input=inputs, output=["soc"])
    assert found["soc"][0] == 0.6
    assert found["soc"][1:] == pytest.approx(run["scope.estimate"][:-1], abs=1e-9)


def as_block(original, fmu, **parameters):
    """An FMU cannot give an input and an output one name."""
    values = original.definition.values
    wires = [wire.replace("filter.voltage ->", "filter.voltage_out ->") for wire in values["wires"]]
    blocks = {**values["blocks"], "filter": {"type": "fmu", "file": str(fmu), **parameters}}
    return build(blocks, wires, duration=60)


@pytest.mark.parametrize("jit", [False, True])
def test_loaded_back_it_gives_the_originals_metrics(fmu, original, jit):
    found = as_block(original, fmu).run(jit=jit).metrics
    assert found["score.rmse"] == pytest.approx(original.run(jit=False).metrics["score.rmse"], 1e-7)


def test_without_feedthrough_its_outputs_come_a_sample_later(fmu, original):
    late = as_block(original, fmu, feedthrough=False).run(jit=False)["scope.estimate"]
    assert late[1:] == pytest.approx(original.run(jit=False)["scope.estimate"][:-1], abs=1e-9)


def test_a_saved_run_goes_on_with_the_fmus_state(fmu, original, tmp_path):
    diagram, state = as_block(original, fmu), tmp_path / "state.json"
    diagram.run({"duration": 20}, jit=False, save_state=state)
    rest = diagram.run(jit=False, from_state=state)["scope.estimate"]
    assert rest.tolist() == diagram.run(jit=False)["scope.estimate"][21:].tolist()


def test_it_is_checked_but_not_run_without_the_flag(fmu, original, tmp_path):
    cellwire.allow_foreign(False)
    as_block(original, fmu).save(file := tmp_path / "loop.yaml")
    assert command("check", file).status == 0
    done = command("run", file, "--no-jit", "--out", tmp_path / "out")
    assert (done.status, "--allow-foreign" in done.err) == (2, True)


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_vectors_and_a_stop_are_verified_through_the_file(version, tmp_path):
    require("cc")
    blocks = {"ramp": {"type": "ramp", "slope": [1, 2, 3]}, "t": {"type": "clock"}}
    blocks["end"] = {"type": "stop", "above": 4}
    build(blocks, ["ramp -> y", "t -> end"], outputs=["y"]).save(file := tmp_path / "ramps.yaml")
    done = command(
        "export", file, "--to", "fmu", "--fmi", version, "--out", tmp_path, "--verify", "--no-jit"
    )
    assert (done.status, "Verified over 6 steps: the largest difference is 0." in done.out) == (
        0,
        True,
    )
    found = simulate_fmu(tmp_path / "ramps.fmu", stop_time=3, output_interval=1.0)
    assert np.hstack(found[-1].tolist()).tolist() == [3, 2, 4, 6]


def test_it_builds_for_another_system(original, tmp_path):
    require("ziglang")
    export = original.export(tmp_path, to="fmu", block="filter", name="soc", platforms=["macos"])
    with zipfile.ZipFile(export.files[0]) as archive:
        library = archive.read("binaries/aarch64-darwin/soc.dylib")
    assert library[:8] == bytes.fromhex("cffaedfe0c000001")  # Mach-O, for 64-bit Arm
    assert b"fmi3DoStep" in library


def rezipped(fmu, path, change):
    with zipfile.ZipFile(fmu) as old, zipfile.ZipFile(path, "w") as new:
        for name, contents in change({n: old.read(n) for n in old.namelist()}).items():
            new.writestr(name, contents)
    return path


XML = "modelDescription.xml"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda files: {f"soc/{n}": c for n, c in files.items()}, f"has no {XML} at its top"),
        (lambda files: files | {XML: files[XML][:500]}, "cannot be read"),
        (lambda files: files | {"../beside.txt": b""}, "leads out of it"),
        (lambda files: files | {XML: files[XML].replace(b"CoSim", b"ModelEx")}, "no co-simulation"),
        (lambda files: {n: c for n, c in files.items() if "binaries" not in n}, "this machine"),
    ],
)
def test_a_faulty_fmu_is_refused_with_its_cause(fmu, original, tmp_path, change, message):
    with pytest.raises(cellwire.InputError, match=message):
        as_block(original, rezipped(fmu, tmp_path / "bad.fmu", change)).run(jit=False)


def test_a_users_own_fmu_is_never_replaced(original, tmp_path):
    Path(mine := tmp_path / "mine.fmu").write_text("mine")
    with pytest.raises(cellwire.InputError, match="Cellwire did not write it"):
        original.export(mine, to="fmu", block="filter")
    assert mine.read_text() == "mine"
