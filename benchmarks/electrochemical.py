"""The electrochemical cell against PyBaMM's SPMe and DFN: its accuracy, and the time for a step.

PyBaMM is installed in an environment of its own. The status is 1 if a figure misses its target.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import platformdirs
from peers.environments import python_for

import cellwire

ONE_C = 5.0
CONDUCTANCE = 0.0531
"""PyBaMM's 10 W/(m²·K) over the cell's surface."""
LEAST_SPEED_UP = 500
STEPS = 500_000


class Case(NamedTuple):
    name: str
    model: str
    load: tuple[str, dict]
    most_mv: float = math.inf
    most_kelvin: float = math.inf
    temperature: float = 25.0
    thermal: bool = False
    soc0: float = 1.0
    cell: str = "chen2020"


def constant(amps: float) -> tuple[str, dict]:
    return "constant", {"value": amps}


DST = "dst", {"peak": 2 * ONE_C, "repeat": "forever"}
CASES = [
    Case("1C", "SPMe", constant(ONE_C), 1),
    Case("DST, 2C peak", "SPMe", DST, 1, soc0=0.8),
    Case("2C", "SPMe", constant(2 * ONE_C), 3),
    Case("1C from 0 °C, warming", "SPMe", constant(ONE_C), 5, 0.5, 0.0, True),
    Case("1C from 40 °C, warming", "SPMe", constant(ONE_C), 5, 0.5, 40.0, True),
    Case("2C charge", "SPMe", constant(-2 * ONE_C), soc0=0.1),
    Case("1C", "DFN", constant(ONE_C), 6),
    Case("DST, 2C peak", "DFN", DST, soc0=0.8),
    Case("2C", "DFN", constant(2 * ONE_C)),
    Case("3C", "DFN", constant(3 * ONE_C)),
    Case("1C charge", "DFN", constant(-ONE_C), soc0=0.1),
    Case("2C charge", "DFN", constant(-2 * ONE_C), soc0=0.1),
]


def bpx_cases(path: Path) -> list[Case]:
    load, cell = constant(cellwire.load_cell(path).capacity_ah), str(path)
    return [
        Case(f"{path.stem}, 1C at {celsius} °C", model, load, temperature=celsius, cell=cell)
        for model, celsius in (("SPMe", 25), ("SPMe", 10), ("DFN", 25))
    ]


def simulate(case: Case) -> cellwire.Result:
    cooling = {"conductance": CONDUCTANCE} if case.thermal else {}
    start = {"soc0": case.soc0, "temperature": case.temperature}
    built = (
        cellwire.Diagram(1.0, 20_000).add("load", case.load[0], **case.load[1]).add("seen", "scope")
    )
    built.add("cell", "battery", cell=case.cell, **start, **cooling)
    ports = ("current", "voltage", "temperature", "anode_potential")
    return built.wire("load -> cell.current", *(f"cell.{p} -> seen.{p}" for p in ports)).run()


def step_cost() -> float:
    """CPU seconds for a step of the loop that PyBaMM runs: the current follows the last voltage."""
    built = cellwire.Diagram(1.0, STEPS - 1).add("cell", "battery", cell="chen2020", soc0=0.9)
    # A set point that swings keeps the cell working for the whole of a long run.
    built.add("target", "square", low=3.7, high=4.0, period=2000)
    built.add("last", "delay", initial=4.0).add("law", "expression", expression="10 * (v - target)")
    built.wire("cell.voltage -> last -> law.v", "target -> law.target", "law -> cell.current")
    best = math.inf
    for _ in range(4):
        simulation = built.start()
        started = time.process_time()
        result = simulation.run()
        best = min(best, time.process_time() - started)
    if result.status != "ok":
        raise SystemExit(f"the run ended early {result.reason}")
    return best / STEPS


def ask_pybamm(home: Path, request: dict) -> dict:
    script = Path(__file__).parent / "peers" / "pybamm_reference.py"
    answer = subprocess.check_output(
        [python_for("pybamm", home), "-P", script],
        input=json.dumps(request),
        env=os.environ | {"PYBAMM_DISABLE_TELEMETRY": "true"},
        text=True,
    )
    return json.loads(answer.splitlines()[-1])


def compare(case: Case, ours: cellwire.Result, theirs: dict) -> bool:
    """Print a row, over the seconds that both ran, and tell whether it meets its targets."""
    lengths = len(ours.time), len(theirs["voltage"])
    errors = {
        name: ours[f"seen.{name}"][: min(lengths)] - theirs[name][: min(lengths)] for name in theirs
    }
    rms = {name: np.sqrt(np.mean(error**2)) for name, error in errors.items()}
    worst = {name: np.abs(error).max() for name, error in errors.items()}
    met = 1e3 * rms["voltage"] <= case.most_mv and worst["temperature"] <= case.most_kelvin
    print(
        f"| {case.name} | {case.model} | {1e3 * rms['voltage']:.2f} / {1e3 * worst['voltage']:.1f} "
        f"| {1e3 * rms['anode_potential']:.1f} | {worst['temperature']:.2f} "
        f"| {lengths[0]} / {lengths[1]} |{'' if met else ' missed'}"
    )
    return bool(met)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bpx", nargs="*", type=Path, help="BPX files to compare as well")
    parser.add_argument(
        "--environments",
        metavar="FOLDER",
        type=Path,
        default=os.environ.get("CELLWIRE_PEERS") or platformdirs.user_cache_dir("cellwire-peers"),
        help="where PyBaMM is installed (default: $CELLWIRE_PEERS, or the user's cache)",
    )
    given = parser.parse_args()
    cases = CASES + [case for path in given.bpx for case in bpx_cases(path)]
    results = [simulate(case) for case in cases]
    asked = []
    for case, result in zip(cases, results, strict=True):
        current = result["seen.current"].tolist()
        if case.load[0] == "constant":  # on past our cut-off, so that PyBaMM finds its own
            current = current[:1] * 20_000
        asked.append(case._asdict() | {"current": current})
    answer = ask_pybamm(given.environments, {"cases": asked, "steps": 400})
    print(
        f"| load | PyBaMM {answer['version']} | voltage, mV RMS / worst | anode, mV RMS "
        "| temperature, K worst | s to the cut-off, ours / its |\n|---|---|---|---|---|---|"
    )
    met = [compare(*each) for each in zip(cases, results, answer["traces"], strict=True)]
    ours = step_cost()
    print(
        f"\n| closed loop | µs a step | ratio |\n|---|---|---|\n| Cellwire | {ours * 1e6:.2f} | 1 |"
    )
    for name, cost in answer["costs"].items():
        print(f"| PyBaMM, {name} | {cost * 1e6:,.0f} | {cost / ours:,.0f} |")
    return int(not all(met) or min(answer["costs"].values()) < LEAST_SPEED_UP * ours)


if __name__ == "__main__":
    sys.exit(main())
