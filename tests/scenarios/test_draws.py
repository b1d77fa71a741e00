"""A run with drawn parameters is the run that those parameters give alone."""

import math

import numpy as np
import pytest

import cellwire
from cellwire import Block, Buffer, InputError, Metric, Output, Scenario, Setup, param
from cellwire.blocks.plants.battery import Battery
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY
from cellwire.files.paths import shipped_names
from cellwire.scenarios.execution.runner import Chunk, ChunkResult, Runner
from cellwire.solver.contract.values import Fixed, Table
from cellwire.solver.planning.columns import Column, Divergent
from cellwire.solver.planning.plan import make_plan
from support import estimation

FITTED = "panasonic_18650pf"


class Shifty(Block, type="shifty"):
    """Each parameter changes something other than a number once it passes 1."""

    switch: float = param(0.0, "")
    size: float = param(0.0, "")
    kind: float = param(0.0, "")
    room: float = param(0.0, "")
    chance: float = param(0.0, "")
    named: float = param(0.0, "")
    refused: float = param(0.0, "")
    metrics = {"total": Metric(), "switch": Metric()}

    def ports(self, wired):
        return {}, {"out": Output(initial=self.size)}

    def reported(self, unit):
        return self.metrics | ({"more": Metric()} if self.named > 1 else {})

    def prepare(self, context):
        if 1 < self.refused < 1.4:
            raise InputError("that is refused.")
        return Setup(
            params={
                "doubles": Fixed(self.switch > 1),
                "weights": np.full(1 + (self.size > 1), self.size),
                "step": 3 if self.kind > 1 else self.kind,
                "luck": context.rng().random() if self.chance > 1 else 0.0,
                "table": Table(np.full(2 + int(3 * self.room), self.room)),
            },
            state={"total": 0.0, "spare": Buffer((1 + int(5 * self.room),), self.room)},
        )

    @staticmethod
    def output(params, state, outputs):
        added = params.step + params.luck + params.weights[len(params.weights) - 1]
        added += len(params.table) * params.table[0] + len(state.spare) * state.spare[0]
        state.total += 2.0 * added if params.doubles else added
        outputs.out = state.total

    def measure(self, state):
        return {"total": state.total, "switch": self.switch}


class Listing(Block, type="listing"):
    level: float = param(0.0, "")
    compiled = False
    metrics = {"total": Metric()}

    def prepare(self, context):
        return Setup(state={"seen": []})

    @staticmethod
    def update(params, state):
        state.seen.append(params.level)

    def measure(self, state):
        return {"total": math.fsum(state.seen)}


class Linear(cellwire.CellModel, type="linear_drawn"):
    ohms: float = param(0.05, "")

    def prepare(self, dt, soh):
        return {"aged_ohms": self.ohms / soh}

    @staticmethod
    def voltage(cell, x, current, temperature):
        return 3.0 + x[0] - cell.aged_ohms * current


def uniform(ranges):
    return {name: {"uniform": list(ends)} for name, ends in ranges.items()}


def contents(plan):
    """All that a run starts from."""

    def held(array):
        if isinstance(array, Table):
            return array.values.shape, array.values[:: len(array.values) // 50 + 1].tobytes()
        return array.shape, np.asarray(array.fill).tobytes()

    images = [
        (name, image.slots.tobytes(), {slot: held(each) for slot, each in image.arrays.items()})
        for name, block in plan.blocks.items()
        for image in block.prepared.images
    ]
    declared = [node.block.model_dump(exclude={"cell"}) for node in plan.network.nodes.values()]
    return images, plan.lockstep_key, plan.defaults, plan.metric_units, plan.seed, declared


def assert_plans_are_those_made_alone(diagram, ranges, draws=6):
    """Returns how many draws had a document of their own."""
    design = Scenario(diagram, random=uniform(ranges), draws=draws, seeds=2).definition.design()
    result, runs = ChunkResult(0), range(design.grid.runs)
    planned = dict(Runner(design)._plans(Chunk(runs, 1, 0), result))
    refusals = {row.run: row.reason for row in result.rows}
    for run in runs:
        case, draw, seed = design.grid.split(run)
        try:
            network = design.diagram(case, draw).override({"seed": seed}).assemble().network
            alone = make_plan(network, record=False)
        except InputError as error:
            assert refusals[run] == error.message
        else:
            assert contents(planned[run].plan) == contents(alone), (ranges, run)
    return len({id(each.diagram) for each in planned.values()})


NUMBERS = {
    "cell.soh": (0.8, 1.0),
    "cell.soc0": (0.5, 1.0),
    "cell.temperature": (-5, 40),
    "cell.cell.resistance_scale": (1.0, 1.5),
    "cell.cell.capacity_ah": (2.0, 3.0),
    "volts.bias": (-0.01, 0.01),
    "volts.noise": (0.0, 0.01),
    "volts.correlation_time": (0.0, 9.0),
    "filter.soc0": (0.2, 1.0),
    "filter.temperature": (0, 30),
    "filter.cell.coulomb_efficiency": (0.9, 1.0),
    "load.high": (1.0, 2.0),
    "score.settle": (0.0, 9.0),
}


@pytest.mark.parametrize(
    ("estimator", "cell"),
    [("ekf", FITTED), ("auto", FITTED), ("pf", "peng2023"), ("srukf", "chen2020")],
)
def test_drawn_numbers_fill_one_plan(estimator, cell):
    ranges = {n: r for n, r in NUMBERS.items() if cell != "chen2020" or "resistance" not in n}
    diagram = estimation({"type": estimator}, cell, duration=20)
    assert assert_plans_are_those_made_alone(diagram, ranges, draws=4) == 1


@pytest.mark.parametrize("cell", [FITTED, "peng2023"])
def test_a_plant_is_prepared_for_many_draws_at_once(cell, monkeypatch):
    ranges = {name: ends for name, ends in NUMBERS.items() if name.startswith("cell.")}
    diagram, calls, prepare = estimation({"type": "ekf"}, cell, duration=20), [], Battery.prepare
    assert assert_plans_are_those_made_alone(diagram, ranges, draws=30) == 1
    monkeypatch.setattr(Battery, "prepare", lambda *given: calls.append(1) or prepare(*given))
    design = Scenario(diagram, random=uniform(ranges), draws=300).definition.design()
    assert len(list(Runner(design)._plans(Chunk(range(300), 1, 0), ChunkResult(0)))) == 300
    assert len(calls) < 30


def test_a_column_takes_no_branch_and_no_function_that_its_numbers_would_not_share():
    column = Column(np.array([0.5, 2.0]))
    assert ((3 - column * 2) / column).values.tolist() == [4.0, -0.5]
    assert column > 0 and max(column, 7.0) == 7.0
    for divergent in (lambda: column > 1, lambda: bool(column - 2), lambda: np.ones(2) * column):
        with pytest.raises(Divergent):
            divergent()
    for function in (float, int, hash, math.exp, np.exp, round, abs):
        with pytest.raises(TypeError):
            function(column)


@pytest.mark.parametrize(
    "ranges",
    [
        {"cell.cell.rc.0.r.polynomial.0": (0.01, 0.05), "cell.cell.r0": (0.05, 0.1)},
        {"cell.cell.min_voltage": (3.0, 4.0), "cell.cell.max_voltage": (3.2, 4.2)},
        {"cell.cell": (1, 2)},
        {"cell.soh": (1.2, 1.8), "cell.temperature": (150, 250)},
        {"volts.min": (2.0, 4.0), "volts.max": (2.0, 4.0)},
        {"volts.delay": (0.0, 3.0)},
        {"volts.sample_time": (1.0, 3.0)},
        {"cell.fade": (0.0, 0.1), "cell.heat_capacity": (30, 40), "cell.conductance": (0.0, 0.1)},
        {"duration": (10, 20), "cell.soh": (0.8, 1.0)},
        {"filter.r": (1e-5, 1e-4), "filter.q": (1e-9, 1e-8)},
    ],
    ids=lambda ranges: next(iter(ranges)),
)
def test_draws_that_reach_curves_or_timing_or_are_refused(ranges):
    assert_plans_are_those_made_alone(estimation({"type": "ekf"}, duration=20), ranges)


def test_draws_of_a_users_cell_model():
    cell = {"model": "linear_drawn", "capacity_ah": 2.0}
    ranges = {"cell.cell.ohms": (0.01, 0.1), "cell.soh": (0.8, 1.0), "filter.soh": (0.8, 1.0)}
    assert_plans_are_those_made_alone(estimation({"type": "ekf"}, cell, duration=20), ranges)


@pytest.mark.parametrize("name", [name for name in Shifty.model_fields if "sample" not in name])
def test_draws_that_change_the_structure_of_a_users_block(name):
    diagram = cellwire.Diagram(1.0, 5.0).add("own", Shifty)
    assert_plans_are_those_made_alone(diagram, {f"own.{name}": (0.0, 2.0)}, draws=12)


def test_a_parameter_that_reaches_a_subsystem_an_element_and_a_span():
    inner = {
        "parameters": {"gain": 1.0},
        "inputs": ["in"],
        "outputs": ["out"],
        "blocks": {"amp": {"type": "gain", "gain": "$gain"}},
        "wires": ["in -> amp -> out"],
    }
    diagram = {
        "dt": 1,
        "parameters": {"level": 1.0, "end": 5.0},
        "blocks": {
            "source": {"type": "table", "time": [0, "$end"], "values": [1, "$level"]},
            "part": {"type": "subsystem", "diagram": inner, "gain": "$level"},
            "wide": {"type": "gain", "gain": [1.0, "$level"]},
            "sum": {"type": "statistics"},
        },
        "wires": ["source -> part -> wide -> sum"],
    }
    assert assert_plans_are_those_made_alone(diagram, {"level": (1, 2)}) == 1
    assert assert_plans_are_those_made_alone(diagram, {"level": (1, 2), "end": (4, 40)}) > 1


@pytest.mark.parametrize("name", shipped_names(DIAGRAM_LIBRARY))
def test_each_block_of_a_shipped_diagram_with_its_numbers_drawn(name):
    diagram = cellwire.load(name)
    ranges = {
        f"{block}.{key}": sorted([0.97 * value, value])
        for block, written in diagram.definition.values["blocks"].items()
        for key, value in written.items()
        if type(value) is float and value and "sample" not in key and key != "delay"
    }
    if ranges and diagram.definition.values.get("dt"):
        assert_plans_are_those_made_alone(diagram, ranges, draws=3)


def assert_rows_are_the_runs_alone(diagram, ranges, draws):
    batch = Scenario(diagram, random=uniform(ranges), draws=draws, seeds=[4, 9]).run(workers=1)
    columns = {name: batch[name].tolist() for name in batch}
    for run in range(len(batch)):
        alone = diagram.run({name: columns[name][run] for name in [*ranges, "seed"]})
        assert (columns["status"][run], columns["reason"][run]) == (alone.status, alone.reason)
        assert repr({name: columns[name][run] for name in alone.metrics}) == repr(alone.metrics)
    return set(columns["status"])


def test_every_drawn_run_of_a_batch_has_the_bits_that_it_has_alone():
    ranges = NUMBERS | {"cell.soc0": (0.0, 0.2), "cell.cell.capacity_ah": (0.5, 0.9)}
    statuses = assert_rows_are_the_runs_alone(estimation({"type": "ekf"}), ranges, draws=20)
    assert statuses == {"ok", "stopped"}


def test_so_has_each_run_of_users_blocks_whose_structure_is_drawn():
    diagram = cellwire.Diagram(1.0, 5.0).add("own", Shifty).add("python", Listing)
    ranges = dict.fromkeys(("own.switch", "own.room", "own.chance", "python.level"), (0.0, 2.0))
    assert assert_rows_are_the_runs_alone(diagram, ranges, draws=12) == {"ok"}
