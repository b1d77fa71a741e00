import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

import cellwire
from cellwire.blocks.catalogue import block_types
from cellwire.scenarios.scenario import load_scenario
from cellwire.workflows.shipped import KINDS
from support import command

PLUGIN = '''
import cellwire

class Odd(cellwire.Block, type="described_odd"):
    """Says [bold]hello[/bold] \\x1b[31m."""

    model: object = cellwire.param(object(), "Any [red]object[/red].")
    level: float = cellwire.param(2.5, "How odd.", unit="V", gt=0)
'''
SHIPPED = [(kind.name, name) for kind in KINDS.values() for name in kind.shipped()]
LOADERS = {
    "diagram": lambda path: cellwire.load(path).definition.timed().assemble(),
    "scenario": load_scenario,
    "cell": cellwire.load_cell,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def quick_schemas(monkeypatch):
    for name, kind in KINDS.items():
        monkeypatch.setitem(KINDS, name, replace(kind, schema=dict))


def test_list_has_every_block_under_its_role_and_every_shipped_file():
    sections = {
        heading: re.findall(r"^  (\S+)", rest, re.MULTILINE)
        for heading, _, rest in (part.partition("\n") for part in command("list").out.split("\n\n"))
    }
    assert all(name in sections[f"Blocks: {b.role}"] for name, b in block_types().items())
    assert all(name in sections[f"{kind.capitalize()}s"] for kind, name in SHIPPED)


def test_describe_gives_parameters_ports_and_metrics():
    rows = [line.split() for line in command("describe", "ukf").out.splitlines()]
    assert ["cell", "required"] in [row[:2] for row in rows]
    assert ["temperature", "25", "°C"] in [row[:3] for row in rows]
    assert ["soc_std", "SOC"] in [row[:2] for row in rows]
    assert re.search(r"convergence_time +s ", command("describe", "score").out)


def test_everything_that_is_listed_can_be_described():
    names = {*block_types(), "subsystem", "diagram", "scenario", "cell", "curve"}
    for name in names | {name for _, name in SHIPPED}:
        described = command("describe", name)
        assert (described.status, described.out.split()[0]) == (0, name)


def test_describe_gives_a_cells_values_against_soc(folder):
    cell = "{capacity_ah: 2, ocv: {polynomial: [3, 1]}, r0: 0.02, rc: [{r: 0.01, c: 500}]}"
    (folder / "mine.yaml").write_text(cell)
    rows = [line.split() for line in command("describe", "mine.yaml").out.splitlines()]
    assert ["capacity_ah", "2", "Ah"] in rows
    assert ["ocv", "3", "3.1", "3.25", "3.5", "3.75", "3.9", "4", "V"] in rows
    assert ["rc.0.c", *["500"] * 7, "F"] in rows


def test_describe_suggests_a_near_name():
    refused = command("describe", "batery")
    assert refused.status == 2
    assert "Did you mean 'battery'?" in refused.err


def test_a_plugins_block_is_listed_described_and_in_the_schema_with_its_text_kept(folder):
    (folder / "odd.py").write_text(PLUGIN)
    for arguments in (["list"], ["describe", "described_odd"]):
        assert r"[bold]hello[/bold] \x1b[31m" in command(*arguments, "--plugin", "odd.py").out
    assert "[red]object[/red]" in command("describe", "described_odd").out
    assert command("new", "mine", "--plugin", "odd.py").status == 0
    link = re.match(r"# yaml-language-server: \$schema=(.*)", (folder / "mine.yaml").read_text())
    assert "described_odd" in str(json.loads((folder / link[1]).read_text(encoding="utf-8")))
    assert command("check", "mine.yaml").status == 0


@pytest.mark.parametrize(("kind", "name"), [*SHIPPED, *((kind, "my_own") for kind in KINDS)])
def test_a_new_file_loads_from_where_it_is_put(kind, name, quick_schemas):
    assert command("new", name, "--kind", kind).status == 0
    LOADERS[kind](f"{name}.yaml")
    if name != "my_own":
        original = (KINDS[kind].library / f"{name}.yaml").read_text(encoding="utf-8")
        assert Path(f"{name}.yaml").read_text(encoding="utf-8").endswith(original)


def test_new_never_overwrites(folder):
    (folder / "quickstart.yaml").write_text("my work")
    refused = command("new", "quickstart")
    assert (refused.status, (folder / "quickstart.yaml").read_text()) == (2, "my work")
    assert "already exists" in refused.err


@pytest.mark.parametrize(
    ("arguments", "written"),
    [
        (["a.yaml"], "a.yaml"),
        (["a.yml"], "a.yml"),
        (["v1.2"], "v1.2.yaml"),
        (["sub/a"], "sub/a.yaml"),
        (["quickstart", "--out", "b.yaml"], "b.yaml"),
        (["quickstart", "--out", "."], "quickstart.yaml"),
    ],
)
def test_new_writes_where_it_is_told(folder, arguments, written, quick_schemas):
    assert command("new", *arguments).status == 0
    assert [path.relative_to(folder).as_posix() for path in folder.rglob("*.y*ml")] == [written]


@pytest.mark.parametrize("name", ["", ".", "a/", "a" * 300, "a\nb"])
def test_new_refuses_what_cannot_name_a_file(name, quick_schemas):
    assert command("new", name).status == 2
