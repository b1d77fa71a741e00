"""A case's plan for each draw, made by changing only the blocks that the drawn numbers reach.

Each of those is still validated and prepared, for many draws at once where it allows that. What is
saved is the rest: editing and flattening the document, reading cells, wiring and ordering.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from cellwire.cells.edits import undotted
from cellwire.cells.model import CellModel
from cellwire.diagrams.loading.assembly import Assembly
from cellwire.diagrams.loading.nodes import make_node
from cellwire.files.documents import changed, place_of
from cellwire.files.paths import FilesRead
from cellwire.scenarios.execution.revalidating import Drawn, Revalidator, Together, Uses, is_plain
from cellwire.solver.contract.declaration import scalar_fields
from cellwire.solver.contract.user_code import is_user_code
from cellwire.solver.contract.values import Array
from cellwire.solver.planning.network import Node
from cellwire.solver.planning.plan import Plan

_MAX_LIGHT_ROWS = 2000
_TOGETHER = 256

_Path = tuple[Any, ...]


class Redraw:
    """`assembly` and `plan` were made from the very objects in `drawn`, which shows their way."""

    def __init__(self, assembly: Assembly, plan: Plan, drawn: Drawn) -> None:
        self._pattern = plan
        self._makers: dict[str, Callable[[Drawn], Node]] = {}
        names, used = {id(value): name for name, value in drawn.items()}, set[str]()
        for name, made in assembly.made.items():
            written = undotted(made.written)
            if uses := dict(_find(written, names)):
                used.update(uses.values())
                self._makers[name] = _maker(made.node, written, uses)
        # One that reaches no block, such as `duration`, changes the whole.
        self._possible = used == drawn.keys()
        self._window: tuple[Mapping[str, Array], int, dict[str, Together]] | None = None
        """The draws, the first of those that were last prepared together, and their blocks."""

    def plan(self, draws: Mapping[str, Array], draw: int, seed: int) -> Plan | None:
        """None if the draw must be planned in full, which also finds the words for a refusal."""
        if not self._possible:
            return None
        try:
            together, place = self._together(draws, draw - draw % _TOGETHER), draw % _TOGETHER
            drawn = {name: values.item(draw) for name, values in draws.items()}
            nodes = {
                name: together[name].node(place) if name in together else make(drawn)
                for name, make in self._makers.items()
            }
            ready = {name: each.prepared[place] for name, each in together.items()}
            return self._pattern.varied(nodes, seed, ready)
        except Exception:
            return None

    def _together(self, draws: Mapping[str, Array], first: int) -> dict[str, Together]:
        if not (self._window and self._window[0] is draws and self._window[1] == first):
            some = {name: values[first : first + _TOGETHER] for name, values in draws.items()}
            found = {
                name: together
                for name, make in self._makers.items()
                if isinstance(make, Revalidator) and self._pattern.rows <= _MAX_LIGHT_ROWS
                if (together := make.together(self._pattern, some))
            }
            self._window = draws, first, found
        return self._window[2]

    def is_light(self, plan: Plan) -> bool:
        """Whether thousands of such plans can be kept: few numbers, and no array of its own."""
        return (
            plan.rows <= _MAX_LIGHT_ROWS
            and all(
                array is old.arrays[slot] or is_plain(array)
                for name, block in plan.blocks.items()
                if (known := self._pattern.blocks[name]) is not block
                for image, old in zip(block.prepared.images, known.prepared.images, strict=True)
                for slot, array in image.arrays.items()
            )
            and not any(block.prepared.seeded for block in plan.blocks.values())
        )


def _find(value: Any, names: Mapping[int, str], path: _Path = ()) -> Iterator[tuple[_Path, str]]:
    if id(value) in names:
        yield path, names[id(value)]
    elif isinstance(value, Mapping | list | tuple):
        for key, inner in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _find(inner, names, (*path, key))


def _maker(node: Node, written: Mapping[str, Any], uses: Uses) -> Callable[[Drawn], Node]:
    cells = {
        key: cell
        for key in written
        if isinstance(cell := vars(node.block).get(key), CellModel)
        and not is_user_code(type(node.block))
        and all(_is_own_number(cell, path[1:]) for path in uses if path[0] == key)
    }
    numbers = scalar_fields(type(node.block))
    direct = all(len(path) == 1 or path[0] in cells for path in uses) and all(
        isinstance(written[key], str | float | int | None) for key in numbers.keys() & written
    )
    return (
        Revalidator(node, written, uses, cells) if direct else partial(_remade, node, written, uses)
    )


def _is_own_number(cell: CellModel, path: _Path) -> bool:
    return len(path) == 1 and path[0] in scalar_fields(type(cell)) and not is_user_code(type(cell))


def _remade(node: Node, written: Mapping[str, Any], uses: Uses, drawn: Drawn) -> Node:
    for path, name in uses.items():
        written = _with(written, path, drawn[name])
    return make_node(node.name, written, node.place, FilesRead())


def _with(values: Any, path: _Path, value: float) -> Any:
    inner = _with(values[path[0]], path[1:], value) if path[1:] else value
    return changed(values, path[0], inner, place_of(values, path[:1]))
