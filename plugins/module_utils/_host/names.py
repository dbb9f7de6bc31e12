# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Look up the policy's user and group names on the host, and warn of those that it does not know.

Names that come from a directory are remembered in a file, so that the same files are planned while it is down.
"""

import json
import re
from typing import Dict, Iterable, List, NamedTuple, Optional, Tuple

from .._base import values
from .._base.paths import STATE
from .._base.plan import File, text_file
from .._base.values import People
from .._formats import marker
from . import accounts, records
from .view import Host, cached_fact

REMEMBERED_NAMES = STATE + "/names.json"
SSSD_CONF = "/etc/sssd/sssd.conf"
MAX_WARNINGS = 10  # further unknown names share one warning
MAX_NAMES_IN_WARNING = 100
TEMPLATE_HINT = "Ansible fills in no template in a mapping's key, so make the whole mapping one template."

# By `user` or `%group` as the policy writes it: the host's spelling of the name, and the id.
RememberedNames = Dict[str, Tuple[str, int]]


class ResolvedName(NamedTuple):
    """The result of looking up a user or a group."""

    name: str  # as the host spells it, or as it was given if it is unknown
    id: Optional[int] = None  # None if the name is unknown
    is_local: bool = True  # False if it comes from a directory


def resolve(host: Host, name: str, is_group: bool) -> ResolvedName:
    """Return the host's spelling and the id of a user or group. An unknown name comes back as given, with no id.

    An answer from a directory is remembered, and is used when the directory does not answer for that name.
    """
    account = look_up(host, name, is_group=is_group)
    if not accounts.has_directory(host):
        return account or ResolvedName(name)
    local_file = accounts.GROUP if is_group else accounts.PASSWD
    if account is not None and account.name in accounts.rows(host, local_file):
        return account

    remembered = _remembered_names(host)
    label = f"%{name}" if is_group else name
    if account is not None and account.id is not None:
        remembered[label] = (account.name, account.id)
        return account._replace(is_local=False)
    if label not in remembered:
        return ResolvedName(name)

    remembered_name, remembered_id = remembered[label]
    if look_up(host, f"#{remembered_id}", is_group=is_group) is not None:
        del remembered[label]  # the id belongs to another name now
        return ResolvedName(name)
    return ResolvedName(remembered_name, remembered_id, is_local=False)


def remembered_user_name(host: Host, uid: int) -> str:
    """Return the name that the directory last gave for a user id, or "" if the host remembers none."""
    for label, (name, remembered_id) in _remembered_names(host).items():
        if remembered_id == uid and not label.startswith("%"):
            return name
    return ""


def canonical_people(host: Host, people: People) -> People:
    """Return the same users and groups in the host's own spelling, each of them once."""
    users = [resolve(host, name, is_group=False).name for name in people.users]
    groups = [resolve(host, name, is_group=True).name for name in people.groups]
    return People(values.unique(users), values.unique(groups))


def split_labels(labels: Iterable[str]) -> People:
    """Split a list of `user` and `%group` into users and groups. Each name still knows the option it came from."""
    users = []
    groups = []
    for label in labels:
        if label.startswith("%"):
            groups.append(values.Text.at(values.origin(label), label[1:]))
        else:
            users.append(label)
    return People(users, groups)


def are_same(host: Host, first: str, second: str, is_group: bool) -> bool:
    """Return True if two names mean the same user or group.

    Ids decide if the host knows both names. Otherwise the names are compared as sudo does it, ignoring case.
    """
    first_id = resolve(host, first, is_group=is_group).id
    second_id = resolve(host, second, is_group=is_group).id
    if first_id is None or second_id is None:
        return first.lower() == second.lower()
    return first_id == second_id


def unknown_name_warnings(host: Host, people: People) -> List[str]:
    """Return warnings for the users and groups that the host does not know. Nothing else notices a misspelt name."""
    missing = [("user", name) for name in people.users if not host.user(name)]
    missing += [("group", name) for name in people.groups if not host.group(name)]

    warnings = []
    for kind, name in missing[:MAX_WARNINGS]:
        advice = guess_intended_name(host, name, is_group=kind == "group") or hint_for_unknown(host)
        warnings.append(f"{values.origin(name)}: the {kind} {name!r} is unknown on this host. {advice}")
    other_names = [name for _kind, name in missing[MAX_WARNINGS:]]
    if other_names:
        listed = ", ".join(other_names[:MAX_NAMES_IN_WARNING])
        warnings.append(f"{len(other_names)} more names are unknown on this host: {listed}.")
    return warnings


def guess_intended_name(host: Host, name: str, is_group: bool) -> str:
    """Say what was probably meant by a name that the host does not know. The text is empty if there is no clue."""
    if "{{" in name:
        return TEMPLATE_HINT
    for domain in _sssd_domains(host):
        account = look_up(host, f"{name}@{domain}", is_group=is_group)
        if account is not None:
            return f"Did you mean {account.name!r}?"
    if is_group and host.user(name):
        return "It is a user: list it under users, or make a grant."
    if not is_group and host.group(name):
        return "It is a group: list it as one."
    return ""


def hint_for_unknown(host: Host) -> str:
    """Return the general advice for any name that the host does not know."""
    if accounts.has_directory(host):
        return "The directory may be down: then run again when it is back. If it is not, check the spelling."
    return "Check its spelling, or create it."


def spelling_warnings(host: Host, people: People) -> List[str]:
    """Return warnings for the names that differ from the host's spelling by more than case.

    This is for names that go into sudoers just as they were written.
    """
    warnings = []
    for names, is_group in ((people.users, False), (people.groups, True)):
        for name in names:
            if name.startswith("#"):  # an id has no spelling
                continue
            spelling = resolve(host, name, is_group=is_group).name
            if name.lower() != spelling.lower():
                where = values.origin(name)
                warnings.append(f"{where}: sudo may not match {name!r}. Write it as the host does: {spelling!r}.")
    return warnings


def remembered_names_file(host: Host) -> Optional[File]:
    """Return the new file of remembered names, or None if this run has changed none of them."""
    if not accounts.has_directory(host):
        return None
    remembered = _remembered_names(host)
    if remembered == read_remembered_names(host):
        return None
    text = json.dumps({"format": marker.FORMAT, "names": remembered}, sort_keys=True)
    return text_file(REMEMBERED_NAMES, text, 0o600)


def look_up(host: Host, name: str, is_group: bool) -> Optional[ResolvedName]:
    """Return the host's spelling and the id of a user or group, or None if the host does not know it now.

    Unlike `resolve`, this does not fall back on the directory's earlier answers, which are saved in REMEMBERED_NAMES.
    """
    if is_group:
        group = host.group(name)
        if group is None:
            return None
        return ResolvedName(group.gr_name, group.gr_gid)
    user = host.user(name)
    if user is None:
        return None
    return ResolvedName(user.pw_name, user.pw_uid)


def _sssd_domains(host: Host) -> List[str]:
    """Return the NAME of each `[domain/NAME]` section in sssd.conf."""
    if not host.disk.is_file(SSSD_CONF):
        return []
    return re.findall(r"(?m)^\[domain/([^]/]+)\]", host.text(SSSD_CONF))


@cached_fact
def _remembered_names(host: Host) -> RememberedNames:
    """Return the run's one table of remembered names. It starts as the stored table, and `resolve` updates it."""
    return read_remembered_names(host)


def read_remembered_names(host: Host) -> RememberedNames:
    """Read the stored table. A missing or damaged one counts as empty, since the names can be looked up again."""
    record = records.read(host, REMEMBERED_NAMES, marker.FORMAT) or {}
    try:
        return {label: (str(name), int(number)) for label, (name, number) in record["names"].items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        return {}
