"""The diagrams in Jaxonomy, from its own blocks where it has them."""

import logging
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import jaxonomy
import numpy as np
from jaxonomy import library
from jaxonomy.framework import DependencyTicket, LeafSystem
from jaxonomy.simulation import Simulator, SimulatorOptions

from peers import work
from peers.jax_cell import Fitted, Tables
from peers.work import DT, Answer, Job, Trial

PACKAGES = ("jaxonomy", "jax")
_DRAWN = ("soh", "resistance_scale", "temperature", "bias")

logging.getLogger("jaxonomy").setLevel(logging.WARNING)


def _tick(time: Any) -> Any:
    return jnp.round(time / DT).astype(int)


def _current(tick: Any) -> Any:
    return jnp.where(tick // work.HALF_PERIOD_STEPS % 2, work.HIGH, work.LOW)


class Cell(LeafSystem):
    """The outputs are the voltage and the SOC."""

    def __init__(self) -> None:
        super().__init__()
        self.declare_input_port()
        self.declare_discrete_state(default_value=jnp.array(work.TRUE_START))
        self.declare_periodic_update(
            lambda time, state, current: Tables.step(state.discrete_state, current),
            period=DT,
            offset=0.0,
        )
        self.declare_output_port(
            lambda time, state, current: Tables.voltage(state.discrete_state, current)
        )
        self.declare_output_port(
            lambda time, state: state.discrete_state[0],
            period=DT,
            default_value=work.TRUE_START[0],
            prerequisites_of_calc=[DependencyTicket.xd],
            requires_inputs=False,
        )


class Sensor(LeafSystem):
    """Adds a row of the recorded noise. The row's number is a parameter, for `vmap`."""

    def __init__(self, noise: Any, name: str) -> None:
        super().__init__(name=name)
        noise = jnp.atleast_2d(jnp.array(noise))
        self.declare_dynamic_parameter("seed", 0)
        self.declare_input_port()
        self.declare_output_port(
            lambda time, state, signal, seed: signal + noise[seed, _tick(time)]
        )


class Score(LeafSystem):
    """Sums the squared error of the SOC."""

    def __init__(self, dt: float = DT) -> None:
        super().__init__(name="score")
        self.declare_input_port()
        self.declare_input_port()
        self.declare_discrete_state(default_value=0.0)
        self.declare_periodic_update(
            lambda time, state, soc, x: state.discrete_state + (x[0] - soc) ** 2,
            period=dt,
            offset=0.0,
        )


def _ukf() -> Any:
    return library.UnscentedKalmanFilter(
        dt=DT,
        forward=lambda x, u: Tables.step(x, u[0]),
        observation=lambda x, u: Tables.voltage(x, u[0]),
        G_func=lambda time: jnp.eye(3),
        Q_func=lambda time, x, u: jnp.array(work.Q),
        R_func=lambda time: jnp.array([[work.R]]),
        x_hat_0=jnp.array(work.GUESS),
        P_hat_0=jnp.array(work.P0),
        alpha=work.ALPHA,
        beta=work.BETA,
        kappa=work.KAPPA,
        name="filter",
    )


def _plant_diagram(job: Job) -> tuple[Any, dict[str, Any]]:
    builder = jaxonomy.DiagramBuilder()
    amps, volts = (Sensor(job.recorded[f"{name}_noise"], name) for name in ("amps", "volts"))
    load = library.SourceBlock(lambda time: _current(_tick(time)))
    cell, ukf, score = Cell(), _ukf(), Score()
    builder.add(load, cell, amps, volts, ukf, score)
    for source, output, target, input in [
        (load, 0, cell, 0),
        (load, 0, amps, 0),
        (cell, 0, volts, 0),
        (amps, 0, ukf, 0),
        (volts, 0, ukf, 1),
        (cell, 1, score, 0),
        (ukf, 0, score, 1),
    ]:
        builder.connect(source.output_ports[output], target.input_ports[input])
    return builder.build(), {"truth": cell.output_ports[1], "estimate": ukf.output_ports[0]}


def _options(steps: int) -> Any:
    return SimulatorOptions(max_major_steps=steps + 2, buffer_length=steps + 2, validate=False)


def _simulation(diagram: Any, signals: Mapping[str, Any], steps: int) -> Callable[[], Any]:
    context, span = diagram.create_context(), (0.0, (steps - 0.5) * DT)
    return lambda: jaxonomy.simulate(
        diagram, context, span, options=_options(steps), recorded_signals=signals
    )


def plant(job: Job) -> Trial:
    diagram, signals = _plant_diagram(job)
    simulate = _simulation(diagram, signals, job.steps)

    def run() -> Answer:
        results = simulate()
        squared = results.context[diagram["score"].system_id].discrete_state
        return {
            "truth": results.outputs["truth"][: job.steps],
            "estimate": results.outputs["estimate"][: job.steps, 0],
            "rmse": np.sqrt(squared / job.steps),
        }

    return Trial(run)


def batch(job: Job) -> Trial:
    diagram, _ = _plant_diagram(job)
    context, simulator = diagram.create_context(), Simulator(diagram, options=_options(job.steps))

    def rmse(seed: Any) -> Any:
        seeded = context
        for sensor in (diagram["amps"].system_id, diagram["volts"].system_id):
            seeded = seeded.with_subcontext(sensor, seeded[sensor].with_parameter("seed", seed))
        end = simulator.advance_to((job.steps - 0.5) * DT, seeded).context
        return jnp.sqrt(end[diagram["score"].system_id].discrete_state / job.steps)

    compiled = jax.jit(jax.vmap(rmse))
    return Trial(lambda: {"rmse": np.asarray(compiled(jnp.arange(job.seeds)))})


class DrawnPlant(LeafSystem):
    """The fitted cell and its sensors. The outputs are the filter's u and y, and the SOC."""

    def __init__(self, cell: Fitted, recorded: Any) -> None:
        super().__init__(name="plant")
        load, amps, volts = (jnp.array(recorded[n]) for n in ("load", "amps_noise", "volts_noise"))
        for name in _DRAWN:
            self.declare_dynamic_parameter(name, 1.0)

        def tick(time: Any) -> Any:
            return jnp.round(time).astype(int)

        def step(time: Any, state: Any, **drawn: Any) -> Any:
            conditions = (drawn[name] for name in ("temperature", "soh", "resistance_scale"))
            return cell.step(state.discrete_state, load[tick(time)], *conditions)

        def inputs(time: Any, state: Any, **drawn: Any) -> Any:
            return jnp.stack(
                [load[tick(time)] + amps[tick(time)] + drawn["bias"], drawn["temperature"]]
            )

        def voltage(time: Any, state: Any, **drawn: Any) -> Any:
            conditions = drawn["temperature"], drawn["resistance_scale"]
            return (
                cell.voltage(state.discrete_state, load[tick(time)], *conditions)
                + volts[tick(time)]
            )

        self.declare_discrete_state(default_value=jnp.zeros(7).at[0].set(recorded["start"][0]))
        self.declare_periodic_update(step, period=1.0, offset=0.0)
        self.declare_output_port(inputs)
        self.declare_output_port(voltage, period=1.0, default_value=0.0)
        self.declare_output_port(
            lambda time, state, **drawn: state.discrete_state[0], period=1.0, default_value=0.0
        )


def whole_study(job: Job) -> Trial:
    given, builder = job.recorded, jaxonomy.DiagramBuilder()
    cell = Fitted(given)
    ekf = library.ExtendedKalmanFilter(
        dt=1.0,
        forward=lambda x, u: cell.step(x, u[0], u[1]),
        observation=lambda x, u: jnp.atleast_1d(cell.voltage(x, u[0], u[1])),
        G_func=lambda time: jnp.eye(7),
        Q_func=lambda time, x, u: jnp.diag(given["q"]),
        R_func=lambda time: jnp.array([[given["r"]]]),
        x_hat_0=jnp.zeros(7).at[0].set(given["start"][1]),
        P_hat_0=jnp.diag(given["p0"]),
        name="filter",
    )
    plant, score = DrawnPlant(cell, given), Score(1.0)
    builder.add(plant, ekf, score)
    sources = *plant.output_ports, ekf.output_ports[0]
    for source, target in zip(sources, [*ekf.input_ports, *score.input_ports], strict=True):
        builder.connect(source, target)
    diagram = builder.build()
    context, simulator = diagram.create_context(), Simulator(diagram, options=_options(job.steps))

    def rmse(drawn: Any) -> Any:
        own = context[plant.system_id].with_parameters(drawn)
        end = simulator.advance_to(job.steps - 0.5, context.with_subcontext(plant.system_id, own))
        return jnp.sqrt(end.context[score.system_id].discrete_state / job.steps)

    compiled, draws = jax.jit(jax.vmap(rmse)), {name: jnp.array(given[name]) for name in _DRAWN}
    return Trial(lambda: {"rmse": np.asarray(compiled(draws))})


def chain(job: Job) -> Trial:
    builder = jaxonomy.DiagramBuilder()
    # Its delay takes no sample at time 0, so the chain starts one step late.
    last = load = builder.add(library.SourceBlock(lambda time: _current(_tick(time) - 1)))
    for kind in work.chain_kinds(work.CHAIN_BLOCKS):
        if kind == "sum":
            block = builder.add(library.Adder(2))
            builder.connect(load.output_ports[0], block.input_ports[1])
        else:
            block = builder.add(
                library.Gain(work.CHAIN_GAIN) if kind == "gain" else library.UnitDelay(DT, 0.0)
            )
        builder.connect(last.output_ports[0], block.input_ports[0])
        last = block
    simulate = _simulation(builder.build(), {"out": last.output_ports[0]}, job.steps + 1)
    return Trial(lambda: {"out": simulate().outputs["out"][1 : job.steps + 1]})
