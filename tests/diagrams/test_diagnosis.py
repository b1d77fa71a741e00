import random

import pytest

import cellwire
from cellwire.cli import main
from cellwire.diagrams.loading.diagnosis import diagnose
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY
from cellwire.files.documents import parse_text
from cellwire.solver.errors import InputError, Place

HALF_BUILT = """\
dt: 1
duration: 10
sede: 1
blocks:
  load: {type: constant}
  cell: {type: battery, cell: cui2018, soc0: 2, soh: -1}
  odd: {type: gian}
  after: {type: gain}
  lonely: {type: gain}
  score: {type: score, sample_time: 1.5}
  a: {type: gain}
  b: {type: gain}
wires:
  - load -> cell.current
  - load -> odd -> after
  - cell.soc -> score.truth
  - cell.voltage -> score.estimate
  - a -> a
  - b -> b
  - load -> nobody
"""


def faults_of(text):
    return diagnose(parse_text(text, Place("d.yaml", 1))).faults


def test_every_fault_is_found_once_and_none_follows_from_another():
    expected = [
        (3, "", "no parameter 'sede'"),
        (6, "cell", "'soc0'"),
        (6, "cell", "'soh'"),
        (7, "odd", "no block type 'gian'"),
        (9, "lonely", "is not connected"),
        (10, "score", "sample_time"),
        (16, "score", "another input in V"),
        (18, "", "algebraic"),
        (19, "", "algebraic"),
        (20, "", "no block 'nobody'"),
    ]
    found = faults_of(HALF_BUILT)
    assert [(f.error.place.line, f.block) for f in found] == [each[:2] for each in expected]
    for fault, (*_, words) in zip(found, expected, strict=True):
        assert words in fault.error.message


def test_a_width_is_not_judged_downstream_of_a_broken_block():
    text = """\
dt: 1
duration: 1
blocks:
  pack: {type: pack, cell: cui2018}
  volts: {type: sensor, noise: [0.1, 0.2]}
wires: [pack.group_voltage -> volts]
"""
    assert [(f.block, f.error.key) for f in faults_of(text)] == [("pack", "series")]


def test_check_prints_them_all(tmp_path, capsys):
    (path := tmp_path / "d.yaml").write_text(HALF_BUILT)
    with pytest.raises(SystemExit, match="2"):
        main(["check", str(path)])
    printed = capsys.readouterr().err
    assert printed.count("d.yaml:") == 10
    assert printed.endswith("has 10 errors.\n")


@pytest.mark.parametrize("name", ["quickstart", "pack_balancing", "power_limited_drive"])
def test_a_damaged_diagram_has_faults_exactly_when_it_is_refused(name, tmp_path):
    rng, path = random.Random(name), tmp_path / "d.yaml"
    lines = (DIAGRAM_LIBRARY / f"{name}.yaml").read_text("utf-8").splitlines()
    for _ in range(15):
        damaged = list(lines)
        for at in rng.sample(range(5, len(lines)), 2):
            damaged[at] = rng.choice(["", damaged[at].replace(rng.choice("aeoc1"), "7", 1)])
        path.write_text(text := "\n".join(damaged), "utf-8")
        try:
            found = [fault.error.message for fault in faults_of(text)]
        except InputError:
            continue  # it is no longer YAML
        try:
            cellwire.load(path).check()
        except InputError:
            assert found
        else:
            assert not found


def test_a_layout_changes_no_result_and_a_parameter_may_still_have_its_name(tmp_path):
    (path := tmp_path / "d.yaml").write_text(
        "dt: 1\nduration: 1\nparameters: {layout: 3}\nwires: [c -> s]\n"
        "blocks: {c: {type: constant, value: $layout}, s: {type: statistics}}\n"
        "layout: {c: [0, 0], gone: [10, 20]}\n"
    )
    assert cellwire.load(path).run(jit=False).metrics["s.final"] == 3
