"""Gives a message, in place of a traceback, for the ordinary mistakes in a user's own block."""

import dis
import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import ValidationError

from cellwire.solver.contract.block import Block
from cellwire.solver.contract.declaration import Declared, scalar_fields
from cellwire.solver.contract.ports import Failure, Input, Metric, Output, Ports, Stop
from cellwire.solver.contract.values import Buffer, Setup
from cellwire.solver.errors import InputError, Place, blame, listing, suggest


def is_user_code(thing: Any) -> bool:
    """Whether a class or function is a user's."""
    return not (thing.__module__ or "").startswith("cellwire.")


@contextmanager
def guarded(place: Place | None, subject: str) -> Iterator[None]:
    """`blame`, which also refuses what a user's method raises, at the line that raised it."""
    with blame(place, subject):
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            if line := user_code_line(error):
                raise InputError(f"{subject}{described(error)} Mend that line.", line) from error
            if isinstance(error, ArithmeticError):
                message = "a parameter is too large or too small to compute with. Check them."
                raise InputError(message) from error
            raise


def user_code_line(error: Exception) -> Place | None:
    """The innermost line that an error passed in a module with a user's block or cell model."""
    modules = {each.__module__ for each in _descendants(Declared) if is_user_code(each)}
    lines = [
        Place(frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") in modules
    ]
    return lines[-1] if lines else None


def _descendants(base: type) -> Iterator[type]:
    subclasses: list[type] = base.__subclasses__()
    for each in subclasses:
        yield each
        yield from _descendants(each)


def described(error: BaseException) -> str:
    if isinstance(error, ValidationError) and error.errors()[0]["type"] == "frozen_instance":
        return "self cannot be changed. Hand values on in what prepare() returns."
    first_paragraph = str(error).strip().partition("\n\n")[0]
    return f"{type(error).__name__}: {first_paragraph.rstrip('.')}."


def ports_of(block: Block, wired: Mapping[str, int]) -> Ports:
    """A block's ports. A user's block is first held to the contract."""
    if not is_user_code(type(block)):
        return block.ports(wired)
    _check_class(type(block))
    ports = block.ports(wired)
    if not (isinstance(ports, tuple | list) and len(ports) == 2):
        raise InputError("ports() must return two dicts: (inputs, outputs).")
    check_entries("inputs", ports[0], Input)
    check_entries("outputs", ports[1], Output)
    named: list[tuple[str, Input | Output]] = [*ports[0].items(), *ports[1].items()]
    for name, port in named:
        least = int(isinstance(port, Output))
        if port.width is not None and not _is_shape((port.width,), least):
            raise InputError(
                f"port {name!r} has the width {port.width!r}. Give a whole number from 1. Only an "
                "input can be ANY: ports() can size an output from what is wired."
            )
    for name, output in ports[1].items():
        _check_output(type(block), name, output, ports[0])
    return ports


@lru_cache(maxsize=256)
def _check_class(own: type[Block]) -> None:
    check_methods(own, Block, "ports", "prepare", "span", "measure", "explain")
    check_entries("events", own.events, Stop, Failure)
    check_entries("metrics", own.metrics, Metric)
    if is_user_code(own.measure) and not own.metrics:
        raise InputError("it has measure() but no metrics. Add metrics = {'name': Metric()}.")
    for name in scalar_fields(own):
        field = own.model_fields[name]
        if isinstance(field.default, str | list | tuple):
            raise InputError(f"the default of {name!r} is {field.default!r}. Make it a number.")


def _check_output(own: type[Block], name: str, port: Output, inputs: Mapping[str, Input]) -> None:
    if isinstance(port.reads, str):
        raise InputError(f"'reads' of output {name!r} is a tuple. Write ({port.reads!r},).")
    for read in port.reads or ():
        if read not in inputs and read not in own.inputs:
            raise InputError(
                f"output {name!r} reads {read!r}, which is no input.{suggest(read, inputs)}\n"
                f"Its inputs are: {listing(inputs)}."
            )
    require_writing(getattr(own, port.kernel, None), "outputs", f"outputs.{name} = ...")


def check_entries(name: str, entries: Any, *kinds: type) -> None:
    """Refuse a part of a declaration that is not a dict of the right things."""
    if not (isinstance(entries, Mapping) and all(isinstance(e, kinds) for e in entries.values())):
        raise InputError(
            f"its {name} are {entries!r:.80}. Write {name} = {{'name': {kinds[0].__name__}(...)}}."
        )


def check_methods(own: type, base: type, *names: str) -> None:
    """Refuse a method that cannot be called as the one that it overrides."""
    for name in names:
        wanted = list(inspect.signature(getattr(base, name)).parameters)
        try:
            inspect.signature(getattr(own, name)).bind(*wanted)
        except TypeError:
            static = "" if wanted[0] == "self" else "a @staticmethod, "
            raise InputError(
                f"{own.__name__}.{name} must be {static}'def {name}({', '.join(wanted)})'.",
                first_line(getattr(own, name)),
            ) from None


def first_line(function: Any) -> Place | None:
    code = getattr(function, "__code__", None)
    return code and Place(code.co_filename, code.co_firstlineno)


def require_writing(kernel: Any, argument: str, example: str) -> None:
    """A kernel that returns its answer, in place of writing it, would give zeros in silence."""
    if inspect.isfunction(kernel) and is_user_code(kernel) and _never_writes(kernel, argument):
        raise InputError(
            f"the kernel {kernel.__qualname__} never writes to {argument!r}, and what a kernel "
            f"returns is not used. Take {argument!r} as an argument, and write {example}",
            first_line(kernel),
        )


@lru_cache(maxsize=256)
def _never_writes(kernel: Callable[..., Any], argument: str) -> bool:
    """Whether it returns a value or rebinds `argument`, and never writes into that."""
    if hasattr(kernel, "__wrapped__") or argument in kernel.__code__.co_cellvars:
        return False
    steps = list(dis.get_instructions(kernel))
    uses = [
        step.opname
        for step in steps
        if "_FAST" in step.opname
        and argument in (step.argval if isinstance(step.argval, tuple) else (step.argval,))
    ]
    returned = [
        step if step.opname == "RETURN_CONST" else before
        for before, step in pairwise(steps)
        if step.opname in ("RETURN_VALUE", "RETURN_CONST")
    ]
    answers = any("CONST" not in step.opname or step.argval is not None for step in returned)
    return (answers or bool(uses)) and not any("LOAD" in use for use in uses)


def check_setup(setup: Any) -> None:
    """Refuse what a user's `prepare` returned, if it cannot be laid out."""
    parts = (setup.params, setup.state, setup.work) if isinstance(setup, Setup) else (None,)
    if not all(isinstance(part, Mapping) for part in parts):
        raise InputError(
            f"prepare() returned {setup!r:.80}. End it with "
            "'return Setup(params={...}, state={...})', where each part is a dict."
        )
    if setup.close is not None and not callable(setup.close):
        raise InputError(f"close is {setup.close!r:.60}. Give a function, as in close=file.close.")
    for name, shape in setup.work.items():
        if not _is_shape(shape if isinstance(shape, tuple | list) else (shape,)):
            raise InputError(f"work[{name!r}] is {shape!r:.60}. Give a shape, such as 3 or (3, 3).")
    _check_buffers(setup.params)
    _check_buffers(setup.state)


def _check_buffers(values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if isinstance(value, Mapping):
            _check_buffers(value)
        elif isinstance(value, Buffer):
            if not (_is_shape(value.shape) and value.dtype in (float, int)):
                raise InputError(
                    f"the Buffer {name!r} needs a shape, as in (100,), and dtype float or int."
                )
            try:
                np.broadcast_to(value.fill, value.shape)
            except ValueError:
                message = f"the Buffer {name!r} needs a number as its fill, or an array that fits."
                raise InputError(message) from None


def _is_shape(shape: Any, least: int = 0) -> bool:
    sizes = shape if isinstance(shape, tuple | list) else ()
    return bool(sizes) and all(isinstance(n, int | np.integer) and n >= least for n in sizes)
