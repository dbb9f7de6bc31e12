# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The record of the accounts that the second factor follows: those that it asks, and those that have a secret."""

from typing import List, NamedTuple

from ..._base.paths import STATE
from ..._base.plan import File
from ..._catalog.managed_files import SECOND_FACTOR_STACK
from ..._host import followed, followed_record, names
from ..._host.followed import NO_GIVEN_NAME, Followed
from ..._host.pins import Pin
from ..._host.view import Host
from . import secret_file, state, substack

PATH = STATE + "/second-factor.json"
LISTS = ("users", "groups", "secrets")


class Record(NamedTuple):
    """The accounts under each option of `second_factor`. It holds no secret."""

    users: List[Followed]
    groups: List[Followed]
    secrets: List[Followed]
    is_damaged: bool = False  # True if the lists had to be recovered from the PAM rules


def read(host: Host) -> Record:
    """Return the stored record. If it is missing or damaged, recover what the host's PAM rules still show."""
    stored = followed_record.read(host, PATH, LISTS)
    if stored is not None:
        return Record(stored["users"], stored["groups"], stored["secrets"])

    installed_marker = state.installed_marker(host)
    if not host.content(SECOND_FACTOR_STACK):
        return Record([], [], [], is_damaged=host.disk.status(PATH) is not None)
    installed = substack.read(host)
    users = followed.remembered_users(host, installed.uids)
    secrets = _recover_secrets(host, installed)
    if installed_marker and "record" not in installed_marker:  # set up by 1.1.0, which kept no record
        return Record(users, [], secrets)

    unexplained_uids = set(installed.uids) - set(followed.ids_of(users))
    users += followed.recover_users(host, unexplained_uids, installed.user_names)
    return Record(users, _recover_groups(host, installed), secrets, is_damaged=True)


def plan_file(record: Record) -> File:
    """Return the file that stores the record."""
    lists = {"users": record.users, "groups": record.groups, "secrets": record.secrets}
    return followed_record.plan_file(PATH, state.AREA, lists)


def _recover_groups(host: Host, installed: substack.Substack) -> List[Followed]:
    """Return the groups that the PAM rules ask. Any of them may be the new name of a group that the policy lists."""
    groups = []
    for name in installed.group_names:
        group = names.resolve(host, name, is_group=True)
        if group.id is not None:
            groups.append(Followed(Pin(NO_GIVEN_NAME, group.name, group.id), group.name))
    return groups


def _recover_secrets(host: Host, installed: substack.Substack) -> List[Followed]:
    """Return the users whose secrets the PAM rules choose by id. The name of each is in the name of their file."""
    owners = followed.remembered_users(host, installed.secret_by_uid)
    for uid, path in installed.secret_by_uid.items():
        name = secret_file.user_of(path)
        owners.append(Followed(Pin(name, name, uid), name))
    return owners
