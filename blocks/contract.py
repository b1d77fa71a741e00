"""The names that a block's file needs, in one import."""

from cellwire.solver.contract.block import Block, Context
from cellwire.solver.contract.declaration import param
from cellwire.solver.contract.ports import ANY, SAME, Failure, Input, Metric, Output, Ports, Stop
from cellwire.solver.contract.records import Record
from cellwire.solver.contract.values import Array, Buffer, Fixed, Setup, Table, Unchecked
from cellwire.solver.errors import InputError

__all__ = [
    "ANY", "SAME", "Array", "Block", "Buffer", "Context", "Failure", "Fixed", "Input", "InputError",
    "Metric", "Output", "Ports", "Record", "Setup", "Stop", "Table", "Unchecked", "param",
]  # fmt: skip
