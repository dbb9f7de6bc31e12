# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""One run on a host: plan, validate, review, commit, and end the sessions that must end.

Most runs change nothing, so whatever only a change needs is imported when it is needed.
"""

import contextlib
from typing import TYPE_CHECKING, Any, Dict, List, Optional, Sequence

from .._base.errors import ALLOW_LOCKOUT_HINT, PolicyError
from .._base.plan import Stage
from .._base.values import unique
from .._host import names
from .._host.sudo.tree import is_dropin
from .._host.view import Host
from .._transaction import files, journal
from . import sudoers_check, transactions
from .change import Change
from .registry import Planner
from .restart import DEFERRED_WARNING, Restart
from .settings import RunMode

if TYPE_CHECKING:
    from .review import Review

Result = Dict[str, Any]


class Run:
    """Applies plans to the host. The caller must hold the queue's lock, so that only one run works at a time."""

    def __init__(self, mode: RunMode) -> None:
        self.mode = mode
        self.warnings: List[str] = []
        self.recovered = False  # whether an interrupted change was found
        self._restart = Restart(mode)

    def recover(self) -> None:
        """Undo the change that a killed run left half done, if there is one."""
        interrupted = journal.in_state(journal.OPEN)
        if not interrupted:
            return
        self.recovered = True
        if self.mode.check_mode:
            self.warnings.append("An earlier run was interrupted. A real run first undoes it, so this plan may differ.")
            return

        from .._transaction import undo

        notes = undo.revert_from(Host(), interrupted[0])
        self.warnings.append(" ".join(["An earlier run was interrupted.", *notes]))

    def apply(self, planners: Sequence[Planner], undoes: Optional[int] = None, report_effects: bool = True) -> Result:
        """Make the host as the planners want it, and return the module's result.

        `undoes` is the number of the journal entry that the change rolls back, if it is a rollback. Without
        `report_effects`, the run does not work out who gains and loses what.
        """
        with contextlib.ExitStack() as sudoers_locks, contextlib.ExitStack() as database_locks:
            change = self._plan(planners, sudoers_locks, database_locks)
            self._validate(change)
            result = self._initial_result(change)
            # Checks on the access model, such as `expect`, run even if nothing changes.
            if change.active_plans or change.hooks_at(Stage.MODELLED):
                result.update(self._review_and_commit(change, database_locks, undoes, report_effects))
            if "transaction" not in result:  # nothing was written
                self._restart.carry_out(change)
                result["transaction"] = {} if self.mode.irreversible else transactions.describe_unconfirmed()

        result["ended_sessions"] = self._end_sessions(change)
        self._remember_names(change)
        return self._final_result(change, result)

    def _plan(
        self, planners: Sequence[Planner], sudoers_locks: contextlib.ExitStack, database_locks: contextlib.ExitStack
    ) -> Change:
        """Plan the change, and lock its files against other editors, such as visudo.

        If a file was edited before the locks were taken, plan again. An irreversible run takes none of these locks: it
        takes access away, and an open editor must not delay that.
        """
        change = Change(Host(), planners)
        if not change.paths or self.mode.check_mode or self.mode.irreversible:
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

    def _initial_result(self, change: Change) -> Result:
        """Return the start of the module's result. Its effects are empty until a review fills them in."""
        result = change.report()
        result["files"] = change.paths
        result["effects"] = []
        result["gained"] = {"groups": {}, "users": {}}
        result["lost"] = {"groups": {}, "users": {}}
        if self.mode.diff:
            from . import diff

            result["diff"] = diff.diffs(change)
        return result

    def _review_and_commit(
        self, change: Change, database_locks: contextlib.ExitStack, undoes: Optional[int], report_effects: bool
    ) -> Result:
        """Refuse a change that locks people out or fails `expect`. Otherwise write it, unless this is check mode.

        Return what that adds to the module's result: the effects (who gains and loses what access), and `transaction`
        only if the change was written. `undoes` and `report_effects` are as in `apply`.
        """
        from .review import Review

        result: Result = {}
        allow_lockout = self.mode.allow_lockout or self.mode.irreversible
        with Review(change, allow_lockout, self.warnings) as review:
            order = review.before_writing()  # runs the checks, and returns the files in the order to write them
            if change.paths and report_effects:
                result.update(self._describe_effects(review))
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

    def _describe_effects(self, review: "Review") -> Result:
        """Return who gains and loses what. A run that takes access away goes on even if that cannot be worked out."""
        try:
            return review.describe_effects()
        except PolicyError as error:
            if not self.mode.irreversible:
                raise
            self.warnings.append(f"The effects are unknown: {error}")
            return {}

    def _end_sessions(self, change: Change) -> List[str]:
        """End the sessions that the plans name, and return their users."""
        finders = change.hooks_at(Stage.ENDING_SESSIONS)
        if not finders:
            return []

        from .end_sessions import end_sessions

        return end_sessions(change.host, finders, self.mode.check_mode)

    def _remember_names(self, change: Change) -> None:
        """Store the user and group names that a directory such as LDAP resolved, for a run in which it is down."""
        memory = names.remembered_names_file(change.host)
        if memory and not self.mode.check_mode:
            with contextlib.suppress(OSError):  # the change is in force, and works without this file
                files.put(memory)

    def _final_result(self, change: Change, result: Result) -> Result:
        """Complete the result with `changed`, `restart` and the warnings. Fail it if a plan had to leave a part out."""
        if self._restart.outcome == "deferred":
            self.warnings.append(DEFERRED_WARNING)

        failures: List[str] = []
        for plan in change.plans:
            failures += plan.partial_failures
        if not self.mode.check_mode:
            for check in change.hooks_at(Stage.FINISHED):
                failures.extend(check(change.host.reread()) or ())
        if failures:
            result["failed"] = True
            result["msg"] = " ".join([*failures, "The rest is done."])

        has_restarted = self._restart.outcome == "done"
        result["changed"] = bool(change.active_plans or has_restarted or self.recovered or result["ended_sessions"])
        result["restart"] = self._restart.outcome
        result["_warnings"] = unique(self.warnings)
        return result
