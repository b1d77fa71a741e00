"""Translates statements. A branch or loop that sizes and `Fixed` values rule out is left out."""

import ast
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cellwire.solver.c.assignments import Assignments, Variable
from cellwire.solver.c.body import local, locals_in, zero
from cellwire.solver.c.frame import FAULT
from cellwire.solver.c.kinds import (
    BOOL,
    INT,
    LONG,
    NONE,
    Binding,
    Record,
    Unsupported,
    Value,
    describe,
    join,
)
from cellwire.solver.c.source import names_in
from cellwire.solver.errors import InputError, Place


class Statements(Assignments):
    result: Value | None = None
    """What the last `return` gave."""
    _completed = ""
    """If the innermost loop has an `else`, the flag on which that waits."""

    def statements(self, nodes: list[ast.stmt]) -> bool:
        """Returns whether they end in a jump, so that nothing after them can run."""
        for node in nodes:
            first = len(self.block)
            try:
                jumps = self._statement(node)
            except Unsupported as error:
                function = self.source.function
                raise InputError(
                    f"{function.__qualname__} cannot be exported as C: {error}",
                    Place(function.__code__.co_filename, node.lineno),
                ) from None
            if len(self.block) > first and (said := self.source.comment_on(node)):
                own = self.block[first].comment
                self.block[first].comment = said if own in ("", said) else f"{said} {own}"
            if jumps:
                return True
        return False

    def _statement(self, node: ast.stmt) -> bool:
        match node:
            case ast.Assign(targets, expression):
                self._assign_all(targets, self.value(expression))
            case ast.AnnAssign(target, _, expression) if expression:
                self.assign(target, self.value(expression))
            case ast.AugAssign(ast.Name(name) as target, op, expression):
                self.bind(name, self.binary(type(op), *self.values(target, expression)))
            case ast.AugAssign(target, op, expression):
                calls = any(isinstance(each, ast.Call) for each in ast.walk(expression))
                slot, store = self.place(target, pinned=calls)
                operands = self.in_order([lambda: slot, partial(self.value, expression)])
                store(self.binary(type(op), *operands))
            case ast.Expr(expression):
                self.discard(self.value(expression))
            case ast.If(test, body, otherwise):
                return self._branch(self.condition(test), body, otherwise)
            case ast.Assert(test):
                failed = self.unary(ast.Not, self.condition(test))
                return self._branch(failed, [ast.copy_location(ast.Raise(), node)], [])
            case ast.For() | ast.While():
                return self._loop(node)
            case ast.Return(expression):
                self._return(self.value(expression) if expression else self.outer(None))
            case ast.Raise():
                self.emit(f"*{local(FAULT)} = true;")
                kind = NONE if self.findings.returned is None else self.findings.returned
                self.emit(f"return {zero(kind, self.unit)}".strip() + ";")
            case ast.Break():
                if self._completed:
                    self.emit("false", target=self._completed)
                self.emit("break;")
            case ast.Continue():
                self.emit("continue;")
            case ast.Pass() | ast.AnnAssign():
                pass
            case _:
                word = ast.unparse(node).split()[0].rstrip(":")
                raise Unsupported(f"{word!r} has no form in C. Keep to if, for, while and return.")
        return isinstance(node, ast.Return | ast.Raise | ast.Break | ast.Continue)

    def _assign_all(self, targets: list[ast.expr], value: Value) -> None:
        simple = value.stable and value.binding is Binding.ATOM and not self.unit.calls(value.code)
        if len(targets) > 1 and (value.parts or not simple):
            value = self.held(value)
        for target in targets:
            self.assign(target, value)

    def _return(self, value: Value) -> None:
        earlier = value.type if self.findings.returned is None else self.findings.returned
        if (kind := join(earlier, value.type)) is None:
            raise Unsupported(f"it returns {describe(earlier)} or {describe(value.type)}.")
        self.findings.returned, self.result = kind, value
        if kind == NONE:
            self.discard(value)
            self.emit("return;")
        else:
            self.escaped |= value.roots
            self.emit(f"return {self.convert(value, kind).code};")

    def _branch(self, test: Value, body: list[ast.stmt], otherwise: list[ast.stmt]) -> bool:
        if test.constant is not None:
            return self.statements(body if test.constant else otherwise)
        with self.nested() as yes:
            jumps = self.statements(body)
        with self.nested() as no:
            jumps &= self.statements(otherwise)
        self.emit(f"if ({test.code})", effects=test.effects, body=yes, otherwise=no)
        return jumps

    def _loop(self, node: ast.For | ast.While) -> bool:
        outer = self._completed
        self._completed = flag = self.temporary("completed", BOOL) if node.orelse else ""
        if flag:
            self.emit("true", target=flag)
        jumps = self._for(node) if isinstance(node, ast.For) else self._while(node)
        self._completed = outer
        if jumps or not flag:
            return jumps
        breaks = _jumps_in(node.body, ast.Break)
        completed = Value(local(flag), BOOL) if breaks else self.unit.literal(True)
        return self._branch(completed, node.orelse, [])

    def _while(self, node: ast.While) -> bool:
        with self.nested() as body:
            test = self.condition(node.test)
            if test.constant is False:
                return False
            if inside := bool(body):
                with self.nested() as leave:
                    self.emit("break;")
                self.emit(f"if ({self.unary(ast.Not, test).code})", body=leave)
            self.statements(node.body)
        head = "for (;;)" if inside or test.constant else f"while ({test.code})"
        self.emit(head, effects=True, body=body)
        return bool(test.constant) and not _jumps_in(node.body, ast.Break)

    def _for(self, node: ast.For) -> bool:
        start, stop, step, item, by_name = self._sequence(node.iter)
        known = all(each.constant is not None for each in (start, stop, step))
        if step.constant == 0:
            raise Unsupported("the step of its range is 0.")
        turns = range(start.constant, stop.constant, step.constant) if known else None
        if turns is not None and not turns:
            return False
        by_name |= self._indexes_record(node)
        if turns and by_name and not _jumps_in(node.body, ast.Break, ast.Continue):
            return self._unrolled(node, turns, item)
        stop, step = self._invariant(stop, node, "stop"), self._invariant(step, node, "step")
        kind = self.common([start, stop, step], INT)
        target = node.target.id if isinstance(node.target, ast.Name) else ""
        direct = item is _itself and target in self.source.counters and target not in self.variables
        wanted = (target.strip("_") or "turn") if direct else "position"
        name = self.free_counters.pop(wanted, None) or self.names.add(wanted)
        span = (min(turns[0], turns[-1]), max(turns[0], turns[-1])) if turns else None
        if not turns and start.span and stop.span and (step.constant or 0) > 0:
            span = start.span[0], stop.span[1] - 1
        counter = Value(local(name), kind, stable=True, span=span)
        with self.nested() as body:
            if direct:
                self.variables[target] = Variable(counter)
            else:
                self.assign(node.target, item(counter))
            self.statements(node.body)
        if direct:
            del self.variables[target]
        self.free_counters[wanted] = name
        rising, falling = (f"{name} {sign} {stop.within(Binding.SUM)}" for sign in "<>")
        falling = f"{name} >= 0" if stop.constant == -1 else falling
        test = rising if (step.constant or 0) > 0 else falling
        if step.constant is None:
            size = step.within(Binding.SUM)
            test = f"({size} > 0) ? ({rising}) : (({size} < 0) && ({falling}))"
        advance = {1: f"{name}++", -1: f"{name}--"}.get(step.constant, f"{name} += {step.code}")
        head = f"for ({self.unit.declare(kind, name)} = {start.code}; {test}; {advance})"
        self.emit(head, effects=start.effects, body=body)
        return False

    def _invariant(self, bound: Value, loop: ast.For, hint: str) -> Value:
        """Python works out a range once."""
        stored = (self.variables.get(name) for name in names_in([loop], ast.Store))
        moves = any(each.name in locals_in(bound.code) for each in stored if each)
        return self.held(bound, hint) if moves or not bound.stable else bound

    def _unrolled(self, node: ast.For, turns: range, item: Callable[[Value], Value]) -> bool:
        """A struct's members cannot be counted through."""
        target = node.target.id if isinstance(node.target, ast.Name) else ""
        direct = item is _itself and target in self.source.counters
        self.unrolling += 1
        for turn in turns:
            with self.nested() as body:
                if direct:
                    self.variables[target] = Variable(self.unit.literal(turn))
                else:
                    self.assign(node.target, item(self.unit.literal(turn)))
                jumps = self.statements(node.body)
            self.block += body
            if jumps:
                break
        self.unrolling -= 1
        if direct:
            del self.variables[target]
        return jumps

    def _indexes_record(self, loop: ast.For) -> bool:
        counters = set(names_in([loop.target], ast.Store))
        return any(
            isinstance(node, ast.Subscript)
            and (owner := self.variables.get(ast.unparse(node.value))) is not None
            and isinstance(owner.value.type, Record)
            and not counters.isdisjoint(names_in([node.slice], ast.Load))
            for node in ast.walk(loop)
        )

    def _sequence(
        self, node: ast.expr
    ) -> tuple[Value, Value, Value, Callable[[Value], Value], bool]:
        """Start, stop and step, the item at a position, and whether it goes through a record."""
        zero, one = self.unit.literal(0), self.unit.literal(1)
        function = None
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
            function = getattr(self.value(node.func).type, "value", None)
        if isinstance(node, ast.Call) and function is range:
            bounds = self.values(*node.args)
            if not 1 <= len(bounds) <= 3 or self.common(bounds) > LONG:
                raise Unsupported("range() takes one to three whole numbers.")
            bounds = [self.convert(each, max(each.scalar, INT)) for each in bounds]
            start, stop, step = [zero, *bounds, one] if len(bounds) == 1 else [*bounds, one][:3]
            return start, stop, step, _itself, False
        if isinstance(node, ast.Call) and function in (enumerate, zip) and node.args:
            parts = [
                self._sequence(each) for each in node.args[: 1 if function is enumerate else None]
            ]
            if any(
                (p[0].constant, p[2].constant) != (0, 1) or p[1].constant is None for p in parts
            ):
                raise Unsupported("it enumerates or zips a range. Loop over the range itself.")
            items = [part[3] for part in parts]
            if function is enumerate:
                first = [self.held(each) for each in self.values(*node.args[1:])]
                items.insert(0, partial(self.binary, ast.Add, *first) if first else _itself)
            stop = min((part[1] for part in parts), key=lambda each: each.constant)
            by_name = any(part[4] for part in parts)
            return zero, stop, one, lambda i: self.tuple_of([each(i) for each in items]), by_name
        whole = self.value(node)
        rebound = any(self.source.stores[name] > 1 for name in names_in([node], ast.Load))
        whole = replace(self.held(whole) if rebound else self.settled(whole), name=whole.name)
        stop = self.unit.literal(self.length(whole))
        return zero, stop, one, partial(self.element, whole), isinstance(whole.type, Record)


def _itself(position: Value) -> Value:
    return position


def _jumps_in(nodes: list[ast.stmt], *kinds: type) -> bool:
    """Whether a loop's body has such a jump of its own."""
    return any(
        isinstance(node, kinds)
        or (isinstance(node, ast.If) and _jumps_in([*node.body, *node.orelse], *kinds))
        or (isinstance(node, ast.For | ast.While) and _jumps_in(node.orelse, *kinds))
        for node in nodes
    )
