# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn the policies that were read from hosts into the files of an inventory folder.

What all hosts share goes into group_vars. The rest of each host's policy goes into host_vars, as layers.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ._adopted_yaml import render_yaml
from ._summary import HostResults, left_out_lines
from ._variables import PREFIX

Json = dict[str, Any]

ADOPTED_GROUP = "cockpit_adopted"
# For each key, how many levels deep its value may be split between the group and a host. Below that depth a value,
# such as one sudoers file or one setting, is shared whole or not at all.
SPLIT_DEPTHS = {"applications": 1, "sudoers": 1, "delegations": 2, "admins": 2, "login": 2, "conf": 2}


def inventory_files(results: HostResults, inventory_hosts: Sequence[str]) -> dict[str, str]:
    """Return the text of each file, by its path in the folder. There are no files if no host was adopted.

    To adopt a host is to read its existing access settings and express them as a policy. The result of an adopted
    host has that `policy`. What all policies share goes into group_vars. The rest goes into host_vars as "layers":
    variables named cockpit_access_KEY__host, which the role merges with cockpit_access_KEY. left-out.txt lists what
    was found on the hosts but is not in the policies.
    """
    policies = {}
    for host, result in results.items():
        if "policy" in result:
            policies[host] = result["policy"]
    if not policies:
        return {}

    # A host that was not adopted must not get what the others share.
    group = ADOPTED_GROUP
    if set(inventory_hosts) <= set(policies):
        group = "all"

    shared_policy = _shared_policy(list(policies.values()))
    group_variables = {PREFIX + key: value for key, value in shared_policy.items()}
    members: Json = {host: {} for host in policies}
    left_out = left_out_lines(results, max_hosts=len(results))
    files = {
        "adopted.yml": render_yaml({ADOPTED_GROUP: {"hosts": members}}, "The hosts that were adopted."),
        f"group_vars/{group}.yml": render_yaml(group_variables, "What all hosts had."),
        "left-out.txt": "".join(line + "\n" for line in left_out),
    }
    for host, policy in policies.items():
        layers = _host_layers(policy, shared_policy)
        if layers:
            comment = "What this host had besides. Each variable is a layer."
            files[f"host_vars/{host}.yml"] = render_yaml(layers, comment)
    return files


def _shared_policy(policies: Sequence[Json]) -> Json:
    """Return the part of the hosts' policies that all of them have. Only the keys in SPLIT_DEPTHS can be shared."""
    shared_policy = {}
    for key, depth in SPLIT_DEPTHS.items():
        values = [policy.get(key) for policy in policies]
        shared = _shared_part(values, depth)
        if shared is not None:
            shared_policy[key] = shared
    return shared_policy


def _shared_part(values: Sequence[Any], depth: int) -> object:
    """Return what all the values have in common, looking at most `depth` levels into them, or None if nothing."""
    first = values[0]
    if all(value == first for value in values):
        return first
    if depth == 0:
        return None
    if all(isinstance(value, list) for value in values):
        return _shared_items(values) or None
    if all(isinstance(value, dict) for value in values):
        return _shared_entries(values, depth) or None
    return None


def _shared_items(lists: Sequence[list[object]]) -> list[object]:
    """Return the items that are in every list, in the order of the first."""
    shared = []
    for item in lists[0]:
        if all(item in other for other in lists):
            shared.append(item)
    return shared


def _shared_entries(dictionaries: Sequence[Json], depth: int) -> Json:
    """Return each key for which the dictionaries have something in common, with that common part."""
    shared = {}
    for key in dictionaries[0]:
        values = [dictionary.get(key) for dictionary in dictionaries]
        part = _shared_part(values, depth - 1)
        if part is not None:
            shared[key] = part
    return shared


def _host_layers(policy: Mapping[str, object], shared_policy: Mapping[str, object]) -> Json:
    """Return the variables that give one host the part of its policy that is not shared.

    Each is named cockpit_access_KEY__host. The role merges such a variable, a layer, with the group's.
    """
    layers = {}
    for key, value in policy.items():
        shared = shared_policy.get(key)
        if value != shared:
            layers[f"{PREFIX}{key}__host"] = _without_shared(value, shared)
    return layers


def _without_shared(value: object, shared: object) -> object:
    """Return what is left of a value when its shared part is taken out."""
    if isinstance(value, list) and isinstance(shared, list):
        return [item for item in value if item not in shared]
    if isinstance(value, dict) and isinstance(shared, dict):
        remainder = {}
        for key, item in value.items():
            if item != shared.get(key):
                remainder[key] = _without_shared(item, shared.get(key))
        return remainder
    return value
