"""Changes YAML by cutting and inserting text, so that all else keeps its bytes.

A value is given as its source. One that starts with a line break is a block, unindented.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from functools import cached_property
from typing import Any

from cellwire.editor.spans import Key, KeyPath, Span, column, line_end, line_start, spans_of
from cellwire.files.documents import parse_text
from cellwire.files.writing import to_flow
from cellwire.solver.errors import InputError, Place

_Splice = tuple[int, int, str]
_ENDING = re.compile("\r\n|\r|\n")
_LINE = re.compile("[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_SHARED = "that is shared through a YAML alias or merge. Change it in the text."


class Source:
    """A YAML text, as it is edited."""

    def __init__(self, text: str, place: Place) -> None:
        self.text, self.place = text, place
        endings = Counter(_ENDING.findall(text))
        self._ending = max(endings, key=endings.__getitem__, default="\n")

    @cached_property
    def values(self) -> Any:
        return parse_text(self.text, self.place)

    @cached_property
    def root(self) -> Span:
        _ = self.values  # refuses what is not YAML, with its line
        return spans_of(self.text)

    def put(self, path: KeyPath, sources: Mapping[Any, str], order: Sequence[str] = ()) -> None:
        """Set entries or items. A new key goes last, or where `order` has it."""
        span = self.root.at(path)
        if span and span.kind == "alias" and all(isinstance(key, str) for key in sources):
            self._apply([(span.start, span.end, f"{{<<: {self.text[span.start : span.end]}}}")])
            span = self.root.at(path)
        known = span.children if span else {}
        if span:
            self._apply(self._set(span, key, new) for key, new in sources.items() if key in known)
        if added := [(key, new) for key, new in sources.items() if key not in known]:
            self._insert(path, added, order=order)

    def append(
        self,
        path: KeyPath,
        sources: Sequence[str],
        after: int | None = None,
        order: Sequence[str] = (),
    ) -> None:
        """Add items to a list. `order` places its key, if that is new."""
        if sources:
            self._insert(path, [(None, each) for each in sources], after, order)

    def drop(self, path: KeyPath, keys: Iterable[Key]) -> None:
        """Remove entries or items. The comments above them stay."""
        if not (doomed := set(keys)):
            return
        span = self._holding(path, doomed)
        if not span.flow:
            self._apply(self._lines(span.keys[key].start, span.children[key].end) for key in doomed)
            return
        for key in [key for key in reversed(span.children) if key in doomed]:
            self._apply([self._cut_from_brackets(self._holding(path, [key]), key)])

    def rename(self, path: KeyPath, old: str, new: str) -> None:
        """Values that are set in a column stay there, if the new name leaves room."""
        span = self._holding(path, [old])
        key, name = span.keys[old], to_flow(new)
        gap = self.text[key.end : span.children[old].start]
        if re.fullmatch(":  +", gap):
            padded = f"{name}: ".ljust(key.end - key.start + len(gap))
            self._apply([(key.start, key.end + len(gap), padded)])
        else:
            self._apply([(key.start, key.end, name)])

    def retype(self, typed: str) -> None:
        """Take a whole new text, in which the lines that are unchanged keep their endings."""
        old, new = _LINE.findall(self.text), _LINE.findall(typed)
        bare = [[_ENDING.sub("\n", line) for line in lines] for lines in (old, new)]
        lines = [line.replace("\n", self._ending) for line in bare[1]]
        if len(set(_ENDING.findall(self.text))) > 1:
            for i, j, size in SequenceMatcher(None, bare[0], bare[1]).get_matching_blocks():
                lines[j : j + size] = old[i : i + size]
        self._become("".join(lines))

    def _holding(self, path: KeyPath, keys: Iterable[Key]) -> Span:
        span = self.root.at(path)
        if span is None or not set(keys) <= span.children.keys():
            raise InputError(_SHARED)
        return span

    def _set(self, parent: Span, key: Key, source: str) -> _Splice:
        old, name = parent.children[key], parent.keys[key]
        source = self._in_brackets(source) if parent.flow else source
        anchor = f"&{old.anchor} " if old.anchor else ""
        is_block = source.startswith("\n")
        if old.is_block and is_block and not anchor and isinstance(key, str):
            indent = column(self.text, old.start)
            if indent > column(self.text, name.start) or source.startswith("\n-"):
                return old.start, old.end, self._indented(source, indent).lstrip()
        if not (old.is_block or is_block or old.kind == "empty"):
            return old.start, old.end, anchor + source
        colon = "" if isinstance(key, int) else ":"
        if not is_block:
            return name.end, old.end, f"{colon} {anchor}{source}"
        block = self._indented(source, column(self.text, name.start) + 2)
        # A comment beside the old value stays beside the key.
        end = old.end if old.is_block else line_end(self.text, old.end)
        return name.end, end, f"{colon} {anchor}".rstrip() + self.text[old.end : end] + block

    def _insert(
        self,
        path: KeyPath,
        entries: Sequence[tuple[str | None, str]],
        after: Key | None = None,
        order: Sequence[str] = (),
    ) -> None:
        span = self.root.at(path)
        if span and span.children:
            if (span.kind == "sequence") != (entries[0][0] is None):
                raise InputError(f"{path[-1]!r} has the wrong form. Mend it in the text.")
            self._apply([self._beside(span, entries, after, order)])
            return
        block = "".join(f"\n{self._entry(*entry)}" for entry in entries)
        if not path:
            start, end = self.root.start, self.root.end
            lead = self._ending if column(self.text, start) else ""
            self._apply([(start, end, lead + self._indented(f"{block[1:]}\n", 0))])
            return
        parent = self.root.at(path[:-1])
        inherited = parent and not span and (parent.kind == "alias" or "<<" in parent.children)
        if inherited or (span and span.kind == "alias"):
            raise InputError(_SHARED)
        self.put(path[:-1], {path[-1]: block}, order)

    def _beside(
        self,
        span: Span,
        entries: Sequence[tuple[str | None, str]],
        after: Key | None,
        order: Sequence[str],
    ) -> _Splice:
        if after is None:
            key = entries[0][0]
            later = order[order.index(key) + 1 :] if key in order else ()
            after = next((k for k in reversed(span.keys) if k not in later), [*span.keys][-1])
        name, end = span.keys[after], span.children[after].end
        indent = column(self.text, name.start)
        if span.flow:
            own_line = not self.text[name.start - indent : name.start].strip()
            comma = "," + (self._ending + " " * indent if own_line else " ")
            written = (
                ("" if key is None else f"{to_flow(key)}: ") + self._in_brackets(source)
                for key, source in entries
            )
            gap = " " * (span.children[after].kind == "empty")
            return end, end, gap + "".join(comma + each for each in written)
        width = self._value_column(span, after) - indent
        block = "".join(f"\n{self._entry(key, source, width)}" for key, source in entries)
        end = line_end(self.text, end)
        if ending := _ENDING.match(self.text, end):
            lines = self._indented(block, indent).removeprefix(self._ending) + self._ending
            return ending.end(), ending.end(), lines
        return end, end, self._indented(block, indent)

    def _value_column(self, span: Span, key: Key) -> int:
        """The column in which a mapping's values are set, or 0 if they are not."""
        at = column(self.text, span.children[key].start)
        padded = (
            column(self.text, child.start) == at
            and self.text[child.start - 2 : child.start] == "  "
            for child in span.children.values()
            if not child.is_block
        )
        return at if any(padded) else 0

    def _entry(self, key: str | None, source: str, width: int = 0) -> str:
        head = "-" if key is None else f"{to_flow(key)}:"
        if source.startswith("\n"):
            return head + re.sub("\n(?=.)", "\n  ", source)
        return (f"{head} ".ljust(width) + source).rstrip()

    def _indented(self, block: str, indent: int) -> str:
        return re.sub("\n(?=.)", "\n" + " " * indent, block).replace("\n", self._ending)

    def _in_brackets(self, source: str) -> str:
        """Commas and line breaks mean something else there."""
        if source[:1] in ("", "[", "{", '"', "'") or not re.search(r"[\n,\[\]{}]", source):
            return source
        return to_flow(parse_text(source, self.place))

    def _lines(self, start: int, end: int) -> _Splice:
        end = line_end(self.text, end)
        ending = _ENDING.match(self.text, end)
        return line_start(self.text, start), ending.end() if ending else end, ""

    def _cut_from_brackets(self, span: Span, key: Key) -> _Splice:
        start, end = span.keys[key].start, span.children[key].end
        comma = re.compile(r"[ \t]*,[ \t]*").match(self.text, end)
        end = comma.end() if comma else end
        rest = self.text[end : line_end(self.text, end)].strip()
        if not self.text[line_start(self.text, start) : start].strip() and rest[:1] in ("", "#"):
            return self._lines(start, end)
        before = None if comma else re.search(r",\s*\Z", self.text[span.start : start])
        return span.start + before.start() if before else start, end, ""

    def _apply(self, splices: Iterable[_Splice]) -> None:
        text = self.text
        for start, end, new in sorted(splices, reverse=True):
            text = text[:start] + new + text[end:]
        self._become(text)

    def _become(self, text: str) -> None:
        if text != self.text:
            self.text = text
            for stale in ("values", "root"):
                self.__dict__.pop(stale, None)
