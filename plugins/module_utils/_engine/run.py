# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""One run on a host: plan, validate, review, commit, and end the sessions that must end.

Most runs change nothing, so whatever only a change needs is imported when it is needed.
"""

import contextlib
from typing import List, Optional, Sequence

from .._base.errors import ALLOW_LOCKOUT_HINT, PolicyError
from .._base.plan import Stage
from .._host import names
from .._host.sudo.tree import is_dropin
from .._host.view import Host
from .._transaction import files, journal
from . import results, sudoers_check, transactions
from .change import Change
from .feature import Planner
from .restart import DEFERRED_WARNING, Restart
from .results import Result
from .settings import RunMode


class Run:
    """Applies plans to the host. The caller must hold the queue's lock, so that only one run works at a time."""

    def __init__(self, mode: RunMode) -> None:
        self.mode = mode
        self.warnings: List[str] = []
        self.recovered = False  # whether an interrupted change was found
        self._restart = Restart(mode)
        self._failures: List[str] = []  # they fail the run, but undo nothing

    def recover(self) -> None:
        """Undo the change that a killed run left half done, if there is one."""
        interrupted = journal.interrupted()
        if not interrupted:
            return
        self.recovered = True
        if self.mode.check_mode:
            self.warnings.append("An earlier run was interrupted. A real run first undoes it, so this plan may differ.")
            return

        from .._transaction import undo

        notes = undo.revert_from(Host(), interrupted[0])
        self.warnings.append(" ".join(["An earlier run was interrupted.", *notes]))

    def apply(self, planners: Sequence[Planner], undoes: Optional[int] = None) -> Result:
        """Make the host as the planners want it, and return the module's result.

        `undoes` is the number of the journal entry that the change rolls back, if it is a rollback.
        """
        with contextlib.ExitStack() as sudoers_locks, contextlib.ExitStack() as database_locks:
            change = self._plan(planners, sudoers_locks, database_locks)
            self._validate(change)
            result = results.initial(change, self.mode)
            # Checks on the access model, such as `expect`, run even if nothing changes.
            if change.active_plans or change.hooks_at(Stage.MODELLED):
                result.update(self._review_and_commit(change, database_locks, undoes))
            if "transaction" not in result:  # nothing was written
                self._restart.carry_out(change)
                result["transaction"] = transactions.describe_unconfirmed()

        if self.mode.is_independent and change.paths and not self.mode.check_mode:
            from . import amendments

            self._failures += amendments.amend_unsettled(
                change.host.current(), change.host, planners, self.mode.relabel
            )
        result["ended_sessions"] = self._end_sessions(change)
        if not self.mode.check_mode:
            remember_names(change.host)
        return self._final_result(change, result)

    def _plan(
        self, planners: Sequence[Planner], sudoers_locks: contextlib.ExitStack, database_locks: contextlib.ExitStack
    ) -> Change:
        """Plan the change, and lock its files against other editors, such as visudo.

        If a file was edited before the locks were taken, plan again.
        """
        change = Change(Host(), planners)
        if not change.paths or self.mode.check_mode:
            return change

        from . import editor_locks

        editor_locks.lock_sudoers(change, sudoers_locks)
        editor_locks.lock_databases(change, database_locks)
        if change.host.disk.has_changed():
            return Change(Host(), planners)
        return change

    def _validate(self, change: Change) -> None:
        """Refuse a change for any reason that needs no access model, and collect the plans' warnings."""
        for plan in change.plans:
            if plan.lockouts and not self.mode.allow_lockout:
                raise PolicyError(" ".join([*plan.lockouts, ALLOW_LOCKOUT_HINT]))
            warnings = list(plan.warnings)
            for hook in plan.hooks_at(Stage.PLANNED):
                warnings.extend(hook(change.host) or ())
            self.warnings += warnings
        self._restart.check_unavoidable(change)
        if any(is_dropin(path) for path in change.host.planned):
            changes_sudoers = any(is_dropin(path) for path in change.paths)
            self.warnings += sudoers_check.validate(change.host, changes_sudoers)
        change.host.disk.check_replaceable(change.paths)

    def _review_and_commit(self, change: Change, database_locks: contextlib.ExitStack, undoes: Optional[int]) -> Result:
        """Refuse a change that locks people out or fails `expect`. Otherwise write it, unless this is check mode.

        Return what that adds to the module's result: the effects (who gains and loses what access), and `transaction`
        only if the change was written. `undoes` is as in `apply`.
        """
        from .review import Review

        result: Result = {}
        with Review(change, self.mode.allow_lockout, self.warnings) as review:
            order = review.before_writing()  # runs the checks, and returns the files in the order to write them
            if change.paths:
                result.update(review.describe_effects())
            if change.active_plans and not self.mode.check_mode:
                from .commit import Commit

                commit = Commit(change, review, self.mode, self._restart, self.warnings)
                result["transaction"] = commit.write(order, database_locks, undoes)
            elif not review.is_rehearsed:
                # To rehearse is to ask the real sudo about a copy of the planned files, mounted where only that sudo
                # sees it. Without a rehearsal, the checks can run only after the files are written.
                self.warnings.append(
                    "This host allows no private mount, so only a real run can check expect and lock-out."
                )
        return result

    def _end_sessions(self, change: Change) -> List[str]:
        """End the sessions that the plans name, and return their users."""
        finders = change.hooks_at(Stage.ENDING_SESSIONS)
        if not finders:
            return []

        from .end_sessions import end_sessions

        return end_sessions(change.host, finders, self.mode.check_mode)

    def _final_result(self, change: Change, result: Result) -> Result:
        """Complete the result with `changed`, `restart` and the warnings. Fail it if a plan had to leave a part out."""
        if self._restart.outcome == "deferred":
            self.warnings.append(DEFERRED_WARNING)

        for plan in change.plans:
            self._failures += plan.partial_failures
        if not self.mode.check_mode:
            for check in change.hooks_at(Stage.FINISHED):
                self._failures.extend(check(change.host.reread()) or ())

        has_restarted = self._restart.outcome == "done"
        result["changed"] = bool(change.active_plans or has_restarted or self.recovered or result["ended_sessions"])
        result["restart"] = self._restart.outcome
        return results.completed(result, self._failures, self.warnings)


def remember_names(host: Host) -> None:
    """Store the user and group names that a directory such as LDAP resolved, for a run in which it is down."""
    with contextlib.suppress(OSError, PolicyError):  # the change is in force, and works without this file
        memory = names.remembered_names_file(host)
        if memory:
            files.put(memory)
