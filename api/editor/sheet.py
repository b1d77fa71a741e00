"""One diagram within a text: the whole file, or a subsystem that is written in place."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import count, pairwise
from typing import Any

from cellwire.diagrams.loading.format import DiagramFile, chain_ends
from cellwire.editor.spans import KeyPath
from cellwire.editor.splicing import Source
from cellwire.files.writing import to_flow

Link = tuple[str, str]
"""A wire's source and target, as they are written."""
Position = tuple[float, float]

KEY_ORDER = tuple(DiagramFile.model_fields)
SIDES = ("inputs", "outputs")


class Sheet:
    """A box on it is a block, by its name, or a port, as in 'inputs.current'."""

    def __init__(self, source: Source, path: KeyPath = ()) -> None:
        self.source, self.path = source, path

    @property
    def values(self) -> Mapping[str, Any]:
        values = self.source.values
        for key in self.path:
            values = values.get(key) if isinstance(values, Mapping) else None
        return values if isinstance(values, Mapping) else {}

    @property
    def outer(self) -> "tuple[Sheet, str] | None":
        """The sheet that this one is written in, and its name there."""
        return (Sheet(self.source, self.path[:-3]), str(self.path[-2])) if self.path else None

    def section(self, name: str) -> Mapping[str, Any]:
        values = self.values.get(name)
        return values if isinstance(values, Mapping) else {}

    def block(self, name: str) -> Mapping[str, Any]:
        written = self.section("blocks").get(name)
        return written if isinstance(written, Mapping) else {}

    def ports(self, side: str) -> list[str]:
        names = self.values.get(side)
        return [str(name) for name in names] if isinstance(names, list | Mapping) else []

    def names(self) -> set[str]:
        return {*self.section("blocks"), *self.ports("inputs"), *self.ports("outputs")}

    def chains(self) -> list[list[Link]]:
        wires = self.values.get("wires")
        return [
            list(pairwise(chain_ends(str(chain)))) if isinstance(chain, str) else []
            for chain in (wires if isinstance(wires, list) else ())
        ]

    def box_at(self, end: str, is_source: bool) -> str:
        """The box that the end of a wire names."""
        for side in SIDES if is_source else SIDES[1:]:
            if end in self.ports(side):
                return f"{side}.{end}"
        return end.partition(".")[0].strip()

    def put(self, section: str, sources: Mapping[str, str]) -> None:
        self.source.put((*self.path, section), sources, KEY_ORDER)

    def append(self, section: str, sources: list[str]) -> None:
        self.source.append((*self.path, section), sources, order=KEY_ORDER)

    def drop(self, section: str, keys: Iterable[str | int]) -> None:
        """A section that is left empty goes too, but for the blocks."""
        if keys := list(keys):
            self.source.drop((*self.path, section), keys)
            if section != "blocks" and not self.values.get(section):
                self.source.drop(self.path, [section])

    def place(self, positions: Mapping[str, Position]) -> None:
        self.put("layout", {box: f"[{x:.0f}, {y:.0f}]" for box, (x, y) in positions.items()})

    def rewire(self, change: Callable[[Link], Link | None]) -> None:
        """Change or remove links. A chain is cut where they no longer meet."""
        changed = {
            number: joined(filter(None, links))
            for number, chain in enumerate(self.chains())
            if (links := [change(link) for link in chain]) != chain
        }
        path, gone = (*self.path, "wires"), [n for n, chains in changed.items() if not chains]
        if kept := {number: chains[0] for number, chains in changed.items() if chains}:
            self.source.put(path, kept)
        self.drop("wires", gone)
        for number in reversed(kept):
            now_at = number - sum(each < number for each in gone)
            self.source.append(path, changed[number][1:], after=now_at)


def joined(links: Iterable[Link]) -> list[str]:
    """The source of each chain that these links make, in their order."""
    chains: list[list[str]] = []
    for source, target in links:
        if chains and chains[-1][-1] == source:
            chains[-1].append(target)
        else:
            chains.append([source, target])
    return [to_flow(" -> ".join(chain)) for chain in chains]


def unused(wanted: str, taken: Collection[str]) -> str:
    return next(name for name in _numbered(wanted) if name not in taken)


def _numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name.rstrip('0123456789')}{number}" for number in count(2))


def with_head(end: str, old: str, new: str) -> str:
    """A dotted name, with its first parts replaced if they are `old`."""
    parts, head = [part.strip() for part in end.split(".")], old.split(".")
    return ".".join([new, *parts[len(head) :]]) if parts[: len(head)] == head else end
