"""A log in memory: its samples, to cut, resample and summarise."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from cellwire.files.logs.resampling import resample
from cellwire.files.logs.samples import Samples, no_rows
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, Place

_SIGNALS = ("current", "voltage", "temperature", "step", "power", "soc")
_MARKS = ("gaps", "unlogged", "idle")


@dataclass(frozen=True, eq=False, repr=False)
class Log(Samples):
    """A test or a load profile. Each signal is a float64 array with a value for each row."""

    def __repr__(self) -> str:
        return f"<Log {str(self.path)!r}: {len(self):,} rows, {self.duration:g} s>"

    def between(self, start: float = 0.0, end: float | None = None) -> Self:
        """The rows from `start` to `end`, in s, with time and charge counted from the first."""
        end = self.duration if end is None else end
        first = int(np.searchsorted(self.time, start - 1e-9 * max(start, 1)))
        stop = int(np.searchsorted(self.time, end + 1e-9 * max(end, 1)))
        if stop - first < 2 or self.time[stop - 1] == self.time[first]:
            raise InputError(
                f"lasts {self.duration:.10g} s, and has under two rows from {start:g} s on"
                f"{f' to {end:g} s' if end > start else ''}. Check --start and --end.",
                Place(str(self.path)),
            )
        rows = slice(first, stop)
        cut: dict[str, Any] = {
            name: values[rows] for name in _SIGNALS if (values := getattr(self, name)) is not None
        }
        cut["cell_voltages"] = {name: each[rows] for name, each in self.cell_voltages.items()}
        for name in _MARKS:
            marked = getattr(self, name)
            cut[name] = marked[(marked >= first) & (marked < stop - 1)] - first
        kept = f"Kept the rows from {self.time[first]:.10g} s to {self.time[stop - 1]:.10g} s."
        return replace(
            self,
            time=self.time[rows] - self.time[first],
            discharged_ah=self.discharged_ah[rows] - self.discharged_ah[first],
            switches=None if self.switches is None else self.switches[first : stop - 1],
            notes=(*self.notes, kept),
            **cut,
        )

    def per_cell(self, series: int = 1, parallel: int = 1) -> Self:
        """The mean cell's log, if this is that of a pack."""
        if series == parallel == 1:
            return self
        note = f"Read as one cell of a pack with {series} in series and {parallel} in parallel."
        return replace(
            self,
            current=self.current / parallel,
            discharged_ah=self.discharged_ah / parallel,
            voltage=None if self.voltage is None else self.voltage / series,
            power=None if self.power is None else self.power / (series * parallel),
            notes=(*self.notes, note),
        )

    def shortened(self, seconds: Array) -> Self:
        """With these seconds cut out of each interval between rows, and the same charge."""
        cut = np.flatnonzero(seconds)
        moved = cut[np.diff(self.discharged_ah)[cut] != 0]
        return replace(
            self,
            time=self.time - np.r_[0.0, np.cumsum(seconds)],
            unlogged=np.union1d(self.unlogged, moved),
        )

    def resampled(self, dt: float) -> Self:
        """The log at t = 0, dt, 2 dt, ..., with the same charge.

        Current and voltage are both means over [t, t + dt), so that the drop across R0 stays in
        step with the current. Charge that the counter shows in a gap is spread evenly over it,
        and the voltage in a gap is NaN. Rows that already lie on these times are kept as they are.
        """
        unmarked: dict[str, Any] = dict.fromkeys(_MARKS, no_rows())
        return replace(self, **resample(self, dt), **unmarked)

    def _keeps_total(self, difference: float) -> bool:
        """A counter that starts again in each step has no total to set against a close integral."""
        steps = np.count_nonzero(np.diff(self.step)) if self.step is not None else np.inf
        if self.counter_resets < steps / 3 or not self.counter_resets or len(self.unlogged):
            return True
        return bool(abs(difference) > 0.01 * np.abs(np.diff(self.discharged_ah)).sum())

    def summary(self) -> dict[str, Any]:
        """The figures that `cellwire log` prints. `net_ah` is positive on charge, as in testers."""
        none = self.time[:0]
        voltage = self.voltage[np.isfinite(self.voltage)] if self.voltage is not None else none
        temperature = self.temperature if self.temperature is not None else none
        integral = counted = 0.0 - self.discharged_ah[-1]
        if self.charge_source == "counter":
            integral = 0.0 - np.trapezoid(self.current, self.time) / 3600
        bridged = np.diff(self.discharged_ah)[self.gaps] * (self.charge_source == "current")
        figures = {
            "duration_s": self.duration,
            "first_voltage": voltage[0] if len(voltage) else np.nan,
            "last_voltage": voltage[-1] if len(voltage) else np.nan,
            "min_voltage": np.min(voltage) if len(voltage) else np.nan,
            "max_voltage": np.max(voltage) if len(voltage) else np.nan,
            "net_ah": counted if self._keeps_total(counted - integral) else integral,
            "counter_ah": counted if self.charge_source == "counter" else np.nan,
            "integral_ah": integral,
            "bridged_ah": 0.0 - bridged.sum(),
            "max_discharge_current": np.maximum(self.current.max(), 0.0),
            "max_charge_current": np.maximum(0.0 - self.current.min(), 0.0),
            "min_temperature": np.min(temperature) if len(temperature) else np.nan,
            "max_temperature": np.max(temperature) if len(temperature) else np.nan,
        }
        return {
            "version": 1,
            "file": str(self.path),
            "rows": len(self),
            **{
                name: float(value) if np.isfinite(value) else None
                for name, value in figures.items()
            },
            "charge_source": self.charge_source,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
