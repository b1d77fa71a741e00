"""Typed, documented parameters: the one statement behind validation, schemas and reference."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from cellwire.solver.errors import InputError, Place, listing, suggest

Locator = Callable[[tuple[str | int, ...]], Place | None]
"""Finds where the value at a path such as ("rc", 0, "r") was written."""


# pydantic speaks of Python's types, and users of what they wrote in a file.
_EXPECTED = {
    **dict.fromkeys(("float_parsing", "float_type"), "should be a number"),
    **dict.fromkeys(("int_parsing", "int_type", "int_from_float"), "should be a whole number"),
    **dict.fromkeys(("bool_parsing", "bool_type"), "should be true or false"),
    **dict.fromkeys(("tuple_type", "list_type"), "should be a list"),
    **dict.fromkeys(("dict_type", "model_type"), "should hold 'name: value' entries"),
    "string_type": "should be text",
    "int_parsing_size": "should be a smaller whole number",
}
_REMEDIES = {"float_parsing": " Write it as 0.25 or 2.5e-1, with no unit."}
_MAX_CELSIUS = 200.0


def param(default: Any, doc: str, *, unit: str = "", **bounds: Any) -> Any:
    """Declare a parameter. A default of `...` makes it required; bounds are gt, ge, lt, le."""
    return Field(default, description=doc, json_schema_extra={"unit": unit}, **bounds)


def celsius(default: Any, doc: str, **bounds: Any) -> Any:
    """Declare a cell's temperature, refusing what can only be in kelvin."""
    field = param(default, doc, unit="°C", **bounds)
    field.metadata.append(AfterValidator(refuse_kelvin))
    return field


def refuse_kelvin(degrees: float | None) -> float | None:
    if degrees is not None and degrees > _MAX_CELSIUS:
        raise ValueError(
            f"temperatures are in °C, and {degrees:g} looks like kelvin. "
            f"If it is, write {degrees - 273.15:g}."
        )
    return degrees


class Declared(BaseModel):
    """An immutable set of parameters, each declared with `param`."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        coerce_numbers_to_str=True,
        defer_build=True,
        protected_namespaces=(),
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_switch_for_number(cls, values: Any) -> Any:
        # pydantic would read `noise: true` as 1.
        if isinstance(values, Mapping):
            for name, value in values.items():
                if isinstance(value, bool) and scalar_fields(cls).get(name) in (float, int):
                    raise ValueError(f"{name!r} must be a number, but is {str(value).lower()}.")
        return values

    @classmethod
    def parse(
        cls,
        values: Mapping[str, Any],
        subject: str,
        locate: Locator = lambda path: None,
        context: Any = None,
    ) -> Self:
        """Validate values from a file, turning the first fault into a positioned InputError."""
        try:
            return cls.model_validate(values, context=context)
        except ValidationError as error:
            fault = _likeliest(values, error)
            explained = _explain(cls, values, fault, subject, locate)
            explained.key = str(fault["loc"][0]) if fault["loc"] else ""
            raise explained from None


@cache
def scalar_fields(declared: type[BaseModel]) -> dict[str, type]:
    """The parameters that are one number or switch, each with its type."""
    kinds: dict[Any, type] = {
        float: float, float | None: float, int: int, int | None: int, bool: bool,
    }  # fmt: skip
    return {
        name: kind
        for name, field in declared.model_fields.items()
        for annotation, kind in kinds.items()
        if field.annotation == annotation
    }


def _likeliest(values: Any, error: ValidationError) -> Any:
    # A misspelt name also shows up as a missing one, and the spelling is the better message.
    # Among the branches of a union, the one that got deepest is the one the user meant.
    return min(
        error.errors(include_url=False),
        key=lambda e: (e["type"] != "extra_forbidden", -len(_written_path(values, e["loc"]))),
    )


def _explain(
    declared: type[BaseModel], values: Any, fault: Any, subject: str, locate: Locator
) -> InputError:
    path = _written_path(values, fault["loc"])
    name = ".".join(map(str, path))
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError) and cause.place is not None:
        return cause
    if cause is not None:
        message = f"{subject}{f', {name!r}' if name else ''}: {cause}"
    elif fault["type"] == "extra_forbidden":
        known = [f.alias or n for n, f in _owner(declared, path[:-1]).model_fields.items()]
        message = (
            f"{subject} has no parameter {name!r}.{_typo_hint(str(path[-1]), known)}\n"
            f"Its parameters are: {listing(known)}."
        )
    elif fault["type"] == "frozen_instance":
        message = f"{subject} cannot set attributes of self. Declare each parameter with param()."
    elif fault["type"] == "missing":
        name = ".".join(map(str, (*path, fault["loc"][-1])))
        message = f"{subject} needs {name!r}. Add it.{_documentation(declared, name)}"
    else:
        expected = _EXPECTED.get(fault["type"]) or fault["msg"].removeprefix("Input ")
        given = "empty" if fault["input"] is None else f"{fault['input']!r:.80}"
        choices = str(fault.get("ctx", {}).get("expected", "")).split("'")[1::2]
        message = (
            f"{subject}: {name!r} {expected[0].lower()}{expected[1:]}, but is {given}."
            f"{suggest(fault['input'], choices)}{_REMEDIES.get(fault['type'], '')}"
            f"{_documentation(declared, name)}"
        )
    return InputError(message, locate(path))


def _typo_hint(name: str, known: list[str]) -> str:
    """What was probably meant by a name that is no parameter."""
    if name.isdecimal():
        return " Write a decimal with a point, and a list within [ ]."
    if (found := re.match(r"(\w+) *[:=]", name)) and found[1] in known:
        return f" Write '{found[1]}: value', with a space after the ':'."
    return suggest(name, known)


def _written_path(values: Any, location: tuple[str | int, ...]) -> tuple[str | int, ...]:
    """The part of pydantic's location that the user wrote, without its names for union branches."""
    path = []
    for key in location:
        in_mapping = isinstance(values, Mapping) and key in values
        in_list = isinstance(values, list | tuple) and isinstance(key, int) and key < len(values)
        if in_mapping or in_list:
            path.append(key)
            values = values[key]
    return tuple(path)


def _owner(declared: type[BaseModel], path: tuple[str | int, ...]) -> type[BaseModel]:
    """The nested declaration that a path leads to."""
    for key in path:
        pending = [declared.model_fields[key].annotation] if key in declared.model_fields else []
        while pending:
            annotation = pending.pop(0)
            if isinstance(annotation, type) and issubclass(annotation, BaseModel):
                declared = annotation
                break
            pending.extend(getattr(annotation, "__args__", ()))
    return declared


def _documentation(declared: type[BaseModel], name: str) -> str:
    field = declared.model_fields.get(name)
    if not (field and field.description):
        return ""
    extra = field.json_schema_extra
    unit = extra.get("unit") if isinstance(extra, dict) else ""
    return f"\n{name}: {field.description}{f' In {unit}.' if unit else ''}"
