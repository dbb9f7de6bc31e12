# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan the files of a host's locks, and what has to follow from locking someone."""

import functools
import os
from typing import Callable, Iterator, List, Optional, Sequence

from ..._base import values
from ..._base.errors import PolicyError, error_message
from ..._base.plan import File, Hook, Plan, Stage
from ..._catalog import managed_files
from ..._host import followed, pam_files, sessions
from ..._host.followed import Followed
from ..._host.view import Host
from . import gaps, rules, state
from .state import LocksByOwner


def plan_files(host: Host, locks: LocksByOwner, *, all_or_nothing: bool = False) -> Plan:
    """Plan the records and the rules that make these all of the host's locks.

    If one part cannot be changed, plan the rest and report it as a partial failure. With `all_or_nothing`, raise the
    error instead.
    """
    files: List[File] = []
    failures = []

    def add_part(name: str, plan_part: Callable[[], List[File]]) -> None:
        try:
            files.extend(_replaceable_files(host, plan_part()))
        except (PolicyError, OSError) as error:
            if all_or_nothing:
                raise
            failures.append(f"{name} could not be changed: {error_message(error)}")

    add_part("The list of locks", lambda: [state.record_file(owner, owned) for owner, owned in locks.items()])
    for mechanism in rules.MECHANISMS:
        add_part(mechanism.service, functools.partial(mechanism.plan_files, host, locks))

    warnings = []
    for file in files:
        warnings += pam_files.warnings(host, file)
    locked_names = values.unique(name for owned in locks.values() for name in state.names_of(owned))
    return Plan(
        files=files,
        warnings=warnings,
        partial_failures=failures,
        needs_reconcile=bool(locked_names),
        folders=[os.path.dirname(managed_files.POLKIT_LOCK_PKLA)],
        report={"locked": locked_names},
    )


def with_consequences(host: Host, plan: Plan, given_names: Sequence[str], locks: Sequence[Followed]) -> Plan:
    """Add to a plan what follows from locking these names: their sessions end, and the run says what stays open.

    `locks` are those of the `given_names`. This also applies to users who were locked before.
    """
    if not locks:
        return plan
    hooks = [
        Hook(Stage.COMPARED, functools.partial(gaps.remaining_root_warnings, state.names_of(locks))),
        Hook(Stage.ENDING_SESSIONS, functools.partial(_find_sessions, locks)),
    ]
    # With "_unknown", the summary on the controller finds the names that no host knows.
    unknown_names = [str(name) for name in given_names if not host.user(name)]
    return plan._replace(
        hooks=[*plan.hooks, *hooks],
        warnings=[*plan.warnings, *gaps.warnings(host, given_names, locks)],
        lockouts=list(_lockouts(host, given_names)),
        report={**plan.report, "_unknown": unknown_names},
    )


def _replaceable_files(host: Host, files: Sequence[File]) -> List[File]:
    """Return the files, without removals of absent files. Raise an error if a file to change cannot be replaced."""
    needed = [file for file in files if file.exists or host.file(file.path).exists]
    changing_paths = [file.path for file in needed if file != host.current().file(file.path)]
    host.disk.check_replaceable(changing_paths)
    return needed


def _find_sessions(locks: Sequence[Followed], host: Host) -> List[sessions.Session]:
    """Return all live sessions of these users. A name is compared only where the host has never known its id."""
    uids = set(followed.ids_of(locks))
    names_without_id = {lock.pin.name.lower() for lock in locks if lock.pin.id is None}
    found = []
    for session in sessions.active_sessions(host):
        if session.uid in uids or (names_without_id and _name_of_unknown_user(host, session.uid) in names_without_id):
            found.append(session)
    return found


def _name_of_unknown_user(host: Host, uid: int) -> str:
    """Return in lower case the name of a user who has a session but cannot be looked up now, and "" for any other."""
    if host.user(f"#{uid}"):
        return ""
    return sessions.user_name(host, uid).lower()


def _lockouts(host: Host, given_names: Sequence[str]) -> Iterator[str]:
    """Yield a reason to refuse each new lock on root, or on the account that Ansible connects as."""
    already_locked = set(followed.ids_of(state.all_locks(host.current())))
    connecting_uid = _connecting_uid(host)
    for name in given_names:
        account = host.user(name)
        if account is None or account.pw_uid in already_locked:
            continue
        where = values.origin(name)
        if account.pw_uid == 0:
            yield f"{where}: {name!r} is root, whom a lock would leave without Cockpit and sudo."
        elif account.pw_uid == connecting_uid:
            yield f"{where}: {name!r} is the connecting account, which could not lift its own lock."


def _connecting_uid(host: Host) -> Optional[int]:
    """Return the id of the account that Ansible connected as, or None if that is unknown.

    sudo names that account. Where root was reached by su or doas, the kernel still knows who logged in.
    If nobody logged in, the kernel gives 4294967295, which is no account's id.
    """
    sudo_user = os.environ.get("SUDO_USER", "root")
    if sudo_user != "root":
        account = host.user(sudo_user)
        return account.pw_uid if account else None
    try:
        return int(host.disk.head("/proc/self/loginuid"))
    except (OSError, ValueError):
        return None
