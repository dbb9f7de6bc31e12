"""`locked_users`: no Cockpit, no sudo, no polkit and no live session, whatever else grants them."""

import contextlib
import os
from typing import TYPE_CHECKING, Iterator, List, Optional, Sequence, Set

from .._base import values
from .._base.errors import Refusal, describe
from .._base.fields import Maybe, Record, words
from .._base.plan import File, Plan
from .._base.values import Options, People
from .._formats import marker
from .._host import accounts, conf_settings, locked, names, pam_files, polkit_files, sessions
from .._host.machine import Host
from .support import lock_doors
from .support.area import Area

if TYPE_CHECKING:
    from .._access.effects import Effects


def _user(where: str, value: object) -> str:
    name = values.user(where, value)
    return values.matching(where, name, r"[^*?#\[\]]+", "holds a wildcard or a #. Name each user in full.")


class LockedUsersArea(Area):
    FOLDERS = (locked.FOLDER,)

    locked_users = Maybe(
        words(
            _user,
            "Users who get no Cockpit, sudo or polkit, whatever grants them, and whose sessions end. Taking a name out"
            " lifts that lock, but not one of M(cockpit_fleet.access.user_lock).",
        )
    )

    def plan(self, host: Host) -> Plan:
        listed = self.locked_users or []
        return _plan(host, [locked.file(marker.POLICY, _spelt(host, listed))], listed, is_whole=True)


class Lock(Record):
    users = words(_user, "The users, under any spelling that the host knows.", required=True)


def plan_one(host: Host, options: Options) -> Plan:
    given, stored = Lock.from_options(options, "").users, locked.by(host, marker.MODULE)
    if options["state"] == "present":
        return _plan(host, [locked.file(marker.MODULE, [*stored, *_spelt(host, given)])], given)

    def is_given(name: str) -> bool:
        return any(names.are_same(host, name, one, is_group=False) for one in given)

    plan = _plan(host, [locked.file(marker.MODULE, [name for name in stored if not is_given(name)])])
    held = filter(is_given, locked.by(host, marker.POLICY))
    notes = [
        f"{name} stays locked by the policy. Take the name out of locked_users, and roll that out." for name in held
    ]
    before = [user.name for user in locked.users(host)]
    notes += [
        f"users: {name!r} is not locked on this host. These are: {values.some(before)}."
        for name in given
        if before and not any(names.are_same(host, name, one, is_group=False) for one in before)
    ]
    return plan._replace(warnings=[*plan.warnings, *notes])


def plan_again(host: Host, keeps_todays: bool) -> Plan:
    """After files were put back as they once were."""
    restored = locked.by(host, marker.POLICY)
    kept = [name for name in locked.by(host.today(), marker.POLICY) if keeps_todays and name not in restored]
    plan = _plan(host, [locked.file(marker.POLICY, [*restored, *kept])])
    notes = [
        f"{name} stays locked, since no rollback lifts a lock. Roll out a locked_users without them." for name in kept
    ]
    return plan._replace(warnings=[*plan.warnings, *notes], report={})


def _spelt(host: Host, listed: Sequence[str]) -> List[str]:
    return list(names.as_host_spells(host, People(listed)).users)


def _plan(host: Host, stores: Sequence[File], given: Sequence[str] = (), is_whole: bool = False) -> Plan:
    """Unless the change has to be whole, a door that cannot be closed keeps no other open."""
    view, files, open_doors = host.with_files(stores), [], []
    users = locked.users(view)
    for name, door in ((name, door) for name, doors in lock_doors.DOORS.items() for door in doors):
        try:
            found = [file for file in door(view, users) if file.exists or host.file(file.path).exists]
            host.check_replaceable([file.path for file in found if file != host.today().file(file.path)])
            files += found
        except (Refusal, OSError) as error:
            if is_whole:
                raise
            open_doors.append(f"{name} could not be changed: {describe(error)}")
    had = {user.name for user in locked.users(host.today())}
    evicted = {*_spelt(host, given), *(user.name for user in users if user.name not in had)}
    return Plan(
        files=[*stores, *files],
        warnings=[
            *_unknown(host, given),
            *_twins(host, [user.name for user in users] if given else []),
            *_handlers(host, given),
            *(note for file in files for note in pam_files.notes(host, file)),
        ],
        lockouts=[
            text for name in given if names.resolve(host, name, False).name not in had for text in _vital(host, name)
        ],
        reviews=[lambda effects: _other_ways(effects, evicted)],
        evictions=[lambda now: [one for one in sessions.live(now) if one.user in evicted]] if evicted else [],
        needs_upkeep=bool(users),
        folders=[os.path.dirname(polkit_files.LOCK_ENTRY)],
        shortfalls=open_doors,
        report={
            "locked": [user.name for user in users],
            "_unknown": [str(name) for name in given if not host.user(name)],
        },
    )


def _vital(host: Host, name: str) -> Iterator[str]:
    uid = accounts.user(host, name).uid
    if uid == 0:
        yield f"{values.origin(name)}: {name!r} is root, whom a lock would leave without Cockpit and sudo."
    elif uid is not None and uid == _connecting_uid(host):
        yield f"{values.origin(name)}: {name!r} is the connecting account, which could not lift its own lock."


def _connecting_uid(host: Host) -> Optional[int]:
    """The kernel knows who logged in, also where root was reached by su or doas."""
    if os.environ.get("SUDO_USER", "root") != "root":
        return accounts.user(host, os.environ["SUDO_USER"]).uid
    with contextlib.suppress(OSError, ValueError):
        return int(host.head("/proc/self/loginuid"))
    return None


def _unknown(host: Host, given: Sequence[str]) -> Iterator[str]:
    for name in (name for name in given if names.resolve(host, name, is_group=False).id is None):
        cure = names.hint(host, name, is_group=False) or "Check it, and if a directory was down, lock again."
        problem = f"the user {name!r} is unknown on this host, so just that spelling is locked."
        yield f"{values.origin(name)}: {problem} {cure}"


def _twins(host: Host, users: Sequence[str]) -> Iterator[str]:
    for twin, name in accounts.twins(host, users).items():
        yield f"{name} is locked, but the account {twin} has the same user id, and can still log in. Lock it too."


def _handlers(host: Host, given: Sequence[str]) -> Iterator[str]:
    for scheme in conf_settings.login_schemes(host) if given else ():
        if conf_settings.has_handler(conf_settings.in_force(host), scheme):
            yield f"Logins by the scheme {scheme!r} do not pass Cockpit's PAM stack, nor a lock. Revoke them there."


def _other_ways(effects: "Effects", users: Set[str]) -> Iterator[str]:
    for person in map(effects.after.person, sorted(users)):
        for path in (path for path in person.root_paths if not path.blocked_by):
            yield f"{person.name} is locked, but at a shell keeps a way to root: {path.detail}. Change {path.via}."
