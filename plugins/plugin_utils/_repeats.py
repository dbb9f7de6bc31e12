"""Notice that one playbook run gives a host two policies, of which the second takes back the first."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path

from ansible import constants

from ..module_utils._policy.index import AREAS
from ..module_utils._policy.keys import KEYS
from ._variables import PREFIX

MERGING = [key for entry in AREAS.values() if entry.merges for key in entry.keys]


def warnings(host: str, layers: Mapping[str, Mapping[str, object]], prune: bool) -> list[str]:
    """Each task has a process of its own, so the earlier policy is noted in the run's temporary folder."""
    note = Path(vars(constants)["DEFAULT_LOCAL_TMP"]) / f"cockpit-access-{_digest(host)}"
    earlier = json.loads(note.read_text()) if note.exists() else {}
    now = dict(_claims(layers, prune))
    note.write_text(json.dumps({**earlier, **now}))
    keys = dict.fromkeys(place.split(".")[0] for place, digest in now.items() if earlier.get(place, digest) != digest)
    return [
        f"The role has already run on this host with another {PREFIX}{key}, which this one takes back, so every run"
        f" will change the host twice. Include the role once, and give each part as a layer: {PREFIX}{key}__NAME."
        for key in keys
    ]


def _claims(layers: Mapping[str, Mapping[str, object]], prune: bool) -> Iterator[tuple[str, str]]:
    for key in KEYS:
        filled = [value for _name, value in sorted(layers.get(key, {}).items()) if value]
        if key not in MERGING and (key in layers or prune):
            yield key, _digest(filled)
        elif key in MERGING:
            yield from (claim for value in filled for claim in _leaves(key, value) if claim[0] != key)
    if "conf" in layers:  # an exclusive one replaces the file after all
        is_exclusive = any(layers.get("conf_exclusive", {}).values())
        yield from [("conf", _digest(list(layers["conf"].values())))] if is_exclusive else []


def _leaves(place: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _leaves(f"{place}.{name.lower()}", inner)
    else:
        yield place, _digest(value)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
