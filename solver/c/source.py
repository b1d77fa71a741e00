"""Finds the syntax tree and the comments of a Python function."""

import ast
import builtins
import contextlib
import io
import linecache
import re
import tokenize
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import CodeType, FunctionType
from typing import Any, cast

from cellwire.solver.c.kinds import Unsupported

_DIRECTIVE = re.compile(r"#\s*(type:|noqa|fmt:|pragma).*")


@dataclass(frozen=True, eq=False)
class Source:
    function: FunctionType
    body: list[ast.stmt]
    doc: str
    comments: dict[int, tuple[str, bool]]
    """By line: the text, and whether it has the line to itself."""

    @cached_property
    def nodes(self) -> list[ast.AST]:
        return [node for statement in self.body for node in ast.walk(statement)]

    @cached_property
    def stores(self) -> Counter[str]:
        """How many places assign each local name."""
        return Counter(names_in(self.body, ast.Store))

    @cached_property
    def loads(self) -> Counter[str]:
        return Counter(names_in(self.body, ast.Load))

    @cached_property
    def tested(self) -> set[str]:
        """The names on which it branches."""
        tests = [n.test for n in self.nodes if isinstance(n, ast.If | ast.IfExp | ast.While)]
        return set(names_in(tests, ast.Load))

    @cached_property
    def counters(self) -> set[str]:
        """Names that are set only by loops, never one within another, and read only inside."""
        loops = [n for n in self.nodes if isinstance(n, ast.For) and isinstance(n.target, ast.Name)]
        stores, loads = Counter(self.stores), Counter(self.loads)
        for loop in loops:
            (name,) = names_in([loop.target], ast.Store)
            stores[name] -= name not in names_in(loop.body, ast.Store)
            loads[name] -= names_in(loop.body, ast.Load).count(name)
        return {name for name in stores if not stores[name] and not loads[name]}

    def comment_on(self, statement: ast.stmt) -> str:
        """What is written above a statement and beside it."""
        first = statement.lineno
        while self.comments.get(first - 1, ("", False))[1]:
            first -= 1
        last = statement.lineno if hasattr(statement, "body") else statement.end_lineno or first
        return " ".join(self.comments[n][0] for n in range(first, last + 1) if n in self.comments)

    def outer(self, name: str) -> Any:
        """What a name that is not local stands for."""
        function = self.function
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        if name in cells:
            return cells[name].cell_contents
        for scope in (function.__globals__, vars(builtins)):
            if name in scope:
                return scope[name]
        raise Unsupported(f"the name {name!r} is not defined.")


def names_in(nodes: Iterable[ast.AST], context: type) -> list[str]:
    return [
        each.id
        for node in nodes
        for each in ast.walk(node)
        if isinstance(each, ast.Name) and isinstance(each.ctx, context)
    ]


def source_of(function: FunctionType) -> Source:
    """A function that was generated carries its text as the attribute `source`."""
    code = function.__code__
    written = getattr(function, "source", None)
    linecache.checkcache(code.co_filename)
    definitions, comments = _parsed(
        written or "".join(linecache.getlines(code.co_filename, function.__globals__))
    )
    found = definitions.get((code.co_name, code.co_firstlineno), [])
    if len(found) != 1:
        raise Unsupported(
            f"the source of {function.__qualname__} cannot be found. Define it with 'def' in a "
            "file, and do not edit that while Python runs."
        )
    node, doc = found[0], None
    if isinstance(node, ast.Lambda):
        body: list[ast.stmt] = [ast.copy_location(ast.Return(node.body), node)]
    else:
        doc = ast.get_docstring(node)
        body = node.body[doc is not None :]
    if _was_edited(code, body):
        raise Unsupported(
            f"the file of {function.__qualname__} has changed since it was loaded. Load it again."
        )
    return Source(function, body, doc or "", comments)


def _was_edited(loaded: CodeType, body: list[ast.stmt]) -> bool:
    """Whether the text has a number or name that the code lacks. Bytecode varies with context."""
    module = ast.parse("def bare(): pass")
    cast(ast.FunctionDef, module.body[0]).body += body
    try:
        (fresh,) = (c for c in compile(module, "", "exec").co_consts if isinstance(c, CodeType))
    except SyntaxError:  # `nonlocal`, which is refused in its turn
        return False
    names = {*loaded.co_names, *loaded.co_varnames, *loaded.co_freevars, *loaded.co_cellvars}
    floats = [{repr(c) for c in code.co_consts if isinstance(c, float)} for code in (fresh, loaded)]
    return not (floats[0] <= floats[1] and names.issuperset(fresh.co_names))


@lru_cache(maxsize=256)
def _parsed(
    text: str,
) -> tuple[dict[tuple[str, int], list[ast.FunctionDef | ast.Lambda]], dict[int, tuple[str, bool]]]:
    definitions: dict[tuple[str, int], list[ast.FunctionDef | ast.Lambda]] = {}
    comments = {}
    with contextlib.suppress(SyntaxError):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.FunctionDef):
                line = min([node.lineno, *(each.lineno for each in node.decorator_list)])
                definitions.setdefault((node.name, line), []).append(node)
            elif isinstance(node, ast.Lambda):
                definitions.setdefault(("<lambda>", node.lineno), []).append(node)
        for token in tokenize.generate_tokens(io.StringIO(text).readline):
            if token.type == tokenize.COMMENT and (said := _DIRECTIVE.sub("", token.string)):
                comments[token.start[0]] = said.lstrip("# "), token.line.lstrip().startswith("#")
    return definitions, comments
