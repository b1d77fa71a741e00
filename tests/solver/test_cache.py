"""The disk cache, seen as users see it: across processes."""

import json
import os
import pickle
import subprocess
import sys
import time

import pytest

from cellwire.solver.native import ahead
from cellwire.solver.native import build as building
from cellwire.solver.native.build import Build
from cellwire.solver.planning.plan import make_plan
from support import estimation

PLUGIN = """
import cellwire
import helpers

class Scaled(cellwire.Block, type="scaled"):
    factor: float = cellwire.param(1.0, "A factor.")
    outputs = {"out": cellwire.Output()}
    metrics = {"value": cellwire.Metric()}

    def prepare(self, context):
        return cellwire.Setup(state={"value": 0.0})

    @staticmethod
    def output(params, state):
        state.value = params.factor * helpers.number()

    def measure(self, state):
        return {"value": state.value}
"""
SCRIPT = """
import json, sys, cellwire
cellwire.load_plugin("plugin.py")
diagram = cellwire.Diagram(1, 2).add("b", "scaled").override(json.loads(sys.argv[1]))
print(json.dumps([diagram.run().metrics["b.value"], "numba" in sys.modules]))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    (tmp_path / "helpers.py").write_text("def number():\n    return 2.0\n")

    def start(overrides=None, cache="cache"):
        return subprocess.Popen(
            [sys.executable, "-c", SCRIPT, json.dumps(overrides or {})],
            cwd=tmp_path,
            env=os.environ | {"CELLWIRE_CACHE": str(tmp_path / cache)},
            stdout=subprocess.PIPE,
        )

    return start


def answer(process):
    """The block's value, and whether Numba was needed for it."""
    return tuple(json.loads(process.communicate()[0]))


def test_cache_survives_a_race_and_damage_and_follows_edits(start, tmp_path):
    racing = [start(), start()]
    assert [answer(process)[0] for process in racing] == [2, 2]

    stored = {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").iterdir()}
    changes = {"b.factor": 3, "b.sample_time": 2, "dt": 0.5, "duration": 9, "seed": 4}
    assert answer(start(changes)) == (6, False)
    assert stored == {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").iterdir()}

    for path in stored:
        path.write_bytes(path.read_bytes()[:-9])
    assert answer(start()) == (2, True)

    (tmp_path / "helpers.py").write_text("def number():\n    return 5.0\n")
    assert answer(start()) == (5, True)


def test_cache_that_cannot_be_written_costs_only_time(start):
    assert answer(start(cache="plugin.py/cache")) == (2, True)


@pytest.mark.parametrize("cores", [1, 2])
def test_an_idle_core_takes_the_second_group_and_this_process_meets_it(
    cores, tmp_path, monkeypatch
):
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    monkeypatch.setattr(ahead, "cores", lambda: cores)
    first, second, third = ((tmp_path / name).touch for name in "abc")
    with ahead.helped([[first], [second], [third]]) as jobs:
        assert jobs == [first, third, second]
        for _ in range(600 if cores > 1 else 0):
            time.sleep(0.05 * (not (tmp_path / "c").exists()))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["b", "c"] * (cores - 1)


def test_the_jobs_for_helpers_can_be_sent_and_fill_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLWIRE_CACHE", str(tmp_path))
    diagram = estimation({"type": "coulomb"}).add("odd", "expression", expression="time")
    build = Build(make_plan(diagram.definition.assemble().network), 1)
    groups = pickle.loads(pickle.dumps(build._long_jobs()))
    for job in groups[-1]:
        job()
    assert len(build._long_jobs()) == len(groups) - 1 > 0


def test_no_stage_is_built_twice_where_the_cache_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("CELLWIRE_CACHE", str(tmp_path / "file" / "cache"))
    built, stage_module = [], building._stage_module
    monkeypatch.setattr(building, "_stage_module", lambda *a: built.append(a) or stage_module(*a))
    build = Build(make_plan(estimation({"type": "coulomb"}).definition.assemble().network), 1)
    build.machine_code(lambda: None)
    assert sorted(symbol for _, symbol in built) == sorted(build.symbols.values())
