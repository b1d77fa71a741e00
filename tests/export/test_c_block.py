"""Users' C as a block: exported C loaded back, and firmware written by hand."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from c_support import require

import cellwire
from support import build, command, estimation

pytestmark = pytest.mark.usefixtures("foreign_code")
EXAMPLE = Path(__file__).parents[2] / "examples" / "own_c"
HEADER = """\
typedef struct { double x; } tally_inputs;
typedef struct { double sum; } tally_outputs;
typedef struct { int unused; } tally_state;
void tally_init(tally_state *state);
int tally_step(tally_state *state, const tally_inputs *in, tally_outputs *out);
"""
SOURCE = """\
#include "tally.h"
#ifndef MOST
#define MOST 1000
#endif
static double sum;
void tally_init(tally_state *state) {}
int tally_step(tally_state *state, const tally_inputs *in, tally_outputs *out)
{
    out->sum = sum += in->x;
    return sum > MOST ? 7 : 0;
}
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    require("cc")
    monkeypatch.chdir(tmp_path)
    Path("tally.h").write_text(HEADER)
    Path("tally.c").write_text(SOURCE)


def tally(*wires, **parameters):
    """Its C keeps its sum in a global, as firmware does."""
    blocks = {
        "x": {"type": "constant", "value": 1},
        "again": {"type": "step", "time": 3},
        "tally": {"type": "c_code", "header": "tally.h", **parameters},
        "last": {"type": "statistics"},
        "scope": {"type": "scope"},
    }
    return build(blocks, ["x -> tally -> scope.sum", "tally -> last", *wires], duration=4)


@pytest.mark.parametrize("jit", [False, True])
def test_an_exported_estimator_loaded_back_gives_the_originals_metrics(jit):
    original = estimation({"type": "ekf", "soc0": 0.6}, duration=60)
    original.export("firmware", block="filter", name="soc")
    loaded = original.override({"filter": {"type": "c_code", "header": "firmware/soc.h"}})
    expected = original.run(jit=False).metrics
    assert loaded.run(jit=jit).metrics == pytest.approx(expected, rel=1e-7, nan_ok=True)


def test_a_reset_clears_its_globals_too():
    assert tally("again -> tally.reset").run(jit=False)["scope.sum"].tolist() == [1, 2, 3, 1, 2]


@pytest.mark.parametrize("workers", [1, 2])
def test_each_run_of_a_batch_has_globals_of_its_own(workers):
    scenario = cellwire.Scenario(tally(), sweep={"x.value": [1, 2, 3]}, seeds=8)
    assert list(scenario.run(workers=workers)["last.final"]) == [5] * 8 + [10] * 8 + [15] * 8


def test_a_result_fails_the_run_unless_it_is_a_stop():
    with pytest.raises(cellwire.RunError, match="tally_step returned 7"):
        tally(defines={"MOST": 2}).run(jit=False)
    result = tally(defines={"MOST": 2}, stop_codes=[7]).run(jit=False)
    assert (result.status, result.end_time) == ("stopped", 2)


def test_an_edit_of_the_c_is_compiled():
    assert tally().run(jit=False)["scope.sum"][-1] == 5
    Path("tally.c").write_text(SOURCE.replace("+= in->x", "-= in->x"))
    assert tally().run(jit=False)["scope.sum"][-1] == -5


def test_c_as_windows_saves_it_reads_the_same():
    header = "/* 25 °C */\n" + HEADER
    Path("tally.h").write_bytes(header.replace("\n", "\r\n").encode("cp1252"))
    Path("tally.c").write_bytes(SOURCE.replace("\n", "\r\n").encode("utf-8-sig"))
    assert tally().run(jit=False)["scope.sum"][-1] == 5


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("tally.c", SOURCE.replace("in->x", "in->y"), r"does not build(.|\n)*tally.c:9"),
        ("tally.h", HEADER.replace("double x", "double *x"), "cannot be a port"),
        ("tally.h", HEADER.replace("tally_outputs;", "out;"), "does not declare both"),
        ("tally.h", HEADER + "#define TALLY_SAMPLE_TIME (1.0 / 4)", "a step of 0.25 s"),
    ],
    ids=["error", "pointer", "no outputs", "period"],
)
def test_faulty_c_is_refused_with_its_cause(file, text, message):
    Path(file).write_text(text)
    with pytest.raises(cellwire.InputError, match=message):
        tally().run(jit=False)


def test_state_in_globals_is_not_saved_in_silence():
    with pytest.raises(cellwire.InputError, match="tally_fits"):
        tally().run(jit=False, save_state="state.json")


def test_nothing_is_compiled_or_run_without_the_flag(monkeypatch):
    cellwire.allow_foreign(False)
    monkeypatch.setenv("CC", "no-such-compiler")
    tally().save("tally.yaml")
    assert [command(verb, "tally.yaml").status for verb in ("check", "draw")] == [0, 0]
    done = command("run", "tally.yaml", "--no-jit")
    assert (done.status, "--allow-foreign" in done.err) == (2, True)


def test_the_example_opens_two_seconds_after_its_cut_off():
    shutil.copytree(EXAMPLE, "own_c")
    quick = {
        "dt": 0.1,
        "scope.sample_time": 0.1,
        "volts.noise": 0,
        "pack.soc0": 0.05,
        "duration": 30,
    }
    result = cellwire.load("own_c/guarded_pack.yaml").run(quick, jit=False)
    low = np.argmax(result["scope.voltage"].min(axis=1) < 3.3995)
    assert np.flatnonzero(result["scope.closed"])[-1] == low + 19
