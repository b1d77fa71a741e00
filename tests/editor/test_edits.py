"""Edits change their own lines and no others."""

import codecs
import errno
import os
import random
import re
import shutil
from itertools import pairwise

import pytest

import cellwire
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY
from cellwire.editor.session import Session
from cellwire.files.documents import read_document
from cellwire.files.paths import shipped_names
from cellwire.solver.errors import InputError

SAVED_AS = [
    ("utf-8", b"", "\n"),
    ("utf-8", codecs.BOM_UTF8, "\r\n"),
    ("utf-16-le", codecs.BOM_UTF16_LE, "\r\n"),
    ("utf-8", b"", "\r"),
]
SMALL = """\
dt: 1  # s
duration: 5
parameters: {k: 3}
blocks:
  # the source
  one:   {type: constant, value: 2}  # two
  twice: {type: gain, gain: $k}  # scaled
  more:
    type: gain
    gain: 5  # five

  # the sink
  last:  {type: statistics}
wires:
  - one -> twice -> more -> last  # all
# the end
"""


class Opened:
    def __init__(self, path, contents=None):
        if contents is not None:
            path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        self.path, self.session, self.level = path, Session(path), []
        self.view = self.session.view([])

    def edit(self, edit, **arguments):
        edits = [{"edit": edit, **arguments}]
        self.view = self.session.edit(self.level, self.view["revision"], edits)
        return self.path.read_bytes().decode(errors="replace")

    def enter(self, *level):
        self.level = list(level)
        self.view = self.session.view(self.level)

    @property
    def values(self):
        return read_document(self.path, "diagram", 1)

    def final(self):
        metrics = cellwire.load(self.path).run(jit=False).metrics
        return next(value for name, value in metrics.items() if name.endswith(".final"))


@pytest.fixture
def opened(tmp_path):
    return lambda contents=SMALL: Opened(tmp_path / "d.yaml", contents)


def links_of(values):
    chains = [[end.strip() for end in chain.split("->")] for chain in values.get("wires") or ()]
    return sorted(link for ends in chains for link in pairwise(ends))


def own_lines(lines, blocks, wires):
    """By indentation alone: the entries of `blocks`, and the wires that name any of `wires`."""
    section, entry = "", ""
    for number, line in enumerate(lines):
        if found := re.match(r"(\w+):", line):
            section = found[1]
        elif found := re.match(r"  ([\w.]+):", line):
            entry = found[1]
        if not line.startswith("  ") or line.startswith("  #"):
            continue
        named = {end.strip(" -\r\n").partition(".")[0] for end in line.split("->")}
        if named & wires if section == "wires" else entry in blocks:
            yield number


def random_edit(rng, values):
    """An edit, the blocks and wires whose lines it owns, and the blocks and links it leaves."""
    blocks, links = dict(values["blocks"]), links_of(values)
    name, other = rng.sample(sorted(blocks), 2)
    number = rng.randrange(1, 999)

    def head(end):
        return end.partition(".")[0]

    match rng.choice(["set", "unset", "add", "rename", "delete", "wire", "unwire", "move"]):
        case "set":
            key = rng.choice([*sorted(set(blocks[name]) - {"type", "diagram"}), "extra"])
            text, value = rng.choice(
                [(f"{number}e-3", number / 1000), ("[1, 2]", [1, 2]), ("é, #1", "é, #1")]
            )
            blocks[name] = blocks[name] | {key: value}
            edit = {"edit": "set_value", "path": ["blocks", name, key], "text": text}
            return edit, {name}, set(), blocks, links
        case "unset" if keys := sorted(set(blocks[name]) - {"type", "diagram"}):
            key = rng.choice(keys)
            blocks[name] = {k: v for k, v in blocks[name].items() if k != key}
            edit = {"edit": "set_value", "path": ["blocks", name, key], "text": ""}
            return edit, {name}, set(), blocks, links
        case "add" if "clock" not in blocks:
            blocks["clock"] = {"type": "clock"}
            return {"edit": "add", "type": "clock"}, set(), set(), blocks, links
        case "rename" if (new := f"é{number}") not in blocks:
            blocks[new] = blocks.pop(name)
            links = [
                tuple(new + e[len(name) :] if head(e) == name else e for e in k) for k in links
            ]
            return {"edit": "rename", "box": name, "name": new}, {name}, {name}, blocks, links
        case "delete" if len(blocks) > 3:
            del blocks[name]
            links = [link for link in links if name not in map(head, link)]
            return {"edit": "delete", "boxes": [name], "wires": []}, {name}, {name}, blocks, links
        case "unwire" if len(links) > 8:
            link = rng.choice(links)
            edit = {"edit": "delete", "boxes": [], "wires": [link]}
            return edit, set(), {head(link[0])}, blocks, [k for k in links if k != link]
        case "move":
            return {"edit": "move", "positions": {name: [number, 0]}}, {name}, set(), blocks, links
    edit = {"edit": "connect", "source": name, "target": f"{other}.p{number}"}
    return edit, set(), set(), blocks, [*links, (name, edit["target"])]


@pytest.mark.parametrize("name", shipped_names(DIAGRAM_LIBRARY))
def test_random_edits_keep_other_lines_and_undo_restores_the_bytes(name, tmp_path):
    rng = random.Random(name)
    encoding, mark, ending = rng.choice(SAVED_AS)
    shutil.copy(DIAGRAM_LIBRARY / "simulated_drive.csv", tmp_path)
    text = (DIAGRAM_LIBRARY / f"{name}.yaml").read_text("utf-8")
    text = "# ≈ 25 °C 🔋\n" + text.replace("\nwires:\n", "\n# then\nwires:\n  # first\n")
    file = Opened(tmp_path / "d.yaml", mark + text.replace("\n", ending).encode(encoding))
    history = [file.path.read_bytes()]
    for _ in range(12):
        edit, entries, wires, blocks, links = random_edit(rng, file.values)
        file.edit(**edit)
        if (contents := file.path.read_bytes()) == history[-1]:
            continue
        history.append(contents)
        assert contents.startswith(mark)
        assert file.values["blocks"] == blocks
        assert links_of(file.values) == sorted(links)
        old, new = (c[len(mark) :].decode(encoding).splitlines(True) for c in history[-2:])
        assert all(line.rstrip("\r\n") + ending == line for line in new)
        own, remaining = set(own_lines(old, entries, wires)), iter(new)
        for number, line in enumerate(old):
            assert number in own or line == f"layout:{ending}" or line in remaining, (edit, line)
        assert len(new) <= len(old) + max(len(own), 2)
    for contents in reversed(history[:-1]):
        file.session.undo([])
        assert file.path.read_bytes() == contents
    file.session.undo([], redo=True)
    assert file.path.read_bytes() == history[1]


@pytest.mark.parametrize(
    ("edit", "old", "new"),
    [
        (
            {"edit": "set_value", "path": ["blocks", "more", "gain"], "text": "1e-3"},
            "5  #",
            "1e-3  #",
        ),
        ({"edit": "set_value", "path": ["blocks", "one", "value"], "text": ""}, ", value: 2", ""),
        ({"edit": "set_value", "path": ["blocks", "one", "value"], "text": "0,5"}, "2}", "'0,5'}"),
        (
            {"edit": "set_value", "path": ["blocks", "more", "a"], "text": "1"},
            "five\n",
            "five\n    a: 1\n",
        ),
        ({"edit": "set_value", "path": ["seed"], "text": "4"}, "parameters", "seed: 4\nparameters"),
        ({"edit": "add", "type": "abs"}, "wires:", "  abs:   {type: abs}\nwires:"),
        (
            {"edit": "delete", "boxes": [], "wires": [("twice", "more")]},
            " -> more -> last  # all",
            "  # all\n  - more -> last",
        ),
        (
            {"edit": "move", "positions": {"one": [1, 2]}},
            "# the end",
            "layout:\n  one: [1, 2]\n# the end",
        ),
    ],
)
def test_an_edit_is_written_as_a_person_would_write_it(opened, edit, old, new):
    assert opened().edit(**edit) == SMALL.replace(old, new)


def test_a_subsystem_made_from_a_selection_computes_the_same_and_keeps_its_comments(opened):
    file = opened()
    text = file.edit("group", blocks=["twice", "more"])
    assert (file.view["problems"], file.final()) == ([], 2 * 3 * 5)
    assert all(comment in text for comment in re.findall("#.*", SMALL))
    file.enter("subsystem")
    file.edit("rename", box="inputs.one", name="feed")
    file.edit("set_value", path=["blocks", "more", "gain"], text="7")
    file.edit("group", blocks=["twice"])
    assert (file.view["problems"], file.final()) == ([], 2 * 3 * 7)


@pytest.mark.parametrize("name", ["quickstart", "pack_balancing", "estimate"])
def test_any_selection_makes_a_valid_subsystem(name, tmp_path):
    shutil.copy(DIAGRAM_LIBRARY / "simulated_drive.csv", tmp_path)
    file, rng = (
        Opened(tmp_path / "d.yaml", (DIAGRAM_LIBRARY / f"{name}.yaml").read_bytes()),
        random.Random(1),
    )
    for _ in range(3):
        names = list(file.values["blocks"])
        file.edit("group", blocks=rng.sample(names, max(len(names) // 3, 1)))
        assert file.view["problems"] == []


def test_pasted_blocks_get_new_names_and_keep_the_wires_among_them(opened):
    file = opened()
    file.edit(
        "paste", text="blocks:\n  one: {type: clock}\n  b: {type: abs}\nwires: [one -> b -> z]"
    )
    assert file.view["made"] == ["one2", "b"]
    assert file.values["wires"][1:] == ["one2 -> b"]


def test_swapping_an_estimator_drops_only_what_the_new_one_lacks(opened):
    file = opened("blocks:\n  f: {type: ukf, cell: cui2018, alpha: 0.5, soc0: 0.50}\n")
    assert "{type: ekf, cell: cui2018, soc0: 0.50}" in file.edit("set_type", name="f", type="ekf")


def test_an_alias_is_changed_without_its_anchor(opened):
    file = opened("blocks:\n  a: &a {type: gain, gain: 2}\n  b: *a\n")
    text = file.edit("set_value", path=["blocks", "b", "gain"], text="3")
    assert text == "blocks:\n  a: &a {type: gain, gain: 2}\n  b: {<<: *a, gain: 3}\n"
    with pytest.raises(InputError, match="&a"):
        file.edit("delete", boxes=["a"], wires=[])
    assert file.path.read_text() == text


@pytest.mark.parametrize(
    "text",
    [
        '{\n "dt": 1,\n "blocks": {\n  "a": {"type": "clock"},\n  "b": {"type": "abs"}\n },'
        '\n "wires": ["a -> b"]\n}',
        "dt: 1\nblocks: {a: {type: clock}, b: {type: abs}}\nwires:\n- a → b",
        "---\nwires: ['a->b',]\nblocks:\n    a:\n        type: clock\n    'b': {type: abs, }\n"
        "dt: 1\n...\n",
    ],
)
def test_other_styles_of_yaml_are_edited_too(opened, text):
    file = opened(text)
    file.edit("add", type="statistics", at=[0, 0])
    file.edit("connect", source="b", target="statistics")
    file.edit("rename", box="a", name="true")
    file.edit("set_value", path=["duration"], text="4")
    file.edit("set_value", path=["blocks", "b", "sample_time"], text="3")
    file.edit("group", blocks=["b"])
    assert file.final() == 3
    file.edit("delete", boxes=["true", "subsystem"], wires=[])
    assert (list(file.values["blocks"]), links_of(file.values)) == (["statistics"], [])


def test_a_list_written_down_the_page_stays_so(opened):
    file = opened(
        "blocks:\n  p:\n    type: protocol\n    steps:\n      - Rest for 1 s  # a\n    repeat: 2\n"
    )
    source = file.view["boxes"][0]["values"]["steps"]["source"]
    text = file.edit("set_value", path=["blocks", "p", "steps"], text=f"- Rest for 2 s\n{source}")
    assert "    steps:\n      - Rest for 2 s\n      - Rest for 1 s  # a\n    repeat: 2\n" in text


@pytest.mark.parametrize("contents", [None, "", "# mine"])
def test_a_missing_or_empty_file_becomes_a_diagram_at_its_first_edit(opened, contents):
    file = opened(contents)
    assert (file.view["boxes"], file.path.exists()) == ([], contents is not None)
    assert file.edit("add", type="clock").startswith(contents or "version")
    assert file.view["problems"] == []


def test_typed_text_keeps_the_encoding_and_each_lines_ending(opened):
    file = opened(b"# 25 \xb0C\r\ndt: 1\nseed: 1\r\n")
    view = file.session.retype([], file.view["revision"], "# 25 °C\ndt: 1\nseed: 2\n")
    assert file.path.read_bytes() == b"# 25 \xb0C\r\ndt: 1\nseed: 2\r\n"
    with pytest.raises(InputError, match="Save it as UTF-8"):
        file.session.retype([], view["revision"], "# 电池")


def test_a_change_made_outside_is_neither_overwritten_nor_undone(opened):
    file = opened()
    outside = file.edit("add", type="abs") + "# theirs\n"
    file.path.write_bytes(outside.encode())
    assert file.session.stamp() != file.view["stamp"]
    with pytest.raises(InputError, match="another program"):
        file.edit("add", type="abs")
    with pytest.raises(InputError, match="another program"):
        file.session.retype([], file.view["revision"], "dt: 2")
    assert file.session.undo([])["text"] == file.path.read_bytes().decode() == outside


def test_a_full_disk_leaves_the_file_as_it_was(opened, monkeypatch, tmp_path):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    file = opened()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="Free some space"):
        file.edit("add", type="abs")
    assert (list(tmp_path.iterdir()), file.path.read_text()) == ([file.path], SMALL)


def test_only_subsystem_files_within_the_folder_are_written(tmp_path):
    (folder := tmp_path / "project").mkdir()
    for path in (folder / "near.yaml", tmp_path / "far.yaml", tmp_path / "unnamed.yaml"):
        path.write_text(SMALL)
    blocks = "{near: {type: subsystem, diagram: near.yaml}, "
    blocks += "far: {type: subsystem, diagram: ../far.yaml}}"
    file = Opened(folder / "d.yaml", f"dt: 1\nduration: 1\nblocks: {blocks}")
    file.enter("near")
    file.edit("add", type="abs")
    assert "abs" in (folder / "near.yaml").read_text()
    file.enter("far")
    with pytest.raises(InputError, match="outside the diagram's folder"):
        file.edit("add", type="abs")
    file.enter("../unnamed.yaml")
    assert (file.view["file"], file.view["level"]) == ("d.yaml", [])


def test_each_problem_is_on_its_block_port_field_or_wire(opened):
    text = SMALL.replace("value: 2", "value: x").replace("-> more -> last", "-> more.nope")
    found = [
        {k: p.get(k) for k in ("box", "port", "key", "wire")} for p in opened(text).view["problems"]
    ]
    assert [{k: v for k, v in each.items() if v} for each in found] == [
        {"box": "one", "key": "value"},
        {"box": "more", "port": "signal"},
        {"box": "last", "port": "signal"},
        {"wire": "twice -> more.nope"},
    ]


@pytest.mark.parametrize(
    "text",
    [
        "[1]",
        "blocks: 3",
        "blocks: {a: 1, b: , c: {type: [x]}}\nwires: 7\nlayout: {a: x}",
        "a: {",
        "version: 9",
        "dt: x\nblocks: {s: {type: subsystem}, t: {type: subsystem, diagram: d.yaml}}",
        "inputs: 3\noutputs: {a: 1}\nparameters: [1]\nblocks: {a.b: {type: abs}}\n"
        "wires: [1, a -> a, {a: b}]",
        "inputs: [a]\noutputs: [a]\nblocks: {s: {type: subsystem, x: 1, diagram: {}}}\n"
        "wires: [a -> a -> s -> s.q]",
    ],
)
def test_any_text_gives_a_view_with_its_problems(opened, text):
    file = opened(text)
    assert file.view["text"] == text
    assert file.view["problems"]
    if file.view["boxes"]:
        assert len(file.session.arrange([])["positions"]) == len(file.view["boxes"])


@pytest.mark.parametrize(
    ("block", "setting"),
    [
        ("sum, signs: +-", ["a − b"]),
        ("gain, gain: $k", ["× 3"]),
        ("compare, threshold: 4.2", ["a > 4.2"]),
        ("expression, expression: 2 * a", ["2 * a"]),
        ("gain, gain: much", []),
    ],
)
def test_a_box_shows_what_matters_in_it_before_it_is_wired(opened, block, setting):
    file = opened(f"dt: 1\nparameters: {{k: 3}}\nblocks:\n  x: {{type: {block}}}\n")
    assert file.view["boxes"][0]["setting"] == setting
