import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from cellwire.blocks.contract import Context, Fixed, Input, InputError, Output, Ports, Setup, param
from cellwire.blocks.foreign.base import ForeignBlock
from cellwire.cells.references import FileParameter
from cellwire.solver.contract.timing import Timeline
from cellwire.solver.errors import listing, suggest
from cellwire.solver.fmi.archive import Archive, read_archive
from cellwire.solver.fmi.description import DTYPES, Description, Variable
from cellwire.solver.foreign.cosimulation import FmuInstance
from cellwire.solver.foreign.transfers import advance
from cellwire.solver.limits import MAX_FMU_SIGNALS


class Fmu(ForeignBlock, type="fmu"):
    """Co-simulates an FMU of FMI 2.0 or 3.0, a step in each sample. It runs with --allow-foreign.

    Its ports are the FMU's inputs and outputs that are numbers or booleans. `bus.soc` becomes
    `bus_soc`, and `v[1]`, `v[2]` and so on become one vector `v`. An input with no wire keeps its
    start value.
    """

    file: FileParameter = param(..., "The FMU.")
    parameters: dict[str, Any] = param({}, "Start values by name, which a sweep can change.")
    feedthrough: bool | None = param(
        None,
        "Whether a step's outputs appear in the sample in which it starts, not in the next. "
        "By default they do only if Cellwire wrote the FMU, so that it gives the same signals.",
    )
    instance_type: ClassVar[type[FmuInstance]] = FmuInstance
    _archive: Archive = PrivateAttr()
    _starts: dict[Variable, str | Sequence[float]] = PrivateAttr()

    @model_validator(mode="after")
    def _read_description(self) -> Self:
        self._archive = read_archive(self.file)
        about = self._archive.description
        signals = (each for each in about.variables if each.causality in ("input", "output"))
        if sum(each.size for each in signals) > MAX_FMU_SIGNALS:
            raise InputError(
                f"its inputs and outputs hold over {MAX_FMU_SIGNALS:,} values, which is the limit. "
                "Export it with fewer."
            )
        self._starts = dict(_start(about, *each) for each in self.parameters.items())
        return self

    def declared(self) -> Ports:
        inputs, outputs = _signals(self._archive.description)
        return (
            {
                n: Input(v[0].unit, v[0].doc, width=_width(v), default=0.0)
                for n, v in inputs.items()
            },
            {n: Output(v[0].unit, v[0].doc, width=_width(v)) for n, v in outputs.items()},
        )

    def feeds_through(self) -> bool:
        by_cellwire = self._archive.description.by_cellwire
        return by_cellwire if self.feedthrough is None else self.feedthrough

    def prepare(self, context: Context) -> Setup:
        about = self._archive.description
        if about.fixed_step:
            Timeline.of(about.fixed_step).multiple(context.dt, "sample_time", "the FMU's step")
        inputs, outputs = _signals(about)
        wired = {each for name in context.wired if name in inputs for each in inputs[name]}
        sides = [[each for port in side.values() for each in port] for side in (inputs, outputs)]
        instance = self.instance_type(
            self._archive, context.name, sides[0], sides[1], wired, self._starts
        )
        return self.setup(instance, advance, version=Fixed(about.version))


def _width(variables: Sequence[Variable]) -> int | None:
    return width if (width := sum(each.size for each in variables)) > 1 else None


def _plain(name: str) -> str:
    """A name that a wire can hold."""
    return (
        re.sub(r"\W+", "_", name).strip("_") if not re.fullmatch(r"\w([\w -]*\w)?", name) else name
    )


@lru_cache(maxsize=16)
def _signals(about: Description) -> tuple[dict[str, list[Variable]], ...]:
    """The variables of each input port, and of each output port."""
    numeric = [each for each in about.variables if each.type in DTYPES[about.version] and each.size]
    return tuple(_ports(v for v in numeric if v.causality == side) for side in ("input", "output"))


def _ports(variables: Iterable[Variable]) -> dict[str, list[Variable]]:
    groups: dict[str, list[Variable]] = {}
    for variable in variables:
        stem, _, index = variable.name.rpartition("[")
        earlier = groups.get(f"{stem}[]", [])
        if (
            stem
            and index == f"{len(earlier) + 1}]"
            and variable.unit == [*earlier, variable][0].unit
        ):
            groups.setdefault(f"{stem}[]", []).append(variable)
        else:
            groups[variable.name] = [variable]
    ports: dict[str, list[Variable]] = {}
    for name, group in groups.items():
        port = _plain(name) or "signal"
        while port in ports or (port != name and port in groups):
            port += "_"
        ports[port] = group
    return ports


def _start(about: Description, name: str, value: Any) -> tuple[Variable, str | Sequence[float]]:
    """A name may be given in its plain form too, which --set and sweeps need."""
    kinds = DTYPES[about.version]
    known = {v.name: v for v in about.variables if v.settable and v.type in (*kinds, "String")}
    variable = known.get(name) or next((v for n, v in known.items() if _plain(n) == name), None)
    if variable is None:
        raise InputError(
            f"the FMU has no {name!r} that can be set.{suggest(name, known)}\n"
            f"Those that can are: {listing(known)}."
        )
    if variable.type == "String":
        if not isinstance(value, str) or variable.size != 1:
            raise InputError(f"{name!r} takes one text, not {value!r:.60}. Put it in quotes.")
        return variable, value
    numbers, dtype = np.ravel(np.array(value, object)).tolist(), np.dtype(kinds[variable.type])
    if len(numbers) != variable.size or not all(_fits(each, variable, dtype) for each in numbers):
        wanted = f"{variable.size} value{'s' * (variable.size > 1)} of the type {variable.type}"
        raise InputError(f"{name!r} takes {wanted}, not {value!r:.60}. Change it.")
    return variable, numbers


def _fits(value: Any, variable: Variable, dtype: np.dtype[Any]) -> bool:
    if variable.type == "Boolean":
        return value in (0, 1)
    if isinstance(value, bool) or not isinstance(value, int | float | np.number):
        return False
    limits: Any = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    return bool(float(limits.min) <= value <= int(limits.max)) and (
        dtype.kind == "f" or float(value).is_integer()
    )
