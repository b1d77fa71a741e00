"""Everything that `import cellwire` offers."""

from cellwire.blocks.catalogue import load_plugin
from cellwire.blocks.continuous import Continuous
from cellwire.blocks.contract import (
    ANY,
    SAME,
    Block,
    Buffer,
    Context,
    Failure,
    Input,
    Metric,
    Output,
    Record,
    Setup,
    Stop,
    Table,
    param,
)
from cellwire.blocks.estimators.estimator import Estimator
from cellwire.cells.model import CellModel, State
from cellwire.cells.references import CellParameter, FileParameter
from cellwire.cells.store import load_cell, save_cell
from cellwire.diagrams.diagram import Diagram, load
from cellwire.diagrams.result import Result
from cellwire.diagrams.simulation import Simulation
from cellwire.files.logs import Log, read_log, write_bdf
from cellwire.scenarios.batch import Batch, load_batch
from cellwire.scenarios.scenario import Scenario, load_scenario
from cellwire.scenarios.tune import tune
from cellwire.scenarios.tuning.search import Tuning
from cellwire.solver.contract.foreign import allow_foreign
from cellwire.solver.contract.values import Scratch
from cellwire.solver.errors import InputError, RunError
from cellwire.workflows.estimate import Estimate, estimate
from cellwire.workflows.fit import Fit, fit
from cellwire.workflows.reduce import reduce_cell

__all__ = [
    "ANY",
    "SAME",
    "Batch",
    "Block",
    "Buffer",
    "CellModel",
    "CellParameter",
    "Context",
    "Continuous",
    "Diagram",
    "Estimate",
    "Estimator",
    "Failure",
    "FileParameter",
    "Fit",
    "Input",
    "InputError",
    "Log",
    "Metric",
    "Output",
    "Record",
    "Result",
    "RunError",
    "Scenario",
    "Scratch",
    "Setup",
    "Simulation",
    "State",
    "Stop",
    "Table",
    "Tuning",
    "allow_foreign",
    "estimate",
    "fit",
    "load",
    "load_batch",
    "load_cell",
    "load_plugin",
    "load_scenario",
    "param",
    "read_log",
    "reduce_cell",
    "save_cell",
    "tune",
    "write_bdf",
]
