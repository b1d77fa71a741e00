"""Makes a block anew with drawn numbers: for one draw, or for many at once with columns."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cellwire.cells.model import CellModel
from cellwire.files.paths import FilesRead
from cellwire.solver.contract.declaration import Declared, scalar_fields
from cellwire.solver.contract.user_code import is_user_code
from cellwire.solver.contract.values import Array, Buffer
from cellwire.solver.planning.columns import Column
from cellwire.solver.planning.network import Node
from cellwire.solver.planning.plan import Plan
from cellwire.solver.planning.preparing import Prepared

Drawn = Mapping[str, float]
Uses = Mapping[tuple[Any, ...], str]
"""Where in a block as it is written each drawn number stands."""


class _Stencil:
    """Makes each draw's copy of a validated model that has columns."""

    def __init__(self, model: Declared) -> None:
        self._model = model.model_copy()  # before `prepare` caches anything in it
        self._columns = {n: v.values.tolist() for n, v in vars(model).items() if type(v) is Column}
        self._inner = {
            name: _Stencil(value)
            for name, value in vars(model).items()
            if isinstance(value, CellModel) and Column in map(type, vars(value).values())
        }

    def at(self, draw: int) -> Any:
        values = vars(model := self._model.__copy__())
        for name, column in self._columns.items():
            values[name] = column[draw]
        for name, inner in self._inner.items():
            values[name] = inner.at(draw)
        return model


class Together(NamedTuple):
    """A block for each of many draws."""

    pattern: Node
    stencil: _Stencil
    prepared: list[Prepared]

    def node(self, draw: int) -> Node:
        return Node(self.pattern.name, (self.stencil.at(draw),), self.pattern.place)


class Revalidator:
    """Makes a block of one element. Its cells' curves are objects by now, and pass unexamined."""

    def __init__(
        self, node: Node, written: Mapping[str, Any], uses: Uses, cells: Mapping[str, CellModel]
    ) -> None:
        self._node, self._names = node, set(uses.values())
        self._values = {key: value for key, value in written.items() if key != "type"} | {**cells}
        self._own = {path[0]: name for path, name in uses.items() if len(path) == 1}
        self._cells = [
            (key, type(cell), {field: getattr(cell, field) for field in cell.model_fields_set}, own)
            for key, cell in cells.items()
            if (own := {path[1]: name for path, name in uses.items() if path[0] == key})
        ]

    def __call__(self, drawn: Drawn) -> Node:
        values = self._values | {key: drawn[name] for key, name in self._own.items()}
        for key, model, fields, own in self._cells:
            values[key] = model.model_validate(fields | {f: drawn[name] for f, name in own.items()})
        node = self._node
        return Node(
            node.name, (node.block.model_validate(values, context=FilesRead()),), node.place
        )

    def together(self, plan: Plan, draws: Mapping[str, Array]) -> Together | None:
        """None if the draws must go singly, as they must through a user's code or to a refusal.

        The draws that hold each number's extremes are also made singly. That checks the fields'
        bounds, and that columns gave the same.
        """
        node, used = self._node, [draws[name] for name in self._names]
        models = (v for v in (node.block, *vars(node.block).values()) if isinstance(v, Declared))
        if any(is_user_code(type(model)) for model in models):
            return None
        try:
            with np.errstate(all="raise"):
                cells = {
                    key: _with_columns(getattr(node.block, key), own, draws, {})
                    for key, _, _, own in self._cells
                }
                stencil = _Stencil(block := _with_columns(node.block, self._own, draws, cells))
                prepared = plan.prepared_together(
                    Node(node.name, (block,), node.place), len(used[0])
                )
            for draw in {int(end(values)) for values in used for end in (np.argmin, np.argmax)}:
                alone = self({name: values.item(draw) for name, values in draws.items()})
                single = plan.varied({node.name: alone}, plan.seed)
                if not (single and _same(single.blocks[node.name].prepared, prepared[draw])):
                    return None
        except Exception:
            return None
        return Together(node, stencil, prepared)


def _with_columns(
    like: Declared, fields: Mapping[str, str], draws: Mapping[str, Array], more: Mapping[str, Any]
) -> Any:
    """Raises unless the model's own validators pass every draw."""
    kind = type(like)
    declared = kind.__pydantic_decorators__
    checked = {name for each in declared.field_validators.values() for name in each.info.fields}
    if any(scalar_fields(kind).get(name) is not float or name in checked for name in fields):
        raise TypeError
    values = {name: getattr(like, name) for name in kind.model_fields}
    values |= {field: Column(draws[name]) for field, name in fields.items()} | {**more}
    model = kind.model_construct(like.model_fields_set, **values)
    for name, validator in declared.model_validators.items():
        if validator.info.mode != "before":
            getattr(model, name)()
    return model


def _same(a: Prepared, b: Prepared) -> bool:
    arrays = zip(a.images[0].arrays.values(), b.images[0].arrays.values(), strict=True)
    return a.rows.tobytes() == b.rows.tobytes() and all(
        one is other or (is_plain(one) and is_plain(other) and vars(one) == vars(other))
        for one, other in arrays
    )


def is_plain(array: object) -> bool:
    """Whether it is a buffer that starts as one number."""
    return isinstance(array, Buffer) and np.isscalar(array.fill)
