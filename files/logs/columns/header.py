"""Finding the row of headings, and giving each role its columns."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from statistics import mode

from cellwire.files.logs.columns import units
from cellwire.files.logs.columns.headings import (
    UNITS,
    cell_family,
    has_scaled_unit,
    meanings,
    unit_in,
)
from cellwire.files.logs.options import LOG_OPTIONS, LogOptions
from cellwire.solver.errors import InputError, listing, suggest

SEARCHED_ROWS = 5000
_LATE_CANDIDATES = 200
TIMES = ("time", "clock", "step_time")
_NAMED = tuple(name.removesuffix("_column") for name in LOG_OPTIONS if name.endswith("_column"))
_STARTS_AS_NUMBER = re.compile(r"""\s*["'(]?[-+−]?[.,]?\d""")

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    unit: str | None = None
    rank: int = 0
    named: bool = False
    """Whether the user chose it."""


@dataclass(frozen=True)
class Header:
    """A table's headings, and the columns that could play each role, best first."""

    headings: tuple[str, ...]
    roles: dict[str, list[Column]]
    row: int = -1
    """Where the headings are, from 0."""
    body: int = 0
    """Where the data start."""

    @property
    def lacks(self) -> str | None:
        """The quantity without which this is no log, if one is missing."""
        if not any(role in self.roles for role in TIMES):
            return "time"
        return None if self.load else "current"

    @property
    def load(self) -> str | None:
        """The role that tells the current. Only a net counter with a unit will do for that."""
        counter = self.roles.get("counter", [])[:1] if "voltage" in self.roles else []
        last_resort = "counter" if any(c.rank == 0 and c.unit for c in counter) else None
        return next((role for role in ("current", "power") if role in self.roles), last_resort)

    @property
    def score(self) -> tuple[bool, bool, int]:
        return not self.lacks, "voltage" in self.roles and self.load != "counter", len(self.roles)

    @property
    def is_indented(self) -> bool:
        """Whether the first column has no heading, which leaves it to lines of a higher level."""
        return self.row >= 0 and not self.headings[0]

    @property
    def margin(self) -> range:
        """The unnamed columns on the left, or else the first: where a summary row shows itself."""
        return range(max(1, next((k for k, text in enumerate(self.headings) if text), 0)))

    @property
    def wanted(self) -> list[int]:
        used = {column.index for columns in self.roles.values() for column in columns}
        return sorted(used.union(self.margin))


def is_number(cell: str) -> bool:
    return bool(_STARTS_AS_NUMBER.match(cell))


def assign(headings: Sequence[str], options: LogOptions, row: int = -1, body: int = 0) -> Header:
    """Give roles to headings. A column that the user named and is not there leaves a role empty."""
    roles: dict[str, list[Column]] = {}
    for index, heading in enumerate(headings):
        for meaning in meanings(heading) if heading else ():
            column = Column(index, heading, meaning.unit, meaning.rank)
            roles.setdefault(meaning.role, []).append(column)
    _part_time_from_temperature(roles)
    roles["cell_voltages"] = _cell_voltages(headings)
    for role, name in _choices(options).items():
        for replaced in ("charged", "discharged") if role == "counter" else ():
            roles.pop(replaced, None)
        roles[role] = []
        if (at := _locate(name, headings)) is not None:
            roles = {r: [c for c in cs if c.index != at or c.named] for r, cs in roles.items()}
            heading = headings[at] or f"column {at + 1}"
            roles[role] = [Column(at, heading, unit_in(headings[at], role), named=True)]
    if roles.get("current") and options.power_column is None:
        roles.pop("power", None)
    elif roles.get("power") and options.current_column is None:
        roles.pop("current", None)
    ranked = {role: sorted(found, key=lambda c: c.rank) for role, found in roles.items() if found}
    return Header(tuple(headings), ranked, row, body)


def find_header(rows: Rows, options: LogOptions) -> Header:
    """The most log-like row of headings that has numbers under it, though it may lack a role."""
    if options.header_row and options.header_row > SEARCHED_ROWS:
        raise _too_late(options.header_row)
    if options.header_row == 0 or len(rows) < (options.header_row or 1):
        return _headless(rows, options)
    if options.header_row is not None:
        return _header_at(rows, options.header_row - 1, options)
    best, numeric = None, 0
    for index, row in enumerate(rows):
        if _is_data(row):
            numeric += 1
            if best and best.score[:2] == (True, True) and numeric > 200:
                break
        elif sum(bool(cell.strip()) for cell in row) >= 2:
            header = _header_at(rows, index, options)
            under = [each for each in rows[header.body : header.body + 8] if any(each)][:4]
            if not under or _holds_numbers(header, under):
                best = header if best is None or header.score > best.score else best
    bare = _headless(rows, options)
    # The settings above a table without headings are narrower than it.
    is_setting = (
        best and len(best.headings) < len(bare.headings) and best.score[:2] <= bare.score[:2]
    )
    return bare if best is None or is_setting else best


def refuse_late_headings(rows: Iterable[Sequence[str]], options: LogOptions) -> None:
    """For a table with no headings in its first rows: say so if they come in the rest, `rows`."""
    for number, row in islice(_above_data(rows), _LATE_CANDIDATES):
        if not assign([cell.strip(' "#') for cell in row], options).lacks:
            raise _too_late(SEARCHED_ROWS + number)


def _above_data(rows: Iterable[Sequence[str]]) -> Iterator[tuple[int, Sequence[str]]]:
    """The last two rows of text before each run of data, since one may hold units."""
    above: deque[tuple[int, Sequence[str]]] = deque(maxlen=2)
    for number, row in enumerate(rows, 1):
        if _is_data(row):
            yield from above
            above.clear()
        elif any(row):
            above.append((number, row))


def _too_late(line: int) -> InputError:
    return InputError(
        f"has its headings on line {line:,}, and they must be in the first {SEARCHED_ROWS:,}. "
        "Delete the lines above them."
    )


def require(header: Header, options: LogOptions) -> None:
    """Refuse a table that lacks a needed column, or one that the user named."""
    names = [heading for heading in header.headings if heading]
    known = f"\nIts columns are: {listing(f'{name:.60}' for name in names)}." if names else ""
    for role, name in _choices(options).items():
        if role not in header.roles and name.lower() != "none":
            flag = f"--{role}-column"
            raise InputError(f"has no column {name!r} for {flag}.{suggest(name, names)}{known}")
    if header.lacks and not names:
        raise InputError(
            "has no row of headings over numbers. Add one, such as 'time,current,voltage', or "
            "number the columns with --time-column, --current-column and --voltage-column."
        )
    if header.lacks:
        role = header.lacks
        raise InputError(
            f"has no column that is known as {role}.{suggest(role, names)} Name it with "
            f"--{role}-column, or give the headings' place with --header-row.{known}"
        )
    for role in ("time", "current", "voltage", "temperature"):
        for column in header.roles.get(role, [])[:1]:
            if has_scaled_unit(column.heading):
                raise InputError(f"{column.heading!r} has a factor in its unit. Multiply it out.")
            unknown = column.unit is None and re.search(r"[(\[].*[^\W\d].*[)\]]", column.heading)
            if unknown and role == "current" and not options.current_unit:
                raise InputError(
                    f"{column.heading!r} is not in a known unit of current. Convert it to A, or "
                    "give its unit with --current-unit."
                )


def _choices(options: LogOptions) -> dict[str, str]:
    return {r: name for r in _NAMED if (name := getattr(options, f"{r}_column")) is not None}


def _locate(name: str, headings: Sequence[str]) -> int | None:
    if name.lower() == "none":
        return None
    if name in headings:
        return headings.index(name)
    if re.fullmatch(r"[0-9]{1,6}", name):
        return int(name) - 1 if 0 < int(name) <= len(headings) else None
    for trim in (str, lambda heading: re.sub(r"\s*[(\[/].*", "", heading)):
        alike = [k for k, h in enumerate(headings) if units.words(trim(h)) == units.words(name)]
        if len(alike) == 1:
            return alike[0]
    return None


def _cell_voltages(headings: Sequence[str]) -> list[Column]:
    """The largest family of numbered voltages, if it has more than one."""
    families: dict[str, list[Column]] = {}
    for index, heading in enumerate(headings):
        if len(heading) < 60 and (family := cell_family(heading)):
            families.setdefault(family, []).append(Column(index, heading))
    return max((each for each in families.values() if len(each) > 1), key=len, default=[])


def _part_time_from_temperature(roles: dict[str, list[Column]]) -> None:
    """A bare `t` or `T` is the time only if nothing else is; of the two, `t` is."""
    times, temperatures = roles.get("time", []), roles.get("temperature", [])
    both = {c.index for c in times} & {c.index for c in temperatures}
    others = [c for c in times if c.index not in both]
    if not others and not ("clock" in roles and all(c.heading == "T" for c in times)):
        others = sorted(times, key=lambda c: not c.heading.islower())[:1]
    roles["time"] = others
    roles["temperature"] = [c for c in temperatures if c.index not in {o.index for o in others}]


def _is_data(row: Sequence[str]) -> bool:
    return 2 * sum(map(is_number, row)) >= max(1, sum(bool(cell.strip()) for cell in row))


def _holds_numbers(header: Header, rows: Rows) -> bool:
    if not header.load:
        return any(map(_is_data, rows))
    columns = [column.index for column in header.roles[header.load]]
    return any(k < len(row) and is_number(row[k]) for row in rows for k in columns)


def _header_at(rows: Rows, index: int, options: LogOptions) -> Header:
    headings = [cell.strip().lstrip("#~%").strip().strip('"') for cell in rows[index]]
    # A heading with a line break in it leaves rows without cells.
    body = next((k for k in range(index + 1, len(rows)) if rows[k]), index + 1)
    under = rows[body : body + 4]
    first = under[0] if under else []
    if first and not any(headings[:1]) and re.match(r"\d{4}-\d\d-\d\d", first[0]):
        headings[:1] = ["Date time"]  # pandas leaves its index unnamed
    if _unit_count(first):
        headings, body = _with_units(headings, first), body + 1
    elif index and len(rows[index - 1]) == len(headings) and _unit_count(rows[index - 1]) > 1:
        headings = _with_units(headings, rows[index - 1])
    # Maccor follows each auxiliary channel with a column that holds its unit.
    beside = zip(headings[1:], first[1:], strict=False)
    headings = _with_units(headings, [c * (h.lower() in ("unit", "units")) for h, c in beside])
    # Old Neware software doubles the tabs between values, but not those between headings.
    if any(len(row) >= 2 * len(headings) - 1 and not any(row[1::2]) for row in under):
        headings = [each for heading in headings for each in (heading, "")]
    return assign(headings, options, index, body)


def _unit_count(row: Sequence[str]) -> int:
    """How many cells are known units, in a row without numbers."""
    cells = [cell.strip().strip("()[]") for cell in row]
    if any(is_number(cell) and cell != "1" for cell in cells):
        return 0
    return sum(any("".join(units.words(cell)) in each for each in UNITS.values()) for cell in cells)


def _with_units(headings: list[str], row: Sequence[str]) -> list[str]:
    headings = headings.copy()
    for k, (heading, cell) in enumerate(zip(headings, row, strict=False)):
        unit = cell.strip().strip("()[]")
        if heading and re.search(r"[^\W\d]", unit) and not any(m.unit for m in meanings(heading)):
            labelled = f"{heading} [{unit}]"
            # A unit that is not understood must not pass for amperes; elsewhere it is a remark.
            matters = any(m.role in ("current", "voltage") for m in meanings(heading))
            headings[k] = labelled if meanings(labelled) or matters else heading
    return headings


def _headless(rows: Rows, options: LogOptions) -> Header:
    data = [k for k, row in enumerate(rows[:500]) if len(row) > 1 and _is_data(row)]
    data = data or [k for k, row in enumerate(rows) if len(row) > 1 and _is_data(row)]
    width = mode([len(rows[k]) for k in data] or [0])
    body = next((k for k in data if len(rows[k]) >= width), 0)
    return assign([""] * (len(rows[body]) if rows else 0), options, body=body)
