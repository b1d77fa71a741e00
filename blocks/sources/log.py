"""Replaying a measured log or a load profile."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal
from weakref import WeakSet

import numpy as np

from cellwire.blocks.contract import (
    Array,
    Block,
    Context,
    InputError,
    Output,
    Ports,
    Record,
    Setup,
    Stop,
    Table,
    param,
)
from cellwire.cells.references import CellParameter, FileParameter, given_capacity
from cellwire.files import logs
from cellwire.files.logs.options import flags_as_parameters
from cellwire.files.logs.sleep import seconds_asleep

_KEPT = 32
"""How many logs stay in memory. A batch prepares the same block for every run."""
_announced: WeakSet[logs.Log] = WeakSet()


class _Playing(Block):
    """Declared apart so that these parameters are listed before the reader's."""

    file: FileParameter = param(..., "The log or load profile, in any format that is read.")
    scale: float = param(1.0, "A factor on current, power and charge, to drive another cell.")
    after_end: Literal["stop", "hold", "repeat"] = param(
        "stop", "End the run, hold the last sample, or play the log again."
    )
    soc0: float = param(1.0, "The reference SOC at the first row that is played.", ge=0, le=1)
    capacity_ah: float | None = param(None, "The capacity for the reference SOC.", unit="Ah", gt=0)
    cell: CellParameter | None = param(None, "A cell whose capacity is used, if none is given.")
    sleep_after: float | None = param(
        None, "Skip longer rests without rows, and give their length as off_time.", unit="s", gt=0
    )
    each_cell: bool = param(False, "Play each cell's voltage too, from a pack's log.")


class LogSource(logs.LogOptions, _Playing, type="log"):
    """A measured log or a load profile, played from the block's first sample.

    Current, voltage and power are means over each sample time, so charge is conserved.
    soc = soc0 - discharged_ah / capacity_ah
    """

    outputs = {
        "current": Output("A", "Positive on discharge. A profile of power has none."),
        "voltage": Output(
            "V", "NaN in a gap. A load profile has none.", kernel="output_voltage", initial=math.nan
        ),
        "temperature": Output(
            "°C", "NaN if it was not measured.", kernel="output_temperature", initial=math.nan
        ),
        "power": Output(
            "W", "Positive on discharge. A profile of current has none.", kernel="output_power"
        ),
        "discharged_ah": Output("Ah", "The net charge removed so far, by the tester's counter."),
        "soc": Output("SOC", "The reference. It needs capacity_ah or cell.", kernel="output_soc"),
        "off_time": Output(
            "s", "The rest skipped before this sample. It needs sleep_after.", kernel="output_sleep"
        ),
        "log_time": Output(
            "s",
            "The time in the log, with those rests. It needs sleep_after.",
            kernel="output_sleep",
        ),
        "cell_voltages": Output(
            "V", "Each cell's. It needs each_cell.", kernel="output_cells", initial=math.nan
        ),
    }
    events = {"ended": Stop("the log has ended. To go on, set after_end to hold or repeat.")}

    def read(self, reword: Callable[[str], str] = flags_as_parameters) -> logs.Log:
        """Its warnings are logged the first time. `reword` suits them, and errors, to the user."""
        try:
            status = self.file.stat()
        except OSError as error:
            message = f"{self.file} cannot be read: {error.strerror}. Check 'file'."
            raise InputError(message) from None
        edition = (status.st_mtime_ns, status.st_ctime_ns, status.st_size)
        try:
            log = _read(self.file, edition, tuple(self.reading().items()))
        except InputError as error:
            raise InputError(reword(error.message), error.place) from None
        if log not in _announced:
            _announced.add(log)
            for warning in log.warnings:
                logging.getLogger("cellwire").warning("%r: %s", self.file.name, reword(warning))
        return log

    def _capacity(self) -> float:
        return given_capacity(self.capacity_ah, self.cell) or 0.0

    def span(self) -> float | None:
        if self.after_end == "repeat":
            return None
        log = self.read()
        asleep = seconds_asleep(log, self.sleep_after).sum() if self.sleep_after else 0.0
        return self.sample_offset + log.duration - float(asleep)

    def ports(self, wired: Mapping[str, int]) -> Ports:
        log, outputs = self.read(), dict(self.outputs)
        outputs["soc"] = replace(outputs["soc"], initial=self.soc0)
        absent = [] if self._capacity() else ["soc"]
        absent += [] if self.sleep_after else ["off_time", "log_time"]
        absent += [] if self.each_cell else ["cell_voltages"]
        if self.each_cell and not log.cell_voltages:
            raise InputError(
                f"{self.file.name} has no numbered voltages, such as 'Cell 1 (V)', beside the "
                "pack's. Leave out 'each_cell'."
            )
        cells = max(len(log.cell_voltages), 1)
        outputs["cell_voltages"] = replace(outputs["cell_voltages"], width=cells)
        if log.power is not None:
            absent += ["current", "voltage", "discharged_ah", "soc"]
        elif log.voltage is None:
            absent += ["voltage", "power"]
        return {}, {name: port for name, port in outputs.items() if name not in absent}

    def _taped(self, dt: float, repeats: bool) -> dict[str, Any]:
        try:
            return _tape(self.read(), dt, repeats, self.sleep_after, self.each_cell)
        except InputError as error:
            raise InputError(flags_as_parameters(error.message), error.place) from None

    def lap(self, dt: float) -> tuple[str, Array]:
        """The unit of its load, and the samples that it plays when it repeats."""
        tape, in_watts = self._taped(dt, True), self.read().power is not None
        samples = tape["power" if in_watts else "current"].values[: tape["rows"]]
        return "W" if in_watts else "A", self.scale * samples

    def prepare(self, context: Context) -> Setup:
        tape = self._taped(context.dt, self.after_end == "repeat")
        ends_early = self.after_end == "stop" and context.samples > tape["rows"]
        return Setup(
            params={
                **tape,
                "last": tape["rows"] - 1 if ends_early else -1,
                "soc_per_ah": 1 / (self._capacity() or 1.0),
            },
            state={"row": 0, "base": 0.0},
        )

    @staticmethod
    def output(params: Record, state: Record, outputs: Record) -> None:
        outputs.current = params.scale * params.current[state.row]
        outputs.discharged_ah = _discharged(params, state)

    @staticmethod
    def output_soc(params: Record, state: Record, outputs: Record) -> None:
        outputs.soc = params.soc0 - _discharged(params, state) * params.soc_per_ah

    @staticmethod
    def output_voltage(params: Record, state: Record, outputs: Record) -> None:
        outputs.voltage = params.voltage[state.row]

    @staticmethod
    def output_temperature(params: Record, state: Record, outputs: Record) -> None:
        outputs.temperature = params.temperature[state.row]

    @staticmethod
    def output_power(params: Record, state: Record, outputs: Record) -> None:
        outputs.power = params.scale * params.power[state.row]

    @staticmethod
    def output_sleep(params: Record, state: Record, outputs: Record) -> None:
        outputs.off_time = params.off_time[state.row]
        outputs.log_time = params.log_time[state.row]

    @staticmethod
    def output_cells(params: Record, state: Record, outputs: Record) -> None:
        cells = len(outputs.cell_voltages)
        for k in range(cells):
            outputs.cell_voltages[k] = params.cell_voltages[state.row * cells + k]

    @staticmethod
    def update(params: Record, state: Record, events: Record) -> None:
        events.ended = state.row == params.last
        state.row += 1
        if state.row == params.rows:
            state.row = params.again
            state.base += params.lap_ah


def _discharged(params: Record, state: Record) -> float:
    return float(params.scale * (state.base + params.discharged_ah[state.row]))


@lru_cache(maxsize=_KEPT)
def _read(file: Path, edition: tuple[int, ...], options: tuple[tuple[str, Any], ...]) -> logs.Log:
    return logs.read_log(file, **dict(options))


@lru_cache(maxsize=_KEPT)
def _tape(
    log: logs.Log, dt: float, repeats: bool, sleep_after: float | None, each_cell: bool
) -> dict[str, Any]:
    """The samples, and after the last of `rows` where to go on (`again`) with how much charge."""
    log, optional = log if each_cell else replace(log, cell_voltages={}), {}
    if sleep_after:
        asleep = seconds_asleep(log, sleep_after)
        log = log.shortened(asleep)
    even = log.resampled(dt)
    if sleep_after:
        # The first sample that reaches past a rest comes after it.
        waking = np.minimum(np.floor(log.time[1:] / dt + 1e-6).astype(int), len(even) - 1)
        off_time = np.bincount(waking, asleep, len(even)).astype(float)
        optional = {"off_time": Table(off_time), "log_time": Table(even.time + np.cumsum(off_time))}
    if each_cell:
        optional["cell_voltages"] = Table(np.stack(list(even.cell_voltages.values()), 1).ravel())
    current, rows = even.current.copy(), len(even)
    nothing = np.full(rows, np.nan)
    power = nothing if even.power is None else even.power.copy()
    if log.voltage is not None and even.voltage is not None:
        known = np.isfinite(log.voltage)
        guessed = np.interp(even.time, log.time[known], log.voltage[known]) if known.any() else 0
        power = current * np.where(np.isnan(even.voltage), guessed, even.voltage)
    again, lap_ah = rows - 1, current[-1] * dt / 3600
    if repeats:
        # A lap is a whole number of samples. If the log ends inside one, the rest of it is idle.
        share = (log.duration - even.duration) / dt
        share = share if share > 1e-3 or rows == 1 else 0.0
        current[-1] *= share
        power[-1] *= share
        again, lap_ah = 0, even.discharged_ah[-1] + current[-1] * dt / 3600
        rows -= share == 0
    return {
        **optional,
        "current": Table(current),
        "voltage": Table(nothing if even.voltage is None else even.voltage),
        "temperature": Table(nothing if even.temperature is None else even.temperature),
        "power": Table(power),
        "discharged_ah": Table(even.discharged_ah),
        "rows": int(rows),
        "again": again,
        "lap_ah": float(np.nan_to_num(lap_ah)),
    }
