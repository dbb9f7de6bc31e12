"""The grants that a host stores, one file each. All else that a grant needs is made from that."""

import json
from typing import Any, Dict, List, NamedTuple, Sequence

from .._base import paths, times
from .._base.errors import Refusal
from .._base.plan import File, text_file
from .._base.values import People
from .._formats import marker
from . import accounts, polkit_files
from .accounts import Identity
from .machine import Host
from .sudo import dropins
from .sudo.tree import DROPINS

AREA = "grants"
FOLDER = paths.STATE + "/grants"
STEM = "cockpit-access-expiry"  # of the units' names


class Grant(NamedTuple):
    name: str
    owner: str
    users: Sequence[str]
    groups: Sequence[str]
    applications: Sequence[str]
    login: bool
    superuser: bool
    until: str  # empty for no end
    reason: str

    @property
    def people(self) -> People:
        return People(self.users, self.groups)

    @property
    def end(self) -> int:
        """In seconds since 1970, or 0."""
        return times.seconds(self.until) if self.until else 0

    def has_ended(self, host: Host) -> bool:
        return 0 < self.end <= host.now()

    def covers(self, host: Host, who: Identity) -> bool:
        is_named = not who.is_group and any(accounts.user(host, name).name == who.name for name in self.users)
        return is_named or any(accounts.is_member(host, who, name) for name in self.groups)

    def described(self, host: Host) -> Dict[str, Any]:
        return {**self._asdict(), "ended": self.has_ended(host)}

    def file(self) -> File:
        return text_file(path_of(self.name), json.dumps(marker.fields(AREA, **self._asdict()), indent=1) + "\n", 0o600)


def path_of(name: str) -> str:
    return f"{FOLDER}/{name}.json"


def rule_paths(name: str) -> List[str]:
    """For sudo, of its root and of its applications; and for polkit."""
    return [*dropins.grant_paths(name), f"{polkit_files.GRANT_PREFIX}{name}.rules"]


def rules_in_place(host: Host) -> List[str]:
    """Of any grant, whether or not it is stored."""
    listed = [*host.files_in(DROPINS), *host.files_in(polkit_files.RULES)]
    found = (path for path in listed if path.startswith((*dropins.GRANT_PREFIXES, polkit_files.GRANT_PREFIX)))
    return [path for path in found if dropins.marker_of(host, path).get("area") == AREA]


def stored(host: Host) -> Dict[str, Grant]:
    """By name."""
    return host.derived(_read_all)


def timer_of(end: int) -> str:
    return f"{STEM}-{end}.timer"


def stopped_timers(host: Host, ends: Sequence[int]) -> List[int]:
    """Those of the ends that no running timer waits for."""
    states = host.run(["systemctl", "is-active", *map(timer_of, ends)]).stdout.split() if ends else []
    return [end for end, state in zip(ends, [*states, *[""] * len(ends)]) if state != "active"]


def _read_all(host: Host) -> Dict[str, Grant]:
    found = (_read(host, path) for path in host.files_in(FOLDER) if path.endswith(".json"))
    return {grant.name: grant for grant in found}


def _read(host: Host, path: str) -> Grant:
    try:
        fields = marker.checked(path, json.loads(host.text(path)))
        grant = Grant(**{key: fields[key] for key in Grant._fields})
        if path == path_of(grant.name) and grant.end >= 0:
            return grant
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise Refusal(f"{path} is damaged. Delete it, and give that grant again.")
