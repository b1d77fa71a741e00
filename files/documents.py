"""YAML as data. Values remember where they were written, and nothing in a file is ever executed.

Scalars follow YAML 1.2, not PyYAML's 1.1: `1e-6` is a number, `010` is ten and `no` is a word.
"""

import codecs
import json
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import yaml

from cellwire.files.commas import could_be_one_number, decimal_comma
from cellwire.files.paths import read_bytes
from cellwire.solver.errors import Faults, InputError, Place

MAX_FILE_BYTES = 16 * 2**20
MAX_VALUES = 1_000_000
MAX_DEPTH = 64

T = TypeVar("T")

_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NOT_WESTERN = re.compile(r"\ufffd|(?!(?<=[A-Za-z])[ß-ÿ]{2}[ -~])[^\0-\x7f\xa0]{2}")
_ESCAPE = re.compile(r"(\\u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2})|\\.")
_PROSE = ("title", "description", "credit")
_KINDS = {
    "diagram": (
        {"blocks", "wires"},
        "Give it to 'cellwire run', or to a scenario as its 'diagram'.",
    ),
    "scenario": ({"diagram", "sweep", "cases"}, "Give it to 'cellwire batch'."),
    "cell": (
        {"capacity_ah", "ocv", "model", "base", "Parameterisation"},
        "Give it to a block as its 'cell', or to 'cellwire describe'.",
    ),
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Text(str):
    """A string that knows the folder of its file, to which it is relative if it is a path."""

    folder = Path()
    real_folder: Path | None = None
    """Where that file really is, if it was reached through a symbolic link."""


class Entries(dict[str, Any]):
    """A mapping that knows where it, and each of its keys, was written."""

    place: Place | None = None
    places: Mapping[Any, Place | None] = {}


class Items(list[Any]):
    """A list that knows where it, and each of its items, was written."""

    place: Place | None = None
    places: Mapping[Any, Place | None] = {}


def place_of(
    values: Any, path: Iterable[str | int] = (), default: Place | None = None
) -> Place | None:
    """Where the value at `path` was written, or else the nearest thing that holds it."""
    place = getattr(values, "place", None) or default
    for key in path:
        place = getattr(values, "places", {}).get(key) or place
        try:
            values = values[key]
        except (LookupError, TypeError):
            break
    return place


def changed(values: Any, key: Any, value: Any, place: Place | None) -> Any:
    """A copy of a mapping or list with one value set. Documents are shared, so none is edited."""
    copy: Any = Entries(values) if isinstance(values, Mapping) else Items(values)
    copy[key] = value
    copy.place = getattr(values, "place", None) or place
    copy.places = {**getattr(values, "places", {}), key: place}
    return copy


def without(values: Mapping[str, Any], keys: Iterable[str]) -> Entries:
    """A copy of a mapping that lacks some keys."""
    dropped = set(keys)
    copy = Entries((key, value) for key, value in values.items() if key not in dropped)
    copy.place, copy.places = getattr(values, "place", None), getattr(values, "places", {})
    return copy


def leniently(
    parse: Callable[[Mapping[str, Any]], T], values: Mapping[str, Any], faults: Faults, block: str
) -> T | None:
    """Report the fault of each key in turn, and parse what is left, if that is enough."""
    dropped: list[str] = []
    while True:
        try:
            return parse(without(values, dropped) if dropped else values)
        except InputError as error:
            # What the absence of a dropped key causes is no fault of the file's.
            if not dropped or error.key not in ("", *dropped):
                faults.add(error, block)
            if error.key not in values or error.key in dropped:
                return None
            dropped.append(error.key)


def read_document(path: Path, kind: str, latest: int) -> Entries:
    """The mapping in a diagram, scenario or cell file, once its format version is checked."""
    contents = read_bytes(path, MAX_FILE_BYTES)
    real_folder = path.resolve().parent if path.is_symlink() else None
    values = _read(contents, str(path), path.absolute().parent, real_folder)
    if not isinstance(values, Entries):
        found = "is empty" if values is None else "does not hold 'name: value' lines"
        message = f"{found}, so it is not a {kind} file. Start from one with 'cellwire new'."
        raise InputError(message, Place(str(path), 1))
    check_version(values, kind, latest)
    return values


def check_kind(values: Mapping[str, Any], kind: str) -> None:
    """Refuse a file that is plainly of another kind, and say what takes it."""
    found = [name for name, (keys, _) in _KINDS.items() if keys & values.keys()]
    if found and kind not in found:
        raise InputError(
            f"this is a {found[0]}, not a {kind}. {_KINDS[found[0]][1]}", place_of(values)
        )


def check_version(values: Mapping[str, Any], kind: str, latest: int) -> None:
    """A file without a version is of the first, now and in every later release."""
    version = values.get("version", 1)
    if isinstance(version, bool) or str(version).removesuffix(".0") not in map(
        str, range(1, latest + 1)
    ):
        raise InputError(
            f"this {kind} has version {version!r}, and this release reads up to version {latest}. "
            f"Upgrade Cellwire, or write 'version: {latest}'.",
            place_of(values, ["version"]),
        )


def parse_value(text: str, place: Place) -> Any:
    """A value typed on the command line, read as it would be in a file."""
    if text.lstrip()[:1] in ("[", "{", '"', "'"):
        return _Parser(text, place, Path.cwd()).document()
    return _scalar(text.strip(), Path.cwd())


def parse_text(
    text: str, start: Place, folder: Path = Path(), real_folder: Path | None = None
) -> Any:
    """The values in a file's text. Paths among them are relative to `folder`."""
    if _is_json(start):
        text = _ESCAPE.sub(lambda each: json.loads(f'"{each[1]}"') if each[1] else each[0], text)
    # Editors and web pages slip in no-break spaces, which YAML would take for part of a name.
    return _Parser(text.replace("\N{NO-BREAK SPACE}", " "), start, folder, real_folder).document()


def _is_json(start: Place) -> bool:
    """JSON is read as YAML. But it may have surrogate pairs, and lists with no spaces."""
    return start.source.lower().endswith(".json")


@lru_cache(maxsize=64)
def _read(contents: bytes, source: str, folder: Path, real_folder: Path | None) -> Any:
    return parse_text(decode(contents, source)[0], Place(source, 1), folder, real_folder)


def decode(contents: bytes, source: str) -> tuple[str, str, bytes]:
    """A file's text, its encoding, and its byte-order mark."""
    mark = next((each for each in _MARKS if contents.startswith(each)), b"")
    likely = _MARKS.get(mark, "utf-8")
    if not mark and b"\0" in contents[:2]:
        likely = "utf-16-be" if contents[0] == 0 else "utf-16-le"
    try:
        return contents[len(mark) :].decode(likely), likely, mark
    except UnicodeDecodeError:
        text = contents.decode("cp1252", errors="replace")
    # Western text has an accent here and there. Any other code page comes out as runs of them.
    for number, line in enumerate(text.splitlines(), 1):
        if _NOT_WESTERN.search(re.sub(r"(^|\s)#.*", "", line)):
            message = "this is not YAML in a known encoding. Save it as UTF-8."
            raise InputError(message, Place(source, number))
    return text, "cp1252", b""


def _scalar(written: str, folder: Path, plain: bool = True) -> Any:
    if plain:
        number = written.replace("\N{MINUS SIGN}", "-")
        if written.lower() in _WORDS:
            return _WORDS[written.lower()]
        if _INTEGER.fullmatch(number):
            return int(number)
        if len(number) < 400 and _FLOAT.fullmatch(number):
            return float(number)
    text = Text(written)
    text.folder = folder
    return text


class _Parser:
    """Builds values from PyYAML's events, counting what aliases would expand to."""

    def __init__(
        self, text: str, start: Place, folder: Path, real_folder: Path | None = None
    ) -> None:
        self.real_folder = real_folder
        self.text, self.start, self.folder = text, start, folder
        self.events: Iterator[Any] = yaml.parse(text.encode(errors="replace"), _LOADER)
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.count = self.deepest = 0

    def document(self) -> Any:
        found = None
        try:
            for event in self.events:
                if (
                    isinstance(event, yaml.NodeEvent)
                    and (value := self._value(event, 0)) is not None
                ):
                    if found is not None:
                        message = "a second document starts here. Remove the '---' line above."
                        raise InputError(message, self._place(event.start_mark))
                    found = value
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None
        except yaml.YAMLError:
            control = re.search(r"[^\t\n\r -~\xa0-\ufffd\U00010000-\U0010ffff]", self.text)
            line = self.text.count("\n", 0, control.start() if control else 0) + 1
            message = "this is not YAML: it holds a control character. Save it as plain text."
            raise InputError(message, Place(self.start.source, self.start.line and line)) from None
        return found

    def _place(self, mark: Any) -> Place:
        return Place(self.start.source, self.start.line and mark.line + 1)

    def _syntax_error(self, error: yaml.MarkedYAMLError) -> InputError:
        mark, opened = error.problem_mark, error.context_mark
        line = "".join(self.text.splitlines()[mark.line : mark.line + 1]) if mark else ""
        remedy = "Check the indentation and brackets, and put quotes round text that has a ':'."
        if "\t" in line:
            remedy = "Replace its tabs with spaces."
        elif "escape" in str(error.problem) or "hexdecimal" in str(error.problem):
            remedy = "Use single quotes round text that has backslashes."
        within = f" ({error.context} from line {opened.line + 1})" if opened else ""
        language = "YAML"
        if _is_json(self.start):
            language, remedy = "JSON", "Check its commas, quotes and brackets."
        message = f"this is not valid {language}: {error.problem}{within}. {remedy}"
        return InputError(message, self._place(mark) if mark else self.start)

    def _comma_error(self, left: Any, right: Any, otherwise: str = "") -> InputError:
        return InputError(
            f"the comma in '{left.value:.40},{right.value:.40}' splits it into two values. Write a "
            f"decimal with a point, as in {left.value:.40}.{right.value:.40}, and thousands with "
            f"no separator.{otherwise}",
            self._place(left.start_mark),
        )

    def _value(self, event: Any, depth: int, prose: bool = False) -> Any:
        place = self._place(event.start_mark)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                message = f"'*{event.anchor}' has no complete '&{event.anchor}' before it. Add one."
                raise InputError(message, place)
            value, size, height = self.anchors[event.anchor]
            self._grow(size, depth + height, place)
            return value
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise InputError(
                f"the tag {event.tag!r} is not allowed: a file is data. Remove it.", place
            )
        before, outer, self.deepest = self.count, self.deepest, 0
        self._grow(1, depth, place)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event.value, self.folder, event.implicit[0] and not prose)
            if self.real_folder and isinstance(value, Text):
                value.real_folder = self.real_folder
        else:
            read = self._entries if isinstance(event, yaml.MappingStartEvent) else self._items
            value = read(depth + 1)
            value.place = place
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before, self.deepest - depth
        self.deepest = max(self.deepest, outer)
        return value

    def _grow(self, size: int, depth: int, place: Place) -> None:
        self.count += size
        self.deepest = max(self.deepest, depth)
        if self.count > MAX_VALUES:
            message = f"the file holds over {MAX_VALUES:,} values once its aliases are expanded"
            raise InputError(f"{message}, which is the limit. Use fewer.", place)
        if depth > MAX_DEPTH:
            raise InputError(
                f"values nest over {MAX_DEPTH} deep, which is the limit. Flatten them.", place
            )

    def _items(self, depth: int) -> Items:
        items, places, written = Items(), {}, []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            places[len(items)] = self._place(event.start_mark)
            items.append(self._value(event, depth))
            written.append(event)
        if not _is_json(self.start) and (suspect := decimal_comma(written)):
            left, right, certain = suspect
            error = self._comma_error(left, right, " If they are two, put a space after the comma.")
            if certain:
                raise error
            place = self._place(left.start_mark)
            warnings.warn_explicit(error.message, UserWarning, place.source, place.line or 1)
        items.places = places
        return items

    def _entries(self, depth: int) -> Entries:
        entries = Entries()
        places: dict[str, Place | None] = {}
        previous = None
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            place = self._place(event.start_mark)
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError("a name is expected before the ':' here. Write one.", place)
            written = next(self.events)
            bare = isinstance(written, yaml.ScalarEvent) and not (written.value or written.style)
            if bare and previous and could_be_one_number(previous, event):
                raise self._comma_error(previous, event, " A list goes within [ ].")
            previous = written
            if (key := event.value) in entries:
                message = f"{key!r} is written twice: here and at {places[key]}."
                raise InputError(f"{message} Rename or remove one.", place)
            entries[key], places[key] = self._value(written, depth, key in _PROSE), place
        merged = entries.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, Entries):
                raise InputError("'<<' merges mappings only. Point it at one.", places["<<"])
            entries.update({key: value for key, value in other.items() if key not in entries})
            places = {**other.places, **places}
        entries.places = places
        return entries
