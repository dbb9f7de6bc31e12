# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The users that a host has locked.

The policy's locks and the user_lock module's are stored in separate files, so that neither lifts the other's. The PAM
rules name the same users. They stand in for a file that is damaged or gone, and hold a lock that could not be stored.
"""

import json
from typing import Dict, Iterable, List, Optional, Sequence

from ..._base import paths
from ..._base.cache import cached
from ..._base.errors import PolicyError
from ..._base.plan import File, text_file
from ..._formats import marker, pam, pam_conditions
from ..._formats.pam_conditions import Tested
from ..._host import followed, followed_record, records
from ..._host.followed import Followed
from ..._host.pins import Pin
from ..._host.view import Host
from .. import account_rules

AREA = account_rules.LOCK_AREA
FOLDER = paths.STATE + "/locks"
FORMAT = 2
OWNERS = (marker.POLICY, marker.MODULE)
UNKNOWN_OWNER = ""
PAM_SERVICES = ("cockpit", "sudo", "sudo-i")

LocksByOwner = Dict[str, List[Followed]]


def all_locks(host: Host) -> List[Followed]:
    """Return the locks of both owners."""
    return [*locked_by(host, marker.POLICY), *locked_by(host, marker.MODULE)]


def locked_by(host: Host, owner: str) -> List[Followed]:
    """Return the locks of one owner, the policy or the module."""
    return [*(stored(host, owner) or ()), *unrecorded(host, owner)]


@cached
def stored(host: Host, owner: str) -> Optional[List[Followed]]:
    """Return the locks in one owner's file, or None if the file is damaged."""
    path = record_path(owner)
    if path not in host.files_in(FOLDER):
        return []
    record = records.read(host, path, FORMAT)
    if record is None:
        return None
    try:
        if record["format"] >= 2:
            return followed_record.from_json(record["accounts"])
        user_names = record["users"]  # format 1 has no ids
        if isinstance(user_names, list) and all(isinstance(name, str) for name in user_names):
            return followed.look_up_all(host, user_names, (), is_group=False)
    except (KeyError, TypeError):
        pass
    return None


@cached
def unrecorded(host: Host, owner: str) -> List[Followed]:
    """Return the locks of one owner that the PAM rules enforce, although no file stores them."""
    recorded = stored(host, owner)
    found = _not_among(host, _enforced(host, owner), recorded or ())
    if recorded is None:
        # The rules of release 1.1.0 do not say whose they are, so the damaged file gets what the other one lacks.
        known = [*found, *(lock for other_owner in OWNERS for lock in stored(host, other_owner) or ())]
        found += _not_among(host, _enforced(host, UNKNOWN_OWNER), known)
    return found


def names_of(locks: Iterable[Followed]) -> List[str]:
    """Return the names that were locked, sorted and each once."""
    return sorted({lock.pin.name for lock in locks})


def names_to_refuse(locks: Sequence[Followed]) -> List[str]:
    """Return the names that were locked, and the new names of those accounts, as far as a rule can hold them."""
    new_names = [lock.current_name for lock in locks if lock.is_renamed]
    return [name for name in sorted({*names_of(locks), *new_names}) if pam_conditions.can_name(name)]


def refreshed(host: Host, locks: Sequence[Followed]) -> List[Followed]:
    """Return the locks with what the host knows about their accounts now. A name that has a new id gets one more."""
    return followed.look_up_all(host, dict.fromkeys(lock.pin.given for lock in locks), locks, is_group=False)


def record_file(owner: str, locks: Sequence[Followed]) -> File:
    """Return the file that stores these as all of one owner's locks. With no locks, the file is absent."""
    if not locks:
        return File(record_path(owner))
    record = {**marker.fields(AREA, owner), "format": FORMAT, "accounts": followed_record.to_json(locks)}
    return text_file(record_path(owner), json.dumps(record, indent=1) + "\n", 0o600)


def record_path(owner: str) -> str:
    """Return the path of the file that stores one owner's locks."""
    return f"{FOLDER}/{owner}.json"


def _not_among(host: Host, enforced: Tested, known: Sequence[Followed]) -> List[Followed]:
    """Return a lock for each enforced name and id that the known locks lack. An id with no name is named `#id`."""
    missing_names = sorted(set(enforced.user_names) - set(names_to_refuse(known)))
    found = followed.look_up_all(host, missing_names, (), is_group=False)
    for uid in sorted(set(enforced.uids) - set(followed.ids_of([*known, *found]))):
        found.append(Followed(Pin(f"#{uid}", f"#{uid}", uid), f"#{uid}"))
    return found


def _enforced(host: Host, owner: str) -> Tested:
    """Return the names and the ids that the PAM rules of one owner refuse, in any service."""
    user_names: List[str] = []
    uids: List[int] = []
    for service in PAM_SERVICES:
        for rule in _lock_rules(host, service):
            is_from_old_release = rule.text.startswith("requisite")
            if owner == (UNKNOWN_OWNER if is_from_old_release else rule.owner):
                [line] = pam.parse(service, f"account {rule.text}")
                tested = pam_conditions.tested_by(line)
                user_names += tested.user_names
                uids += tested.uids
    return Tested(user_names=user_names, uids=uids)


@cached
def _lock_rules(host: Host, service: str) -> List[account_rules.AccountRule]:
    """Return the rules of locks in one PAM service. If it cannot be read, return none: the others have the same."""
    try:
        if account_rules.has_lock_rules(host, service):
            return [rule for rule in account_rules.installed_rules(host, service) if rule.area == AREA]
    except (PolicyError, OSError):
        pass
    return []
