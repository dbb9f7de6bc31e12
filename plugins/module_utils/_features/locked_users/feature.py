# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`locked_users`: users who get no Cockpit, no sudo, no polkit and no live session, whatever else grants them."""

import functools
from typing import TYPE_CHECKING, List

from ..._base.errors import ALLOW_LOCKOUT_HINT
from ..._base.fields import Maybe, words
from ..._base.plan import Hook, Plan, Stage
from ..._engine.feature import Feature, PolicyCheck
from ..._formats import marker
from ..._host import followed
from ..._host.view import Host
from . import gaps, planning, state
from .options import parse_user

if TYPE_CHECKING:
    from ..._model.host_model import NamedPerson


class LockedUsersFeature(Feature):
    """Keeps the policy's locks, and enforces them together with those of the user_lock module."""

    NAME = "locked_users"
    FOLLOWS = ("login", "second_factor")  # a run that repairs Cockpit's PAM file puts the locks back too
    FOLDERS = (state.FOLDER,)

    locked_users = Maybe(
        words(
            parse_user,
            "Users who get no Cockpit, sudo or polkit, whatever grants them, and whose sessions end. Taking a name out"
            " lifts that lock, but not one of M(cockpit_fleet.access.user_lock).",
        )
    )

    def plan(self, host: Host) -> Plan:
        """Make `locked_users` the policy's whole list of locks. Raise an error if any service cannot be locked.

        If the key is not set, only write the stored locks again. What cannot be changed is then a warning.
        """
        module_locks = state.refreshed(host, state.locked_by(host, marker.MODULE))
        earlier_locks = state.locked_by(host, marker.POLICY)
        if self.locked_users is None:
            policy_locks = state.refreshed(host, earlier_locks)
            if not policy_locks and not module_locks:
                return Plan()
            plan = planning.plan_files(host, {marker.POLICY: policy_locks, marker.MODULE: module_locks})
            plan = plan._replace(warnings=[*plan.warnings, *plan.partial_failures], partial_failures=(), report={})
        else:
            policy_locks = followed.look_up_all(host, self.locked_users, earlier_locks, is_group=False)
            locks = {marker.POLICY: policy_locks, marker.MODULE: module_locks}
            plan = planning.plan_files(host, locks, all_or_nothing=True)
            plan = planning.with_consequences(host, plan, self.locked_users, policy_locks)
            earlier_pins = {lock.pin for lock in earlier_locks}
            new_locks = [lock for lock in policy_locks if lock.pin not in earlier_pins]
            if new_locks:
                check = Hook(Stage.FINISHED, functools.partial(gaps.failures, new_locks))
                plan = plan._replace(hooks=[*plan.hooks, check])

        warnings = list(plan.warnings)
        for sentence in gaps.describe_renamed([*policy_locks, *module_locks]):
            warnings.append(f"{sentence} {gaps.RENAMED_HINT}")
        return plan._replace(warnings=warnings)

    def check(self, check: PolicyCheck) -> None:
        """Add an error if the policy locks root, unless allow_lockout is set."""
        if "root" in (self.locked_users or ()) and not check.allow_lockout:
            check.errors.append(f"{self.where}: 'root' would be left without Cockpit and sudo. {ALLOW_LOCKOUT_HINT}")

    @staticmethod
    def named_people(host: Host) -> "List[NamedPerson]":
        """Return every locked user, so that their access is worked out too."""
        from ..._model.host_model import NamedPerson

        user_names = gaps.present_names(host, state.all_locks(host))
        return [NamedPerson(name, state.FOLDER, is_locked=True) for name in user_names]

    @staticmethod
    def reconcile(host: Host, keep_restrictions: bool) -> Plan:
        """Write the records and the rules of the locks again, after time has passed or old files were put back.

        The module's locks stay as they are now. With `keep_restrictions`, so do users whom the policy has locked by
        now, and each gets a warning.
        """
        restored = state.locked_by(host, marker.POLICY)
        kept = []
        if keep_restrictions:
            restored_accounts = {(lock.pin.name, lock.pin.id) for lock in restored}
            locked_now = state.locked_by(host.current(), marker.POLICY)
            kept = [lock for lock in locked_now if (lock.pin.name, lock.pin.id) not in restored_accounts]
        locks = {
            marker.POLICY: state.refreshed(host, [*restored, *kept]),
            marker.MODULE: state.refreshed(host, state.locked_by(host.current(), marker.MODULE)),
        }
        plan = planning.plan_files(host, locks)

        warnings = list(plan.warnings)
        for name in sorted(set(state.names_of(kept)) - set(state.names_of(restored))):
            warnings.append(
                f"{name} stays locked, since no rollback lifts a lock. Roll out a locked_users without them."
            )
        return plan._replace(warnings=warnings, report={})
