"""Write a JSON Schema of the role's variables, for editors. It accepts all that the role does, and somewhat more."""

import json
from collections.abc import Sequence

from . import declarations
from .declarations import ROLE_PREFIX, AnyField
from .markup import to_markdown
from .project import Json

LINE_LENGTH = 160
RAW_VALUE = {"$ref": "#/$defs/raw"}
UNKNOWN_VALUE = {"$ref": "#/$defs/open"}


def render() -> str:
    return _to_json(_schema()) + "\n"


def _schema() -> Json:
    properties = {}
    layer_properties = {}
    definitions = {
        "open": {
            "description": "Nothing, a template or a vaulted value.",
            "type": ["string", "null"],
            "pattern": r"^\s*$|\{[{%]|^\$ANSIBLE_VAULT",
        },
        "raw": {"type": "object", "required": ["raw"]},
        "boolean": {
            "type": ["boolean", "string", "integer"],
            "pattern": _case_insensitive_pattern(declarations.BOOLEAN_WORDS),
        },
    }
    for key, field in declarations.role_variables().items():
        reference = {"$ref": f"#/$defs/{key}"}
        properties[ROLE_PREFIX + key] = reference
        layer_properties[f"^{ROLE_PREFIX}{key}__"] = reference
        definitions[key] = _field_schema(field)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "The variables of cockpit_fleet.access",
        "type": ["object", "null"],
        "properties": properties,
        "patternProperties": layer_properties,
        "$defs": definitions,
    }


def _field_schema(declared: AnyField, allow_raw: bool = False) -> Json:
    """Return the schema of one field. No field is required, because another layer may give it."""
    schema: Json = {}
    if declared.description:
        schema["description"] = to_markdown(declared.description, link_modules=False)

    field = declarations.unwrap(declared)
    forms = _forms(field)
    if not forms:
        return schema
    for kind in field.short_forms:
        forms.append({"type": kind})
    if allow_raw:
        forms.append(RAW_VALUE)
    schema["anyOf"] = [*forms, UNKNOWN_VALUE]
    return schema


def _forms(field: AnyField) -> list[Json]:
    """Return a schema for each way to write the field's value, or an empty list if any value is allowed."""
    if field.kind == "dict":
        return [_mapping_schema(field), {"const": []}]
    if field.item:
        return _list_forms(field.item)
    if field.choices:
        return [{"enum": list(field.choices)}, {"type": "string", "pattern": _case_insensitive_pattern(field.choices)}]
    if field.kind == "bool":
        return [{"$ref": "#/$defs/boolean"}]
    if field.kind in ("int", "float"):
        return [{"type": ["number", "string"], "pattern": r"^\s*[0-9.]+\s*$"}]
    if field.kind == "str":
        return [{"type": ["string", "number"]}]
    return []


def _mapping_schema(field: AnyField) -> Json:
    schema: Json = {"type": "object"}
    if field.fields:
        allow_raw = declarations.is_conf_section(field)
        schema["properties"] = {name: _field_schema(subfield, allow_raw) for name, subfield in field.fields.items()}
    schema["additionalProperties"] = False
    if field.entry:
        schema["additionalProperties"] = _field_schema(field.entry)
    return schema


def _list_forms(item: AnyField) -> list[Json]:
    """Allow a list of items, or a single item in place of the list."""
    item_schema = _field_schema(item)
    forms = [{"type": "array", "items": item_schema}]
    for form in item_schema.get("anyOf", []):
        if form != UNKNOWN_VALUE:
            forms.append(form)
    return forms


def _case_insensitive_pattern(words: Sequence[str]) -> str:
    """Return a pattern that matches any of the words in any case. JSON Schema's patterns take no flags."""
    pattern = ""
    for character in "|".join(words):
        if character.islower():
            pattern += f"[{character}{character.upper()}]"
        elif character == " ":
            pattern += "[ _-]"
        elif character == ".":
            pattern += r"\."
        else:
            pattern += character
    return rf"^\s*({pattern})\s*$"


def _to_json(data: object, indent: str = "") -> str:
    """Format data as JSON, keeping each value on one line if it fits."""
    one_line = json.dumps(data)
    if len(indent + one_line) <= LINE_LENGTH:
        return one_line
    inner = indent + " "
    if isinstance(data, list):
        items = [f"\n{inner}{_to_json(item, inner)}" for item in data]
        return "[" + ",".join(items) + "]"
    if isinstance(data, dict):
        items = [f"\n{inner}{json.dumps(key)}: {_to_json(item, inner)}" for key, item in data.items()]
        return "{" + ",".join(items) + "}"
    return one_line
