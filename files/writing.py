"""Writes values as YAML that `documents` reads back unchanged."""

import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import yaml
from pydantic import BaseModel

from cellwire.solver.errors import InputError


class _Dumper(yaml.SafeDumper):
    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)

    def represent_list(self, data: Any) -> Any:
        wires = any(isinstance(item, str) and "->" in item for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, False if wires else None)


_Dumper.add_representer(list, _Dumper.represent_list)
# Text that YAML 1.1 leaves alone but the reader would take for a number or a switch gets quotes.
_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"(?i)^([-+−]?[0-9.]+(e[-+−]?[0-9]+)?|true|false|null)$"),
    list("-+−.0123456789tTfFnN"),
)


class _FlowDumper(_Dumper):
    def represent_list(self, data: Any) -> Any:
        return self.represent_sequence("tag:yaml.org,2002:seq", data, True)


_FlowDumper.add_representer(list, _FlowDumper.represent_list)


def to_yaml(values: Mapping[str, Any]) -> str:
    """One top-level key after another, with short lists and mappings on one line."""
    return "".join(
        yaml.dump(
            {str(key): plain},
            Dumper=_Dumper,
            sort_keys=False,
            allow_unicode=True,
            width=100,
            default_flow_style=None if isinstance(plain, dict | list) else False,
        )
        for key, value in values.items()
        for plain in [to_plain(value)]
    )


def to_flow(value: Any) -> str:
    """A value on one line, in a form that may stand within brackets."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{to_flow(k)}: {to_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(to_flow, value))}]"
    plain = to_plain(value)
    style = '"' if isinstance(plain, str) and not plain.isprintable() else None
    options: Any = {"allow_unicode": True, "width": 2**30, "default_style": style}
    return str(yaml.dump([plain], Dumper=_FlowDumper, **options)).strip()[1:-1]


def file_form(value: Any, leaf: Callable[[Any], Any], keep: tuple[type, ...] = ()) -> Any:
    """Containers as dicts and lists, but for the types to `keep`. `leaf` converts the rest."""
    if isinstance(value, keep):
        return value
    if isinstance(value, np.ndarray | np.number | np.bool_):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): file_form(each, leaf, keep) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [file_form(each, leaf, keep) for each in value]
    return leaf(value)


def to_plain(value: Any) -> Any:
    """A value made of dicts, lists, strings and numbers alone."""
    return file_form(value, _plain_leaf)


def _plain_leaf(value: Any) -> Any:
    match value:
        case None | int() | float():
            return value
        case str() | os.PathLike():
            return "".join(os.fspath(value))
        case BaseModel():
            return to_plain(_written_fields(value))
    raise InputError(f"a {type(value).__name__} cannot be saved in a file. Give numbers or text.")


def _written_fields(declared: BaseModel) -> dict[str, Any]:
    return {
        field.alias or name: getattr(declared, name)
        for name, field in type(declared).model_fields.items()
        if name in declared.model_fields_set
    }
