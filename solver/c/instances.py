"""A block's memory in C: its parameters, its part of the state, and how that starts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellwire.solver.c import text
from cellwire.solver.c.kinds import LONG, Array, Record, Scalar, Type
from cellwire.solver.c.records import Records, braced, for_each, repeated, values_of
from cellwire.solver.c.unit import SELF, Section
from cellwire.solver.contract.streams import stream_key
from cellwire.solver.contract.user_code import guarded, is_user_code
from cellwire.solver.errors import InputError
from cellwire.solver.limits import MAX_EXPORTED_VALUES, MAX_TICKS
from cellwire.solver.planning.layout import Fields, Image, Kind, Layout
from cellwire.solver.planning.plan import Placed, Plan
from cellwire.solver.planning.preparing import Prepared, prepare

KEPT = ("outputs", "state", "gate", "random")
"""The records that last from one step to the next."""
_ROLES = (*KEPT, "params", "work", "events")


def prepared_for_ever(block: Placed, plan: Plan) -> Prepared:
    """C has no duration, so a window or a delay is not cut short to fit one.

    A user's block may size its arrays by `context.samples`, and keeps those of the diagram.
    """
    node = block.wired.node
    with guarded(node.place, f"{node} cannot be exported: "):
        if not node.block.compiled:
            raise InputError(
                "it runs as plain Python (compiled = False). Give it compiled kernels, or use "
                "--block to export a part without it."
            )
        ticks = plan.ticks if is_user_code(type(node.block)) else MAX_TICKS
        prepared = prepare(block.wired, block.rate, plan.timeline, ticks, plan.seed, compact=True)
        if (values := prepared.buffer_bytes // 8) > MAX_EXPORTED_VALUES:
            raise InputError(
                f"its state holds {values:,} values, and the limit is {MAX_EXPORTED_VALUES:,}. "
                f"Change {max(prepared.buffers, key=lambda b: math.prod(b.shape)).sized_by}."
            )
    return prepared


@dataclass(frozen=True, eq=False)
class Instance:
    """Copies of a block that have the same types, and so make an array."""

    block: Placed
    layout: Layout
    name: str
    copies: range
    images: tuple[Image, ...]
    types: dict[str, Record]
    records: Records

    @property
    def owner(self) -> str:
        return owner_of(self.block)

    @property
    def index(self) -> str:
        return "[copy]" if len(self.copies) > 1 else ""

    @property
    def length(self) -> str:
        return f"[{len(self.copies)}]" if len(self.copies) > 1 else ""

    @property
    def memory(self) -> str:
        return f"state->{self.name}{self.index}"

    @property
    def kept(self) -> list[str]:
        return [role for role in KEPT if self.records.is_used(self.types[role])]

    def each_copy(self, lines: list[str]) -> list[str]:
        return repeated("copy", len(self.copies), lines) if self.index and lines else lines

    @cached_property
    def params(self) -> str:
        """The address of its constants."""
        unit, kind = self.records.unit, self.types["params"]
        indent = text.INDENT * (len(set(map(id, self.images))) > 1)
        each = [
            self.records.initialiser(kind, self.layout.params, image, self.name, indent)
            for image in (self.images if indent else self.images[:1])
        ]
        declared = unit.declare(kind, SELF, const=True, stored=True)
        if len(set(each)) == 1:
            data, index = each[0].replace(f"\n{indent}", "\n"), ""
        else:
            data, index = "{\n" + "".join(f"    {one},\n" for one in each) + "}", self.index
        definition = f"static {declared}{self.length * bool(index)} = {data};"
        return (
            f"&{unit.define(Section.DATA, f'{self.name}_constants', definition, definition)}{index}"
        )

    @cached_property
    def restart(self) -> str:
        """A call that gives the outputs and the state their starting values."""
        unit = self.records.unit

        def definition() -> str:
            lines = []
            for role in self.kept:
                if role in ("outputs", "state"):
                    lines += [
                        f"(void)memset(&{self.memory}.{role}, 0, sizeof {self.memory}.{role});"
                    ]
                    lines += self._starting(role, getattr(self.layout, role))
            head = (
                f"static void {SELF}({unit.name}_state *state{', int32_t copy' * bool(self.index)})"
            )
            lines = lines or ["(void)state;", *["(void)copy;"] * bool(self.index)]
            return "\n".join([head, *braced("", lines)])

        mark = unit.define(Section.FUNCTION, f"{self.name}_start", definition, (self, "start"))
        return f"{mark}(state{', copy' * bool(self.index)});"

    def start(self, seed: int) -> list[str]:
        """What `init` does for it, once the state is zeroed."""
        lines = [self.restart] if {"outputs", "state"} & set(self.kept) else []
        lines += self._starting("gate", self.layout.gate)
        for path, _, _ in self.records.leaves(self.types["random"], self.layout.random):
            keys = np.array([stream_key(seed, self.block.wired.node.name, c) for c in self.copies])
            lines += self._filled(f"{self.memory}.random.{path}", "seed", LONG, list(keys))
        return self.each_copy(lines)

    def _starting(self, role: str, fields: Fields) -> list[str]:
        lines = []
        for path, field, kind in self.records.leaves(self.types[role], fields):
            if field.kind is Kind.TABLE:
                node = self.block.wired.node
                message = f"{node} keeps the Table {field.name!r} in its state. Move it to params."
                raise InputError(message, node.place)
            values = [values_of(field, image) for image in self.images]
            lines += self._filled(f"{self.memory}.{role}.{path}", field.name, kind, values)
        return lines

    def _filled(self, target: str, hint: str, kind: Type, values: list[np.ndarray]) -> list[str]:
        """Sets zeroed memory to these values, one for each copy."""
        unit = self.records.unit
        element = kind.element if isinstance(kind, Array) else kind
        assert isinstance(element, Scalar)
        stacked = np.array(values)
        if not any(stacked.tobytes()):
            return []
        if stacked.tobytes() == stacked.ravel()[:1].tobytes() * stacked.size:
            number = unit.number(stacked.flat[0].item(), element)
            return for_each(kind, lambda at: [f"{target}{at} = {number};"])
        same = stacked.tobytes() == stacked[0].tobytes() * len(stacked)
        table = unit.table(f"{self.name}_initial_{hint}", stacked[0] if same else stacked, element)
        source = table.code + self.index * (not same)
        if isinstance(kind, Array):
            return [f"(void)memcpy({target}, {source}, sizeof {target});"]
        return [f"{target} = {source};"]

    def is_finite(self) -> str:
        """A call that tells whether its state is sound, or nothing if it cannot be otherwise."""
        unit, kind, lines = self.records.unit, self.types["state"], []
        checked = set(self.layout.checked)
        for path, field, each in self.records.leaves(kind, self.layout.state):
            if field.slot in checked and field.size:
                test = f"finite = finite && isfinite(state->{path}{{}});"
                lines += for_each(each, lambda at: [test.format(at)])  # noqa: B023
        if not lines:
            return ""
        head = f"static bool {SELF}(const {kind.struct.symbol} *state)"
        body = braced("", ["bool finite = true;", *lines, "return finite;"])
        mark = unit.define(Section.FUNCTION, f"{self.owner}_is_finite", "\n".join([head, *body]))
        return f"{mark}(&{self.memory}.state)"


def owner_of(block: Placed) -> str:
    declared = block.wired.node.block
    return declared.type_name or type(declared).__name__.lower()


def instances_of(
    block: Placed, prepared: Prepared, names: text.Namespace, records: Records
) -> list[Instance]:
    """One for all its copies, unless their tables or buffers differ in length."""
    layout, owner, name = prepared.layout, owner_of(block), block.wired.node.name
    types = {
        id(image): {
            role: records.record(
                role, "block" if role in ("gate", "random") else owner, getattr(layout, role), image
            )
            for role in _ROLES
        }
        for image in {id(image): image for image in prepared.images}.values()
    }
    first, count = types[id(prepared.images[0])], len(prepared.images)
    if all(each == first for each in types.values()):
        return [
            Instance(block, layout, names.add(name), range(count), prepared.images, first, records)
        ]
    return [
        Instance(
            block,
            layout,
            names.add(f"{name}_{i}"),
            range(i, i + 1),
            (image,),
            types[id(image)],
            records,
        )
        for i, image in enumerate(prepared.images)
    ]
