"""Turns the text of an expression into a function for a kernel.

The text is parsed and never run. The function is put together from the templates here, with
positions in place of the text's names and numbers, so nothing that a user wrote becomes code.
"""

import ast
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from cellwire.solver.contract.arithmetic import FUNCTIONS, choose, power
from cellwire.solver.errors import listing, suggest

MAX_CHARACTERS = 10_000
MAX_TERMS = 1_000

_OPERATORS: dict[type, str] = {
    ast.Add: "{0} + {1}",
    ast.Sub: "{0} - {1}",
    ast.Mult: "{0} * {1}",
    ast.Div: "{0} / {1}",
    ast.FloorDiv: "floor({0} / {1})",
    ast.Mod: "{0} - {1} * floor({0} / {1})",
    ast.Pow: "power({0}, {1})",
    ast.UAdd: "{0}",
    ast.USub: "-{0}",
    ast.Not: "not {0} > 0.0",
    ast.Lt: "({0} < {1})",
    ast.LtE: "({0} <= {1})",
    ast.Gt: "({0} > {1})",
    ast.GtE: "({0} >= {1})",
    ast.Eq: "({0} == {1})",
    ast.NotEq: "({0} != {1})",
}
_CLOCK = {"time": "clock.time", "dt": "clock.dt"}
_TYPESET = str.maketrans("−–×·÷", "--**/")


@dataclass(frozen=True)
class Formula:
    function: Callable[..., Any]
    """Takes params, inputs and clock. Texts that differ only in numbers or names share it."""
    inputs: tuple[str, ...]
    numbers: tuple[float | str, ...]
    """What belongs in `params.numbers`: a number, or the name of a constant."""


@lru_cache(maxsize=256)
def translate(text: str, constants: frozenset[str]) -> Formula:
    """Raises ValueError for anything but arithmetic."""
    inputs: dict[str, int] = {}
    numbers: list[float | str] = []
    body = _statements(text, constants, inputs, numbers)
    return Formula(_function(f"{body}    return v0"), tuple(inputs), tuple(numbers))


@lru_cache(maxsize=256)
def translate_each(texts: tuple[str, ...], constants: frozenset[str]) -> Formula:
    """Several formulas as one function. It also takes an array `out`, with a place for each."""
    inputs: dict[str, int] = {}
    numbers: list[float | str] = []
    body = "".join(
        f"{_statements(text, constants, inputs, numbers)}    out[{i}] = v0\n"
        for i, text in enumerate(texts)
    )
    return Formula(_function(body or "    pass", ", out"), tuple(inputs), tuple(numbers))


def _statements(
    text: str, constants: frozenset[str], inputs: dict[str, int], numbers: list[float | str]
) -> str:
    """The lines that leave a formula's value in `v0`. They add to `inputs` and `numbers`."""
    text = " ".join(text.translate(_TYPESET).split())
    terms, operands = [_parse(text)], []
    for term in terms:
        own = _operands(term, text)
        operands.append([f"v{len(terms) + i}" for i in range(len(own))])
        terms += own
        if len(terms) > MAX_TERMS:
            raise ValueError(f"it has over {MAX_TERMS:,} terms, which is the limit. Split it up.")

    lines = []
    for i, term in enumerate(terms):
        name = term.id if isinstance(term, ast.Name) else ""
        number = name if name in constants else math.pi if name == "pi" else _number(term)
        if number is not None:
            code = f"params.numbers[{len(numbers)}]"
            numbers.append(number)
        elif name:
            code = _CLOCK.get(name) or f"inputs[{inputs.setdefault(name, len(inputs))}]"
        else:
            code = _operation(term, operands[i])
        lines.append(f"    v{i} = number({code})\n")
    return "".join(reversed(lines))


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"it has over {MAX_CHARACTERS:,} characters, the limit. Split it up.")
    if "#" in text:
        raise ValueError("it cannot hold a comment. Remove the '#' and what it says.")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text, mode="eval").body
    except (RecursionError, MemoryError):
        raise ValueError("it nests too deeply. Split it up.") from None
    except (SyntaxError, ValueError) as error:
        column = getattr(error, "offset", None)
        where = f"at {text[column - 1 :][:30]!r}" if column else "to its end"
        raise ValueError(
            f"it cannot be read {where}. Write one formula, such as '2 * (a + b)'."
        ) from None


def _number(term: ast.expr) -> float | None:
    """A sign counts as part of a number, so that changing it changes no code."""
    match term:
        case ast.UnaryOp(ast.USub(), ast.Constant() as unsigned):
            return None if (value := _number(unsigned)) is None else -value
        case ast.Constant(int() | float() as written):
            if written > np.finfo(float).max.item():
                raise ValueError("a number in it is over 1.8e308, the largest there is.")
            return float(written)
    return None


def _operands(term: ast.expr, text: str) -> list[ast.expr]:
    """The whitelist."""
    match term:
        case _ if isinstance(term, ast.Name) or _number(term) is not None:
            return []
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            return [operand]
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return [left, right]
        case ast.BinOp(op=ast.BitXor()):
            raise ValueError("'^' is not an operator here. Write a power as '**'.")
        case ast.Compare(left, operators, others) if all(type(o) in _OPERATORS for o in operators):
            return [left, *others]
        case ast.BoolOp(values=values):
            return values
        case ast.IfExp(condition, if_true, if_false):
            return [condition, if_true, if_false]
        case ast.Call(ast.Name(name), arguments, []):
            _check_call(name, len(arguments))
            return arguments
    raise ValueError(
        f"{ast.get_source_segment(text, term)!r:.60} is not allowed. An expression holds numbers, "
        "names, + - * / // % **, comparisons, and, or, not, if-else and calls such as sqrt(x)."
    )


def _check_call(name: str, given: int) -> None:
    if name not in FUNCTIONS:
        raise ValueError(
            f"there is no function {name!r:.60}.{suggest(name, FUNCTIONS)}\n"
            f"The functions are: {listing(sorted(FUNCTIONS))}."
        )
    wanted = FUNCTIONS[name][1]
    if given != (wanted or max(given, 2)):
        count = "1 argument" if wanted == 1 else f"{wanted or '2 or more'} arguments"
        raise ValueError(f"{name} takes {count}, but is given {given}.")


def _operation(term: ast.expr, operands: list[str]) -> str:
    match term:
        case ast.UnaryOp(op=operator) | ast.BinOp(op=operator):
            return _OPERATORS[type(operator)].format(*operands)
        case ast.Compare(ops=operators):
            pairs = zip(operators, pairwise(operands), strict=True)
            return " & ".join(_OPERATORS[type(each)].format(*pair) for each, pair in pairs)
        case ast.BoolOp(op=joint):
            symbol = " & " if isinstance(joint, ast.And) else " | "
            return symbol.join(f"({operand} > 0.0)" for operand in operands)
        case ast.Call(ast.Name(name)):
            return f"{name}({', '.join(operands)})"  # the name is one of FUNCTIONS
    return f"choose({', '.join(operands)})"


@lru_cache(maxsize=1024)
def _function(body: str, more_arguments: str = "") -> Callable[..., Any]:
    # Each value is made a NumPy float, which overflows and divides by zero as machine code does.
    scope: dict[str, Any] = {name: function for name, (function, _) in FUNCTIONS.items()}
    scope |= {"power": power, "choose": choose, "number": np.float64}
    scope |= {"__name__": __name__, "__builtins__": {}}
    source = f"def formula(params, inputs, clock{more_arguments}):\n{body}"
    exec(source, scope)
    scope["formula"].source = source  # for the export to C
    function: Callable[..., Any] = scope["formula"]
    return function
