"""What the canvas can do to a diagram. Each edit returns the boxes that it made, if any."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from cellwire.blocks.catalogue import block_type
from cellwire.diagrams.loading.format import DIAGRAM_VERSION, check_name
from cellwire.diagrams.loading.overrides import parameters_of
from cellwire.editor.sheet import (
    KEY_ORDER,
    SIDES,
    Link,
    Position,
    Sheet,
    joined,
    unused,
    with_head,
)
from cellwire.editor.spans import entry_lines, source_of
from cellwire.editor.splicing import Source
from cellwire.files.documents import parse_text
from cellwire.files.writing import to_flow
from cellwire.solver.errors import InputError, Place

Made = list[str] | None
_Keys = Annotated[list[str], Field(min_length=1)]

_FIRST_CELL = "cui2018"
_NEW_FILE = {"version": str(DIAGRAM_VERSION), "dt": "0.1", "duration": "3600"}
# These have too much structure to start from an empty form.
_STARTERS = {
    "subsystem": "\ntype: subsystem\ndiagram:\n  inputs: [in]\n  outputs: [out]\n  blocks:"
    "\n    gain: {type: gain}\n  wires:\n    - in -> gain -> out",
    "state_machine": "\ntype: state_machine\nstates:\n  idle: {}\n  active: {}\ntransitions:"
    "\n  - {from: idle, to: active, when: request > 0}\n  - {from: active, to: idle, after: 10}",
}


def begin(sheet: Sheet) -> None:
    """Give an empty file what every diagram needs."""
    if sheet.source.values is None:
        sheet.source.put((), _NEW_FILE)


def add(sheet: Sheet, type: str, at: Position | None = None) -> Made:
    """A block that needs a cell gets the one that the diagram already uses."""
    name = unused(type, sheet.names())
    if type in _STARTERS:
        sheet.put("blocks", {name: _STARTERS[type]})
    else:
        written, cell = {"type": type}, block_type(type).model_fields.get("cell")
        if cell and cell.is_required():
            cells = (sheet.block(each).get("cell") for each in sheet.section("blocks"))
            written["cell"] = next((each for each in cells if isinstance(each, str)), _FIRST_CELL)
        sheet.put("blocks", {name: to_flow(written)})
    return _placed(sheet, name, at)


def add_port(sheet: Sheet, side: Literal["inputs", "outputs"], at: Position | None = None) -> Made:
    name = unused(side[:-1], sheet.names())
    if isinstance(sheet.values.get(side), Mapping):
        sheet.put(side, {name: ""})
    elif sheet.ports(side):
        sheet.append(side, [name])
    else:
        sheet.source.put(sheet.path, {side: f"[{name}]"}, KEY_ORDER)
    return _placed(sheet, f"{side}.{name}", at)


def _placed(sheet: Sheet, box: str, at: Position | None) -> Made:
    if at:
        sheet.place({box: at})
    return [box]


def set_value(sheet: Sheet, path: _Keys, text: str, as_text: bool = False) -> None:
    """Set what a form's field holds, as YAML unless it is `as_text`. Empty, it is removed."""
    *inside, key = path
    holder: Any = sheet.values
    for each in inside:
        holder = holder.get(each) if isinstance(holder, Mapping) else None
    where = (*sheet.path, *inside)
    if text.strip():
        source = to_flow(text) if as_text else _as_source(text)
        sheet.source.put(where, {key: source}, () if inside[:1] == ["blocks"] else KEY_ORDER)
    elif isinstance(holder, Mapping) and key in holder:
        sheet.source.drop(where, [key])


def _as_source(typed: str) -> str:
    """What was typed, kept as it is wherever it can stand as one value."""
    text = typed.strip()
    try:
        value = parse_text(text, Place("the value"))
    except InputError:
        if text[0] in "[{'\"" or "\n" in text:
            raise
        return to_flow(text)
    if isinstance(value, dict | list) and text[0] not in "[{":
        return f"\n{text}"
    if isinstance(value, str) and text[0] not in "'\"":
        return to_flow(text)
    return to_flow(value) if re.search("[#\n&]|^---", text) else text


def set_type(sheet: Sheet, name: str, type: str) -> None:
    """As with --set, the parameters that only the old type understood go."""
    written, parameters = sheet.block(name), sheet.section("parameters")
    old, where = written.get("type"), (*sheet.path, "blocks", name)
    if isinstance(old, str) and old.startswith("$") and parameters.get(old[1:]):
        sheet.put("parameters", {old[1:]: to_flow(type)})
        old = parameters[old[1:]]
    else:
        sheet.source.put(where, {"type": to_flow(type)})
    sheet.source.drop(where, (parameters_of(old) - parameters_of(type)) & written.keys())


def connect(sheet: Sheet, source: str, target: str, replacing: Link | None = None) -> None:
    if replacing:
        sheet.rewire(lambda link: (source, target) if link == replacing else link)
    else:
        sheet.append("wires", joined([(source, target)]))


def delete(sheet: Sheet, boxes: list[str], wires: list[Link]) -> None:
    def kept(link: Link) -> Link | None:
        ends = {sheet.box_at(link[0], True), sheet.box_at(link[1], False)}
        return None if link in wires or ends.intersection(boxes) else link

    sheet.rewire(kept)
    sheet.drop("blocks", [box for box in boxes if "." not in box])
    for side in SIDES:
        by_name = isinstance(sheet.values.get(side), Mapping)
        ports = enumerate(sheet.ports(side))
        sheet.drop(side, [name if by_name else i for i, name in ports if f"{side}.{name}" in boxes])
    sheet.drop("layout", [box for box in boxes if box in sheet.section("layout")])
    for box in boxes:
        _follow_outside(sheet, box.rpartition(".")[2], None)


def rename(sheet: Sheet, box: str, name: str) -> Made:
    side, _, old = box.rpartition(".")
    check_name(name, "blocks", (), None)
    if name in sheet.names():
        raise InputError(f"there is already a block or port {name!r}. Choose another name.")

    def renamed(end: str, is_source: bool) -> str:
        return with_head(end, old, name) if sheet.box_at(end, is_source) == box else end

    sheet.rewire(lambda link: (renamed(link[0], True), renamed(link[1], False)))
    if isinstance(sheet.values.get(side), list):
        sheet.source.put((*sheet.path, side), {sheet.ports(side).index(old): to_flow(name)})
    else:
        sheet.source.rename((*sheet.path, side or "blocks"), old, name)
    new = box.removesuffix(old) + name
    if box in sheet.section("layout"):
        sheet.source.rename((*sheet.path, "layout"), box, new)
    _follow_outside(sheet, old, name)
    return [new]


def _follow_outside(sheet: Sheet, old: str, new: str | None) -> None:
    """Rename or remove the wires and settings that reach into a subsystem from around it."""
    if not sheet.outer:
        return
    outer, name = sheet.outer
    where = (*outer.path, "blocks", name)
    for key in [key for key in outer.block(name) if "." in key and with_head(key, old, "") != key]:
        if new:
            outer.source.rename(where, key, with_head(key, old, new))
        else:
            outer.source.drop(where, [key])
    old, new = f"{name}.{old}", new and f"{name}.{new}"

    def followed(link: Link) -> Link | None:
        moved = with_head(link[0], old, new or ""), with_head(link[1], old, new or "")
        return moved if new or moved == link else None

    outer.rewire(followed)
    _follow_outside(outer, old, new)


def move(sheet: Sheet, positions: dict[str, Position]) -> None:
    sheet.place(positions)


def tidy(sheet: Sheet) -> None:
    if "layout" in sheet.values:
        sheet.source.drop(sheet.path, ["layout"])


def paste(sheet: Sheet, text: str, positions: dict[str, Position] | None = None) -> Made:
    """Add the blocks of another diagram's text, and the wires among them."""
    copied, taken = Sheet(Source(text, Place("the pasted text", 1))), sheet.names()
    if not (blocks := copied.section("blocks")):
        raise InputError("there are no blocks to paste. Copy some, or the text of a diagram.")
    names, sources = {}, {}
    for old, written in blocks.items():
        taken.add(new := unused(old, taken))
        names[old] = new
        sources[new] = source_of(text, copied.source.root.at(("blocks", old)), written)
    sheet.put("blocks", sources)
    links = [
        (with_head(source, a, names[a]), with_head(target, b, names[b]))
        for chain in copied.chains()
        for source, target in chain
        if (a := copied.box_at(source, True)) in names
        and (b := copied.box_at(target, False)) in names
    ]
    sheet.append("wires", joined(links))
    sheet.place({names[old]: at for old, at in (positions or {}).items() if old in names})
    return list(names.values())


def group(sheet: Sheet, blocks: list[str], at: Position | None = None) -> Made:
    """Move blocks into a new subsystem, which gets a port for each signal that crosses its edge."""
    if not (blocks := [name for name in sheet.section("blocks") if name in blocks]):
        raise InputError("select the blocks to make a subsystem of.")
    name = unused("subsystem", sheet.names())
    inputs: dict[str, str] = {}
    outputs: dict[str, str] = {}
    inner: list[Link] = []

    def port_for(source: str, ports: dict[str, str]) -> str:
        wanted, taken = source.rpartition(".")[2].strip(), {*inputs.values(), *outputs.values()}
        suffix = ("_in" if ports is inputs else "_out") * (wanted in {*blocks, *taken})
        return ports.setdefault(source, unused(wanted + suffix, {*blocks, *taken}))

    def crossed(link: Link) -> Link | None:
        source, target = link
        leaves, enters = sheet.box_at(source, True) in blocks, sheet.box_at(target, False) in blocks
        if leaves and enters:
            inner.append(link)
            return None
        if enters:
            is_new = source not in inputs
            inner.append((port := port_for(source, inputs), target))
            return (source, f"{name}.{port}") if is_new else None
        if leaves:
            if source not in outputs:
                inner.append((source, port_for(source, outputs)))
            return f"{name}.{outputs[source]}", target
        return link

    sheet.rewire(crossed)
    where = (*sheet.path, "blocks")
    body = [
        line
        for block in blocks
        for line in entry_lines(sheet.source.text, sheet.source.root.at(where), block)
        or [f"{to_flow(block)}: {to_flow(sheet.section('blocks')[block])}"]
    ]
    written = to_flow([sheet.block(block) for block in blocks])
    used = [each for each in sheet.section("parameters") if f"${each}" in written]
    lines = ["type: subsystem", *(f"{to_flow(each)}: ${each}" for each in used), "diagram:"]
    head = {
        "parameters": dict.fromkeys(used),
        "inputs": list(inputs.values()),
        "outputs": list(outputs.values()),
    }
    lines += [f"  {key}: {to_flow(value)}" for key, value in head.items() if value]
    lines += ["  blocks:", *(f"    {line}".rstrip() for line in body)]
    lines += ["  wires:"] * bool(inner) + [f"    - {chain}" for chain in joined(inner)]
    sheet.drop("blocks", blocks)
    sheet.put("blocks", {name: "".join(f"\n{line}" for line in lines)})
    sheet.drop("layout", [block for block in blocks if block in sheet.section("layout")])
    for block in blocks:
        _follow_outside(sheet, block, f"{name}.{block}")
    return _placed(sheet, name, at)


EDITS: dict[str, Callable[..., Made]] = {
    edit.__name__: edit
    for edit in (
        *(add, add_port, set_value, set_type, connect, delete),
        *(rename, move, tidy, paste, group),
    )
}
