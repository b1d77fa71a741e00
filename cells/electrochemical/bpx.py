"""Reads a Battery Parameter eXchange file, version 0.x or 1.x, as the values of a cell file."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

from cellwire.cells.electrochemical.properties import ZERO_CELSIUS
from cellwire.cells.electrochemical.spme import Spme
from cellwire.files.documents import Entries, changed, place_of
from cellwire.solver.errors import InputError, Place, suggest

_LAYER = {
    "Thickness [m]": "thickness",
    "Porosity": "porosity",
    "Transport efficiency": "transport_efficiency",
}
_TRANSPORT = {
    "Conductivity [S.m-1]": "conductivity",
    "Diffusivity [m2.s-1]": "diffusivity",
    "Diffusivity activation energy [J.mol-1]": "diffusivity_energy",
}
_ELECTRODE = {
    **_LAYER,
    **_TRANSPORT,
    "Particle radius [m]": "particle_radius",
    "Surface area per unit volume [m-1]": "surface_area",
    "Maximum concentration [mol.m-3]": "max_concentration",
    "Minimum stoichiometry": "min_stoichiometry",
    "Maximum stoichiometry": "max_stoichiometry",
    "OCP [V]": "ocp",
    "Entropic change coefficient [V.K-1]": "entropic_change",
    "Reaction rate constant [mol.m-2.s-1]": "reaction_rate",
    "Reaction rate constant activation energy [J.mol-1]": "reaction_energy",
}
_ELECTROLYTE = {
    **_TRANSPORT,
    "Conductivity activation energy [J.mol-1]": "conductivity_energy",
    "Cation transference number": "transference_number",
    "Initial concentration [mol.m-3]": "concentration",
}
_PARTS = {
    "Negative electrode": ("negative", _ELECTRODE),
    "Separator": ("separator", _LAYER),
    "Positive electrode": ("positive", _ELECTRODE),
    "Electrolyte": ("electrolyte", _ELECTROLYTE),
}

_AREA = "Electrode area [m2]"
_PAIRS = "Number of electrode pairs connected in parallel to make a cell"
_CUT_OFFS = {"Lower voltage cut-off [V]": "min_voltage", "Upper voltage cut-off [V]": "max_voltage"}
_HEAT_CAPACITY = ("Density [kg.m-3]", "Volume [m3]", "Specific heat capacity [J.K-1.kg-1]")
_SURFACE = "External surface area [m2]"
_COOLING = "Heat transfer coefficient [W.m-2.K-1]"
_REFERENCE = "Reference temperature [K]"
_INITIAL = "Initial temperature [K]"
_AMBIENT = "Ambient temperature [K]"
_SOC = "Initial state-of-charge"
_SALT = "Initial electrolyte concentration [mol.m-3]"
_CONTACT = "Contact resistance [Ohm]"
_UNUSED = ("Nominal cell capacity [A.h]", "Thermal conductivity [W.m-1.K-1]")
_CELL = (_AREA, _PAIRS, *_CUT_OFFS, *_HEAT_CAPACITY, _SURFACE, _REFERENCE, _INITIAL, _AMBIENT)
_HYSTERESIS = re.compile("lithiation|hysteresis", re.IGNORECASE)


def is_bpx(document: Mapping[str, Any]) -> bool:
    return bool({"Header", "Parameterisation"} & document.keys())


def bpx_values(document: Entries) -> Entries:
    """What a cell file would hold. Each value keeps its line in the BPX file."""
    if "translated" not in vars(document):  # an unchanged file gives the same document again
        vars(document)["translated"] = _translated(_Section(document, "the BPX file"))
    values: Entries = vars(document)["translated"]
    return values


class _Section:
    """A mapping of the file, with its name for messages."""

    def __init__(self, entries: Any, name: str, place: Place | None = None) -> None:
        self.name, self.place = name, place or place_of(entries)
        if not isinstance(entries, Mapping):
            raise InputError(f"{name} must hold names and values, within {{ }}.", self.place)
        self.entries = entries
        self.given = {key: value for key, value in entries.items() if value is not None}

    def place_of(self, key: str) -> Place | None:
        return place_of(self.entries, [key], self.place)

    def need(self, *keys: str) -> None:
        for key in keys:
            if key not in self.given:
                raise InputError(f"{self.name} needs {key!r}. Add it.", self.place)

    def allow(self, *known: str) -> "_Section":
        for key in self.given:
            if key not in known:
                hint = suggest(key, known) or " Remove it, or move it to 'User-defined'."
                raise InputError(f"{self.name} has no field {key!r}.{hint}", self.place_of(key))
        return self

    def section(self, key: str) -> "_Section":
        return _Section(self.given.get(key, {}), repr(key), self.place_of(key))

    def number(self, key: str, low: float = 0.0, high: float = 1e12) -> float | None:
        if (value := self.given.get(key)) is None:
            return None
        try:
            if not isinstance(value, bool) and low <= float(value) <= high:
                return float(value)
        except (TypeError, ValueError):
            pass
        message = f"{key!r} must be a number from {low:g} to {high:g}, but is {value!r:.60}."
        raise InputError(f"{message} Check it and its unit.", self.place_of(key))

    def celsius(self, key: str) -> float | None:
        kelvin = self.number(key, 173.15, 473.15)
        return None if kelvin is None else round(kelvin - ZERO_CELSIUS, 9)

    def refuse(self, key: str, what: str, remedy: str) -> InputError:
        message = f"{self.name} has {key!r}, but the model cannot honour {what}. {remedy}"
        return InputError(message, self.place_of(key))

    def refuse_hysteresis(self) -> None:
        for key in filter(_HYSTERESIS.search, self.given):
            raise self.refuse(key, "hysteresis", "Remove it, and give the mean as 'OCP [V]'.")

    def warn(self, key: str, message: str) -> None:
        place = self.place_of(key) or Place("")
        warnings.warn_explicit(f"{key!r} {message}", UserWarning, place.source, place.line or 1)


def _translated(file: _Section) -> Entries:
    file.need("Header")
    header = file.section("Header")
    _check_version(header)
    file.allow("Header", "Parameterisation", "State", "Validation").need("Parameterisation")
    parts = file.section("Parameterisation").allow("Cell", "User-defined", *_PARTS)
    if header.given.get("Model") == "SPM" and "Electrolyte" not in parts.given:
        raise InputError(
            "its 'Model' is SPM, which has no 'Electrolyte' or 'Separator', and the model cannot "
            "run without them. Use the cell's SPMe or DFN parameters.",
            header.place_of("Model"),
        )
    parts.need("Cell", *_PARTS)
    cell = parts.section("Cell").allow(*_CELL, *_UNUSED)
    cell.need(_AREA, _PAIRS, *_CUT_OFFS)
    start, surroundings = _state(file.section("State"))
    found: dict[str, tuple[Any, Place | None]] = {
        "model": (Spme.type_name, file.place),
        "area": ((cell.number(_AREA) or 0.0) * (cell.number(_PAIRS) or 0.0), cell.place_of(_AREA)),
        "reference_temperature": (cell.celsius(_REFERENCE), cell.place_of(_REFERENCE)),
        "thermal": (_thermal(cell, surroundings), cell.place),
        "contact_resistance": _contact_resistance(parts.section("User-defined")),
    }
    for key, name in _CUT_OFFS.items():
        found[name] = cell.number(key), cell.place_of(key)
    for key, name in {
        "Title": "title",
        "Description": "description",
        "References": "credit",
    }.items():
        found[name] = header.given.get(key), header.place_of(key)
    for key, (name, names) in _PARTS.items():
        found[name] = _part(parts.section(key), name, names, start), parts.place_of(key)
    _warn_of_conditions(cell, start, surroundings)
    values = Entries({name: value for name, (value, _) in found.items() if value is not None})
    values.place, values.places = file.place, {name: place for name, (_, place) in found.items()}
    return values


def _check_version(header: _Section) -> None:
    header.need("BPX")
    if not re.fullmatch(r"[01](\.\w+)*", str(version := header.given["BPX"]).strip()):
        raise InputError(
            f"this file has BPX version {version!r:.40}, and this release reads 0.x and 1.x. "
            "Upgrade Cellwire, or save the file in one of those.",
            header.place_of("BPX"),
        )


def _state(state: _Section) -> tuple[_Section, _Section]:
    state.allow("Initial conditions", "Thermal environment", "Degradation")
    degradation = state.section("Degradation")
    for key, lost in degradation.given.items():
        if lost != 0:
            remedy = "Remove it, and set the plant's 'soh' or the stoichiometries' limits."
            raise degradation.refuse(key, "lost lithium or active material", remedy)
    start = state.section("Initial conditions")
    # A starting state of hysteresis means nothing without the branches, which are refused.
    start.allow(_SOC, _INITIAL, _SALT, *filter(_HYSTERESIS.search, start.given))
    return start, state.section("Thermal environment").allow(_AMBIENT, _COOLING)


def _part(section: _Section, name: str, names: Mapping[str, str], start: _Section) -> Entries:
    if "Particle" in section.given:
        remedy = "Give the electrode one material, with its fields beside 'Thickness [m]'."
        raise section.refuse("Particle", "a blended electrode", remedy)
    section.refuse_hysteresis()
    declared: Any = Spme.model_fields[name].annotation
    section.allow(*names).need(*(k for k in names if declared.model_fields[names[k]].is_required()))
    part = Entries({names[key]: value for key, value in section.given.items()})
    part.place, part.places = section.place, {names[k]: section.place_of(k) for k in section.given}
    if names is _ELECTROLYTE and _SALT in start.given:
        part = changed(part, "concentration", start.given[_SALT], start.place_of(_SALT))
    try:
        declared.parse(part, section.name, lambda path: place_of(part, path))
    except InputError as error:
        # The message speaks of the file's own names, and points at the first of them.
        keys = {repr(own): key for key, own in names.items()}
        named = [keys[word] for word in re.findall(r"'\w+'", error.message) if word in keys]
        message = re.sub(r"'\w+'", lambda w: repr(keys.get(w[0], w[0][1:-1])), error.message)
        place = section.place_of(named[0]) if named else error.place
        raise InputError(message, place) from None
    return part


def _thermal(cell: _Section, surroundings: _Section) -> dict[str, float] | None:
    density, volume, specific_heat = (cell.number(key) for key in _HEAT_CAPACITY)
    if (cooling := surroundings.number(_COOLING)) is not None:
        cell.need(*_HEAT_CAPACITY, _SURFACE)
    if density is None or volume is None or specific_heat is None:
        return None
    thermal = {"heat_capacity": density * volume * specific_heat}
    if cooling is not None:
        thermal["conductance"] = cooling * (cell.number(_SURFACE) or 0.0)
    return thermal


def _contact_resistance(own: _Section) -> tuple[float | None, Place | None]:
    own.refuse_hysteresis()
    for key in own.given:
        if key not in (_CONTACT, "description", *_UNUSED):
            own.warn(key, "is user-defined, and the model does not use it.")
    return own.number(_CONTACT), own.place_of(_CONTACT)


def _warn_of_conditions(cell: _Section, start: _Section, surroundings: _Section) -> None:
    """A run's conditions are the plant's to set, so say where its defaults differ."""
    for section in (cell, start, surroundings):
        for key, parameter in ((_INITIAL, "temperature"), (_AMBIENT, "ambient")):
            if (degrees := section.celsius(key)) not in (None, 25.0):
                section.warn(key, f"is not used. Set the plant's {parameter!r} to {degrees:g}.")
    if (soc := start.number(_SOC, 0.0, 1.0)) not in (None, 1.0):
        start.warn(_SOC, f"is not used. Set the plant's 'soc0' to {soc:g}.")
