"""The policy's declarations, as the tools that write files from them need them."""

from collections.abc import Mapping
from typing import Any

from plugins.module_utils._areas.support.area import Area, area_class
from plugins.module_utils._base.fields import Field, Maybe
from plugins.module_utils._policy.order import ORDER
from plugins.module_utils._policy.settings import Settings

Json = dict[str, Any]
Fields = Mapping[str, Field[Any]]

PREFIX = "cockpit_access_"
AREAS: dict[str, type[Area]] = {name: area_class(name) for name in ORDER}
KEYS: Fields = {key: field for area in AREAS.values() for key, field in area.declared().items()}
VARIABLES: Fields = {key: field for key, field in {**KEYS, **Settings.declared()}.items() if not key.startswith("_")}


def unwrapped(field: Field[Any]) -> Field[Any]:
    return field.inner if isinstance(field, Maybe) else field


def documented(field: Field[Any], is_nested: bool = True) -> Json:
    """As ansible-doc wants an option. Where a list or a mapping holds records, their fields are the suboptions."""
    inner = unwrapped(field)
    option: Json = {"description": field.description, "type": inner.kind}
    if inner.kind == "list":
        option["elements"] = "str" if not inner.item else "raw" if inner.item.short_forms else inner.item.kind
    if field.default not in (None, "") and inner.kind != "raw" and isinstance(field.default, str | int):
        option["default"] = field.default
    if inner.required:
        option["required"] = True
    choices = list((inner.item or inner).choices)
    if choices and is_nested:
        option["choices"] = choices
    elif choices:  # to Ansible, this one is raw
        option["description"] += f" Each is one of {', '.join(f'V({choice})' for choice in choices)}."
    fields = inner.fields or (inner.item or inner.entry or inner).fields
    if fields:
        option["suboptions"] = {name: documented(one) for name, one in fields.items()}
    return option


def module_options(fields: Fields, spec: Json) -> Json:
    """The documentation of a module's own options, whose types are those of its argument spec."""
    options = {name: documented(field, is_nested=False) for name, field in fields.items()}
    return {name: {**{k: v for k, v in one.items() if k != "elements"}, **spec[name]} for name, one in options.items()}
