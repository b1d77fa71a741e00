"""Translates expressions. What Python would skip, or work out first, C does too."""

import ast
import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

from cellwire.solver.c.access import Access
from cellwire.solver.c.body import Statement, local
from cellwire.solver.c.frame import derived
from cellwire.solver.c.intrinsics import INTRINSICS
from cellwire.solver.c.kinds import (
    BOOL,
    NONE,
    Binding,
    Scalar,
    Static,
    Tuple,
    Type,
    Unsupported,
    Value,
    describe,
    join,
)
from cellwire.solver.c.source import names_in
from cellwire.solver.native.fingerprint import python_function

Step = Callable[[], Value]


class Expressions(Access):
    def variable(self, name: str) -> Value | None:
        """The local of that name, if there is one."""
        raise NotImplementedError

    def bind(self, name: str, value: Value) -> None:
        raise NotImplementedError

    def value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(constant):
                return self.outer(constant)
            case ast.Name(name):
                return self.variable(name) or self.outer(self.source.outer(name), name)
            case ast.Attribute(owner, name):
                return self.attribute(self.value(owner), name)
            case ast.Subscript(owner, index):
                return self.element(*self.values(owner, index))
            case ast.Tuple(items):
                return self.tuple_of(self.values(*items))
            case ast.UnaryOp(op, operand):
                evaluate = self.condition if isinstance(op, ast.Not) else self.value
                return self.unary(type(op), evaluate(operand))
            case ast.BinOp(left, ast.Pow(), right) if not names_in([node], ast.Load):
                return self._folded_power(*self.values(left, right))
            case ast.BinOp(left, op, right):
                return self.binary(type(op), *self.values(left, right))
            case ast.Compare(left, ops, others):
                return self._chain(partial(self.value, left), ops, others)
            case ast.BoolOp(op, operands):
                return self._either(isinstance(op, ast.And), operands, self.value)
            case ast.IfExp(test, yes, no):
                steps = partial(self.value, yes), partial(self.value, no)
                return self._choice(self.condition(test), *steps)
            case ast.NamedExpr(ast.Name(name) as target, assigned) if self.source.stores[name] == 1:
                self.bind(name, self.value(assigned))
                return self.value(target)
            case ast.Call():
                return self._called(node)
        raise Unsupported(f"{ast.unparse(node)!r:.60} has no form in C. Write it with loops.")

    def _folded_power(self, a: Value, b: Value) -> Value:
        """Python works out a power of literals before any compiler sees it: 10**-3 is 0.001."""
        try:
            return self.outer(a.constant**b.constant)
        except (ArithmeticError, TypeError):
            return self.binary(ast.Pow, a, b)

    def values(self, *nodes: ast.expr) -> list[Value]:
        return self.in_order(partial(self.value, node) for node in nodes)

    def condition(self, node: ast.expr) -> Value:
        if isinstance(node, ast.BoolOp):
            return self._either(isinstance(node.op, ast.And), node.values, self.condition)
        return self.truth(self.value(node))

    def _either(
        self, both: bool, operands: list[ast.expr], evaluate: Callable[[ast.expr], Value]
    ) -> Value:
        result = evaluate(operands[0])
        for operand in operands[1:]:
            result = self._short_circuit(both, result, partial(evaluate, operand))
        return result

    def _short_circuit(self, both: bool, first: Value, second: Step) -> Value:
        """`and` and `or` give one of their operands, which need not be a truth value."""
        if first.constant is not None:
            return second() if bool(first.constant) == both else first
        with self.nested() as before:
            other = second()
        if first.type is BOOL and other.type is BOOL and not before:
            return self.logical(both, first, other)
        first = self.settled(first)
        arms = [(before, other), ([], first)]
        return self._merged(self.truth(first), arms if both else arms[::-1])

    def _chain(self, left: Step, ops: list[ast.cmpop], others: list[ast.expr]) -> Value:
        a, b = self.in_order([left, partial(self.value, others[0])])
        if len(ops) == 1:
            return self._comparison(ops[0], a, b)
        if b.effects or self.unit.calls(b.code):
            a, b = self.settled(a), self.held(b)
        rest = partial(self._chain, lambda: b, ops[1:], others[1:])
        return self._short_circuit(True, self._comparison(ops[0], a, b), rest)

    def _comparison(self, op: ast.cmpop, a: Value, b: Value) -> Value:
        if isinstance(op, ast.Is | ast.IsNot) and NONE in (a.type, b.type):
            return self.unit.literal((a.type == b.type) == isinstance(op, ast.Is))
        if isinstance(op, ast.In | ast.NotIn) and isinstance(b.type, Tuple):
            a, b = self.settled(a), self.settled(b)
            equal = [self.compare(ast.Eq, a, item) for item in self.items_of(b)]
            found = reduce(partial(self.logical, False), equal, self.unit.literal(False))
            return found if isinstance(op, ast.In) else self.unary(ast.Not, found)
        return self.compare(type(op), a, b)

    def _choice(self, test: Value, yes: Step, no: Step) -> Value:
        if test.constant is not None:
            return yes() if test.constant else no()
        arms = []
        for step in (yes, no):
            with self.nested() as before:
                arms.append((before, step()))
        return self._merged(test, arms)

    def _merged(self, test: Value, arms: list[tuple[list[Statement], Value]]) -> Value:
        """One of two values, each after its own statements."""
        (_, a), (_, b) = arms
        kind: Type | None = join(a.type, b.type)
        if kind is None or isinstance(kind, Static):
            raise Unsupported(
                f"it chooses between {describe(a.type)} and {describe(b.type)} as it runs. "
                "Make the switch a Fixed, or write an 'if' round their uses."
            )
        kind = self.common([a, b]) if isinstance(kind, Scalar) else kind
        converted = []
        for before, value in arms:
            with self.nested(before):
                converted.append(self.convert(value, kind))
        (a, b), roots = converted, a.roots | b.roots
        if not (arms[0][0] or arms[1][0]):
            code = (
                f"{test.within(Binding.UNARY)} ? {a.within(Binding.SUM)} : {b.within(Binding.SUM)}"
            )
            span = a.span and b.span and (min(*a.span, *b.span), max(*a.span, *b.span))
            count = a if a.counts else b
            result = replace(
                derived(code, kind, Binding.CHOICE, test, a, b), roots=roots, span=span
            )
            return replace(result, origin=count.origin, counts=count.counts)
        name = self.temporary("chosen", kind)
        for (before, _), value in zip(arms, converted, strict=True):
            before.append(Statement(value.code, name, effects=value.effects))
        self.emit(f"if ({test.code})", effects=test.effects, body=arms[0][0], otherwise=arms[1][0])
        return Value(local(name), kind, stable=True, roots=roots)

    def _called(self, node: ast.Call) -> Value:
        callee = self.value(node.func)
        name = ast.unparse(node.func)
        if not isinstance(callee.type, Static):
            raise Unsupported(f"it calls {name}, which is {describe(callee.type)}.")
        function, given = callee.type.value, list(callee.parts or ())
        nodes = [each.value if isinstance(each, ast.Starred) else each for each in node.args]
        values = self.values(*nodes, *(keyword.value for keyword in node.keywords))
        for each, value in zip(node.args, values, strict=False):
            starred = isinstance(each, ast.Starred) and isinstance(value.type, Tuple)
            given += self.items_of(value) if starred else [value]
        named = {str(k.arg): v for k, v in zip(node.keywords, values[len(nodes) :], strict=True)}
        intrinsic, helper = INTRINSICS.get(function), python_function(function)
        if fields := isinstance(function, type) and getattr(function, "_fields", None):
            return self.tuple_of(self._bound(function, name, given, named), fields)
        if intrinsic:
            try:
                inspect.signature(intrinsic).bind(self, *given, **named)
            except TypeError:
                raise Unsupported(f"{name}() has no form in C with these arguments.") from None
            return intrinsic(self, *given, **named)
        if not helper:
            raise Unsupported(f"{name}() has no form in C. Use math, or a helper of your own.")
        return self.call(helper, *self._bound(helper, name, given, named))

    def _bound(
        self,
        function: Callable[..., object],
        name: str,
        given: list[Value],
        named: dict[str, Value],
    ) -> list[Value]:
        """Every argument, by position."""
        try:
            bound = inspect.signature(function, follow_wrapped=False).bind(*given, **named)
        except TypeError as error:
            raise Unsupported(f"{name}(): {error}.") from None
        bound.apply_defaults()
        for each in bound.signature.parameters.values():
            if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                raise Unsupported(f"{name}() takes any number of arguments. Name each.")
        return [v if isinstance(v, Value) else self.outer(v) for v in bound.arguments.values()]
