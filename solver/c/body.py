"""The statements of a C function: dropping those that do nothing, and placing declarations."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from cellwire.solver.c import text
from cellwire.solver.c.kinds import Array, Record, Scalar, Tuple, Type
from cellwire.solver.c.unit import Unit

_LOCAL = re.compile("\x03(\\w+)\x04")


def local(name: str) -> str:
    """A variable's name in code, marked so that its uses can be found."""
    return f"\x03{name}\x04"


def locals_in(code: str) -> set[str]:
    return set(_LOCAL.findall(code))


@dataclass(eq=False)
class Statement:
    """A line, an assignment to the variable `target`, or the head of a `body` in braces."""

    code: str
    target: str = ""
    operator: str = "="
    effects: bool = False
    body: "list[Statement] | None" = None
    otherwise: "list[Statement]" = field(default_factory=list)
    comment: str = ""
    declares: bool = False

    def walk(self) -> Iterator["Statement"]:
        yield self
        for inner in (*(self.body or ()), *self.otherwise):
            yield from inner.walk()

    def names(self) -> set[str]:
        return {name for each in self.walk() for name in (each.target, *locals_in(each.code))}


def walk(block: list[Statement]) -> Iterator[Statement]:
    return (each for statement in block for each in statement.walk())


def read_in(block: list[Statement]) -> set[str]:
    return {name for each in walk(block) for name in locals_in(each.code) - {each.target}}


def pruned(block: list[Statement]) -> list[Statement]:
    """Without the variables that folded branches have left unread."""
    while True:
        before = read_in(block), sum(1 for _ in walk(block))
        block = _without_unread(block, before[0])
        if (read_in(block), sum(1 for _ in walk(block))) == before:
            return block


def _without_unread(block: list[Statement], read: set[str]) -> list[Statement]:
    kept = []
    for each in block:
        if each.body is not None:
            each.body = _without_unread(each.body, read)
            each.otherwise = _without_unread(each.otherwise, read)
            if each.body or each.otherwise or each.effects:
                kept.append(each)
        elif not each.target or each.target in read:
            kept.append(each)
        elif each.effects:
            kept.append(Statement(f"(void)({each.code});", comment=each.comment))
    return kept


def _first_assignments(name: str, block: list[Statement]) -> list[Statement] | None:
    """Where a variable can be declared, if it carries no value into or between these blocks."""
    using = [each for each in block if name in each.names()]
    if using and using[0].target == name:
        fresh = using[0].operator == "=" and name not in locals_in(using[0].code)
        return [using[0]] if fresh else None
    found = []
    for each in using:
        if each.body is None or name in locals_in(each.code):
            return None
        for inner in (each.body, each.otherwise):
            if (assignments := _first_assignments(name, inner)) is None:
                return None
            found += assignments
    return found


def lines_of(block: list[Statement], variables: dict[str, Type], unit: Unit) -> list[str]:
    """The function's body, with each of these variables declared in the narrowest scope."""
    targets = [each.target for each in walk(block) if each.target]
    used, constant, lines = {*targets, *read_in(block)}, set(), []
    for name, kind in variables.items():
        if name not in used:
            continue
        if (assignments := _first_assignments(name, block)) is None:
            lines.append(f"{text.INDENT}{unit.declare(kind, name)} = {zero(kind, unit)};")
        elif len(assignments) == targets.count(name):
            constant.add(name)
        for assignment in assignments or ():
            assignment.declares = True

    def write(statements: list[Statement], indent: str) -> None:
        for each in statements:
            lines.extend(text.comment(each.comment, indent))
            if each.body is not None:
                lines.append(f"{indent}{each.code} {{")
                write(each.body, indent + text.INDENT)
                while len(rest := each.otherwise) == 1 and rest[0].code.startswith("if ("):
                    each = rest[0]
                    lines.append(f"{indent}}} else {each.code} {{")
                    lines.extend(text.comment(each.comment, indent + text.INDENT))
                    write(each.body or [], indent + text.INDENT)
                if each.otherwise:
                    lines.append(f"{indent}}} else {{")
                    write(each.otherwise, indent + text.INDENT)
                lines.append(f"{indent}}}")
            elif each.target:
                left = each.target
                if each.declares:
                    left = unit.declare(variables[left], left, left in constant)
                lines.append(f"{indent}{left} {each.operator} {each.code};")
            else:
                lines.append(indent + each.code)

    write(block, text.INDENT)
    return [_LOCAL.sub(r"\1", line) for line in lines]


def zero(kind: Type, unit: Unit) -> str:
    if isinstance(kind, Scalar):
        return unit.number(0, kind)
    if isinstance(kind, Tuple):
        return f"({unit.declare(kind, '').strip()}){{0}}"
    return "NULL" if isinstance(kind, Array | Record) else ""
