"""Writes the XML of an exported FMU."""

import re
from collections.abc import Sequence
from importlib.metadata import version as installed
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cellwire.solver.c.generate import Code
from cellwire.solver.fmi.description import TOOL
from cellwire.solver.fmi.units import fmi_unit
from cellwire.solver.fmi.variables import Exposed

_NOT_XML = re.compile("[^\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]+")


def model_description(
    code: Code, variables: Sequence[Exposed], version: int, token: str, sources: Sequence[str]
) -> bytes:
    plan, step = code.interface.plan, code.interface.sample_time
    root = Element("fmiModelDescription", fmiVersion=f"{version}.0", modelName=code.name)
    _set(root, **{"guid" if version == 2 else "instantiationToken": token})
    _set(root, description=code.interface.title, generationTool=f"{TOOL} {installed('cellwire')}")
    interface = _add(root, "CoSimulation", modelIdentifier=code.name)
    state = "FMUstate" if version == 2 else "FMUState"
    able = ("HandleVariableCommunicationStepSize", f"GetAndSet{state}", f"Serialize{state}")
    _set(interface, **{f"can{each}": "true" for each in able})
    if version == 2:
        _set(interface, canNotUseMemoryManagementFunctions="true")
        listed = _add(interface, "SourceFiles")
        for name in sources:
            _add(listed, "File", name=name)
    else:
        _set(interface, fixedInternalStepSize=step)

    units = _add(root, "UnitDefinitions")
    for name, base in dict(fmi_unit(each.unit) for each in variables if each.unit).items():
        unit = _add(units, "Unit", name=name)
        if base is not None:
            _add(unit, "BaseUnit", **{key: value for key, value in base.items() if value})
    _add(_add(root, "LogCategories"), "Category", name="logStatusError")
    stop = plan.timeline.time(plan.ticks - 1) or None
    _add(root, "DefaultExperiment", startTime=0, stopTime=stop, stepSize=step)
    declared = _add(root, "ModelVariables")
    for reference, variable in enumerate(variables):
        _declare(declared, variable, reference, version)
    _structure(_add(root, "ModelStructure"), variables, version)
    return _text(root)


def build_description(name: str, sources: Sequence[str]) -> bytes:
    root = Element("fmiBuildDescription", fmiVersion="3.0")
    files = _add(_add(root, "BuildConfiguration", modelIdentifier=name), "SourceFileSet")
    _set(files, language="C99")
    for source in sources:
        _add(files, "SourceFile", name=source)
    return _text(root)


def _declare(parent: Element, variable: Exposed, reference: int, version: int) -> None:
    element = _add(parent, "ScalarVariable" if version == 2 else "Float64", name=variable.name)
    _set(element, valueReference=reference, description=variable.doc, causality=variable.causality)
    if variable.causality == "output":
        _set(element, variability="discrete", initial="exact" if variable.start else "calculated")
    _set(
        _add(element, "Real") if version == 2 else element,
        quantity="SOC" * (variable.unit == "SOC"),
        unit=variable.unit and fmi_unit(variable.unit)[0],
        start=" ".join(map(repr, variable.start)),
    )
    if variable.width > 1:
        _add(element, "Dimension", start=variable.width)


def _structure(parent: Element, variables: Sequence[Exposed], version: int) -> None:
    """Outputs change only in a step, so after initialisation they depend on no input."""
    outputs = [i for i, each in enumerate(variables) if each.causality == "output"]
    calculated = [i for i in outputs if not variables[i].start]
    for tag, references in {"Output": outputs, "InitialUnknown": calculated}.items():
        holder = _add(parent, f"{tag}s") if version == 2 and references else parent
        for reference in references:
            if version == 2:
                entry = _add(holder, "Unknown", index=reference + 1)
            else:
                entry = _add(holder, tag, valueReference=reference)
            if tag == "Output":
                entry.set("dependencies", "")


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    _set(element := SubElement(parent, tag), **attributes)
    return element


def _set(element: Element, **attributes: object) -> None:
    for name, value in attributes.items():
        if value not in (None, ""):
            element.set(name, _NOT_XML.sub(" ", str(value)))


def _text(root: Element) -> bytes:
    indent(root)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + bytes(tostring(root, "utf-8")) + b"\n"
