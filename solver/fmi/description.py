"""Reads what an importer needs of a modelDescription.xml."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NoReturn
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from cellwire.solver.errors import InputError
from cellwire.solver.fmi.units import cellwire_unit
from cellwire.solver.limits import MAX_FMU_ELEMENTS

TOOL = "Cellwire"
_WHOLE = {f"{u}Int{n}": f"{u.lower() or 'i'}{n // 8}" for u in ("", "U") for n in (8, 16, 32, 64)}
DTYPES = {
    2: {"Real": "f8", "Integer": "i4", "Boolean": "i4"},
    3: {"Float64": "f8", "Float32": "f4", "Boolean": "u1", **_WHOLE},
}
"""How each version stores the types that a wire can carry."""
_ENUMERATION = {2: "Integer", 3: "Int64"}


@dataclass(frozen=True)
class Variable:
    name: str
    reference: int
    type: str
    """As in the name of its getter."""
    causality: str
    settable: bool
    """Whether it takes a value before the run."""
    size: int
    unit: str | None
    doc: str


@dataclass(frozen=True, eq=False)
class Description:
    version: int
    identifier: str
    token: str
    by_cellwire: bool
    serializes: bool
    once_per_process: bool
    fixed_step: float | None
    """What a step must be a whole multiple of."""
    variables: tuple[Variable, ...]


class _Builder(TreeBuilder):
    elements = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self.elements += 1
        if self.elements > MAX_FMU_ELEMENTS:
            _refuse(f"has over {MAX_FMU_ELEMENTS:,} elements, which is the limit")
        return super().start(tag, attributes)

    def doctype(self, *_: object) -> None:
        _refuse("has a DOCTYPE, which FMI does not use and whose entities have no bound")


def _refuse(cause: str) -> NoReturn:
    raise InputError(f"its modelDescription.xml {cause}. Export the FMU again.")


def read_description(xml: bytes) -> Description:
    try:
        parser = XMLParser(target=_Builder())
        parser.feed(xml)
        return _description(parser.close())
    except InputError:
        raise
    except KeyError as error:
        _refuse(f"lacks {error}")
    except (ParseError, ValueError, LookupError) as error:
        _refuse(f"cannot be read: {error!s:.200}")


def _description(root: Element) -> Description:
    written = root.attrib["fmiVersion"]
    if not re.match(r"[23]\.0", written):
        raise InputError(f"it is of FMI {written:.20}. Export it for FMI 2.0 or 3.0.")
    if (interface := root.find("CoSimulation")) is None:
        raise InputError("it has no co-simulation interface. Export it for co-simulation.")
    version, identifier = int(written[0]), interface.attrib["modelIdentifier"]
    if not re.fullmatch(r"\w[\w.+ -]*", identifier):
        _refuse(f"has the modelIdentifier {identifier!r:.80}, which cannot name a binary")
    able = {name.lower() for name, value in interface.items() if value in ("true", "1")}
    by_cellwire = root.get("generationTool", "").startswith(TOOL)
    step = float(interface.get("fixedInternalStepSize", 0))
    return Description(
        version,
        identifier,
        root.attrib["guid" if version == 2 else "instantiationToken"],
        by_cellwire,
        {"cangetandsetfmustate", "canserializefmustate"} <= able,
        "canbeinstantiatedonlyonceperprocess" in able,
        step
        if 0 < step < math.inf and "canhandlevariablecommunicationstepsize" not in able
        else None,
        tuple(_variables(root, version)),
    )


def _variables(root: Element, version: int) -> Iterator[Variable]:
    units = {
        unit.get("name"): {key: float(value) for key, value in base.items()}
        for unit in root.iterfind("UnitDefinitions/Unit")
        for base in unit.iterfind("BaseUnit")
    }
    types = {
        each.get("name"): _typed(each, version).attrib
        for each in root.iterfind("TypeDefinitions/*")
    }
    elements = root.findall("ModelVariables/*")
    starts = {each.get("valueReference"): each.get("start", "") for each in elements}
    for element in elements:
        typed = _typed(element, version)
        facts = types.get(typed.get("declaredType"), {}) | typed.attrib
        causality, unit = element.get("causality", "local"), facts.get("unit", "")
        has_start = "start" in facts or typed.find("Start") is not None
        if not 0 <= (reference := int(element.attrib["valueReference"])) < 2**32:
            raise ValueError(f"{reference} is no value reference")
        yield Variable(
            element.attrib["name"],
            reference,
            _ENUMERATION[version] if typed.tag == "Enumeration" else typed.tag,
            "clocked" if element.get("clocks") else causality,
            has_start
            and element.get("variability") != "constant"
            and causality != "structuralParameter",
            math.prod(_length(each, starts) for each in element.iterfind("Dimension")),
            cellwire_unit(unit, units.get(unit), facts.get("quantity", "")),
            element.get("description", ""),
        )


def _typed(element: Element, version: int) -> Element:
    """FMI 2.0 has the type in an element of its own."""
    inner = (each for each in element if version == 2 and each.tag != "Annotations")
    return next(inner, element)


def _length(dimension: Element, starts: Mapping[str | None, str]) -> int:
    length = int(dimension.get("start") or starts[dimension.attrib["valueReference"]])
    if length < 0:
        raise ValueError(f"{length} is no length of an array")
    return length
