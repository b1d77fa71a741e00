"""JSON Schemas of cell and diagram files, from the declarations, for editors to complete and check.

They hold what one value can show. `cellwire check` also knows the wires, units and other files.
"""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from cellwire.blocks.catalogue import block_types
from cellwire.cells.circuit import Circuit
from cellwire.cells.curves import Curve
from cellwire.cells.model import CELL_MODELS
from cellwire.cells.store import CELL_LIBRARY, CELL_VERSION
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY, DIAGRAM_VERSION, DiagramFile
from cellwire.diagrams.reference.pages import SUBSYSTEM, summary
from cellwire.files.paths import shipped_names
from cellwire.solver.contract.declaration import scalar_fields

Schema = dict[str, Any]

_NAME = {"type": ["string", "number", "boolean"]}
_NOTES = ("description", "default")
_ANY_CELL = ["string", "object"]
"""The type that a parameter which takes a cell declares."""


def cell_schema() -> Schema:
    return document("Cellwire cell", "cell", _cell_definitions())


def diagram_schema() -> Schema:
    return document("Cellwire diagram", "diagram", diagram_definitions())


def document(title: str, root: str, definitions: Schema) -> Schema:
    dialect = GenerateJsonSchema.schema_dialect
    return {"$schema": dialect, "title": title, "allOf": [ref(root)], "$defs": definitions}


def ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def declared(models: Iterable[type[BaseModel]]) -> tuple[list[Schema], Schema]:
    """The schema of each model, and the definitions to which they refer."""
    keys: Any = [(model, "validation") for model in models]
    refs, top = models_json_schema(keys, schema_generator=_Generator)
    # Two plugins' classes of one name and form share a definition, hence the copies.
    names, definitions = [refs[key]["$ref"].rpartition("/")[2] for key in keys], top["$defs"]
    schemas = [deepcopy(definitions[name]) for name in names]
    return schemas, {name: each for name, each in definitions.items() if name not in names}


def file_schema(schema: Schema, version: int, **fields: Schema) -> Schema:
    """A file's own schema with some `fields` restated. A field may be left empty."""
    properties = dict(schema["properties"])
    for name, field in (fields | {"version": {"enum": list(range(1, version + 1))}}).items():
        properties[name] = {"description": properties[name]["description"], **field}
    for name in properties.keys() - {"version", *schema["required"]}:
        properties[name] = _or(properties[name], {"type": "null"})
    return schema | {"properties": properties}


def named_or(inline: Schema, shipped: Iterable[str]) -> Schema:
    return {"anyOf": [{"type": "string", "examples": list(shipped)}, inline]}


def _cell_definitions() -> Schema:
    block_types()  # an installed plugin may bring cell models too
    schemas, definitions = declared(CELL_MODELS.values())
    head = {
        "version": {"enum": list(range(1, CELL_VERSION + 1)), "description": "Of the file format."},
        "model": {"enum": list(CELL_MODELS), "description": "Left out, an equivalent circuit."},
    }
    whole = []
    for name, schema in zip(CELL_MODELS, schemas, strict=True):
        chosen: Schema = {"properties": {"model": {"const": name}}}
        chosen["required"] = [] if name == Circuit.type_name else ["model"]
        whole.append({"if": chosen, "then": schema | {"properties": head | schema["properties"]}})
    base = {"description": "The cell that this one changes.", **ref("named_cell")}
    fields = {name: field for schema in schemas for name, field in schema["properties"].items()}
    changed = {
        "properties": head | {"base": base} | fields,
        "patternProperties": {r"\.": {"description": "One value of the base, such as rc.0.r."}},
        "additionalProperties": False,
    }
    return definitions | {
        "named_cell": named_or(ref("cell"), shipped_names(CELL_LIBRARY)),
        "cell": {
            "type": "object",
            "if": {"required": ["base"]},
            "then": changed,
            "else": {"properties": head, "allOf": whole},
        },
    }


def diagram_definitions() -> Schema:
    types = block_types()
    (file, *schemas), definitions = declared([DiagramFile, *types.values()])
    blocks = {}
    for (name, kind), schema in zip(types.items(), schemas, strict=True):
        properties = schema["properties"]
        for field in scalar_fields(kind):
            one = {key: value for key, value in properties[field].items() if key not in _NOTES}
            each = {"type": "array", "items": one, "minItems": 1}
            properties[field] = _or(properties[field], each)
        part = {"description": "One value of a parameter, such as soh.40."}
        blocks[name] = schema | {
            "properties": {"type": {}, **properties},
            "patternProperties": {rf"^({'|'.join(properties)})\.": part},
        }
    inner = named_or(ref("diagram"), shipped_names(DIAGRAM_LIBRARY))
    blocks["subsystem"] = {"properties": {"diagram": inner}, "required": ["diagram"]}
    summaries = {name: summary(kind.__doc__) for name, kind in types.items()}
    summaries["subsystem"] = summary(SUBSYSTEM)
    choices = [{"const": name, "description": text} for name, text in summaries.items()]
    block = {
        "type": "object",
        "required": ["type"],
        "properties": {"type": {"anyOf": [*choices, ref("parameter")]}},
        "allOf": [
            {
                "if": {"properties": {"type": {"const": name}}, "required": ["type"]},
                "then": _with_parameters(schema),
            }
            for name, schema in blocks.items()
        ],
    }
    names = {"type": "array", "items": _NAME}
    gates = "Any block or subsystem also takes a wire to 'enable' and to 'reset'."
    wire = {"type": "string", "pattern": "[>→⟶➔➜⇒]", "description": f"source -> target. {gates}"}
    diagram = file_schema(
        file,
        DIAGRAM_VERSION,
        blocks={"type": "object", "minProperties": 1, "additionalProperties": ref("block")},
        wires={"type": "array", "items": wire},
        inputs={"anyOf": [names, file["properties"]["inputs"]]},
        outputs=names,
    )
    shared = definitions | _cell_definitions()
    return {name: _with_parameters(schema) for name, schema in shared.items()} | {
        "parameter": {"type": "string", "pattern": r"^\$.", "description": "From 'parameters'."},
        "block": block,
        "diagram": diagram,
    }


def _or(schema: Schema, other: Schema) -> Schema:
    """Either schema, with the first one's notes kept where an editor looks for them."""
    notes = {key: schema[key] for key in _NOTES if key in schema}
    rest = {key: value for key, value in schema.items() if key not in notes}
    return notes | {"anyOf": [*(rest["anyOf"] if list(rest) == ["anyOf"] else [rest]), other]}


def _with_parameters(schema: Any) -> Any:
    """A schema in which any value, at any depth, may be given as $name."""

    def value(inner: Any) -> Any:
        return _or(_with_parameters(inner), ref("parameter")) if inner else inner

    if not isinstance(schema, dict):
        return schema
    if schema.get("type") == _ANY_CELL:
        return {key: schema[key] for key in _NOTES if key in schema} | ref("named_cell")
    result = dict(schema)
    for key, inner in schema.items():
        if key == "properties":
            result[key] = {name: value(each) for name, each in inner.items()}
        elif key == "prefixItems":
            result[key] = list(map(value, inner))
        elif key in ("items", "additionalProperties") and isinstance(inner, dict):
            result[key] = value(inner)
        elif key in ("anyOf", "allOf"):
            result[key] = list(map(_with_parameters, inner))
        elif key in ("then", "else"):
            result[key] = _with_parameters(inner)
    return result


class _Generator(GenerateJsonSchema):
    """Pydantic's schemas, widened to the short forms that the readers take."""

    ignored_warning_kinds = {"skipped-choice", "non-serializable-default"}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Schema:
        return {}

    def str_schema(self, schema: Any) -> Schema:
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def function_before_schema(self, schema: Any) -> Schema:
        inner = super().function_before_schema(schema)
        return _or(inner, inner["items"]) if "items" in inner else inner  # one, for a list of one

    def model_schema(self, schema: Any) -> Schema:
        model = super().model_schema(schema)
        for field in model.get("properties", {}).values():
            if unit := field.pop("unit", ""):
                field["description"] += f" In {unit}."
        return _or(model, {"type": "number"}) if schema["cls"] is Curve else model
