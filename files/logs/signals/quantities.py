"""Each measured quantity from its column, in Cellwire's units and held to what is plausible."""

import re
from dataclasses import dataclass, replace

import numpy as np

from cellwire.files.logs.columns import units
from cellwire.files.logs.columns.header import Column
from cellwire.files.logs.columns.headings import LOOSE, ONE_WAY, UNITS, is_discharge
from cellwire.files.logs.columns.numbers import Numbers, read_numbers
from cellwire.files.logs.columns.table import Mask, Notes, Table, latest
from cellwire.files.logs.options import LogOptions
from cellwire.files.logs.resampling import interpolate_missing
from cellwire.files.logs.signals.counters import Counter
from cellwire.files.logs.signals.glitches import excursions, false_voltages, middle_reading
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import listing

_MAX_VOLTS = 2000.0
_AMBIENT_RANKS = (4, 5)
_LEAP_KELVIN = 25.0
"""More than a cell warms between two rows. A bus marks a lost temperature as -40 or 127."""


@dataclass(frozen=True)
class Quantity:
    column: Column
    values: Array
    stated: bool
    """Whether the file or the user gave the unit."""
    absurd: Mask | None = None
    """The rows that held a value which no battery gives."""

    @property
    def name(self) -> str:
        return repr(self.column.heading)


@dataclass(frozen=True)
class Quantities:
    table: Table
    decimal: str
    options: LogOptions
    notes: Notes

    def load(self, rows: Mask) -> Quantity:
        """The current, or what stands for it, with the file's sign. `rows` are those of data."""
        role = self.table.header.load or "current"
        columns = self.table.header.roles[role]
        ways = {is_discharge(column.heading): column for column in columns[:2]}
        if len(ways) < 2 or {column.rank for column in ways.values()} != {ONE_WAY}:
            load = self._load(role, columns, rows)
            if load.column.rank == ONE_WAY:
                self.notes.warn(f"Took {load.name} for the whole current. Check --current-column.")
            return load
        out, into = (self._load(role, [ways[way]], rows) for way in (True, False))
        net = np.nan_to_num(np.abs(out.values)) - np.nan_to_num(np.abs(into.values))
        return replace(
            out, values=np.where(np.isnan(np.fmax(out.values, into.values)), np.nan, net)
        )

    def _load(self, role: str, columns: list[Column], rows: Mask) -> Quantity:
        column, values, unit = self._choose(role, columns, rows)
        unit = (self.options.current_unit if role == "current" else None) or unit
        if role != "counter":
            shown = unit or ("A (assumed)" if role == "current" else "W (assumed)")
            self.notes.add(f"{role.title()} is {column.heading!r}, in {_proper(shown)}.")
        return Quantity(column, values * UNITS[role].get((unit or "").lower(), 1), bool(unit))

    def voltage(self, current: Array) -> Quantity | None:
        roles = self.table.header.roles
        cells = roles.get("cell_voltages", [])
        has_own = {c.index for c in roles.get("voltage", [])} - {c.index for c in cells}
        if len(cells) == self.options.series and not (has_own or self.options.voltage_column):
            self.notes.add(f"Voltage is the sum of the {len(cells)} cells'.")
            return Quantity(cells[0], sum(self._cell(c, current) for c in cells), True)  # type: ignore[arg-type]
        if "voltage" not in roles:
            if self.options.voltage_column is None:
                self._no_voltage()
            return None
        columns = self.table.header.roles["voltage"]
        column, values, unit = self._choose("voltage", columns, np.ones(len(self.table), bool))
        name, missing = repr(column.heading), np.isnan(values)
        if missing.all():
            self.notes.warn(f"{name} is empty: read the file as a load profile.")
            return None
        unit = self.options.voltage_unit or unit
        middle = middle_reading(values)
        guess = "uV" if middle > 1e6 else "mV" if middle > 1000 else "V"
        if not unit and guess == "mV" and middle < 10_000 and re.search("(?i)pack|hv", name):
            self.notes.warn(
                f"{name} is about {middle:.0f}, in no stated unit: read it as mV. If it is "
                "scaled, give --voltage-unit 0.1V or 0.01V."
            )
        values = values * units.VOLTS[(unit or guess).lower()]
        middle *= units.VOLTS[(unit or guess).lower()]
        self.notes.add(f"Voltage is {name}, in {_proper(unit or f'{guess} (by its size)')}.")
        if not 0.01 < abs(middle) < _MAX_VOLTS and not self.options.voltage_unit:
            raise self.table.error(
                f"{name} is about {middle:.4g} V, which no cell or pack has. Give the right "
                "--voltage-column, --voltage-unit or --decimal."
            )
        if middle < 0:
            self.notes.warn(f"{name} is negative. Check that the leads were not swapped.")
        if (absurd := false_voltages(values, current, middle)).any():
            self.notes.warn(
                f"Voltage is absurd at {self.table.at(absurd)}, such as {values[absurd][0]:g} V: "
                "taken as not measured."
            )
            values[absurd] = np.nan
        if missing.any():
            self.notes.warn(
                f"Voltage is missing at {self.table.at(missing)}: taken as not measured."
            )
        return Quantity(column, values, bool(unit), absurd)

    def raw_voltage(self) -> Array:
        """The likeliest column, unchecked and in its own unit."""
        column = self.table.header.roles["voltage"][0]
        return read_numbers(self.table.cells[column.index], self.decimal, units.VOLTS).values

    def cell_voltages(self, pack: Quantity | None, current: Array) -> dict[str, Array]:
        """By heading, if the log's voltage is that of a string of them."""
        if pack is None:
            return {}
        cells, level = {}, middle_reading(pack.values)
        for column in self.table.header.roles.get("cell_voltages", []):
            values = self._cell(column, current)
            if 1 < middle_reading(values) < min(5.5, level / 1.5):
                is_new = column.heading not in cells
                cells[column.heading if is_new else f"column {column.index + 1}"] = values
        if len(cells) > 1:
            self.notes.add(f"{len(cells)} cells have voltages of their own: {listing(cells, 3)}.")
        return cells if len(cells) > 1 else {}

    def _cell(self, column: Column, current: Array) -> Array:
        values = read_numbers(self.table.cells[column.index], self.decimal, units.VOLTS).values
        values /= 1000 if middle_reading(values) > 1000 else 1
        values[false_voltages(values, current, middle_reading(values))] = np.nan
        return values

    def temperature(self, time: Array) -> Quantity | None:
        """The best probe that reads like a cell's temperature, filled in where it is blank."""
        for column in self.table.header.roles.get("temperature", []):
            numbers = read_numbers(self.table.cells[column.index], self.decimal, units.DEGREES)
            values, known = numbers.values, np.isfinite(numbers.values)
            unit = self.options.temperature_unit or numbers.unit or column.unit
            guess = "K" if known.any() and 200 < np.median(values[known]) < 400 else "C"
            values = units.celsius(values, (unit or guess).lower())
            # An open thermistor reads as the bottom of its scale.
            known = (values > (-100 if column.named else -60)) & (values < 200)
            for run in excursions(values, _LEAP_KELVIN):
                known[run] = False
            unplugged = (
                not values[known].any() and not column.named and column.rank not in _AMBIENT_RANKS
            )
            if unplugged or known.sum() <= np.isfinite(values).sum() / 2:
                say = self.notes.warn if column.named else self.notes.add
                say(f"{column.heading!r} is blank, always 0 or absurd: not taken for temperature.")
                continue
            shown = f"in {_proper(unit)}" if unit else f"in {guess} (by its size)"
            ambient = ", the air's for want of the cell's" if column.rank in _AMBIENT_RANKS else ""
            self.notes.add(f"Temperature is {column.heading!r}, {shown}{ambient}.")
            if not known.all():
                values = interpolate_missing(time, values, known)
                self.notes.add(f"Filled in the temperature at {self.table.at(~known)}.")
            return Quantity(column, values, bool(unit))
        return None

    def step(self) -> Quantity | None:
        for column in self.table.header.roles.get("step", []):
            values = read_numbers(self.table.cells[column.index], self.decimal).values
            if np.isfinite(values).any():
                return Quantity(column, _filled(values), True)
        return None

    def soc(self) -> Array | None:
        """As a share. Its size tells per cent, since headings often misstate that."""
        for column in self.table.header.roles.get("soc", []):
            values = read_numbers(self.table.cells[column.index], self.decimal, {"%": 1.0}).values
            possible = values[(values > -5) & (values < 105)]
            if len(possible) <= np.isfinite(values).sum() / 2:
                raise self.table.error(
                    f"{column.heading!r} is no SOC from 0 to 1, or to 100. Check --soc-column."
                )
            percent = np.quantile(possible, 0.9) > 1.5
            values = values / (100 if percent else 1)
            self.notes.add(f"SOC is {column.heading!r}, {'in %' if percent else 'as a share'}.")
            return np.where((values > -0.05) & (values < 1.05), values, np.nan)
        return None

    def counters(self) -> list[Counter]:
        """The counters to try, best first."""
        roles = self.table.header.roles
        pairs = zip(roles.get("charged", []), roles.get("discharged", []), strict=False)
        singles = [(column,) for column in roles.get("counter", [])]
        counters = []
        for columns in [*pairs, *singles][:4]:
            read = [
                read_numbers(self.table.cells[c.index], self.decimal, units.AMPERE_HOURS)
                for c in columns
            ]
            stated = [each.unit or c.unit for each, c in zip(read, columns, strict=True)]
            values = tuple(
                _filled(each.values) * units.AMPERE_HOURS[unit or "ah"]
                for each, unit in zip(read, stated, strict=True)
            )
            if any(np.ptp(each) for each in values):
                name = " and ".join(repr(column.heading) for column in columns)
                counters.append(Counter(name, values, all(stated)))
        return counters

    def _choose(
        self, role: str, columns: list[Column], rows: Mask
    ) -> tuple[Column, Array, str | None]:
        """The best column for a role that holds numbers; refused if another is as good."""
        read: list[tuple[Column, Numbers]] = []
        for column in columns:
            if read and column.rank > read[0][0].rank:
                break
            numbers = read_numbers(self.table.cells[column.index], self.decimal, UNITS[role])
            if np.isfinite(numbers.values).any() or (column is columns[-1] and not read):
                read.append((replace(column, unit=numbers.unit or column.unit), numbers))
        column, numbers = read[0]
        size = UNITS[role].get(column.unit or "", 1)
        for other, its in read[1:]:
            alike = its.values * UNITS[role].get(other.unit or "", 1) / size
            if not np.allclose(alike, numbers.values, 1e-3, 1e-3, equal_nan=True):
                names = listing(f"{each.heading!r} ({each.index + 1})" for each, _ in read)
                cells = self.table.header.roles.get("cell_voltages", [])
                string = f" If they are one string's cells, give --series {len(cells)}."
                raise self.table.error(
                    f"has several columns of {role}: {names}. Choose one with --{role}-column."
                    + string * any(cell.index == column.index for cell in cells)
                )
        wrong = numbers.unreadable[rows[numbers.unreadable]]
        if len(wrong):
            text = f"{self.table.cells[column.index][wrong[0]].as_py()!r:.60}"
            if len(wrong) > max(3, len(self.table) / 20):
                raise self.table.error(
                    f"{column.heading!r} holds {text}, which is no number, and {len(wrong) - 1:,} "
                    f"more such. Check --{role}-column and --decimal.",
                    wrong[0],
                )
            self.notes.warn(f"{column.heading!r} is no number at {self.table.at(wrong)}: {text}.")
        if column.rank == LOOSE:
            self.notes.warn(f"Took {column.heading!r} for the {role}. Check --{role}-column.")
        return column, numbers.values, column.unit

    def _no_voltage(self) -> None:
        header = self.table.header
        used = {column.index for columns in header.roles.values() for column in columns}
        others = [repr(name) for k, name in enumerate(header.headings) if name and k not in used]
        message = "No column is known as voltage: read the file as a load profile."
        if others:
            self.notes.warn(
                f"{message} If it is one of {listing(others, 8)}, give --voltage-column."
            )
        else:
            self.notes.add(message)


def _filled(values: Array) -> Array:
    """Blanks take the value before them."""
    known = np.isfinite(values)
    if known.all():
        return values
    return np.asarray(values[latest(known)] if known.any() else np.zeros(len(values)))


def _proper(unit: str) -> str:
    """A unit's symbol in its right case."""
    unit = {word: text for text, word in units.SCALED.items()}.get(unit, unit)
    is_symbol = unit[0] == "0" or (len(unit.removeprefix("deg")) <= 2 and unit != "deg")
    return unit[:-1] + unit[-1].upper() if is_symbol else unit
