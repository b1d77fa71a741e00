"""Prints the tables of docs/export.md: exported estimators on a Cortex-M4F, and in floats.

    python benchmarks/embedded.py [cost] [precision] [call] [--only TYPE] [--data DIR]

`cost` needs arm-none-eabi-gcc and qemu-system-arm. `precision` needs a C compiler and the measured
files, which are not part of the project, and takes some minutes. A missed limit exits 1.
"""

import argparse
import logging
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from fit_cells import DATA, RECIPES
from peers.worker import best_time

import cellwire
from cellwire.diagrams.export.exporting import translate
from cellwire.solver.c.compiler import CORTEX_M4F, EXACT, run_tool
from cellwire.solver.c.footprint import footprint
from cellwire.solver.c.generate import Code
from cellwire.solver.c.replay import replay, written

CELL, ESTIMATORS = "panasonic_18650pf", ("coulomb", "ekf", "srckf", "auto")
BOARD = Path(__file__).resolve().parents[1] / "examples" / "cortex_m4f"
QEMU = "qemu-system-arm -M mps2-an386 -display none -semihosting -icount shift=6 -kernel"
INSTRUCTIONS_PER_TICK = 40 / 64
"""The timer runs at 25 MHz, and with that shift an instruction takes 64 ns."""
MOST_POINTS, MOST_NANOSECONDS = 0.05, 20


class Cost(NamedTuple):
    flash: float
    ram: float
    """The state, and the deepest that the stack went."""
    first: float
    """Instructions in the first step, which searches the whole OCV curve."""
    mean: float
    worst: float
    """These two are of the later steps."""


LIMITS = {
    "ekf": Cost(24 * 1024, 2 * 1024, np.inf, 12_000, 12_000),
    "auto": Cost(48 * 1024, 32 * 1024, 2e6, 2e6, 2e6),
}


class Trial(NamedTuple):
    title: str
    dt: float
    rows: Any
    """Of current, voltage and temperature."""
    hold: int
    """The samples for which each row lasts."""
    soc0: float


@cache
def exported(kind: str, dt: float, precision: str, soc0: float = 0.5, cell: str = CELL) -> Code:
    ports = ["current", "voltage", "temperature"]
    diagram = cellwire.Diagram(dt, 0, inputs=ports).add("filter", kind, cell=cell, soc0=soc0)
    diagram.wire(*(f"{port} -> filter.{port}" for port in ports))
    return translate(diagram.definition, "filter", "soc", precision).code


def simulated(duration: float, dt: float, load: str, cell: str = CELL, **parameters: Any) -> Any:
    """The rows of a cell that starts at SOC 0.9, with no noise that could dither the round-off."""
    diagram = cellwire.Diagram(dt, duration).add("load", load, **parameters).add("log", "scope")
    diagram.add("cell", "battery", cell=cell, soc0=0.9)
    run = diagram.wire("load -> cell.current", "load -> log.i", "cell.voltage -> log.v").run()
    return np.column_stack([run["log.i"], run["log.v"], np.full(len(run["log.v"]), 25.0)])


def cost(code: Code, rows: Any, optimisation: str = "-O2") -> Cost:
    sources = ["soc.c", Path(__file__).resolve().with_suffix(".c"), BOARD / "startup.c"]
    gcc = ["arm-none-eabi-gcc", *CORTEX_M4F, *EXACT, optimisation, "-I.", *sources, "-lm"]
    linking = ["-nostartfiles", "--specs=nano.specs", "--specs=rdimon.specs"]
    with written(code) as folder:
        rows.astype("<f4").tofile(folder / "inputs.bin")
        run_tool([*gcc, *linking, "-T", BOARD / "board.ld", "-o", "soc.elf"], folder)
        run_tool([*QEMU.split(), "soc.elf"], folder)
        soc, ticks, stack = np.fromfile(folder / "outputs.bin", "<f4").reshape(-1, 3).T
    np.testing.assert_allclose(soc, replay(code, rows, ["-O0"])[0][:, 0], atol=1e-5)
    built, steps = footprint(code, optimisation), ticks * INSTRUCTIONS_PER_TICK
    assert built
    return Cost(built.flash, built.state + stack.max(), steps[0], steps[1:].mean(), steps[1:].max())


def drift(kind: str, trial: Trial, cell: str = CELL) -> float:
    """The largest difference between the SOC in the two precisions, in points."""
    socs = []
    for precision in ("single", "double"):
        code = exported(kind, trial.dt, precision, trial.soc0, cell)
        outputs, event = replay(code, trial.rows, hold=trial.hold)
        assert not event, code.events[event - 1]
        socs.append(outputs[:, 0])
    return 100 * float(np.abs(socs[0] - socs[1]).max())


def measured(data: Path) -> Iterator[Trial]:
    log = cellwire.read_log(data / "cells" / RECIPES[CELL].folder / "hwfet_25c.mat")
    signals = np.column_stack([log.current, log.voltage, log.temperature])
    rows = signals[np.searchsorted(log.time, np.arange(log.time[0], log.time[-1], 0.1))]
    yield Trial("drive, 1 s", 1.0, rows[::10], 1, 0.9)
    yield Trial("0.1 s", 0.1, rows, 1, 0.9)
    yield Trial("0.01 s", 0.01, rows, 10, 0.9)


def month() -> Trial:
    rows = simulated(30 * 86400, 60.0, "constant", value=0.0003)
    return Trial("a month of 0.3 mA", 1.0, rows, 60, 0.9)


def two_days() -> Trial:
    """Of half-hour discharges and charges, at 100 Hz."""
    rows = simulated(2 * 86400, 1.0, "square", low=-2.0, high=2.0, period=3600)
    return Trial("past 2²⁴ samples", 0.01, rows, 100, 0.9)


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_costs(kinds: list[str]) -> bool:
    rows, met = simulated(1200, 1.0, "us06", peak=9.0), True
    print_row("", "flash, B", "RAM, B", "instructions: first step", "later, mean", "later, worst")
    print("|---" * 6 + "|")
    for kind in kinds:
        found = cost(exported(kind, 1.0, "single"), rows)
        print_row(f"`{kind}`", *(f"{each:,.0f}" for each in found))
        met &= bool(np.all(np.less_equal(found, LIMITS.get(kind, np.inf))))
    return met


def print_drifts(kinds: list[str], data: Path) -> bool:
    trials, met = [*measured(data), month(), two_days()], True
    print_row("points of SOC", *(trial.title for trial in trials))
    print("|---" * (1 + len(trials)) + "|")
    for kind in kinds:
        found = [drift(kind, trial) for trial in trials]
        print_row(f"`{kind}`", *(f"{each:.4f}" for each in found))
        met &= max(found) <= MOST_POINTS
    return met


def print_call() -> bool:
    """What an estimator costs in a plant loop as a block of C, beyond its cost as itself.

    On the plain cell that is the call. On the other, the C also searches the curves' own knots.
    """
    cellwire.allow_foreign()
    steps, met = 1_000_000, True
    print_row("ns a step", "the block", "its C", "difference")
    print("|---" * 4 + "|")
    plain = {"capacity_ah": 2.0, "ocv": {"soc": [0, 1], "values": [3.0, 4.2]}, "r0": 0.05}
    for kind, cell in [("coulomb", plain), ("ekf", plain), ("ekf", CELL)]:
        diagram = cellwire.Diagram(0.001, steps / 1000).add(
            "load", "square", low=0.3, high=1.3, period=60
        )
        diagram.add("cell", "battery", cell=cell).add("score", "score")
        diagram.add("filter", kind, cell=cell).wire(
            "load -> cell.current",
            "load -> filter.current",
            "cell.voltage -> filter.voltage",
            "cell.soc -> score.truth",
            "filter.soc -> score.estimate",
        )
        with tempfile.TemporaryDirectory() as folder:
            header = Path(folder, "soc.h")
            diagram.export(folder, block="filter", name="soc")
            loaded = diagram.override({"filter": {"type": "c_code", "header": header}})
            own, as_c = (
                1e9 / steps * best_time(each.run, 7, 0.0, time.process_time)
                for each in (diagram, loaded)
            )
        label = f"`{kind}`, {'a plain cell' if cell is plain else f'`{cell}`'}"
        print_row(label, *(f"{each:.0f}" for each in (own, as_c, as_c - own)))
        met &= cell is not plain or as_c - own <= MOST_NANOSECONDS
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help="cost, precision or call; by default all")
    parser.add_argument("--only", metavar="TYPE", action="append", help="an estimator; repeatable")
    parser.add_argument("--data", type=Path, default=DATA)
    given = parser.parse_args()
    kinds = given.only or list(ESTIMATORS)
    tables = {
        "cost": lambda: print_costs(kinds),
        "precision": lambda: print_drifts(kinds, given.data),
        "call": print_call,
    }
    for table in set(given.tables) - set(tables):
        parser.error(f"there is no table {table!r}. Choose from: {', '.join(tables)}.")
    logging.disable(logging.WARNING)
    met = [tables[name]() for name in given.tables or tables]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
