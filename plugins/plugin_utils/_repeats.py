# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Warn when the role runs twice on a host in one playbook, and the second policy undoes the first.

Ansible runs each task in a process of its own. So each run of the role leaves digests of its policy in Ansible's
temporary folder on the controller, which lasts as long as the playbook.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from ansible import constants

from ..module_utils._base.feature_index import FEATURES
from ..module_utils._engine.keys import KEYS
from ._variables import PREFIX, LayersByKey


def record_and_warn(host: str, layers: LayersByKey, prune: bool) -> list[str]:
    """Record the policy for this host, and return a warning for each key in which it undoes an earlier policy.

    A key is an option such as `login`. It undoes an earlier policy if it gives the same setting a different value.
    Only runs of the role in the same playbook are compared.

    `layers` holds, for each key, the variables that set it, such as cockpit_access_login and cockpit_access_login__web.
    With `prune`, a key that is not set counts as empty, so leaving it out can undo an earlier policy too.
    """
    record = Path(vars(constants)["DEFAULT_LOCAL_TMP"]) / f"cockpit-access-{_digest(host)}"
    earlier = {}
    if record.exists():
        earlier = json.loads(record.read_text())
    current = _policy_digests(layers, prune)
    record.write_text(json.dumps({**earlier, **current}))

    undone_keys = []
    for path, digest in current.items():
        key = path.split(".")[0]  # a path is a key, or one setting in it, such as "conf.session.banner"
        if path in earlier and earlier[path] != digest and key not in undone_keys:
            undone_keys.append(key)
    return [_warning(key) for key in undone_keys]


def _warning(key: str) -> str:
    """Return the warning that the role ran earlier with another value for this option of the policy."""
    return (
        f"The role has already run on this host with another {PREFIX}{key}, which this one undoes, so every run"
        f" will change the host twice. Include the role once, and give each part as a layer: {PREFIX}{key}__NAME."
    )


def _policy_digests(layers: LayersByKey, prune: bool) -> dict[str, str]:
    """Return a digest of each value that the policy sets, by a path such as "login" or "conf.session.banner".

    Most keys replace what the host had, and get one digest. A key that merges into what the host had gets one digest
    for each setting, because two policies may set different settings without conflict.
    """
    merging_keys = _merging_keys()
    digests = {}
    for key in KEYS:
        values = _nonempty_values(layers.get(key, {}))
        if key in merging_keys:
            for value in values:
                if isinstance(value, dict):
                    digests.update(_setting_digests(key, value))
        elif key in layers or prune:  # with prune, a key that is not set counts as empty
            digests[key] = _digest(values)

    # With conf_exclusive, conf replaces the whole file.
    if "conf" in layers and any(layers.get("conf_exclusive", {}).values()):
        digests["conf"] = _digest(list(layers["conf"].values()))
    return digests


def _merging_keys() -> list[str]:
    """Return the policy's keys that do not replace what an earlier policy set."""
    keys: list[str] = []
    for feature in FEATURES.values():
        if feature.merges:
            keys.extend(feature.keys)
    return keys


def _nonempty_values(variables: Mapping[str, object]) -> list[object]:
    """Return the values that are not empty, in the order of the variables' names."""
    return [variables[name] for name in sorted(variables) if variables[name]]


def _setting_digests(path: str, value: object) -> dict[str, str]:
    """Return a digest of each innermost value of nested dictionaries, by its path in lower case."""
    if not isinstance(value, dict):
        return {path: _digest(value)}
    digests = {}
    for name, item in value.items():
        digests.update(_setting_digests(f"{path}.{name.lower()}", item))
    return digests


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
