"""One host's policy, gathered from its variables. Every role and playbook gets it from here."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ansible.errors import AnsibleError
from ansible.template import Templar

from ..module_utils._base.errors import Errors, nearest
from ..module_utils._policy.keys import KEYS, layers_of
from ..module_utils._policy.settings import Settings

Json = dict[str, "Json"] | list["Json"] | str | float | None

PREFIX = "cockpit_access_"
KNOWN = (*KEYS, *Settings.declared())
OTHERS = ("hosts", "waves", "result", "lock", "adopt_dest")  # of the playbooks
ROLE_DEFAULTS = {"confirm_within": 120}
MISSING_FACT = re.compile(r"'ansible_\w+' is undefined|\bansible_facts\b")


class Variables:
    def __init__(self, task_vars: Mapping[str, Any], templar: Templar, keys: Sequence[str] = KNOWN) -> None:
        self._names = list(task_vars)
        self.layers: dict[str, dict[str, object]] = {}  # by key, each variable's value
        self.unreadable: dict[str, list[str]] = {}  # by key, why some variable has none
        self.needing_facts: set[str] = set()  # those of the reasons that a play with facts would not have
        for name in self._names:
            key = name.removeprefix(PREFIX).partition("__")[0]
            if name.startswith(PREFIX) and key in keys:
                self._add(key, name, task_vars, templar)
        for key, default in ROLE_DEFAULTS.items():  # it gives way to a layer
            layers = self.layers.get(key, {})
            if len(layers) > 1 and layers.get(PREFIX + key) == default:
                del layers[PREFIX + key]

    @property
    def policy_layers(self) -> dict[str, dict[str, object]]:
        return {key: layers for key, layers in self.layers.items() if key in KEYS and key not in self.unreadable}

    def errors(self) -> Errors:
        return Errors(reason for reasons in self.unreadable.values() for reason in reasons)

    def settings(self, errors: Errors) -> dict[str, Any]:
        """The merged settings that are given."""
        layers = layers_of({"_layers": self.layers})
        merged = Settings(layers, errors)
        given = (key for key in Settings.declared() if any(one.value not in (None, "") for one in layers.get(key, ())))
        return {key: _plain(getattr(merged, key)) for key in given}

    def warnings(self, settings: Mapping[str, object]) -> Iterator[str]:
        """A misspelt variable is a key left unset, which would pass for success."""
        for name in self._names:
            meant = _meant(name) if "ockpit" in name or "access" in name else ""
            if meant:
                yield f"{name} is no variable of this role, and does nothing. Did you mean {meant}?"
        if not settings.get("prune") and not any(key in KEYS for key in (*self.layers, *self.unreadable)):
            yield f"No {PREFIX}* variable holds a policy, so nothing was checked. Is the host in the right group?"

    def _add(self, key: str, name: str, task_vars: Mapping[str, Any], templar: Templar) -> None:
        value = task_vars[name]
        try:
            given = templar.template({name: value}) if _needs_templating(value) else {name: value}
            found = _plain(given, task_vars.get("omit"))
        except AnsibleError as error:
            reason = f"{name}: has no value: {str(error).strip().splitlines()[0].rstrip('.')}."
            self.unreadable.setdefault(key, []).append(reason)
            self.needing_facts.update([reason] if MISSING_FACT.search(f"{reason} {value}") else [])
        else:
            if isinstance(found, dict) and found:
                self.layers.setdefault(key, {}).update(found)


def _needs_templating(value: object) -> bool:
    """Most policies are plain data, on which Ansible's templating spends more time than all the rest of the role."""
    if isinstance(value, dict):
        return any(map(_needs_templating, value.values()))
    if isinstance(value, list):
        return any(map(_needs_templating, value))
    if isinstance(value, str):
        return "{" in value or value.startswith("#jinja2")
    return not isinstance(value, int | float | None)


def _plain(value: object, omit: object = None) -> Json:
    """As a module would get it. Before ansible-core 2.19, templating leaves a token in place of what is omitted."""

    def is_kept(item: object) -> bool:
        return not (isinstance(omit, str) and isinstance(item, str) and item == omit)

    if isinstance(value, Mapping):
        return {str(_plain(key)): _plain(item, omit) for key, item in value.items() if is_kept(item)}
    if isinstance(value, list | tuple | set):
        return [_plain(item, omit) for item in value if is_kept(item)]
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool | None):
        return value
    if isinstance(value, int | float):
        return value + 0
    return "".join(str(value))  # str() alone would keep a subclass, with Ansible's tags


def _meant(name: str) -> str:
    head, separator, layer = name.partition("__")
    key = head.removeprefix(PREFIX)
    if not head.startswith(PREFIX):
        meant = nearest(head, [PREFIX + known for known in KNOWN], cutoff=0.9)
        return meant and meant + separator + layer
    if key in (*KNOWN, *OTHERS):
        return ""
    near = nearest(key, (*KNOWN, *OTHERS))
    start = max((known for known in KEYS if key.startswith(known + "_")), key=len, default="")
    if start and near in ("", start):
        return f"the layer {PREFIX}{start}_{name[len(PREFIX + start) :]}"
    return near and PREFIX + near + separator + layer
