# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a lock leaves open, and whom else it hits."""

from typing import TYPE_CHECKING, Iterator, List, Sequence

from ..._base import values
from ..._engine import registry
from ..._host import accounts, conf_settings, followed, names, polkit_files, sessions
from ..._host.followed import Followed
from ..._host.view import Host
from . import state

if TYPE_CHECKING:
    from ..._model.effects import Effects
    from ..._model.person import Person

MOST_WARNINGS = 10  # of one kind; the rest share one warning
RENAMED_HINT = (
    "If the account was renamed, lock the new name too. If its id was given to someone else, lift the lock on the id."
)


def warnings(host: Host, given_names: Sequence[str], locks: Sequence[Followed]) -> List[str]:
    """Return the warnings for a run that locks these names."""
    found = _unknown_user_warnings(host, given_names, locks)
    for twin, name in accounts.accounts_sharing_uid(host, state.names_of(locks)).items():
        found.append(f"The account {twin} has the same user id as {name}, and so is locked too.")
    for scheme in conf_settings.login_schemes(host):
        if conf_settings.has_handler(conf_settings.in_force(host), scheme):
            found.append(
                f"Logins by the scheme {scheme!r} do not pass Cockpit's PAM stack, nor a lock. Revoke them there."
            )
    return found


def describe_renamed(locks: Sequence[Followed]) -> List[str]:
    """Return a sentence for each lock that now holds for an account of another name, which is not itself locked."""
    locked_directly = {(lock.pin.name, lock.id) for lock in locks}
    sentences = []
    for lock in locks:
        if lock.is_renamed and (lock.current_name, lock.id) not in locked_directly:
            sentences.append(
                f"{lock.pin.name} was locked with the user id {lock.id}."
                f" That id now belongs to {lock.current_name}, who is locked."
            )
    return sentences


def remaining_root_warnings(user_names: Sequence[str], effects: "Effects") -> Iterator[str]:
    """Warn of each way to root that these users keep in spite of their lock."""
    for name in user_names:
        person = effects.after.person(name)
        for path in person.usable_root_paths:
            # `via` is the file or group that gives the way.
            yield f"{person.name} is locked, but at a shell keeps a way to root: {path.detail}. Change {path.via}."


def failures(locks: Sequence[Followed], host: Host) -> Iterator[str]:
    """Yield a sentence for each of these users who is not locked out of everything, now that the lock is written."""
    yield from _unidentified_sessions(host, locks)
    with registry.access_model(host) as access:
        for name in present_names(host, locks):
            person = access.person(name)
            problem = describe_open_services(person)
            if problem:
                yield f"{problem} {hint_for_open_services(person)}"


def present_names(host: Host, locks: Sequence[Followed]) -> List[str]:
    """Return the present names of the locked accounts that exist, whether they are locked by name or by id."""
    keys = [*state.names_of(locks), *(f"#{uid}" for uid in followed.ids_of(locks))]
    found = [host.user(key) for key in keys]
    return values.unique(account.pw_name for account in found if account)


def describe_open_services(person: "Person") -> str:
    """Say which services a lock should close, but this person can still use. The text is empty if there are none."""
    access = person.access
    services = []
    if person.login.methods:
        services.append("Cockpit")
    if access.logins.can_use_connect_to(person.identity):
        services.append('"Connect to"')
    if _open_sudo_files(person):
        services.append("sudo")
    has_polkit = polkit_files.is_installed(access.host) or access.host.disk.is_folder(polkit_files.LOCAL_AUTHORITY)
    if has_polkit and not access.polkit.is_locked(person.identity):
        services.append("polkit")
    if not services:
        return ""
    return f"{person.name} is locked, but not out of {' and '.join(services)}."


def hint_for_open_services(person: "Person") -> str:
    """Say how to close what `describe_open_services` has found."""
    paths = _open_sudo_files(person)
    if paths:
        return f"Lock them again. If sudo stays open, remove their rule from {values.short_list(paths)}."
    return "Lock them again."


def _open_sudo_files(person: "Person") -> List[str]:
    """Return the files with a sudoers rule for the person that nothing blocks, not even the lock in PAM."""
    permissions = [person.terms_of(rule) for rule in person.rules_in_force()]
    return values.unique(permission.via for permission in permissions if not permission.blocked_by)


def _unidentified_sessions(host: Host, locks: Sequence[Followed]) -> Iterator[str]:
    """Yield a sentence if the directory does not answer for a locked name, which is then locked only as it is spelt.

    A name that is simply unknown is no failure. The directory counts as not answering if it hangs, or if someone is
    logged in whom it does not know.
    """
    unknown_names = [lock.pin.name for lock in locks if lock.pin.id is None]
    if not unknown_names or not accounts.has_directory(host):
        return
    has_unknown_session = any(not host.user(f"#{session.uid}") for session in sessions.active_sessions(host))
    if has_unknown_session or host.look_ups.directory_hangs:
        yield (
            f"The directory does not answer, so other spellings of {values.short_list(unknown_names)} are not locked,"
            " and their sessions may go on. Lock them again when it is back."
        )


def _unknown_user_warnings(host: Host, given_names: Sequence[str], locks: Sequence[Followed]) -> List[str]:
    """Warn of each name to lock that the host has never known, and suggest a similar name if there is one."""
    without_id = {lock.pin.given for lock in locks if lock.pin.id is None}
    unknown_names = [name for name in given_names if name in without_id]
    found = []
    for name in unknown_names[:MOST_WARNINGS]:
        hint = names.guess_intended_name(host, name, is_group=False)
        problem = f"the user {name!r} is unknown on this host, so just that spelling is locked."
        found.append(f"{values.origin(name)}: {problem} {hint or 'Check it, and if a directory was down, lock again.'}")
    if len(unknown_names) > MOST_WARNINGS:
        listed = values.short_list(unknown_names[MOST_WARNINGS:])
        found.append(f"More locked users are unknown on this host: {listed}.")
    return found
