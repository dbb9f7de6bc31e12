"""Turn the declarations into the modules' doc fragments and the cockpit_access role's argument spec."""

from . import declarations, releases
from .declarations import ROLE_PREFIX, AnyField, Fields, RecordClass
from .project import GENERATED_NOTICE, LICENCE_HEADER, Json, read_yaml, to_yaml

ROLE_ENTRY_POINT = {
    "short_description": "Check the policy without a host. The role's main entry point takes the same variables",
    "description": [
        "The main entry point applies one policy, and confirms it over a new connection. It gathers no facts, and"
        " registers the result of M(cockpit_fleet.access.policy) as C(cockpit_access_result).",
        "Each variable sets the option of that module that has the same name without the prefix. Any variable named"
        " C(cockpit_access_KEY__ANYTHING) is a layer, which adds to C(cockpit_access_KEY).",
        "With C(tasks_from: validate), which was added in 1.1.0, the role only reports the errors that it can find"
        " without connecting to a host.",
    ],
}


def render_doc_fragments() -> str:
    settings = _record_options(declarations.RUN_SETTINGS)
    policy = _module_options(declarations.policy_keys(), declarations.policy_argument_spec())
    for name in ("prune", "confirm_within", "change_id"):
        policy[name] = settings[name]

    fragments = {
        "DOCUMENTATION": releases.with_versions({"allow_lockout": settings["allow_lockout"]}, "policy.options"),
        "RESTART": releases.with_versions({"restart": settings["restart"]}, "policy.options"),
        "POLICY": releases.with_versions(policy, "policy.options"),
    }
    for module, record in declarations.MODULE_RECORDS.items():
        fragments[module.upper()] = releases.with_versions(_record_options(record), f"{module}.options")
    # The module's argument spec is stricter about this option than the declaration.
    fragments["COCKPIT_CONF"]["sections"].update(type="dict", required=True)

    attributes = []
    for name, options in fragments.items():
        text = to_yaml({"options": options})
        attributes.append(f'    {name} = r"""\n{text}"""\n')
    return f"{LICENCE_HEADER}# {GENERATED_NOTICE}\n\n\nclass ModuleDocFragment:\n" + "\n".join(attributes)


def render_role_spec() -> str:
    """Return the role's argument spec.

    It describes the entry point `validate` and not `main`. With a spec for `main`, Ansible would check the variables
    in an extra task on every host, which takes half as long as a ping.
    """
    defaults = read_yaml("roles/cockpit_access/defaults/main.yml")
    options = {}
    for key, field in declarations.role_variables().items():
        name = ROLE_PREFIX + key
        option: Json = {"description": _top_level_description(field), "type": "raw"}
        if name in defaults:
            option["default"] = defaults[name]
        if key in declarations.secret_fields():
            option["no_log"] = True
        options[name] = option
    entry_point = {**ROLE_ENTRY_POINT, "options": releases.with_versions(options, "cockpit_access.options")}
    return f"---\n# {GENERATED_NOTICE}\n" + to_yaml({"argument_specs": {"validate": entry_point}})


def _record_options(record: RecordClass) -> Json:
    return _module_options(record.declared_fields(), record.argument_spec())


def _module_options(fields: Fields, argument_spec: Json) -> Json:
    """Document a module's top-level options.

    Sanity compares these with the argument spec, in which lists and mappings are `raw` and have no choices.
    """
    options = {}
    for name, field in fields.items():
        option = _option(field)
        option.pop("elements", None)
        option.pop("choices", None)
        option["description"] = _top_level_description(field)
        option.update(argument_spec[name])
        options[name] = option
    return options


def _top_level_description(field: AnyField) -> str:
    """Return the field's description, followed by its choices if it has any."""
    choices = _choices(field)
    if not choices:
        return field.description
    listed = ", ".join(f"V({choice})" for choice in choices)
    return f"{field.description} Each is one of {listed}."


def _option(declared: AnyField) -> Json:
    """Document one field in ansible-doc's format."""
    field = declarations.unwrap(declared)
    option: Json = {"description": declared.description, "type": field.kind}
    if field.kind == "list":
        option["elements"] = _element_type(field)
    if field.kind != "raw" and isinstance(declared.default, str | int) and declared.default != "":
        option["default"] = declared.default
    if field.required:
        option["required"] = True
    if _choices(field):
        option["choices"] = _choices(field)
    subfields = _subfields(field)
    if subfields:
        option["suboptions"] = {name: _option(subfield) for name, subfield in subfields.items()}
    return option


def _element_type(field: AnyField) -> str:
    item: AnyField | None = field.item
    if item is None:
        return "str"
    if item.short_forms:
        return "raw"
    return item.kind


def _choices(declared: AnyField) -> list[str]:
    """Return the values that the field allows. For a list, return those of its items."""
    field = declarations.unwrap(declared)
    if field.item:
        return list(field.item.choices)
    return list(field.choices)


def _subfields(field: AnyField) -> Fields:
    """Return the fields of a record, or of the records in a list or a mapping."""
    if field.fields:
        return field.fields
    member: AnyField | None = field.item or field.entry
    if member is None:
        return {}
    return member.fields
