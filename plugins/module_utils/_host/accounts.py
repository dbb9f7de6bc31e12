# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Users and groups as the host knows them. One account can have many spellings of its name, but has one id."""

import pwd
import re
from typing import Dict, FrozenSet, Iterable, List, NamedTuple, Optional, Sequence, Union

from .._formats import nsswitch
from .view import Host, cached_fact

PASSWD = "/etc/passwd"
GROUP = "/etc/group"
FIRST_PERSON = 1000  # lower user ids belong to root and to services
NOBODY = 65534  # the id of the user, and of the group
DEFAULT_SHELL = "/bin/sh"

# Positions in a row of /etc/passwd or /etc/group.
ID_FIELD = 2
PRIMARY_GROUP_FIELD = 3
# Empty fields that are added to each row. With its name, a row then has at least the nine fields of /etc/shadow.
PADDING = ("",) * 8
# A line that defines an account: it has a colon, and is not indented, a comment, or one of NIS's + and - lines.
ACCOUNT_LINE = re.compile(r"[^\s#+:-][^:]*:")

GroupKey = Union[int, str]  # a group's id, or its name in lower case if the host has no such group


class Identity(NamedTuple):
    """A user, or an imaginary user who stands for a group: a member of that group and of nothing else."""

    name: str
    is_group: bool = False
    uid: Optional[int] = None  # None if there is no such account
    gid: int = NOBODY
    groups: FrozenSet[GroupKey] = frozenset()
    shell: str = DEFAULT_SHELL
    is_local: bool = True  # False if it comes from a directory

    @property
    def label(self) -> str:
        """The name as sudoers writes it: `user` or `%group`."""
        if self.is_group:
            return "%" + self.name
        return self.name


ANYONE = Identity("ALL", is_group=True)  # stands for someone whom no rule names


def user(host: Host, name: str) -> Identity:
    """Return the identity of a user. For a user whom the host does not know, it has only the name."""
    account = host.user(name)
    if account is None:
        return Identity(name)
    return _identity_of_account(host, account)


def group(host: Host, name: str) -> Identity:
    """Return the identity that stands for the members of a group, even one that the host does not know."""
    entry = host.group(name)
    if entry is None:
        return Identity(name, is_group=True, groups=frozenset([name.lower()]))
    is_local = entry.gr_name in rows(host, GROUP) or not has_directory(host)
    return Identity(entry.gr_name, is_group=True, groups=frozenset([entry.gr_gid]), is_local=is_local)


def from_label(host: Host, label: str) -> Identity:
    """Return the identity for `user` or `%group`."""
    if label.startswith("%"):
        return group(host, label[1:])
    return user(host, label)


def is_member(host: Host, identity: Identity, name: str) -> bool:
    """Return True if the identity is in the named group. Any spelling that the host accepts will do."""
    entry = host.group(name)
    if entry is None:
        return name.lower() in identity.groups  # an unknown group is kept by name, in place of an id
    return entry.gr_gid in identity.groups


def groups_with_name(host: Host, name: str, exactly: bool) -> List[GroupKey]:
    """Return the ids of the groups whose own name is this one. Case is ignored, unless `exactly` is set.

    This is for tools that compare a name with the host's own spelling as text, instead of looking the name up. If the
    host cannot look the name up, the list also has the name in lower case, which stands in for an id.
    """
    entry = host.group(name)
    keys: List[GroupKey] = []
    if entry is not None:
        is_same_but_for_case = entry.gr_name.lower() == name.lower()
        if entry.gr_name == name or (is_same_but_for_case and not exactly):
            keys.append(entry.gr_gid)
    if not exactly:
        keys += _local_group_ids(host).get(name.lower(), [])
    if entry is None:
        keys.append(name.lower())
    return keys


def members(host: Host, name: str) -> List[str]:
    """Return the listed members of a group, and the local users whose primary group it is.

    The list may be incomplete. A directory may hide members, and never lists users by their primary group.
    """
    entry = host.group(name)
    if entry is None:
        return []
    primary_members = _local_users_by_primary_group(host).get(entry.gr_gid, [])
    return list(dict.fromkeys([*entry.gr_mem, *primary_members]))


def accounts_sharing_uid(host: Host, names: Iterable[str]) -> Dict[str, str]:
    """Find the other local accounts that share a user id with one of these users. PAM takes them for other people.

    The result maps the name of each such account to the name of the user whose id it has.
    """
    uid_by_name = {}
    for name in names:
        identity = user(host, name)
        if identity.is_local:
            uid_by_name[identity.name] = str(identity.uid)
    name_by_uid = {uid: name for name, uid in uid_by_name.items()}

    sharing = {}
    for name, row in rows(host, PASSWD).items():
        uid = row[ID_FIELD]
        if uid in name_by_uid and name not in uid_by_name:
            sharing[name] = name_by_uid[uid]
    return sharing


def local_people(host: Host) -> List[str]:
    """Return the users in /etc/passwd who are not service accounts. Root is one of them."""
    people = []
    for name, row in rows(host, PASSWD).items():
        if not row[ID_FIELD].isdecimal():
            continue
        uid = int(row[ID_FIELD])
        if uid == 0 or (uid >= FIRST_PERSON and uid != NOBODY):
            people.append(name)
    return people


def login_name_variants(host: Host, identity: Identity) -> Sequence[str]:
    """Return the user's name, and a few variants in other case that log in to the same account.

    They are only samples. A directory that ignores case accepts more spellings than any list can hold.
    """
    name = identity.name
    accepted = [name]
    if identity.is_local:
        return accepted
    for variant in (name.capitalize(), name.upper(), name[:-1] + name[-1].swapcase()):
        if variant != name and user(host, variant) == identity:
            accepted.append(variant)
    return accepted


@cached_fact
def rows(host: Host, path: str) -> Dict[str, List[str]]:
    """Return the fields of each row of a file like /etc/passwd, by name. Each row has at least nine fields."""
    by_name = {}
    for line in reversed(host.text(path).split("\n")):  # backwards, so that the first row for a name wins
        if ACCOUNT_LINE.match(line):
            fields = line.split(":")
            by_name[fields[0]] = [*fields, *PADDING]
    return by_name


def nsswitch_sources(host: Host, database: str) -> List[str]:
    """Return the sources that nsswitch.conf lists for a database such as `passwd`. The default is `files`."""
    return nsswitch.sources(_nsswitch_text(host), database)


def _nsswitch_text(host: Host) -> str:
    local_path, vendor_path = nsswitch.PATHS
    return host.text(local_path) or host.text(vendor_path)


@cached_fact
def has_directory(host: Host) -> bool:
    """Return True if the host also gets users from a directory, such as LDAP or Active Directory."""
    return nsswitch.uses_directory(_nsswitch_text(host), "passwd")


@cached_fact
def _identity_of_account(host: Host, account: pwd.struct_passwd) -> Identity:
    is_local = account.pw_name in rows(host, PASSWD) or not has_directory(host)
    return Identity(
        account.pw_name,
        uid=account.pw_uid,
        gid=account.pw_gid,
        groups=frozenset(host.group_ids(account)),
        shell=account.pw_shell or DEFAULT_SHELL,
        is_local=is_local,
    )


@cached_fact
def _local_group_ids(host: Host) -> Dict[str, List[int]]:
    """Return the ids of the groups in /etc/group, by name in lower case."""
    ids: Dict[str, List[int]] = {}
    for name, row in rows(host, GROUP).items():
        if row[ID_FIELD].isdecimal():
            ids.setdefault(name.lower(), []).append(int(row[ID_FIELD]))
    return ids


@cached_fact
def _local_users_by_primary_group(host: Host) -> Dict[int, List[str]]:
    """Return the names in /etc/passwd, by the id of their primary group."""
    users: Dict[int, List[str]] = {}
    for name, row in rows(host, PASSWD).items():
        if row[PRIMARY_GROUP_FIELD].isdecimal():
            users.setdefault(int(row[PRIMARY_GROUP_FIELD]), []).append(name)
    return users
