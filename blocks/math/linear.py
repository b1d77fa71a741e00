"""Linear time-invariant systems, stepped in state-space form."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from cellwire.blocks.bases import Converter
from cellwire.blocks.contract import (
    Array,
    Context,
    Input,
    InputError,
    Output,
    Ports,
    Record,
    Setup,
    param,
)

MAX_ORDER = 500
_Row = tuple[float, ...]
_Matrix = tuple[_Row, ...]


# A system of one input and one output has number ports, so that it repeats across a vector.
def _read_number(params: Record, inputs: Record, i: int) -> Any:
    return inputs.signal


def _read_element(params: Record, inputs: Record, i: int) -> Any:
    return inputs.signal[i]


def _write_number(params: Record, outputs: Record, i: int, value: float) -> None:
    outputs.out = value


def _write_element(params: Record, outputs: Record, i: int, value: float) -> None:
    outputs.out[i] = value


def _from_state(row: Array, state: Record) -> float:
    total = 0.0
    for j in range(len(row)):
        total += row[j] * state.x[j]
    return total


def _from_input(row: Array, params: Record, inputs: Record) -> float:
    total = 0.0
    for j in range(len(row)):
        total += row[j] * params.read(inputs, j)
    return total


def _lost(params: Record, inputs: Record) -> bool:
    lost = False
    for j in range(params.b.shape[1]):
        lost |= math.isnan(params.read(inputs, j))
    return lost


def _held(a: Array, b: Array, dt: float) -> tuple[Array, Array]:
    """The exact step for an input that is held: exp([[A, B], [0, 0]]·dt) (Van Loan, 1978)."""
    from scipy.linalg import expm

    order, inputs = b.shape
    step = expm(dt * np.block([[a, b], [np.zeros((inputs, order + inputs))]]))
    return step[:order, :order], step[:order, order:]


class _Linear(Converter):
    discrete: bool = param(False, "Whether it is written in samples (z), not in seconds (s).")

    def matrices(self) -> tuple[Array, Array, Array, Array]:
        raise NotImplementedError

    def initial_state(self) -> float | _Row:
        return 0.0

    def ports(self, wired: Mapping[str, int]) -> Ports:
        with np.errstate(all="ignore"):
            d = self.matrices()[3]
        outputs, inputs = d.shape if d.size > 1 else (None, None)
        kernel = "output" if d.any() else "output_state"
        return (
            {"signal": Input(None, "The input u.", width=inputs)},
            {"out": Output(self.unit, "The output y.", kernel=kernel, width=outputs)},
        )

    def prepare(self, context: Context) -> Setup:
        with np.errstate(all="ignore"):
            a, b, c, d = self.matrices()
            if not self.discrete:
                a, b = _held(a, b, context.dt)
        matrices = {"a": a, "b": b, "c": c, "d": d}
        if not all(np.isfinite(matrix).all() for matrix in matrices.values()):
            raise InputError(
                f"it overflows within one sample of {context.dt:g} s. Check its coefficients for "
                "a wrong sign or scale."
            )
        return Setup(
            params={
                **matrices,
                "read": _read_element if d.size > 1 else _read_number,
                "write": _write_element if d.size > 1 else _write_number,
            },
            state={"x": np.full(len(a), self.initial_state())},
            work={"next": len(a)},
        )

    @staticmethod
    def output(params: Record, state: Record, inputs: Record, outputs: Record) -> None:
        lost = _lost(params, inputs)
        for i in range(len(params.c)):
            value = _from_state(params.c[i], state) + _from_input(params.d[i], params, inputs)
            if not lost:
                params.write(outputs, i, value)

    @staticmethod
    def output_state(params: Record, state: Record, outputs: Record) -> None:
        for i in range(len(params.c)):
            params.write(outputs, i, _from_state(params.c[i], state))

    @staticmethod
    def update(params: Record, state: Record, work: Record, inputs: Record) -> None:
        for i in range(len(state.x)):
            work.next[i] = _from_state(params.a[i], state) + _from_input(
                params.b[i], params, inputs
            )
        lost = _lost(params, inputs)
        for i in range(len(state.x)):
            state.x[i] = state.x[i] if lost else work.next[i]


class StateSpace(_Linear, type="state_space"):
    """A linear system given by its matrices. With several inputs or outputs, they are vectors.

    dx/dt = A·x + B·u, or if discrete x[k+1] = A·x[k] + B·u[k]
    y = C·x + D·u

    A continuous system is stepped exactly, for an input that is held between samples. If D is zero
    it has no feedthrough, so it breaks an algebraic loop. While an input is NaN, it stands still.
    """

    a: _Matrix = param(..., "A, as a list of rows.", min_length=1, max_length=MAX_ORDER)
    b: _Matrix = param(..., "B: a row for each state. A plain list is one input's column.")
    c: _Matrix = param(..., "C: a row for each output.", min_length=1, max_length=MAX_ORDER)
    d: _Matrix = param((), "D: a row for each output. Left out, zero.")
    initial: _Row = param((), "The state at the start. Left out, zero.")

    @field_validator("a", "b", "c", "d", "initial", mode="before")
    @classmethod
    def _nested(cls, written: Any, info: ValidationInfo) -> Any:
        """A number stands for a 1 by 1 matrix, and a plain list for a row or B's column."""
        written = written.tolist() if isinstance(written, np.ndarray) else written
        if info.field_name == "d" and written == 0:
            return ()
        written = [written] if isinstance(written, int | float) else written
        plain = isinstance(written, list | tuple) and written and np.isscalar(written[0])
        if not plain or info.field_name == "initial":
            return written
        return [[value] for value in written] if info.field_name == "b" else [written]

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        states, outputs = len(self.a), len(self.c)
        inputs = max(1, len(self.b[0])) if self.b else 1
        shapes = {"a": (states, states), "b": (states, inputs), "c": (outputs, states)}
        for name, (rows, columns) in (
            shapes | ({"d": (outputs, inputs)} if self.d else {})
        ).items():
            if [len(row) for row in getattr(self, name)] != [columns] * rows:
                raise ValueError(
                    f"{name!r} must be {rows} by {columns}, to suit the rows of 'a' (states), the "
                    "columns of 'b' (inputs) and the rows of 'c' (outputs)."
                )
        if len(self.initial) not in (0, states):
            raise ValueError(f"'initial' needs {states} values, one for each row of 'a'.")
        return self

    def matrices(self) -> tuple[Array, Array, Array, Array]:
        d = np.array(self.d) if self.d else np.zeros((len(self.c), len(self.b[0])))
        return np.array(self.a), np.array(self.b), np.array(self.c), d

    def initial_state(self) -> float | _Row:
        return self.initial or 0.0


class TransferFunction(_Linear, type="transfer_function"):
    """A linear system given as a ratio of polynomials in s, or in z if discrete. It starts at rest.

    `{numerator: [1], denominator: [10, 1]}` is 1 / (10·s + 1), a lag of 10 s.

    A continuous system is stepped exactly, for an input that is held between samples. If the
    numerator has the lower degree there is no feedthrough, so it breaks an algebraic loop. While
    the input is NaN, it stands still.
    """

    numerator: _Row = param((1.0,), "Coefficients, from the highest power down.", min_length=1)
    denominator: _Row = param(
        ..., "Coefficients, from the highest power down.", max_length=MAX_ORDER + 1
    )
    drawn_as = ("{numerator} / {denominator}",)

    @field_validator("numerator", "denominator", mode="before")
    @classmethod
    def _one_is_a_list(cls, written: Any) -> Any:
        return (written,) if isinstance(written, int | float) else written

    @model_validator(mode="after")
    def _proper(self) -> Self:
        if not any(self.denominator):
            raise ValueError("'denominator' is zero. Give it a coefficient that is not.")
        top, bottom = self._polynomials()
        if len(top) > len(bottom):
            raise ValueError(
                f"'numerator' has degree {len(top) - 1} and 'denominator' only {len(bottom) - 1}, "
                "so it would need future inputs. Add poles to the denominator."
            )
        return self

    def _polynomials(self) -> list[Array]:
        return [np.trim_zeros(np.array(p), "f") for p in (self.numerator, self.denominator)]

    def matrices(self) -> tuple[Array, Array, Array, Array]:
        """The controllable canonical form. A plain gain gets one state that it ignores."""
        top, bottom = self._polynomials()
        top, bottom = np.pad(top, (len(bottom) - len(top), 0)) / bottom[0], bottom / bottom[0]
        if len(bottom) == 1:
            return np.zeros((1, 1)), np.zeros((1, 1)), np.zeros((1, 1)), top[None]
        order = len(bottom) - 1
        a = np.vstack([-bottom[1:], np.eye(order - 1, order)])
        return a, np.eye(order, 1), (top[1:] - top[0] * bottom[1:])[None], top[None, :1]
