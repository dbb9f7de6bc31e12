# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The grants that a host stores, in one JSON file each. A grant's rules and timers are all made from that record."""

import json
import os
from typing import Any, Dict, List, Mapping, NamedTuple, Optional, Sequence

from ..._base import paths, times
from ..._base.cache import cached
from ..._base.plan import File, text_file
from ..._base.values import People
from ..._catalog import managed_files
from ..._formats import marker, systemd_timer
from ..._host import accounts, pins, polkit_files, records
from ..._host.accounts import Identity
from ..._host.pins import Pin
from ..._host.sudo import dropins
from ..._host.sudo.tree import DROPINS
from ..._host.view import Host, cached_fact

AREA = "grants"
FOLDER = paths.STATE + "/grants"
FORMAT = 2
DAMAGED_SUFFIX = ".damaged"  # a damaged record is moved to its name with this ending, for an admin to look at
# An empty file with this prefix and a grant's name revokes the grant, even while its record cannot be removed.
REVOKED_PREFIX = DROPINS + "/.cockpit-access.revoked."
UNIT_PREFIX = "cockpit-access-expiry"  # the start of the names of the systemd units that end grants
TIMER = f"{UNIT_PREFIX}-next"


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
    sudo: bool = False
    # The ids of the users and groups. They tell whose sessions end, after a rename and while the directory is down.
    user_pins: Sequence[Pin] = ()
    group_pins: Sequence[Pin] = ()

    @property
    def people(self) -> People:
        return People(self.users, self.groups)

    @property
    def gives_root(self) -> bool:
        return self.superuser or self.sudo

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

    def has_same_terms(self, other: "Optional[Grant]") -> bool:
        """Return True if the other grant gives the same to the same names. The pinned ids do not count."""
        return other is not None and _to_json(self) == _to_json(other)

    def to_result(self, host: Host) -> Dict[str, Any]:
        """Return the grant as a module's result and the audit show it."""
        return {**_to_json(self), "ended": self.has_ended(host)}

    def record_file(self) -> File:
        """Return the file in which the host stores the grant."""
        record = marker.fields(AREA, **_to_json(self))
        record.update(format=FORMAT, user_ids=pins.to_json(self.user_pins), group_ids=pins.to_json(self.group_pins))
        return text_file(record_path(self.name), json.dumps(record, indent=1) + "\n", 0o600)


class Records(NamedTuple):
    """What the host's folder of grants holds."""

    readable: Dict[str, Grant]  # by name
    damaged: List[str]  # the names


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


def stored(host: Host) -> Dict[str, Grant]:
    """Return the grants that the host stores and that are not revoked, by name.

    Those that have ended are included until they are removed.
    """
    revoked = revoked_names(host)
    return {name: grant for name, grant in all_records(host).readable.items() if name not in revoked}


@cached
def all_records(host: Host) -> Records:
    """Read every record. One that is damaged does not keep the others from being read."""
    found = Records({}, [])
    for path in host.files_in(FOLDER):
        name, extension = os.path.splitext(os.path.basename(path))
        if extension != ".json":
            continue
        grant = _read_record(host, path)
        if grant is not None and grant.name == name:
            found.readable[name] = grant
        else:
            found.damaged.append(name)
    return found


@cached
def revoked_names(host: Host) -> List[str]:
    """Return the names of the grants that are revoked, but not tidied away yet."""
    return [path[len(REVOKED_PREFIX) :] for path in host.files_in(DROPINS) if path.startswith(REVOKED_PREFIX)]


def installed_rule_paths(host: Host, name: str) -> List[str]:
    """Return the paths of the rules that we wrote for the grant of this name.

    Where the grant has no record, only its marker tells such a file from an admin's file with a similar name.
    """
    paths = [path for path in rule_paths(name) if host.file(path).exists]
    if host.disk.is_file(record_path(name)):
        return paths
    return [path for path in paths if dropins.read_marker(host, path).get("area") == AREA]


def names_without_record(host: Host) -> List[str]:
    """Return the names of the grants that have rules on the host, but whose record is damaged or missing."""
    names = set()
    for path in [*host.files_in(DROPINS), *host.files_in(polkit_files.RULES)]:
        name = managed_files.grant_name_of(path)
        if name and name not in all_records(host).readable and path in installed_rule_paths(host, name):
            names.add(name)
    return sorted(names | set(all_records(host).damaged))


def has_end_without_record(host: Host) -> bool:
    """Return True if the timer lists an end that has passed and that no record has.

    That is the only trace of a grant that gave nothing but login, once its record is gone.
    """
    recorded = {systemd_timer.calendar_setting(grant.end) for grant in all_records(host).readable.values()}
    now = systemd_timer.calendar_setting(int(host.now()))
    for line in host.text(systemd_timer.unit_path(f"{TIMER}.timer")).splitlines():
        if line.startswith("OnCalendar=") and line <= now and line not in recorded:  # these times sort as text
            return True
    return False


def has_timer(host: Host, end: int) -> bool:
    """Return True if a timer runs that fires at this end, given in seconds since 1970.

    Release 1.1.0 armed one timer for each end, with the end in its name.
    """
    timer_text = host.text(systemd_timer.unit_path(f"{TIMER}.timer"))
    if systemd_timer.calendar_setting(end) in timer_text:
        return is_running(host, f"{TIMER}.timer")
    return is_running(host, f"{UNIT_PREFIX}-{end}.timer")


@cached_fact
def is_running(host: Host, unit: str) -> bool:
    """Return True if systemd says that the unit is active."""
    return host.run(["systemctl", "is-active", unit]).ok


def _read_record(host: Host, path: str) -> Optional[Grant]:
    """Return the grant that a file stores, or None if the file is damaged."""
    record = records.read(host, path, FORMAT)
    if record is None:
        return None
    try:
        grant = _from_json(record)
        if _has_valid_fields(grant):
            return grant
    except (KeyError, TypeError, ValueError):
        pass
    return None


def _has_valid_fields(grant: Grant) -> bool:
    """Return True if each field has the right type, and the end is a time or empty. Damage must not pass as no end."""
    lists = (grant.users, grant.groups, grant.applications)
    if not all(isinstance(names, list) for names in lists):
        return False
    texts = [grant.name, grant.owner, grant.until, grant.reason, *grant.users, *grant.groups, *grant.applications]
    if not all(isinstance(text, str) for text in texts):
        return False
    if not all(isinstance(flag, bool) for flag in (grant.login, grant.superuser, grant.sudo)):
        return False
    return not grant.until or (grant.end > 0 and times.format_time(grant.end) == grant.until)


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
        "sudo": grant.sudo,
        "until": grant.until,
        "reason": grant.reason,
    }


def _from_json(record: Mapping[str, Any]) -> Grant:
    """Build a grant from its record. Format 1 lacks the last three keys."""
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
        sudo=record.get("sudo", False),
        user_pins=pins.from_json(record.get("user_ids", ())),
        group_pins=pins.from_json(record.get("group_ids", ())),
    )
