# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Gather a host's cockpit_access_* variables, and point out misspelt ones.

A key such as `login` may be set by several variables: cockpit_access_login, and any cockpit_access_login__NAME. Each
of them is a layer. The layers are kept apart here, so that the code that merges them can name a variable in an error.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ansible.errors import AnsibleError
from ansible.template import Templar

from ..module_utils._base.errors import Errors, most_similar
from ..module_utils._base.fields import Layer
from ..module_utils._engine.keys import KEYS, layers_of
from ..module_utils._engine.settings import RunSettings

PlainValue = dict[str, "PlainValue"] | list["PlainValue"] | str | float | None
# For each key, the name and the value of each variable that sets it.
LayersByKey = dict[str, dict[str, object]]

PREFIX = "cockpit_access_"
ROLE_KEYS = (*KEYS, *RunSettings.declared_fields())
PLAYBOOK_KEYS = ("hosts", "waves", "result", "lock", "unlock", "adopt_dest")
ROLE_DEFAULTS = {"confirm_within": 120}
# Ansible has no error type for a missing fact, so its message and the template are searched for a fact's name.
MENTIONS_FACT = re.compile(r"'ansible_\w+' is undefined|\bansible_facts\b")


class Variables:
    """The templated values of one host's variables for the given keys.

    Attributes:
        layers: The variables that have a value.
        template_errors: For each key, a message about each variable that could not be templated.
        missing_fact_errors: Those of the messages that a play which gathers facts would not have.
    """

    def __init__(
        self, task_vars: Mapping[str, Any], templar: Templar, keys: Sequence[str] = ROLE_KEYS, prefix: str = PREFIX
    ) -> None:
        """Template each variable that is named `prefix` and then KEY or KEY__NAME, where KEY is one of `keys`."""
        self.layers: LayersByKey = {}
        self.template_errors: dict[str, list[str]] = {}
        self.missing_fact_errors: list[str] = []
        self._all_names = list(task_vars)
        for name in self._all_names:
            key = name.removeprefix(prefix).partition("__")[0]
            if name.startswith(prefix) and key in keys:
                self._read_variable(key, name, task_vars, templar)
        self._drop_overridden_defaults()

    @property
    def policy_layers(self) -> LayersByKey:
        """The layers of the policy's keys. A key is left out if one of its variables could not be templated."""
        policy_layers = {}
        for key, layers in self.layers.items():
            if key in KEYS and key not in self.template_errors:
                policy_layers[key] = layers
        return policy_layers

    def layers_of_key(self, key: str) -> list[Layer]:
        """Return the variables that set one key, in the order of their names."""
        return [Layer(name, value) for name, value in sorted(self.layers.get(key, {}).items())]

    def errors(self) -> Errors:
        """Return a new list of errors, with one for each variable that could not be templated."""
        errors = Errors()
        for messages in self.template_errors.values():
            errors.extend(messages)
        return errors

    def settings(self, errors: Errors) -> dict[str, Any]:
        """Return the merged value of each setting, such as `prune`, that a variable sets. Add problems to `errors`.

        Several variables can set one setting, such as cockpit_access_prune and cockpit_access_prune__web. Each is
        called a layer. A setting is left out if all its layers are None or an empty text.
        """
        layers = layers_of({"_layers": self.layers})  # read them as the module does, which gets them in this option
        merged = RunSettings(layers, errors)
        settings = {}
        for key in RunSettings.declared_fields():
            is_set = any(layer.value not in (None, "") for layer in layers.get(key, ()))
            if is_set:
                settings[key] = _to_plain_value(getattr(merged, key))
        return settings

    def warnings(self, settings: Mapping[str, object]) -> list[str]:
        """Return warnings about misspelt variables and about a host with no policy.

        Either leaves keys unset, so the run would succeed without having done what was meant.
        """
        warnings = []
        for name in self._all_names:
            if "ockpit" not in name and "access" not in name:  # skips the slow search for most of a host's variables
                continue
            suggestion = _suggest_name(name)
            if suggestion:
                warnings.append(f"{name} is not a variable of this role, and does nothing. Did you mean {suggestion}?")

        has_policy = any(key in KEYS for key in (*self.layers, *self.template_errors))
        if not has_policy and not settings.get("prune"):
            warnings.append(
                f"No {PREFIX}* variable holds a policy, so nothing was checked. Is the host in the right group?"
            )
        return warnings

    def _read_variable(self, key: str, name: str, task_vars: Mapping[str, Any], templar: Templar) -> None:
        """Template one variable and add it to the key's layers, or record why that failed."""
        raw_value = task_vars[name]
        # The value is wrapped in a dictionary, so that a value of `omit` simply disappears from it.
        variable = {name: raw_value}
        try:
            if _needs_templating(raw_value):
                variable = templar.template(variable)
            plain_variable = _to_plain_value(variable, task_vars.get("omit"))
        except AnsibleError as error:
            ansible_error = str(error).strip().splitlines()[0].rstrip(".")
            message = f"{name}: has no value: {ansible_error}."
            self.template_errors.setdefault(key, []).append(message)
            if MENTIONS_FACT.search(f"{ansible_error} {raw_value}"):
                self.missing_fact_errors.append(message)
            return
        if isinstance(plain_variable, dict) and plain_variable:
            self.layers.setdefault(key, {}).update(plain_variable)

    def _drop_overridden_defaults(self) -> None:
        """Drop a variable that has the role's default value if another variable sets the same option.

        For example, cockpit_access_confirm_within__web would otherwise contradict the default.
        """
        for key, default in ROLE_DEFAULTS.items():
            layers = self.layers.get(key, {})
            if len(layers) > 1 and layers.get(PREFIX + key) == default:
                del layers[PREFIX + key]


def _needs_templating(value: object) -> bool:
    """Return False if the value is plain data with no template in it.

    Most policies are plain data, and templating them would take longer than all the rest of the role.
    """
    if isinstance(value, dict):
        return any(_needs_templating(item) for item in value.values())
    if isinstance(value, list):
        return any(_needs_templating(item) for item in value)
    if isinstance(value, str):
        return "{" in value or value.startswith("#jinja2")
    return not isinstance(value, int | float | None)


def _to_plain_value(value: object, omit_token: object = None) -> PlainValue:
    """Return the value as a module would receive it: in Python's own JSON types, and without omitted items."""
    if isinstance(value, Mapping):
        entries = {}
        for key, item in value.items():
            if not _is_omitted(item, omit_token):
                entries[str(_to_plain_value(key))] = _to_plain_value(item, omit_token)
        return entries
    if isinstance(value, list | tuple | set):
        items = []
        for item in value:
            if not _is_omitted(item, omit_token):
                items.append(_to_plain_value(item, omit_token))
        return items
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool | None):
        return value
    # Ansible tags numbers and text by subclassing them. Adding and joining give the base type, which str() would not.
    if isinstance(value, int | float):
        return value + 0
    return "".join(str(value))


def _is_omitted(value: object, omit_token: object) -> bool:
    """Return True for the token that ansible-core before 2.19 leaves in place of an omitted value."""
    return isinstance(omit_token, str) and isinstance(value, str) and value == omit_token


def _suggest_name(name: str) -> str | None:
    """Return the variable that was probably meant, or None if the name is correct or is not like any of ours.

    For a name with one underscore too few, the result is a phrase: "the layer cockpit_access_login__web".
    """
    base_name, separator, layer_name = name.partition("__")
    layer_suffix = separator + layer_name

    if not base_name.startswith(PREFIX):
        # The prefix itself may be misspelt. The match must be close, because this may be another role's variable.
        role_variables = [PREFIX + key for key in ROLE_KEYS]
        similar_variable = most_similar(base_name, role_variables, cutoff=0.9)
        if similar_variable:
            return similar_variable + layer_suffix
        return None

    key = base_name.removeprefix(PREFIX)
    known_keys = (*ROLE_KEYS, *PLAYBOOK_KEYS)
    if key in known_keys:
        return None
    similar_key = most_similar(key, known_keys)

    # A name such as cockpit_access_login_web is probably a layer with one underscore too few.
    leading_keys = [known for known in KEYS if key.startswith(known + "_")]
    if leading_keys:
        leading_key = max(leading_keys, key=len)
        if not similar_key or similar_key == leading_key:
            rest_of_name = name.removeprefix(f"{PREFIX}{leading_key}_")
            return f"the layer {PREFIX}{leading_key}__{rest_of_name}"

    if similar_key:
        return PREFIX + similar_key + layer_suffix
    return None
