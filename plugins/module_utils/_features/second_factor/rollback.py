# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Say how a rollback weakens the second factor. The effects of a change do not show it, because nobody gains access."""

from typing import Dict, Iterator, List, Optional, Set

from ..._base import values
from ..._host import accounts, names
from ..._host.view import Host
from . import secret_file, state, substack
from .substack import Substack

MAX_NAMES_SHOWN = 20


def warnings(before: Host, after: Host, where: str) -> Iterator[str]:
    """Warn of each secret that works again, of everyone who is no longer asked, and of each bypass that is accepted."""
    old = substack.read(before)
    new = substack.read(after)

    restored = _users_with_restored_secret(before, old, after, new)
    if restored:
        yield (
            f"{where} makes an earlier secret work again for: {values.short_list(restored, MAX_NAMES_SHOWN)}."
            " If it was replaced or removed because a phone was lost, that phone gives valid codes again."
            " Roll out a new secret."
        )
    released = _no_longer_asked(before, old, new)
    if released:
        yield f"{where} stops asking these for a code: {values.short_list(released, MAX_NAMES_SHOWN)}."
    accepted = sorted(set(state.accepted_bypasses(after)) - set(state.accepted_bypasses(before)))
    if accepted and state.installed_marker(before):
        yield f"{where} puts these login methods back in allow_bypass, so they need no code: {', '.join(accepted)}."


def _users_with_restored_secret(before: Host, old: Substack, after: Host, new: Substack) -> List[str]:
    """Return the users who get a secret that they do not have now."""
    old_uids = _uids_by_path(before, old)
    present = set()
    for path in secret_file.all_paths(before):
        for uid in old_uids.get(path, ()):
            present.add((uid, secret_file.read_secret(before, path)))

    users = set()
    for path, uids in _uids_by_path(after, new).items():
        secret = secret_file.read_secret(after, path)
        for uid in uids:
            if secret and (uid, secret) not in present:
                users.add(_name_of(after, uid, secret_file.user_of(path)))
    return sorted(users)


def _uids_by_path(host: Host, rules: Substack) -> Dict[str, Set[Optional[int]]]:
    """Return the ids of the users who are checked by each secret file. The id of an unknown user is None."""
    uids: Dict[str, Set[Optional[int]]] = {}
    for uid, path in rules.secret_by_uid.items():
        uids.setdefault(path, set()).add(uid)
    for name, path in rules.secret_by_name.items():
        uids.setdefault(path, set()).add(names.resolve(host, name, is_group=False).id)
    return uids


def _no_longer_asked(host: Host, old: Substack, new: Substack) -> List[str]:
    """Return the users, and the groups after a %, that the old rules ask for a code and the new ones do not."""
    old_users = {_name_of(host, uid, f"#{uid}") for uid in set(old.uids) - set(new.uids)}
    old_users.update(set(old.user_names) - set(new.user_names))
    released = []
    for name in sorted(old_users):
        if not _asks(host, new, name):
            released.append(name)
    for group in old.group_names:
        if group not in new.group_names:
            released.append("%" + group)
    return released


def _asks(host: Host, rules: Substack, name: str) -> bool:
    """Return True if the rules ask this user for a code."""
    user = accounts.user(host, name)
    if name in rules.user_names or names.resolve(host, name, is_group=False).id in rules.uids:
        return True
    return any(accounts.is_member(host, user, group) for group in rules.group_names)


def _name_of(host: Host, uid: Optional[int], fallback: str) -> str:
    """Return the present name of a user id. Return `fallback` if that name has the id, or if the id is unknown."""
    if uid is None or names.resolve(host, fallback, is_group=False) == (fallback, uid, True):
        return fallback
    holder = names.look_up(host, f"#{uid}", is_group=False)
    if holder is None:
        return fallback
    return holder.name
