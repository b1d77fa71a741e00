"""The reader's options: each overrides one of its guesses."""

import io
import re
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from cellwire.solver.contract.declaration import Declared, param

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _column(what: str) -> Any:
    return param(None, f"The column of {what}: its heading, its number from 1, or none.")


class LogOptions(Declared):
    """How to read a log. Whatever is left out is worked out from the file."""

    sheet: str | None = param(None, "The sheet of a workbook, or the variable of a MATLAB file.")
    start: float | None = param(
        None, "Leave out the rows before this time, counted from the first row.", unit="s", ge=0
    )
    end: float | None = param(
        None, "Leave out the rows after this time, counted from the first row.", unit="s", gt=0
    )
    time_column: str | None = param(None, "The column of time: its heading or its number from 1.")
    current_column: str | None = _column("current")
    voltage_column: str | None = _column("voltage")
    temperature_column: str | None = _column("cell temperature")
    power_column: str | None = _column("power, read where there is no current")
    counter_column: str | None = _column("the tester's Ah counter")
    step_column: str | None = _column("step numbers")
    direction_column: str | None = _column("labels that tell charge from discharge")
    soc_column: str | None = _column("a known SOC, in per cent or as a share, which a fit follows")
    series: int | None = param(
        None, "The cells in series, in a pack's log. It is read as one cell's.", ge=1, le=10_000
    )
    parallel: int | None = param(
        None, "The cells in parallel, in a pack's log. It is read as one cell's.", ge=1, le=100_000
    )
    time_unit: Literal["ns", "us", "ms", "s", "min", "h", "d"] | None = param(
        None, "The unit of the time column."
    )
    current_unit: Literal["nA", "uA", "mA", "0.01A", "0.1A", "A", "kA"] | None = param(
        None, "The unit of the current column."
    )
    voltage_unit: Literal["uV", "mV", "0.01V", "0.1V", "V", "kV"] | None = param(
        None, "The unit of the voltage column."
    )
    temperature_unit: Literal["C", "K", "F"] | None = param(
        None, "The unit of the temperature column."
    )
    sign: Literal["charge-positive", "discharge-positive"] | None = param(
        None, "Which way the file's current or power is positive."
    )
    interpolation: Literal["linear", "hold"] | None = param(
        None, "The current between rows: linear in a measured log, held in a load profile."
    )
    gaps: Literal["rest", "bridge"] | None = param(
        None, "The current where nothing was logged: none, or that at the gap's ends."
    )
    separator: str | None = param(None, "What parts the columns: one character, tab or space.")
    decimal: Literal[".", ","] | None = param(None, "The decimal mark.")
    encoding: str | None = param(None, "The text encoding, such as utf-8, cp1252 or gb18030.")
    header_row: int | None = param(
        None, "The line or row of the headings, from 1; 0 if there are none.", ge=0
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = param(
        None, "The order of day, month and year in dates."
    )

    @field_validator("*", mode="before")
    @classmethod
    def _number_as_name(cls, value: Any, field: Any) -> Any:
        is_name = field.field_name == "sheet" or field.field_name.endswith("_column")
        return str(value) if is_name and type(value) is int else value

    @field_validator("separator")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is not None:
            value = _SEPARATORS.get(value.lower(), value)
            if len(value) != 1 or not value.isascii() or value in '"\r\n\0':
                raise ValueError(f"{value!r} cannot part columns. Give one character, or tab.")
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            io.TextIOWrapper(io.BytesIO(b"text"), value or "utf-8", errors="replace").read()
        except (LookupError, ValueError):
            raise ValueError(f"{value!r} is no text encoding. Try utf-8 or cp1252.") from None
        return value

    @model_validator(mode="after")
    def _span_runs_forward(self) -> Self:
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValueError(f"'end' ({self.end:g} s) must be after 'start' ({self.start:g} s).")
        return self

    def reading(self) -> dict[str, Any]:
        """The options that were given, as arguments for `read_log`."""
        return {name: value for name in LOG_OPTIONS if (value := getattr(self, name)) is not None}


LOG_OPTIONS = tuple(LogOptions.model_fields)


def flags_as_parameters(message: str) -> str:
    """Reword a message for a diagram, where `--time-unit ms` is written `time_unit: ms`."""
    flags = "|".join(name.replace("_", "-") for name in LOG_OPTIONS)
    return re.sub(rf"--({flags})\b", lambda flag: repr(flag[1].replace("-", "_")), message)
