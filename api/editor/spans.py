"""Where each value of a YAML text starts and ends, and how a value is spelt."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import yaml

from cellwire.files.writing import to_flow

Key = str | int
KeyPath = tuple[Key, ...]

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_BREAK = re.compile("\r\n|[\r\n\x85\u2028\u2029]")
_COLON = re.compile(r"[ \t]*:")


@dataclass
class Span:
    kind: Literal["scalar", "empty", "alias", "mapping", "sequence"]
    start: int
    end: int
    flow: bool = False
    anchor: str | None = None
    children: dict[Key, "Span"] = field(default_factory=dict)
    keys: dict[Key, "Span"] = field(default_factory=dict)
    """Each child's name, or the dash of its item. An item in brackets stands for itself."""

    @property
    def is_block(self) -> bool:
        return self.kind in ("mapping", "sequence") and not self.flow

    @property
    def is_shared(self) -> bool:
        """Whether it is or holds an anchor or an alias."""
        inside = any(child.is_shared for child in self.children.values())
        return inside or self.kind == "alias" or self.anchor is not None

    def at(self, path: KeyPath) -> "Span | None":
        span: Span | None = self
        for key in path:
            span = span.children.get(key) if span else None
        return span


def spans_of(text: str) -> Span:
    """The root of a text that is valid YAML."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as the reader of files does
    events = yaml.parse(text.encode(errors="replace"), _LOADER)
    reader = _Reader(text, events)
    roots = (reader.span(event) for event in events if isinstance(event, yaml.NodeEvent))
    return next((r for r in roots if r.kind != "empty"), Span("empty", len(text), len(text)))


class _Reader:
    def __init__(self, text: str, events: Iterator[Any]) -> None:
        self.text, self.events = text, events
        self.lines = [*line_starts(text), len(text)]

    def offset(self, mark: Any) -> int:
        # libyaml's own index counts bytes in some releases and characters in others.
        return min(self.lines[mark.line] + int(mark.column), len(self.text))

    def span(self, event: Any) -> Span:
        start, end = self.offset(event.start_mark), self.offset(event.end_mark)
        if isinstance(event, yaml.AliasEvent):
            return Span("alias", start, end)
        if isinstance(event, yaml.ScalarEvent):
            end = start + len(self.text[start:end].rstrip())
            return Span("scalar" if end > start else "empty", start, end, anchor=event.anchor)
        is_mapping = isinstance(event, yaml.MappingStartEvent)
        kind: Literal["mapping", "sequence"] = "mapping" if is_mapping else "sequence"
        span = Span(kind, start, end, bool(event.flow_style), event.anchor)
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            key = child = self.span(event)
            name: Key = event.value if is_mapping else len(span.children)
            if is_mapping and (child := self.span(next(self.events))).kind == "empty":
                colon = _COLON.match(self.text, key.end)
                child.start = child.end = colon.end() if colon else key.end
            elif not is_mapping and not span.flow:
                dash = self.text.rindex("-", 0, child.start)
                key = Span("scalar", dash, dash + 1)
            span.keys[name], span.children[name] = key, child
            span.end = child.end
        # The end mark of a block takes in the comments that follow it.
        if span.flow:
            span.end = self.offset(event.end_mark)
        return span


def line_starts(text: str) -> list[int]:
    return [0, *(found.end() for found in _BREAK.finditer(text))]


def line_start(text: str, at: int) -> int:
    return max(text.rfind("\n", 0, at), text.rfind("\r", 0, at)) + 1


def line_end(text: str, at: int) -> int:
    """Where the line's ending starts."""
    found = re.compile("[\r\n]").search(text, at)
    return found.start() if found else len(text)


def column(text: str, at: int) -> int:
    return at - line_start(text, at)


def source_of(text: str, span: Span | None, value: Any) -> str:
    """A value as it is written, but with no alias. A block comes unindented, after a line break."""
    if span is None or span.is_shared:
        return to_flow(value)
    lines = _unindented(text, span.start, span.end)
    if not span.is_block:
        return lines[0] if len(lines) == 1 else to_flow(value)
    return "".join(f"\n{line}" for line in lines)


def entry_lines(text: str, mapping: Span | None, key: Key) -> list[str]:
    """An entry of a block mapping, unindented, with the comment beside it."""
    if mapping is None or mapping.flow or key not in mapping.keys:
        return []
    start, end = mapping.keys[key].start, line_end(text, mapping.children[key].end)
    return _unindented(text, start, end)


def _unindented(text: str, start: int, end: int) -> list[str]:
    first, *rest = _BREAK.split(text[start:end])
    return [first, *(re.sub(f"^ {{0,{column(text, start)}}}", "", line) for line in rest)]
