"""A JSON Schema of the role's variables, for editors. It accepts all that the role does, and somewhat more."""

import re
from typing import Any

from plugins.module_utils._areas.support.conf_sections import Section
from plugins.module_utils._base.fields import Field
from plugins.module_utils._base.values import BOOLEANS

from .declarations import PREFIX, VARIABLES, Json, unwrapped
from .markup import prose

RAW = {"$ref": "#/$defs/raw"}
OPEN = {"$ref": "#/$defs/open"}


def schema() -> Json:
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "The variables of cockpit_fleet.access",
        "type": ["object", "null"],
        "properties": {PREFIX + key: {"$ref": f"#/$defs/{key}"} for key in VARIABLES},
        "patternProperties": {f"^{PREFIX}{key}__": {"$ref": f"#/$defs/{key}"} for key in VARIABLES},
        "$defs": {
            "open": {
                "description": "Nothing, a template or a vaulted value.",
                "type": ["string", "null"],
                "pattern": r"^\s*$|\{[{%]|^\$ANSIBLE_VAULT",
            },
            "raw": {"type": "object", "required": ["raw"]},
            "boolean": {"type": ["boolean", "string", "integer"], "pattern": _any_case(list(BOOLEANS))},
            **{key: _of(field) for key, field in VARIABLES.items()},
        },
    }


def _of(declared: Field[Any], *more: Json) -> Json:
    """Nothing is required, since another layer may give it."""
    field = unwrapped(declared)
    described = {"description": prose(declared.description, links=False)} if declared.description else {}
    forms = [*_forms(field), *({"type": kind} for kind in field.short_forms), *more]
    return {**described, "anyOf": [*forms, OPEN]} if _forms(field) else described


def _forms(field: Field[Any]) -> list[Json]:
    if field.kind == "dict":
        verbatim = [RAW] if isinstance(field, Section) else []
        named = (
            {"properties": {name: _of(one, *verbatim) for name, one in field.fields.items()}} if field.fields else {}
        )
        mapping = {"type": "object", **named, "additionalProperties": _of(field.entry) if field.entry else False}
        return [mapping, {"const": []}]
    if field.item:
        item = _of(field.item)
        return [{"type": "array", "items": item}, *item.get("anyOf", [OPEN])[:-1]]
    if field.choices:
        return [{"enum": list(field.choices)}, {"type": "string", "pattern": _any_case(list(field.choices))}]
    if field.kind == "bool":
        return [{"$ref": "#/$defs/boolean"}]
    if field.kind in ("int", "float"):
        return [{"type": ["number", "string"], "pattern": r"^\s*[0-9.]+\s*$"}]
    return [{"type": ["string", "number"]}] if field.kind == "str" else []


def _any_case(words: list[str]) -> str:
    """JSON Schema's patterns take no flags."""
    spelled = "|".join(word.replace(".", r"\.") for word in words)
    either = re.sub("[a-z]", lambda letter: f"[{letter.group()}{letter.group().upper()}]", spelled)
    return rf"^\s*({either.replace(' ', '[ _-]')})\s*$"
