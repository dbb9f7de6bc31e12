# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The users that a host has locked.

The policy's locks and the user_lock module's are stored in separate files, so that neither lifts the other's. The PAM
rules name the same users. They stand in for a file that is damaged, and hold a lock that could not be stored.
"""

import contextlib
import json
from typing import Dict, List, Optional, Sequence, Set, Tuple

from ..._base import paths
from ..._base.cache import cached
from ..._base.errors import PolicyError
from ..._base.plan import File, text_file
from ..._formats import marker, pam, pam_conditions
from ..._host import pins
from ..._host.pins import Pin
from ..._host.view import Host
from .. import account_rules

AREA = account_rules.LOCK_AREA
FOLDER = paths.STATE + "/locks"
FORMAT = 2
OWNERS = (marker.POLICY, marker.MODULE)
PAM_SERVICES = ("cockpit", "sudo", "sudo-i", "sshd")

LocksByOwner = Dict[str, List[Pin]]


def all_locks(host: Host) -> List[Pin]:
    """Return the locks of both owners."""
    return [*locked_by(host, marker.POLICY), *locked_by(host, marker.MODULE)]


def locked_by(host: Host, owner: str) -> List[Pin]:
    """Return the locks of one owner, the policy or the module."""
    return [*(stored(host, owner) or ()), *unrecorded(host, owner)]


@cached
def stored(host: Host, owner: str) -> Optional[List[Pin]]:
    """Return the locks in one owner's file, or None if the file is damaged."""
    path = record_path(owner)
    try:
        if not host.file(path).exists:
            return []
        text = host.text(path)
    except (PolicyError, OSError):
        return None
    record = marker.read_record(path, text, FORMAT)
    if record is None:
        return None
    try:
        if record["format"] >= 2:
            return pins.from_json(record["accounts"])
        user_names = record["users"]  # format 1 has no ids
        if isinstance(user_names, list) and all(isinstance(name, str) for name in user_names):
            return pins.pin_names(host, user_names, (), is_group=False)
    except (KeyError, TypeError):
        pass
    return None


@cached
def unrecorded(host: Host, owner: str) -> List[Pin]:
    """Return the locks of one owner that the PAM rules enforce, although no file stores them."""
    recorded = stored(host, owner)
    if recorded is None:
        # Release 1.1.0 marked all rules as the policy's, so the markers cannot say what a damaged file held.
        enforced_names, enforced_uids = _enforced(host, OWNERS)
        recorded = [pin for other_owner in OWNERS for pin in stored(host, other_owner) or ()]
    elif owner == marker.MODULE:
        enforced_names, enforced_uids = _enforced(host, [owner])
    else:
        return []  # the policy writes its file and its rules in one transaction

    missing_names = sorted(enforced_names - set(pins.names_of(recorded)))
    found = pins.pin_names(host, missing_names, (), is_group=False)
    for uid in sorted(enforced_uids - set(pins.ids_of([*recorded, *found]))):
        found.append(Pin(f"#{uid}", f"#{uid}", uid))
    return found


def record_file(owner: str, locks: Sequence[Pin]) -> File:
    """Return the file that stores these as all of one owner's locks. With no locks, the file is absent."""
    if not locks:
        return File(record_path(owner))
    record = {**marker.fields(AREA, owner), "format": FORMAT, "accounts": pins.to_json(locks)}
    return text_file(record_path(owner), json.dumps(record, indent=1) + "\n", 0o600)


def record_path(owner: str) -> str:
    """Return the path of the file that stores one owner's locks."""
    return f"{FOLDER}/{owner}.json"


def _enforced(host: Host, owners: Sequence[str]) -> Tuple[Set[str], Set[int]]:
    """Return the names and the ids that the PAM rules of these owners refuse, in any service."""
    enforced_names: Set[str] = set()
    enforced_uids: Set[int] = set()
    for service in PAM_SERVICES:
        with contextlib.suppress(PolicyError, OSError):  # the other services have the same rules
            if not account_rules.has_lock_rules(host, service):
                continue
            for rule in account_rules.installed_rules(host, service):
                if rule.area == AREA and rule.owner in owners:
                    [line] = pam.parse(service, f"account {rule.text}")
                    tested = pam_conditions.tested_by(line)
                    enforced_names.update(tested.user_names)
                    enforced_uids.update(tested.uids)
    return enforced_names, enforced_uids
