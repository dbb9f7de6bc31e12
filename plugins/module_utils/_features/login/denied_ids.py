# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Deny the accounts of `deny_users` by id too, so that neither a rename nor another spelling lets them in.

Cockpit's own deny list holds names, and PAM compares those with the name as it was typed.
"""

from typing import List, NamedTuple, Sequence, Set

from ..._base.paths import STATE
from ..._base.plan import File
from ..._formats import pam, pam_conditions
from ..._host import cockpit, followed, followed_record, pam_files
from ..._host.followed import Followed
from ..._host.view import Host
from ..account_rules import LOGIN_AREA

RECORD = STATE + "/denied-users.json"
LIST_NAME = "deny_users"


class DeniedIds(NamedTuple):
    """What it takes to deny the accounts by id."""

    rules: List[str]  # for Cockpit's account stack
    record_file: File
    warnings: List[str]
    renamed_names: Set[str]  # the names in the policy whose accounts have another name now


class Record(NamedTuple):
    """The accounts that earlier runs denied."""

    users: List[Followed]
    is_damaged: bool = False  # True if they had to be recovered from the PAM rules


def plan(host: Host, where: str, denied_names: Sequence[str]) -> DeniedIds:
    """Return the rules that refuse these users by id, and the record of their ids.

    Root is denied by name only, as Cockpit ships it.
    """
    other_names = [name for name in denied_names if name != "root"]
    if not other_names:
        return DeniedIds([], File(RECORD), [], set())

    earlier = read_record(host)
    users = followed.follow(host, other_names, earlier.users, is_group=False)
    conditions = pam_conditions.account_is_none_of([], followed.ids_of(users.accounts))
    warnings = followed.warnings(where, users, "is denied", is_group=False)
    if earlier.is_damaged:
        warnings.insert(0, followed_record.damage_warning(where, RECORD))
    return DeniedIds(
        rules=[f"requisite    {condition}" for condition in conditions],
        record_file=followed_record.plan_file(RECORD, LOGIN_AREA, {LIST_NAME: users.accounts}),
        warnings=warnings,
        renamed_names={user.pin.given for user in users.renamed},
    )


def read_record(host: Host) -> Record:
    """Return the stored record. If it is missing or damaged, recover what Cockpit's PAM rules still show."""
    stored = followed_record.read(host, RECORD, [LIST_NAME])
    if stored is not None:
        return Record(stored[LIST_NAME])

    uids: List[int] = []
    is_damaged = host.disk.status(RECORD) is not None
    for line in _installed_rules(host):
        uids += pam_conditions.tested_by(line).uids
        if "quiet_success" not in line.arguments:  # 1.1.0 wrote that word, and kept no record
            is_damaged = True
    if not uids:
        return Record([], is_damaged)

    users = followed.remembered_users(host, uids)
    if is_damaged:
        unexplained_uids = set(uids) - set(followed.ids_of(users))
        users += followed.recover_users(host, unexplained_uids, listed_names(host))
    return Record(users, is_damaged)


def listed_names(host: Host) -> List[str]:
    """Return the names in the host's deny list."""
    found = []
    for line in host.text(cockpit.DENY_LIST).split("\n"):
        if line.strip() and not line.startswith("#"):
            found.append(line.strip())
    return found


def _installed_rules(host: Host) -> List[pam.Line]:
    """Return our rules in Cockpit's PAM file that deny user ids."""
    service = pam_files.load(host, cockpit.SERVICE)
    if service is None:
        return []
    rules = []
    for index, line in enumerate(service.lines):
        rules_out_ids = pam_conditions.tested_by(line).uids and {"ne", "notin"}.intersection(line.arguments)
        if rules_out_ids and pam_files.marker_above(service.lines, index).get("area") == LOGIN_AREA:
            rules.append(line)
    return rules
