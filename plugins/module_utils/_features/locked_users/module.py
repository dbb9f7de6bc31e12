# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The work of the user_lock module. It changes only the module's own list of locks, never the policy's."""

import functools
from typing import List, Sequence

from ..._base import values
from ..._base.plan import Hook, Plan, Stage
from ..._base.values import Options
from ..._engine.feature import Planner
from ..._formats import marker
from ..._host import followed, names
from ..._host.followed import Followed
from ..._host.view import Host
from . import gaps, planning, state
from .options import LockOptions, UnlockOptions


def planner(options: Options) -> Planner:
    """Return the planner for one task. Raise PolicyError if its options are invalid."""
    if options["state"] == "present":
        return functools.partial(_plan_lock, LockOptions.from_options(options).users)
    return functools.partial(_plan_unlock, UnlockOptions.from_options(options).users)


def _plan_lock(given_names: Sequence[str], host: Host) -> Plan:
    """Plan to lock these users. Only their names are looked up, and not those of the users who are locked already."""
    earlier_locks = state.locked_by(host.current(), marker.MODULE)
    named_locks = followed.look_up_all(host, given_names, earlier_locks, is_group=False)

    # An earlier lock keeps the spelling under which it was made. One without an id gives way to one with an id.
    locks = {(lock.pin.name, lock.pin.id): lock for lock in earlier_locks}
    for lock in named_locks:
        key = (lock.pin.name, lock.pin.id)
        locks[key] = lock._replace(pin=locks.get(key, lock).pin)
        if lock.pin.id is not None:
            locks.pop((lock.pin.given, None), None)
            locks.pop((lock.pin.name, None), None)

    plan = _plan_files(host, list(locks.values()))
    plan = planning.with_consequences(host, plan, given_names, named_locks)
    return plan._replace(hooks=[*plan.hooks, Hook(Stage.FINISHED, functools.partial(gaps.failures, named_locks))])


def _plan_unlock(given_names: Sequence[str], host: Host) -> Plan:
    """Plan to lift the module's locks on these users, under whichever name they were made."""
    module_locks = state.locked_by(host.current(), marker.MODULE)
    policy_locks = state.locked_by(host, marker.POLICY)

    lifted = set()
    unlocked = []
    still_locked = []
    warnings = []
    for name in given_names:
        own_locks = _locks_on(host, name, module_locks)
        lifted.update(own_locks)
        for lock in own_locks:
            if lock.pin.name.lower() != names.resolve(host, name, is_group=False).name.lower():
                warnings.append(f"{name} was locked as {lock.pin.name}, whose lock is lifted too.")
        if _locks_on(host, name, policy_locks):
            still_locked.append(str(name))
            warnings.append(f"{name} stays locked by the policy. Take the name out of locked_users, and roll that out.")
        elif own_locks:
            unlocked.append(str(name))
        elif module_locks or policy_locks:
            locked_names = values.short_list(state.names_of([*module_locks, *policy_locks]))
            warnings.append(f"users: {name!r} is not locked on this host. These are: {locked_names}.")

    plan = _plan_files(host, [lock for lock in module_locks if lock not in lifted])
    # The private keys are for the summary of the unlock playbook.
    report = {**plan.report, "_unlocked": unlocked, "_still_locked": still_locked}
    return plan._replace(warnings=[*plan.warnings, *warnings], report=report)


def _plan_files(host: Host, module_locks: List[Followed]) -> Plan:
    """Plan these as the module's locks, beside those of the policy."""
    return planning.plan_files(host, {marker.POLICY: state.locked_by(host, marker.POLICY), marker.MODULE: module_locks})


def _locks_on(host: Host, name: str, locks: Sequence[Followed]) -> List[Followed]:
    """Return the locks that hold for a user: those with the user's id, and those made under this name."""
    account = names.resolve(host, name, is_group=False)
    found = []
    for lock in locks:
        has_same_id = lock.id is not None and lock.id == account.id
        has_same_name = lock.pin.name == account.name or lock.pin.given == name
        # Without the directory's answer, a name in another case may be the same account.
        may_be_same = account.id is None and lock.pin.name.lower() == name.lower()
        if has_same_id or has_same_name or may_be_same:
            found.append(lock)
    return found
