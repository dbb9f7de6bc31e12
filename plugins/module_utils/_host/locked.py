"""Whom a host has locked. The policy's locks and the module's are kept apart, so that neither lifts the other's."""

import json
from typing import List, Sequence

from .._base import paths, values
from .._base.errors import Refusal
from .._base.plan import File, text_file
from .._formats import marker
from . import names
from .machine import Host

AREA = "locked_users"
FOLDER = paths.STATE + "/locks"
OWNERS = (marker.POLICY, marker.MODULE)


def by(host: Host, owner: str) -> List[str]:
    path = _path(owner)
    try:
        return list(marker.checked(path, json.loads(host.text(path)))["users"]) if host.file(path).exists else []
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Refusal(f"{path} is damaged. Delete it, and lock those users again.") from None


def users(host: Host) -> List[names.Resolved]:
    listed = values.unique(name for owner in OWNERS for name in by(host, owner))
    return list(dict.fromkeys(names.resolve(host, name, is_group=False) for name in listed))


def file(owner: str, listed: Sequence[str]) -> File:
    text = json.dumps(marker.fields(AREA, owner, users=sorted(set(listed))), indent=1) + "\n"
    return text_file(_path(owner), text if listed else None, 0o600)


def _path(owner: str) -> str:
    return f"{FOLDER}/{owner}.json"
