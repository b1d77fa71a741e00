"""Holds a user's cell model to its contract, so that a slip is named where it was made."""

from collections.abc import Mapping
from weakref import WeakSet

import numpy as np

from cellwire.cells.model import CellModel, State, in_python
from cellwire.solver.contract.ports import Output
from cellwire.solver.contract.user_code import (
    check_entries,
    check_methods,
    first_line,
    guarded,
    is_user_code,
)
from cellwire.solver.errors import InputError

_KERNELS = ("step", "voltage", "step_slopes", "voltage_slopes")
_UNWRITTEN = -1.2345e300
_PASSED: WeakSet[type] = WeakSet()


def checked(cell: CellModel) -> CellModel:
    """The cell. The first of each of a user's models is tried for one step, as plain Python."""
    model = type(cell)
    if is_user_code(model) and model not in _PASSED:
        with guarded(None, f"the cell model {model.type_name or model.__name__!r}: "):
            _check_declaration(cell)
            _try_kernels(cell)
        _PASSED.add(model)
    return cell


def _check_declaration(cell: CellModel) -> None:
    check_methods(type(cell), CellModel, "prepare", *_KERNELS, "heat_generation", "write_outputs")
    check_entries("extra_outputs", cell.extra_outputs, Output)
    check_entries("states", cell.all_states(), State)
    if type(cell).voltage is CellModel.voltage:
        raise InputError("it needs a @staticmethod 'voltage(cell, x, current, temperature)'.")


def _try_kernels(cell: CellModel) -> None:
    try:
        constants = cell.prepare(1.0, 1.0)
    except Exception:  # it may refuse only this dt; the run reports what it raises at its own
        return
    if not isinstance(constants, Mapping):
        message = "prepare() must return a dict of constants for the kernels."
        raise InputError(message, first_line(cell.prepare))
    equations, x = in_python(cell.equations(1.0)), cell.rested(0.5)
    out, current = np.full(len(x), _UNWRITTEN), 0.1 * cell.capacity_ah
    try:
        with np.errstate(all="ignore"):
            voltage = equations.voltage(x, current, 25.0)
            equations.step(x, current, 25.0, out)
    except Exception:  # the compiler or the run reports it, if it is a fault there too
        return
    if voltage is None:
        message = "voltage() returns nothing. Return the terminal voltage."
        raise InputError(message, first_line(cell.voltage))
    if (out == _UNWRITTEN).any():
        raise InputError(
            f"step() leaves out[{(out == _UNWRITTEN).argmax()}] unwritten. Write every state one "
            "step later into 'out'; what it returns is not used.",
            first_line(cell.step),
        )
