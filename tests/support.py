"""What many tests share."""

import contextlib
import io
from types import SimpleNamespace

import cellwire
from cellwire.cli import main
from cellwire.solver.runtime.engine import Engine, lanes_for
from cellwire.solver.runtime.program import Program


def build(blocks, wires, dt=1.0, duration=10.0, **options):
    """A diagram, from {name: {"type": ..., parameter: ...}} and a list of wires."""
    diagram = cellwire.Diagram(dt, duration, **options)
    for name, block in blocks.items():
        diagram.add(name, block["type"], **{k: v for k, v in block.items() if k != "type"})
    return diagram.wire(*wires)


def estimation(estimator, cell="peng2023", soc0=0.9, load=None, noise=0.005, **timing):
    """A plant, a voltage sensor, the block `filter`, a score and a scope."""
    return build(
        {
            "load": load or {"type": "square", "low": 0.3, "high": 1.3, "period": 60},
            "cell": {"type": "battery", "cell": cell, "soc0": soc0},
            "volts": {"type": "sensor", "noise": noise},
            "filter": {"cell": cell, "soc0": soc0, **estimator},
            "score": {"type": "score"},
            "scope": {"type": "scope"},
        },
        [
            "load -> cell.current",
            "load -> filter.current",
            "load -> scope.current",
            "cell.voltage -> volts -> filter.voltage",
            "volts -> scope.voltage",
            "cell.soc -> score.truth",
            "cell.soc -> scope.truth",
            "filter.soc -> score.estimate",
            "filter.soc -> scope.estimate",
            "filter.soc_std -> scope.std",
            "filter.voltage -> scope.predicted",
        ],
        **{"duration": 300.0, **timing},
    )


def command(*arguments):
    """Run the command line in this process. It gives `status`, `out` and `err`."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as exit:
            status = exit.code or 0
    return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())


def run_plans(plans):
    """Run plans of one structure in lock step, as a batch does."""
    plans = list(plans)
    lanes = lanes_for(plans[0], len(plans))
    program = Program(plans[0], lanes, lambda: None)
    for first in range(0, len(plans), lanes):
        group = plans[first : first + lanes]
        yield from Engine.filled(group, program, lanes).run()[: len(group)]
