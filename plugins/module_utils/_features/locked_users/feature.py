# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`locked_users`: users who get no Cockpit, no sudo, no polkit and no live session, whatever else grants them."""

import functools
import os
from typing import TYPE_CHECKING, Iterator, List, Optional, Sequence, Set

from ..._base import values
from ..._base.errors import ALLOW_LOCKOUT_HINT, PolicyError, error_message
from ..._base.fields import Maybe, Record, words
from ..._base.plan import File, Hook, Plan, Stage
from ..._base.values import Options, People
from ..._catalog import managed_files
from ..._engine.feature import Feature, PolicyCheck
from ..._formats import marker
from ..._host import accounts, conf_settings, names, pam_files, sessions
from ..._host.view import Host
from . import rules, state

if TYPE_CHECKING:
    from ..._model.effects import Effects
    from ..._model.host_model import NamedPerson


def _parse_user(where: str, value: object) -> str:
    """Return a user name that has none of the characters * ? # [ and ]."""
    name = values.user(where, value)
    return values.matching(where, name, r"[^*?#\[\]]+", "holds a wildcard or a #. Name each user in full.")


class LockedUsersFeature(Feature):
    """Keeps the policy's locks, and enforces them together with those of the user_lock module."""

    NAME = "locked_users"
    FOLDERS = (state.FOLDER,)

    locked_users = Maybe(
        words(
            _parse_user,
            "Users who get no Cockpit, sudo or polkit, whatever grants them, and whose sessions end. Taking a name out"
            " lifts that lock, but not one of M(cockpit_fleet.access.user_lock).",
        )
    )

    def plan(self, host: Host) -> Plan:
        """Make `locked_users` the policy's whole list of locks. Raise an error if any service cannot be locked."""
        requested = self.locked_users or []
        record = state.record_file(marker.POLICY, _resolve_names(host, requested))
        return _plan_locks(host, record, names_to_lock=requested, all_or_nothing=True)

    def check(self, check: PolicyCheck) -> None:
        """Add an error if the policy locks root, unless allow_lockout is set."""
        if "root" in (self.locked_users or ()) and not check.allow_lockout:
            check.errors.append(f"{self.where}: 'root' would be left without Cockpit and sudo. {ALLOW_LOCKOUT_HINT}")

    @staticmethod
    def named_people(host: Host) -> "List[NamedPerson]":
        """Return every locked user, so that their access is worked out too."""
        from ..._model.host_model import NamedPerson

        return [NamedPerson(user.name, state.FOLDER, is_locked=True) for user in state.locked_users(host)]

    @staticmethod
    def reconcile(host: Host, keep_restrictions: bool) -> Plan:
        """Write the rules of the stored locks again, after old files were put back.

        With `keep_restrictions`, users whom the policy has locked by now stay locked, and each gets a warning.
        """
        restored = state.locked_by(host, marker.POLICY)
        locked_now = state.locked_by(host.current(), marker.POLICY)
        kept = []
        if keep_restrictions:
            kept = [name for name in locked_now if name not in restored]
        plan = _plan_locks(host, state.record_file(marker.POLICY, [*restored, *kept]))
        warnings = list(plan.warnings)
        for name in kept:
            warnings.append(
                f"{name} stays locked, since no rollback lifts a lock. Roll out a locked_users without them."
            )
        return plan._replace(warnings=warnings, report={})


class LockOptions(Record):
    """The options of the user_lock module."""

    users = words(_parse_user, "The users, under any spelling that the host knows.", required=True)


def plan_module(host: Host, options: Options) -> Plan:
    """Plan a task of the user_lock module: lock the given users, or unlock them if `state` is absent.

    The module and the policy each keep their own list of locked users. This changes only the module's list.
    """
    requested = LockOptions.from_options(options).users
    stored = state.locked_by(host, marker.MODULE)
    if options["state"] == "present":
        record = state.record_file(marker.MODULE, [*stored, *_resolve_names(host, requested)])
        return _plan_locks(host, record, names_to_lock=requested)

    remaining = [name for name in stored if not _is_among(host, name, requested)]
    plan = _plan_locks(host, state.record_file(marker.MODULE, remaining))

    # The private keys are for the summary of the unlock playbook.
    locked_by_policy = state.locked_by(host, marker.POLICY)
    still_locked = [str(name) for name in requested if _is_among(host, name, locked_by_policy)]
    unlocked = [str(name) for name in requested if _is_among(host, name, stored) and name not in still_locked]
    report = {**plan.report, "_unlocked": unlocked, "_still_locked": still_locked}
    return plan._replace(warnings=[*plan.warnings, *_unlock_warnings(host, requested)], report=report)


def _unlock_warnings(host: Host, requested: Sequence[str]) -> Iterator[str]:
    """Warn of the users to unlock whom the policy keeps locked, and of those who are not locked although others are."""
    for name in state.locked_by(host, marker.POLICY):
        if _is_among(host, name, requested):
            yield f"{name} stays locked by the policy. Take the name out of locked_users, and roll that out."
    locked_names = [user.name for user in state.locked_users(host)]
    for name in requested:
        if locked_names and not _is_among(host, name, locked_names):
            yield f"users: {name!r} is not locked on this host. These are: {values.short_list(locked_names)}."


def _is_among(host: Host, name: str, other_names: Sequence[str]) -> bool:
    """Return True if one of the other names means the same user, under any spelling."""
    return any(names.are_same(host, name, other, is_group=False) for other in other_names)


def _resolve_names(host: Host, user_names: Sequence[str]) -> List[str]:
    """Return the user names in the host's own spelling."""
    return list(names.canonical_people(host, People(user_names)).users)


def _plan_locks(host: Host, record: File, names_to_lock: Sequence[str] = (), *, all_or_nothing: bool = False) -> Plan:
    """Plan `record`, the file that lists the policy's or the module's locks, and the rules for everyone then locked.

    `names_to_lock` has the names that this run was asked to lock. They are checked, and their sessions end.
    If one service cannot be locked, lock the rest and report it as a partial failure.
    With `all_or_nothing`, raise the error instead.
    """
    with_record = host.with_files([record])
    users = state.locked_users(with_record)
    rule_files = []
    failures = []
    for mechanism in rules.MECHANISMS:
        try:
            rule_files += _replaceable_files(host, mechanism.plan_files(with_record, users))
        except (PolicyError, OSError) as error:
            if all_or_nothing:
                raise
            failures.append(f"{mechanism.service} could not be changed: {error_message(error)}")

    # Sessions end for whoever is newly locked, and for whoever this run names, even if they were locked before.
    locked_names = [user.name for user in users]
    already_locked = {user.name for user in state.locked_users(host.current())}
    users_to_log_out = set(_resolve_names(host, names_to_lock)) | (set(locked_names) - already_locked)
    hooks = [Hook(Stage.COMPARED, functools.partial(_warn_of_remaining_root, users_to_log_out))]
    if users_to_log_out:
        hooks.append(Hook(Stage.ENDING_SESSIONS, functools.partial(_find_sessions, users_to_log_out)))

    warnings: List[str] = []
    if names_to_lock:
        warnings += _unknown_user_warnings(host, names_to_lock)
        warnings += _shared_uid_warnings(host, locked_names)
        warnings += _handler_warnings(host)
    for file in rule_files:
        warnings += pam_files.warnings(host, file)

    return Plan(
        files=[record, *rule_files],
        warnings=warnings,
        lockouts=_lockouts(host, names_to_lock, already_locked),
        hooks=hooks,
        needs_reconcile=bool(users),
        folders=[os.path.dirname(managed_files.POLKIT_LOCK_PKLA)],
        partial_failures=failures,
        # With "_unknown", the summary on the controller finds the names that no host knows.
        report={"locked": locked_names, "_unknown": [str(name) for name in names_to_lock if not host.user(name)]},
    )


def _replaceable_files(host: Host, files: Sequence[File]) -> List[File]:
    """Return the files, without removals of absent files. Raise an error if a file to change cannot be replaced."""
    needed = [file for file in files if file.exists or host.file(file.path).exists]
    changing_paths = [file.path for file in needed if file != host.current().file(file.path)]
    host.disk.check_replaceable(changing_paths)
    return needed


def _find_sessions(user_names: Set[str], host: Host) -> List[sessions.Session]:
    """Return all live sessions of these users."""
    return [session for session in sessions.active_sessions(host) if session.user in user_names]


def _lockouts(host: Host, requested: Sequence[str], already_locked: Set[str]) -> List[str]:
    """Return a reason to refuse each new lock on root, or on the account that Ansible connects as."""
    lockouts = []
    for name in requested:
        if names.resolve(host, name, is_group=False).name in already_locked:
            continue
        where = values.origin(name)
        uid = accounts.user(host, name).uid
        if uid == 0:
            lockouts.append(f"{where}: {name!r} is root, whom a lock would leave without Cockpit and sudo.")
        elif uid is not None and uid == _connecting_uid(host):
            lockouts.append(f"{where}: {name!r} is the connecting account, which could not lift its own lock.")
    return lockouts


def _connecting_uid(host: Host) -> Optional[int]:
    """Return the id of the account that Ansible connected as, or None if that is unknown.

    sudo names that account. Where root was reached by su or doas, the kernel still knows who logged in.
    If nobody logged in, the kernel gives 4294967295, which is no account's id.
    """
    sudo_user = os.environ.get("SUDO_USER", "root")
    if sudo_user != "root":
        return accounts.user(host, sudo_user).uid
    try:
        return int(host.disk.head("/proc/self/loginuid"))
    except (OSError, ValueError):
        return None


def _unknown_user_warnings(host: Host, requested: Sequence[str]) -> Iterator[str]:
    """Warn of each name to lock that the host does not know, and suggest a similar name if there is one."""
    for name in requested:
        if names.resolve(host, name, is_group=False).id is not None:
            continue
        hint = (
            names.guess_intended_name(host, name, is_group=False)
            or "Check it, and if a directory was down, lock again."
        )
        problem = f"the user {name!r} is unknown on this host, so just that spelling is locked."
        yield f"{values.origin(name)}: {problem} {hint}"


def _shared_uid_warnings(host: Host, locked_names: Sequence[str]) -> Iterator[str]:
    """Warn of each account that is not locked, but has the user id of one that is."""
    for twin, name in accounts.accounts_sharing_uid(host, locked_names).items():
        yield f"{name} is locked, but the account {twin} has the same user id, and can still log in. Lock it too."


def _handler_warnings(host: Host) -> Iterator[str]:
    """Warn of each login scheme that cockpit.conf hands to another program, because a lock does not apply to it."""
    for scheme in conf_settings.login_schemes(host):
        if conf_settings.has_handler(conf_settings.in_force(host), scheme):
            yield f"Logins by the scheme {scheme!r} do not pass Cockpit's PAM stack, nor a lock. Revoke them there."


def _warn_of_remaining_root(user_names: Set[str], effects: "Effects") -> Iterator[str]:
    """Warn of each way to root that these users keep in spite of their lock."""
    for name in sorted(user_names):
        person = effects.after.person(name)
        for path in person.root_paths:
            # `blocked_by` says why a way cannot be used now, and `via` is the file or group that gives it.
            if not path.blocked_by:
                yield f"{person.name} is locked, but at a shell keeps a way to root: {path.detail}. Change {path.via}."
