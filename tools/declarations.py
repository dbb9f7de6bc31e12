"""The declarations of the policy's options, as the other tools need them."""

from collections.abc import Mapping
from typing import Any

from plugins.module_utils._base.confidential import Confidential
from plugins.module_utils._base.fields import Field, MapOf, Maybe, Record
from plugins.module_utils._base.values import BOOLEANS
from plugins.module_utils._engine.settings import RunSettings
from plugins.module_utils._features.applications.options import ApplicationOptions
from plugins.module_utils._features.conf.feature import ConfOptions
from plugins.module_utils._features.conf.options import SectionField
from plugins.module_utils._features.grants.options import GrantOptions
from plugins.module_utils._features.order import ORDER
from plugins.module_utils._features.sudoers.options import DropinOptions

from .project import Json

AnyField = Field[Any]
Fields = Mapping[str, AnyField]
RecordClass = type[Record]

ROLE_PREFIX = "cockpit_access_"
BOOLEAN_WORDS = list(BOOLEANS)
RUN_SETTINGS: RecordClass = RunSettings
# The modules that manage one part of the policy, and the records that declare their options.
MODULE_RECORDS: dict[str, RecordClass] = {
    "application": ApplicationOptions,
    "sudoers_dropin": DropinOptions,
    "cockpit_conf": ConfOptions,
    "grant": GrantOptions,
}


def policy_keys() -> Fields:
    keys = {}
    for feature in ORDER:
        keys.update(feature.declared_fields())
    return keys


def policy_argument_spec() -> Json:
    spec = {}
    for feature in ORDER:
        spec.update(feature.argument_spec())
    return spec


def role_variables() -> Fields:
    """Return the variables of the cockpit_access role, by their names without the prefix."""
    fields = {**policy_keys(), **RUN_SETTINGS.declared_fields()}
    return {name: field for name, field in fields.items() if not name.startswith("_")}


def unwrap(field: AnyField) -> AnyField:
    """Return the field inside a `Maybe`, or else the field itself."""
    if isinstance(field, Maybe):
        return field.inner
    return field


def secret_fields() -> dict[str, str]:
    """Return the name of the secret field, for each key of the policy that has one."""
    fields = {}
    for key, declared in policy_keys().items():
        field = unwrap(declared)
        if isinstance(field, Confidential):
            fields[key] = field.secret
    return fields


def has_named_entries(field: AnyField) -> bool:
    """Return True for a mapping whose keys the user chooses."""
    return isinstance(unwrap(field), MapOf)


def is_conf_section(field: AnyField) -> bool:
    return isinstance(field, SectionField)
