"""The policies of many hosts as the files of an inventory folder: what all share once, and the rest by host."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from ._summary import Results, left_out
from ._variables import PREFIX

Json = dict[str, Any]

GROUP = "cockpit_adopted"
# How deep layers can join a key again. A drop-in or a setting is shared whole or not at all.
DEPTHS = {"applications": 1, "sudoers": 1, "delegations": 2, "admins": 2, "login": 2, "conf": 2}
TEMPLATE = re.compile(r"\{[{%#]|^#jinja2")
BLOCK = re.compile(r"\S[\t\n -~\xa0-\u2027\u202a-\ud7ff]*\n")


class Dumper(yaml.SafeDumper):
    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)

    def ignore_aliases(self, data: object) -> bool:
        return True

    def choose_scalar_style(self) -> str:
        """PyYAML would quote a text that has tabs, as most sudoers files do."""
        text = vars(self.event)["value"]
        return "|" if BLOCK.fullmatch(text) else str(super().choose_scalar_style()) if text.isprintable() else '"'

    def represent_text(self, text: str) -> yaml.Node:
        return self.represent_scalar("!unsafe", text) if TEMPLATE.search(text) else self.represent_str(text)


Dumper.add_representer(str, Dumper.represent_text)


def files(results: Results, inventory: Sequence[str]) -> dict[str, str]:
    """By relative path. A host of the inventory that was not adopted must not get what the others share."""
    policies = {host: result["policy"] for host, result in results.items() if "policy" in result}
    if not policies:
        return {}
    group = "all" if set(inventory) <= set(policies) else GROUP
    shared = {key: _common([one.get(key) for one in policies.values()], depth) for key, depth in DEPTHS.items()}
    shared = {key: value for key, value in shared.items() if value is not None}
    found = {
        "adopted.yml": _yaml({GROUP: {"hosts": {host: {} for host in policies}}}, "The hosts that were adopted."),
        f"group_vars/{group}.yml": _yaml({PREFIX + key: value for key, value in shared.items()}, "What all hosts had."),
        "left-out.txt": "".join(line + "\n" for line in left_out(results, most_hosts=len(results))),
    }
    for host, policy in policies.items():
        own = {
            f"{PREFIX}{key}__host": _rest(value, shared.get(key))
            for key, value in policy.items()
            if value != shared.get(key)
        }
        if own:
            found[f"host_vars/{host}.yml"] = _yaml(own, "What this host had besides. Each variable is a layer.")
    return found


def _common(parts: Sequence[Any], depth: int) -> object:
    """None if they share nothing."""
    first = parts[0]
    if all(part == first for part in parts):
        return first
    if not depth or any(type(part) is not type(first) for part in parts):
        return None
    if isinstance(first, list):
        return [item for item in first if all(item in part for part in parts)] or None
    inner = (
        {key: _common([one.get(key) for one in parts], depth - 1) for key in first} if isinstance(first, dict) else {}
    )
    return {key: value for key, value in inner.items() if value is not None} or None


def _rest(value: object, shared: object) -> object:
    if isinstance(value, dict) and isinstance(shared, dict):
        return {key: _rest(one, shared.get(key)) for key, one in value.items() if one != shared.get(key)}
    return (
        [one for one in value if one not in shared] if isinstance(value, list) and isinstance(shared, list) else value
    )


def _yaml(data: Mapping[str, object], heading: str) -> str:
    blocks = [
        yaml.dump({key: value}, Dumper=Dumper, sort_keys=False, allow_unicode=True, width=1000)
        for key, value in data.items()
    ]
    return f"---\n# {heading}\n" + ("\n".join(blocks) or "{}\n")
