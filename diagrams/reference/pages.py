"""The reference of a block or a file format, from its declaration.

`cellwire describe` prints one. `python -m cellwire.diagrams.reference.pages` writes docs/blocks.md.
"""

import inspect
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from cellwire.blocks.catalogue import block_types
from cellwire.cells.curves import Curve
from cellwire.files.paths import write_text
from cellwire.solver.contract.block import Block
from cellwire.solver.contract.ports import ANY, SAME, Failure, Input, Output

SUBSYSTEM = """Another diagram, used as one block.

`diagram` is a shipped name, a path, or blocks and wires written in place. Its `inputs` and
`outputs` are the ports. Any other key sets one of its `parameters`, or a value inside it such as
`filter.soc0`. A wire to its `enable` or `reset` acts on every block in it but scopes."""

_ROLES = ("sources", "plants", "sensors", "estimators", "control", "math", "sinks")
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]


def summary(doc: str | None) -> str:
    """The first paragraph of a docstring, on one line."""
    return " ".join(inspect.cleandoc(doc or "").partition("\n\n")[0].split())


def blocks_by_role() -> dict[str, dict[str, type[Block]]]:
    """Roles in the order in which signals flow, and users' own blocks last."""
    roles: dict[str, dict[str, type[Block]]] = defaultdict(dict, {role: {} for role in _ROLES})
    for name, block in block_types().items():
        roles[block.role][name] = block
    return {role: blocks for role, blocks in roles.items() if blocks}


def block_tables(block: type[Block]) -> list[Table]:
    """Its parameters, ports, metrics and events, but for the timing that all blocks share."""
    own = {name: f for name, f in block.model_fields.items() if name not in Block.model_fields}
    gates = {name: p for name, p in block.gate_inputs.items() if name not in Block.gate_inputs}
    inputs = {**block.inputs, **gates}
    metrics = [(name, _unit(each.unit), each.doc) for name, each in block.metrics.items()]
    endings = [
        ("fails" if isinstance(event, Failure) else "stops", event.reason)
        for event in block.events.values()
    ]
    tables = [
        parameter_table(own),
        Table(("input", "unit", "meaning"), [_port(*each) for each in inputs.items()]),
        Table(("output", "unit", "meaning"), [_port(*each) for each in block.outputs.items()]),
        Table(("metric", "unit", "meaning"), metrics),
        Table(("the run", "when"), endings),
    ]
    return [table for table in tables if table.rows]


def parameter_table(fields: Mapping[str, FieldInfo], kind: str = "parameter") -> Table:
    return Table((kind, "default", "unit", "meaning"), list(_parameters(fields, "")))


def _parameters(fields: Mapping[str, FieldInfo], prefix: str) -> Iterator[tuple[str, ...]]:
    for name, field in fields.items():
        meaning = " ".join(filter(None, [field.description, _allowed(field)]))
        yield prefix + (field.alias or name), default_of(field), unit_of(field), meaning
        # A cell and a curve, which have short forms, are described by themselves.
        for part in annotation_parts(field.annotation) if not prefix else ():
            nested = isinstance(part, type) and issubclass(part, BaseModel)
            if nested and not (hasattr(part, "type_name") or part is Curve):
                yield from _parameters(part.model_fields, f"{name}.")


def unit_of(field: FieldInfo) -> str:
    extra = field.json_schema_extra
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def annotation_parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    if get_origin(annotation) is not Literal:
        for argument in get_args(annotation):
            yield from annotation_parts(argument)


def default_of(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default
    if field.default_factory or value is None or (isinstance(value, Sized) and not len(value)):
        return ""
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _allowed(field: FieldInfo) -> str:
    parts = list(annotation_parts(field.annotation))
    choices = [str(c) for part in parts if get_origin(part) is Literal for c in get_args(part)]
    if len(choices) > 1:
        return f"One of: {', '.join(f'`{choice}`' for choice in choices)}."
    bounds = {
        key: f"{bound:g}"
        for limit in field.metadata
        for key in _BOUNDS
        if isinstance(bound := getattr(limit, key, None), int | float)
    }
    if bounds.keys() == {"ge", "le"}:
        return f"From {bounds['ge']} to {bounds['le']}."
    words = " and ".join(f"{word} {bounds[key]}" for key, word in _BOUNDS.items() if key in bounds)
    return f"{words.capitalize()}." if words else ""


def _port(name: str, port: Input | Output) -> tuple[str, ...]:
    notes = [port.doc]
    if isinstance(port, Input) and port.default is not None:
        notes.append("Optional." if math.isnan(port.default) else f"Unwired, {port.default:g}.")
    if port.width not in (None, 1):
        notes.append("Any width." if port.width == ANY else f"Width {port.width}.")
    return name, _unit(port.unit), " ".join(filter(None, notes))


def _unit(unit: str | None) -> str:
    return {None: "any", SAME: "same"}.get(unit, unit or "")


def markdown() -> str:
    """The page of Cellwire's own blocks."""
    roles = {
        role: {name: b for name, b in blocks.items() if b.__module__.startswith("cellwire.")}
        for role, blocks in blocks_by_role().items()
    }
    roles = {role: blocks for role, blocks in roles.items() if blocks}
    index = [(role, ", ".join(f"[{n}](#{n})" for n in blocks)) for role, blocks in roles.items()]
    gates = [_port(*each) for each in Block.gate_inputs.items()]
    parts = [
        "# Blocks",
        "<!-- Generated from the declarations by: python -m cellwire.diagrams.reference.pages -->",
        "`cellwire describe TYPE` prints any entry of this page, and does so for your own blocks.",
        _markdown_table(Table(("role", "blocks"), index), code=False),
        "Every block takes these parameters:",
        _markdown_table(parameter_table(Block.model_fields)),
        "Every block and subsystem takes these inputs, unless it has its own of the same name. "
        "See [Modes](modes.md).",
        _markdown_table(Table(("input", "unit", "meaning"), gates)),
        "A unit of `same` is whatever the block's other such ports carry. A block whose ports are "
        "all single numbers repeats across a vector, and then takes a list for any number, with a "
        "value for each element.",
    ]
    for role, blocks in roles.items():
        parts.append(f"## {role.capitalize()}")
        for name, block in blocks.items():
            parts += [f"### {name}", *_prose(block.__doc__)]
            parts += map(_markdown_table, block_tables(block))
    return "\n\n".join([*parts, "## Subsystems", "### subsystem", *_prose(SUBSYSTEM)]) + "\n"


def _prose(doc: str | None) -> Iterator[str]:
    """A docstring's paragraphs. Equations, and whatever is indented, keep their lines."""
    for paragraph in filter(None, inspect.cleandoc(doc or "").split("\n\n")):
        lines = re.sub(r"`[^`]*`", "x", paragraph).splitlines()
        laid_out = any(line.startswith(" ") or re.match(r"\S+( \S+)? +=", line) for line in lines)
        yield f"```text\n{paragraph}\n```" if laid_out else _escaped(paragraph)


def _markdown_table(table: Table, code: bool = True) -> str:
    def line(cells: Any) -> str:
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"

    named = code and table.header[0] != "the run"
    rows = ([f"`{first}`" if named else first, *map(_escaped, rest)] for first, *rest in table.rows)
    return "\n".join([line(table.header), "|---" * len(table.header) + "|", *map(line, rows)])


def _escaped(text: str) -> str:
    return re.sub(r"`[^`]*`|[*<$]", lambda m: m[0] if len(m[0]) > 1 else f"\\{m[0]}", text)


if __name__ == "__main__":
    write_text("docs/blocks.md", markdown())
