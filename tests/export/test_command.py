"""`cellwire export` and `Diagram.export`."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from c_support import exported, require, verified

import cellwire
from support import build, command

LOG = Path(cellwire.load("estimate").definition.path).with_name("simulated_drive.csv")
FILTER = """\
version: 1
dt: 1
inputs: {current: null, voltage: null, scale: 100}
outputs: [percent]
blocks:
  filter: {type: ekf, cell: peng2023}
  times: {type: product}
wires:
  - current -> filter.current
  - voltage -> filter.voltage
  - filter.soc -> times.a
  - scale -> times.b
  - times -> percent
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my filter.yaml").write_text(FILTER)


def largest_difference(printed, steps):
    """It is not 0, since the C reads a cell's curves from their own knots."""
    said = rf"Verified over {steps} steps: the largest difference is (\S+)\.\s"
    return float(re.search(said, printed)[1])


def test_it_writes_two_files_verifies_them_and_gives_flash_and_ram():
    require("arm-none-eabi-gcc")
    done = command(
        *["export", "quickstart", "--block", "ekf", "--to", "c", "--out", "fw", "--name", "soc"],
        *["--verify", "--no-jit", "--set", "duration=20"],
    )
    assert done.status == 0
    assert sorted(path.name for path in Path("fw").iterdir()) == ["soc.c", "soc.h"]
    assert largest_difference(done.out, "21") < 1e-12
    assert re.search(r"flash [\d,]+ B; RAM [\d,]+ B, of which state 1\d\d and stack \d\d", done.out)


def test_a_failed_check_exits_1():
    require("cc")
    flags = ["--precision", "single", "--tolerance", "1e-12", "--no-jit", "--set", "duration=20"]
    done = command("export", "quickstart", "--block", "coulomb", "--verify", *flags)
    assert done.status == 1
    assert "'soc' differs by" in done.err
    assert "Verified" not in done.out


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (".gain = 2.0", ".gain = 2.0000001", "'y' differs by 5e-07 at t = 5 s"),
        (".gain = 2.0", ".gain = (double)NAN", "'y' differs by inf"),
        (".above = 4.0", ".above = 2.0", "raised UNIT_END_MET at t = 3 s"),
        (".above = 4.0", ".above = 9.0", "raised no event, but the simulation stopped"),
    ],
)
def test_wrong_code_does_not_pass(old, new, fault):
    blocks = {"t": {"type": "clock"}, "g": {"type": "gain", "gain": 2}}
    blocks["end"] = {"type": "stop", "above": 4}
    export = exported(build(blocks, ["t -> g -> y", "t -> end"], outputs=["y"]))
    wrong = replace(export, code=replace(export.code, source=export.code.source.replace(old, new)))
    (found,) = verified(wrong, tolerance=None).faults
    assert fault in found


def test_a_log_feeds_the_inputs_of_its_names():
    require("cc")
    done = command("export", "my filter.yaml", "--verify", "--log", LOG, "--no-jit")
    assert done.status == 0
    assert largest_difference(done.out, r"1,20\d") < 1e-9
    assert Path("results/my filter/c/my_filter.h").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--verify"], "my filter.yaml:3: the diagram has no run of its own"),
        (["--block", "filtr"], "Did you mean 'filter'?"),
        (["--name", "../x y"], "Try 'x_y'"),
        (["--name", "math"], "Try 'math_block'"),
        (["--name", "limits"], "Try 'limits_block'"),
        (["--out", "my filter.yaml"], "is not a folder"),
        (["--block", "times", "--log", LOG], "the log cannot feed the input 'a'"),
        (["--log", "absent.csv"], "absent.csv"),
        (["--tolerance", "nan"], "the tolerance must be a number"),
    ],
)
def test_bad_input_exits_2(flags, message):
    done = command("export", "my filter.yaml", *flags)
    assert done.status == 2
    assert message in done.err


def test_a_missing_compiler_is_explained(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    done = command("export", "my filter.yaml", "--log", LOG, "--no-jit", "--block", "filter")
    assert (done.status, "CC names 'no-such-compiler'" in done.err) == (2, True)


def test_it_replaces_its_own_files_with_the_same_text_and_never_a_users():
    diagram = cellwire.load("my filter.yaml")
    first = [path.read_text() for path in diagram.export("fw", name="bms").files]
    assert [path.read_text() for path in diagram.export("fw", name="bms").files] == first
    Path("fw/main.c").write_text("int main(void);")
    with pytest.raises(cellwire.InputError, match="Cellwire did not write it"):
        diagram.export("fw", name="main")
    assert sorted(path.name for path in Path("fw").iterdir()) == ["bms.c", "bms.h", "main.c"]
