# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Warn of files that a key once wrote, and that stay in force because the key is no longer set."""

import re
from typing import List, Sequence

from .._base.errors import Errors, PolicyError
from .._base.feature_index import FEATURES
from .._base.plan import Plan
from .._base.values import short_list
from .._formats.text import to_bytes
from .._host.view import Host
from . import registry
from .policy import Policy

MOST_PATHS = 5


def plan_warnings(unset_keys: Sequence[str], variable_prefix: str, host: Host) -> Plan:
    """Return a plan that changes nothing, with a warning for each unset key that has files on the host.

    `variable_prefix` turns a policy key into the name of the role's variable. It is empty if the module is called
    without the role.
    """
    warnings = []
    for name, entry in FEATURES.items():
        keys = [key for key in entry.keys if key in unset_keys]
        if not keys:
            continue
        # Search for files that this feature seems to have written. That is cheap, and spares most runs its import.
        candidates = _files_with_trace(host, name)
        if not candidates:
            continue
        for key in keys:
            # Keys can share files, as `admins` and `delegations` do. Skip a key that has written nothing in them.
            if not registry.load(name).may_have_written(host, key):
                continue
            paths = _changed_by_pruning(host, key, candidates)
            if paths:
                warnings.append(
                    f"{variable_prefix}{key} is not set, but what it wrote is still in force:"
                    f" {short_list(paths, MOST_PATHS)}."
                    f" Set {variable_prefix}prune to true to take that back, or to false to keep it."
                )
    return Plan(warnings=warnings)


def _files_with_trace(host: Host, name: str) -> List[str]:
    """Return the files in the named feature's folders that a policy seems to have written.

    They are known by the marker, our comment with JSON, or else by the feature's own pattern for path and content.
    """
    entry = FEATURES[name]
    pattern = entry.trace or rf'"area": "{name}",\s+"owner": "policy"'
    trace = re.compile(pattern.encode())
    found = []
    for folder in entry.folders:
        for path in host.files_in(folder):
            try:
                content = host.content(path) or b""
            except (PolicyError, OSError):
                continue  # a file that cannot be read is not ours
            if trace.search(to_bytes(path) + b"\n" + content):
                found.append(path)
    return found


def _changed_by_pruning(host: Host, key: str, candidates: List[str]) -> List[str]:
    """Return the paths among `candidates` that would change if the key were empty, or all if that is unknown.

    This leaves out someone's copy of our file, which has our marker comment but would stay.
    """
    try:
        pruned_host = Policy({}, Errors(), pruned=[key]).planned_host(host)
    except PolicyError:
        return candidates
    return [path for path in candidates if pruned_host.target_file(path) != host.target_file(path)]
