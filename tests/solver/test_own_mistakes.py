"""The slips that people make in their own blocks and cell models each get a message."""

import sys
import textwrap

import pytest

from cellwire.cells.model import CELL_MODELS
from cellwire.solver.contract.block import BLOCK_TYPES
from support import command

BLOCK = """\
from cellwire import *
class Mine(Block, type="slipped"):
    inputs = {"u": Input()}
    outputs = {"y": Output()}
    @staticmethod
    def output(inputs, outputs): outputs.y = inputs.u
"""
MODEL = """\
from cellwire import *
class Mine(CellModel, type="slipped"):
    states = {"lag": State()}
    r0: float = 0.1
    @staticmethod
    def voltage(cell, x, current, temperature): return 3 + x[0] - cell.r0 * current
"""
CONTINUOUS = BLOCK.replace("Block", "Continuous") + "    def initial_state(self): return [1]\n"
STATIC = "@staticmethod\n"
METRIC = "metrics = {'peak': Metric()}\ndef measure(self, state): "
EVENT = f"{STATIC}def update(events): events.done = True\nevents = {{'done': Stop('')}}\n"
BATTERY = "{type: battery, cell: {model: slipped, capacity_ah: 1}, soc0: 0.5}"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for registry in (BLOCK_TYPES, CELL_MODELS):
        monkeypatch.setitem(registry, "slipped", type("Placeholder", (), {}))

    def run(head, slip):
        (tmp_path / "mine.py").write_text(head + textwrap.indent(slip, "    "))
        block, into, out = (
            (BATTERY, ".current", ".soc") if head is MODEL else ("{type: slipped}", "", "")
        )
        (tmp_path / "d.yaml").write_text(
            f"dt: 0.5\nduration: 1\nblocks:\n  mine: {block}\n  two: {{type: constant, value: 2}}\n"
            f"  s: {{type: scope}}\nwires: [two -> mine{into}, mine{out} -> s.y]"
        )
        return command("run", "d.yaml", "--plugin", "mine.py", "--no-jit", "--plots", "none")

    yield run
    for name in [name for name in sys.modules if name.startswith("cellwire_plugin_")]:
        if sys.modules[name].__file__ == str(tmp_path / "mine.py"):
            del sys.modules[name]


@pytest.mark.parametrize(
    ("head", "slip", "message"),
    [
        (BLOCK, "def prepare(self, context): 1 / 0", "mine.py:7: block 'mine' (slipped): ZeroDiv"),
        (BLOCK, "def prepare(self, context): pass", "d.yaml:4: block 'mine' (slipped): prepare()"),
        (BLOCK, "def prepare(self): pass", "mine.py:7: Mine.prepare must be 'def prepare(self, c"),
        (BLOCK, "def prepare(self, c): self.k = 1", "self cannot be changed"),
        (BLOCK, "def prepare(self, c): return Setup(state=[1])", "each part is a dict"),
        (BLOCK, "def prepare(self, c): return Setup(work={'a': 2.0})", "Give a shape"),
        (BLOCK, "def prepare(self, c): return Setup(state={'a': Buffer(3)})", "as in (100,)"),
        (BLOCK, "def ports(self, wired): wired['v']", "mine.py:7: block 'mine' (slipped): KeyErr"),
        (BLOCK, "def ports(self, wired): return self.inputs", "(inputs, outputs)"),
        (BLOCK, "def __init__(self): self.k = 1", "Declare each parameter with param()"),
        (BLOCK, "inputs = ['u']", "Write inputs = {'name': Input(...)}"),
        (BLOCK, "outputs = {'y': Output(width=ANY)}", "Only an input can be ANY"),
        (BLOCK, "outputs = {'y': Output(reads=('uu',))}", "Did you mean 'u'?"),
        (BLOCK, "events = {'done': 'why'}", "Write events = {'name': Stop(...)}"),
        (BLOCK, "def measure(self, state): return {'a': 1}", "but no metrics"),
        (
            BLOCK,
            f"{STATIC}def output(inputs): return inputs.u",
            "mine.py:7: the kernel Mine.output",
        ),
        (BLOCK, f"{STATIC}def output(outputs): outputs = 1", "never writes to 'outputs'"),
        (CONTINUOUS, f"{STATIC}def derivative(p, x, i, t, rate): return -x", "writes to 'rate'"),
        (MODEL, "def prepare(self, dt, soh): 1 / 0", "mine.py:7: block 'mine' (battery): ZeroDiv"),
        (MODEL, "def prepare(self, dt, soh): pass", "must return a dict"),
        (MODEL, "states = ['lag']", "Write states = {'name': State(...)}"),
        (MODEL, "def voltage(self, cell, x, i, t): return 3", "must be a @staticmethod"),
        (MODEL, f"{STATIC}def voltage(cell, x, i, t): 3", "mine.py:7: voltage() returns nothing"),
        (MODEL, f"{STATIC}def step(cell, x, i, t, out): out[0] = x[0]", "leaves out[1] unwritten"),
    ],
    ids=lambda text: text[:30],
)
def test_slip_is_refused_with_its_place_and_remedy(run, head, slip, message):
    ran = run(head, slip)
    assert ran.status == 2
    assert message in ran.err


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (METRIC + "return {'peak': state.top}", "mine.py:8"),
        (METRIC + "return {'peek': 1}", "Did you mean 'peak'?"),
        (METRIC + "return 1", "Return a dict of numbers"),
        (EVENT + "def explain(self, event, state): 1 / 0", "explain() raised ZeroDivisionError"),
    ],
)
def test_slip_at_the_end_fails_the_run_and_keeps_its_signals(run, tmp_path, slip, message):
    ran = run(BLOCK, slip)
    assert ran.status == 1
    assert message in ran.err
    assert (tmp_path / "results/d/signals.csv").read_text().split()[:2] == ["time,s.y", "0,2"]


def test_model_may_refuse_a_step_that_the_run_does_not_take(run):
    assert run(MODEL, "def prepare(self, dt, soh): return {'k': 1 / (1 - dt)}").status == 0
