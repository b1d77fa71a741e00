"""PyBaMM's side of benchmarks/electrochemical.py. It reads a request and prints JSON."""

import json
import sys
import time

import numpy as np
import pybamm

SIGNALS = {
    "voltage": "Voltage [V]",
    "temperature": "Volume-averaged cell temperature [C]",
    "anode_potential": "Negative electrode surface potential difference at separator interface [V]",
}
CURRENT = "Current function [A]"


def parameters(cell: str, soc: float, celsius: float) -> pybamm.ParameterValues:
    if cell == "chen2020":
        values = pybamm.ParameterValues("Chen2020")
        values.set_initial_state(soc)
    else:  # BPX defines the SOC by the stoichiometries' limits
        values = pybamm.ParameterValues.create_from_bpx(cell)
        for side, share in (("negative", soc), ("positive", 1.0 - soc)):
            low, high = (
                values[f"{side.title()} electrode {end} stoichiometry"]
                for end in ("minimum", "maximum")
            )
            most = values[f"Maximum concentration in {side} electrode [mol.m-3]"]
            initial = most * (low + share * (high - low))
            values[f"Initial concentration in {side} electrode [mol.m-3]"] = initial
    kelvin = celsius + 273.15
    values.update({"Ambient temperature [K]": kelvin, "Initial temperature [K]": kelvin})
    values[CURRENT] = "[input]"
    return values


def trace(case: dict) -> dict[str, list[float]]:
    """The signals at each whole second, as that second's current starts, until a cut-off."""
    options = {"thermal": "lumped" if case["thermal"] else "isothermal", "heat of mixing": "true"}
    simulation = pybamm.Simulation(
        getattr(pybamm.lithium_ion, case["model"])(options),
        parameter_values=parameters(case["cell"], case["soc0"], case["temperature"]),
        solver=pybamm.IDAKLUSolver(rtol=1e-7, atol=1e-8),
    )
    current = np.array(case["current"])
    changes = np.flatnonzero(np.diff(current)) + 1
    signals: dict[str, list[float]] = {name: [] for name in SIGNALS}
    for held in np.split(current, changes):
        seconds = np.arange(len(held) + 1.0)
        solution = simulation.step(
            len(held), t_interp=seconds, inputs={CURRENT: held[0]}, save=False
        )
        for name, variable in SIGNALS.items():
            signals[name] += solution[variable].entries[:-1].tolist()
        if solution.termination != "final time":
            break
    return signals


def step_costs(steps: int) -> dict[str, float]:
    """CPU seconds for a step of 1 s in which the current follows from the last voltage."""
    solvers = {
        "IDAKLU": pybamm.IDAKLUSolver,
        "IDAKLU, voltage only": lambda: pybamm.IDAKLUSolver(output_variables=["Voltage [V]"]),
        "CasADi, fast": lambda: pybamm.CasadiSolver(mode="fast"),
    }
    costs = {}
    for name, make in solvers.items():
        model = pybamm.lithium_ion.SPMe({"heat of mixing": "false"})
        simulation = pybamm.Simulation(model, parameter_values=parameters("chen2020", 0.9, 25.0))
        simulation.build()
        solver, solution, voltage, times = make(), None, 4.0, []
        for _ in range(steps):
            started = time.process_time()
            inputs = {CURRENT: 10.0 * (voltage - 3.7)}
            solution = solver.step(solution, simulation.built_model, 1.0, inputs=inputs, save=False)
            voltage = float(solution["Voltage [V]"].entries[-1])
            times.append(time.process_time() - started)
        costs[name] = min(np.mean(part) for part in np.array_split(times, 4))
    return costs


if __name__ == "__main__":
    request = json.load(sys.stdin)
    traces = [trace(case) for case in request["cases"]]
    costs = step_costs(request["steps"])
    print(json.dumps({"version": pybamm.__version__, "traces": traces, "costs": costs}))
