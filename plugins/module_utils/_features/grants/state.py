# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The grants that a host stores, in one JSON file each. A grant's rules and timers are all made from that record."""

import json
from typing import Any, Dict, List, Mapping, NamedTuple, Sequence

from ..._base import paths, times
from ..._base.cache import cached
from ..._base.errors import PolicyError
from ..._base.plan import File, text_file
from ..._base.values import People
from ..._catalog import managed_files
from ..._formats import marker
from ..._host import accounts, polkit_files
from ..._host.accounts import Identity
from ..._host.sudo import dropins
from ..._host.sudo.tree import DROPINS
from ..._host.view import Host

AREA = "grants"
FOLDER = paths.STATE + "/grants"
UNIT_PREFIX = "cockpit-access-expiry"  # the start of the names of the systemd units that end grants


class Grant(NamedTuple):
    """Access for some users and groups, which may have an end."""

    name: str
    owner: str  # marker.POLICY or marker.MODULE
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
        """The end in seconds since 1970, or 0 if the grant has no end."""
        if not self.until:
            return 0
        return times.to_seconds(self.until)

    def has_ended(self, host: Host) -> bool:
        """Return True if the grant has an end, and the host's clock has reached it."""
        return 0 < self.end <= host.now()

    def covers(self, host: Host, who: Identity) -> bool:
        """Return True if the grant names this user, or names a group that `who` is in. `who` may itself be a group."""
        if not who.is_group and any(accounts.user(host, name).name == who.name for name in self.users):
            return True
        return any(accounts.is_member(host, who, name) for name in self.groups)

    def to_result(self, host: Host) -> Dict[str, Any]:
        """Return the grant as a module's result and the audit show it."""
        return {**_to_json(self), "ended": self.has_ended(host)}

    def record_file(self) -> File:
        """Return the file in which the host stores the grant."""
        record = marker.fields(AREA, **_to_json(self))
        return text_file(record_path(self.name), json.dumps(record, indent=1) + "\n", 0o600)


class RulePaths(NamedTuple):
    """The files that can hold the rules of one grant."""

    sudo_superuser: str
    sudo_applications: str
    polkit: str


def record_path(name: str) -> str:
    """Return the path at which the grant of this name is stored."""
    return f"{FOLDER}/{name}.json"


def rule_paths(name: str) -> RulePaths:
    """Return the paths of the sudo and polkit rules of the grant of this name."""
    sudo_superuser, sudo_applications = managed_files.grant_paths(name)
    return RulePaths(sudo_superuser, sudo_applications, f"{managed_files.POLKIT_GRANT_PREFIX}{name}.rules")


def installed_rule_paths(host: Host) -> List[str]:
    """Return the paths of all sudo and polkit rules that we wrote for a grant, even one that is no longer stored."""
    prefixes = (*managed_files.GRANT_PREFIXES, managed_files.POLKIT_GRANT_PREFIX)
    installed = []
    for path in [*host.files_in(DROPINS), *host.files_in(polkit_files.RULES)]:
        if path.startswith(prefixes) and dropins.read_marker(host, path).get("area") == AREA:
            installed.append(path)
    return installed


@cached
def stored(host: Host) -> Dict[str, Grant]:
    """Return the grants that the host stores, by name. Those that have ended are included until they are removed."""
    grants = {}
    for path in host.files_in(FOLDER):
        if path.endswith(".json"):
            grant = _read_record(host, path)
            grants[grant.name] = grant
    return grants


def timer_name(end: int) -> str:
    """Return the name of the systemd timer that fires at this end, given in seconds since 1970."""
    return f"{UNIT_PREFIX}-{end}.timer"


def stopped_timers(host: Host, ends: Sequence[int]) -> List[int]:
    """Return those of the ends whose timer is not running. A timer that systemctl gives no answer for is included."""
    if not ends:
        return []
    states = host.run(["systemctl", "is-active", *map(timer_name, ends)]).stdout.split()
    stopped = []
    for index, end in enumerate(ends):
        if index >= len(states) or states[index] != "active":
            stopped.append(end)
    return stopped


def _read_record(host: Host, path: str) -> Grant:
    """Return the grant that a file stores. Raise PolicyError if the file is damaged or has another grant's name."""
    try:
        grant = _from_json(marker.require_current_format(path, json.loads(host.text(path))))
        # Reading `end` also proves that `until` can be parsed.
        if path == record_path(grant.name) and grant.end >= 0:
            return grant
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise PolicyError(f"{path} is damaged. Delete it, and give that grant again.")


def _to_json(grant: Grant) -> Dict[str, Any]:
    """Return a grant's JSON keys and values. Hosts store them and modules return them, so they must not change."""
    return {
        "name": grant.name,
        "owner": grant.owner,
        "users": grant.users,
        "groups": grant.groups,
        "applications": grant.applications,
        "login": grant.login,
        "superuser": grant.superuser,
        "until": grant.until,
        "reason": grant.reason,
    }


def _from_json(record: Mapping[str, Any]) -> Grant:
    return Grant(
        name=record["name"],
        owner=record["owner"],
        users=record["users"],
        groups=record["groups"],
        applications=record["applications"],
        login=record["login"],
        superuser=record["superuser"],
        until=record["until"],
        reason=record["reason"],
    )
