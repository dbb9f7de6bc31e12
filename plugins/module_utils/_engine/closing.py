# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A run that takes access away: a lock, a revocation, or the end of a grant.

An ordinary run makes its whole change or none of it. This one depends on as little as possible, and closes whatever it
can: it needs no journal, no free space under /var or /run and no directory, and waits only briefly for anything. What
it cannot close fails the run, and the host tries again by itself.
"""

import functools
from typing import Dict, List, NamedTuple, Sequence, Tuple

from .._base.errors import ALLOW_LOCKOUT_HINT, PolicyError, error_message
from .._base.paths import RECONCILE_PROGRAM
from .._base.plan import File, Plan, Stage, Step
from .._base.values import unique
from .._host.view import Host
from .._transaction import journal, locks, services
from . import amendments, host_programs, results, sudo_health, transactions
from .change import Change
from .direct_write import DirectWriter
from .end_sessions import end_sessions
from .feature import Planner
from .results import Result
from .review import Review
from .root_guard import RootGuard, RootLostError
from .run import Run, remember_names
from .settings import RunMode

FIRST_WAIT_SECONDS = 15  # for another run, before access is closed without waiting for it
SECOND_WAIT_SECONDS = 120  # for the same run, before tidying up is left for later


class Steps(NamedTuple):
    """The planners of a closing run. Each succeeds or fails by itself."""

    closing: Sequence[Planner]  # these only take access away, so they are safe whatever else is going on
    tidying: Sequence[Planner] = ()  # these wait until the sessions have ended, and no other change is half done


class Closing:
    """Takes access away, and collects what went wrong instead of stopping at it."""

    def __init__(self, mode: RunMode, warnings: List[str], is_unattended: bool = False) -> None:
        """An unattended run is one of the host's own. It does not work out effects, and its programs are current."""
        self.mode = mode
        self.is_unattended = is_unattended
        self.warnings = warnings
        self.failures: List[str] = []
        self.host = Host(hurried=True)
        self._has_current_programs = is_unattended  # an earlier release's program could undo what this run has done
        self._replaced: Dict[str, File] = {}  # by path, each file as it was before this run first changed it

    def run(self, steps: Steps) -> Result:
        """Take our turn among the host's runs, carry out the steps, and return the module's result."""
        try:
            with locks.run_lock(FIRST_WAIT_SECONDS, is_urgent=True):
                was_interrupted = self.recover()
                result = self.run_in_turn(steps)
            result["changed"] = result["changed"] or was_interrupted
        except locks.StillLockedError:
            result = self._run_past_another(steps)
        self.retry_if_failed()
        return results.completed(result, self.failures, self.warnings)

    def run_in_turn(self, steps: Steps) -> Result:
        """Carry out the steps while no other run works on the host, and keep any later undo from reversing them."""
        if steps.tidying and journal.interrupted() and not self.mode.check_mode:
            self.failures.append("Tidying up has to wait until an interrupted change is undone.")
            steps = Steps(steps.closing)
        change, result = self._carry_out(steps)
        if self.mode.check_mode:
            return result

        if self.is_unattended and change.host.disk.is_link(RECONCILE_PROGRAM):
            self._update_programs(change)  # a full disk had pushed them out of their folder
        before = change.host.current().with_files(list(self._replaced.values()))
        self.failures += amendments.amend_unsettled(before, change.host, _tolerant(steps), self.mode.relabel)
        if self.mode.is_independent and result["files"]:
            result["transaction"] = self._add_to_history(change, result["files"])
        return result

    def run_at_once(self, planners: Sequence[Planner]) -> Result:
        """Carry out planners that only take access away, without waiting for other runs."""
        _change, result = self._carry_out(Steps(planners))
        return result

    def guard_root(self, planners: Sequence[Planner]) -> None:
        """Raise PolicyError if these planners would take root from the connecting account. If unknown, only warn."""
        change = Change(self.host.reread(), _tolerant(Steps(planners)))
        if not RootGuard.is_needed(change.paths):
            return
        try:
            with self.host.limits.optional_work(), Review(change, allow_lockout=False, warnings=[]) as review:
                RootGuard(review.before, change.paths).check(review.after)
        except RootLostError:
            raise
        except (PolicyError, OSError) as error:
            self.warnings.append(f"Whether the connecting account keeps root is unknown: {error_message(error)}")

    def recover(self) -> bool:
        """Undo a change that was interrupted, as far as that works. Return True if there was one."""
        run = Run(self.mode)
        try:
            run.recover()
        except (PolicyError, OSError) as error:
            run.warnings.append(f"An earlier run was interrupted, and cannot be undone: {error_message(error)}")
        self.warnings += run.warnings
        return run.recovered

    def retry_if_failed(self) -> None:
        """If something is left undone, have the host try again until it succeeds."""
        if self.failures and self._has_current_programs and not self.mode.check_mode:
            host_programs.retry_reconcile(self.host)

    def _run_past_another(self, steps: Steps) -> Result:
        """Close access although another run is under way. Then wait for that run, which may have reopened it."""
        result = self.run_at_once(steps.closing)
        if self.mode.check_mode:
            return result
        try:
            with locks.run_lock(SECOND_WAIT_SECONDS, is_urgent=True):
                self.failures.clear()
                self.recover()
                second_result = self.run_in_turn(steps)
        except locks.StillLockedError as error:
            self.failures.append(f"{error} Then run this again, because that run may reopen what this one closed.")
            return result
        for key in ("files", "ended_sessions"):
            result[key] = unique([*result[key], *second_result[key]])
        result["changed"] = result["changed"] or second_result["changed"]
        return result

    def _carry_out(self, steps: Steps) -> Tuple[Change, Result]:
        """Plan the steps and, unless this is check mode, make the change. Return it with the module's result."""
        change = self._plan(steps)
        effects: Result = {}
        if change.paths and not self.is_unattended:
            effects = self._describe_effects(change)
            if change.host.disk.has_changed():  # that took a while, and another run may be writing
                change = self._plan(steps)
        for plan in change.plans:
            self.warnings += plan.warnings
            self.failures += plan.partial_failures

        result = {**results.initial(change, self.mode), **effects, "transaction": {}, "restart": "not_needed"}
        if self.mode.check_mode:
            result["ended_sessions"] = end_sessions(
                change.host, change.hooks_at(Stage.ENDING_SESSIONS), check_mode=True
            )
        else:
            result["files"], result["ended_sessions"] = self._make_change(change, len(steps.closing))
        result["changed"] = bool(result["files"] or result["ended_sessions"])
        return change, result

    def _plan(self, steps: Steps) -> Change:
        """Plan the change. Raise PolicyError only if it would lock out root or the connecting account."""
        change = Change(self.host.reread(), _tolerant(steps))
        for plan in change.plans:
            if plan.lockouts and not self.mode.allow_lockout:
                raise PolicyError(" ".join([*plan.lockouts, ALLOW_LOCKOUT_HINT]))
        return change

    def _make_change(self, change: Change, closing_count: int) -> Tuple[List[str], List[str]]:
        """Close, end the sessions, tidy up, and check. Return the changed paths, and the users whose sessions ended.

        The first `closing_count` plans close access. The others remove the records that say whose sessions must end,
        so they are left for the next attempt if a session does not end.
        """
        if not self.is_unattended:
            self._update_programs(change)
        for step in change.differences:
            self._replaced.setdefault(step.before.path, step.before)

        writer = DirectWriter(change, self.mode)
        users: List[str] = []
        with sudo_health.guarding(change, self.mode, self.failures):
            writer.write(change.plans[:closing_count])
            try:
                users = end_sessions(change.host, change.hooks_at(Stage.ENDING_SESSIONS), check_mode=False)
            except PolicyError as error:
                self.failures.append(str(error))
            else:
                writer.write(change.plans[closing_count:])
                self._run_actions(change)
        self.failures += writer.failures()
        self._check_outcome(change)
        remember_names(change.host)
        return writer.written_paths(), users

    def _describe_effects(self, change: Change) -> Result:
        """Return who gains and loses what, or nothing and a warning if that cannot be worked out quickly."""
        try:
            with self.host.limits.optional_work():
                with Review(change, allow_lockout=True, warnings=self.warnings) as review:
                    effects = review.describe_effects()
                self.host.look_ups.require_directory()  # without it, the effects on its accounts would be missing
                return effects
        except (PolicyError, OSError) as error:
            self.warnings.append(f"The effects are unknown: {error_message(error)}")
            return {}

    def _run_actions(self, change: Change) -> None:
        """Run the commands that follow the files, and the plans' checks of what they wrote."""
        try:
            for action in change.actions:
                services.run_action(change.host, action)
            for check in change.hooks_at(Stage.WRITTEN):
                check(change.host)
        except PolicyError as error:
            self.failures.append(str(error))

    def _check_outcome(self, change: Change) -> None:
        """Add a failure for each thing that the plans wanted closed, and that is still open."""
        for check in change.hooks_at(Stage.FINISHED):
            try:
                with self.host.limits.optional_work():
                    for failure in check(self.host.reread()) or ():
                        self.failures.append(failure)
            except (PolicyError, OSError) as error:
                self.warnings.append(f"Whether everything is closed was not checked: {error_message(error)}")

    def _update_programs(self, change: Change) -> None:
        """Install or renew the programs that the host runs by itself."""
        try:
            host_programs.install(change, even_if_full=True)
            self._has_current_programs = True
        except OSError as error:
            self.failures.append(f"The host's own programs could not be updated: {error_message(error)}")

    def _add_to_history(self, change: Change, written_paths: Sequence[str]) -> Result:
        """Record the finished change in the journal, so that it can be rolled back. Return its `transaction`."""
        steps: List[Step] = [step for step in change.differences if step.after.path in written_paths]
        record = journal.ChangeRecord(
            id=transactions.new_change_id(), steps=steps, actions=change.actions, assets=change.assets
        )
        try:
            journal.add(record, journal.INDEPENDENT)
            journal.trim()
        except OSError as error:
            self.warnings.append(f"The change is in force, but cannot be rolled back: {error_message(error)}")
            return {}
        return transactions.describe(record, journal.CONFIRMED)


def _tolerant(steps: Steps) -> List[Planner]:
    """Return all the planners, each wrapped so that its failure does not stop the others."""
    return [functools.partial(_plan_or_report, planner) for planner in [*steps.closing, *steps.tidying]]


def _plan_or_report(planner: Planner, host: Host) -> Plan:
    """Call a planner. If it fails, or its files cannot be replaced, return a plan that reports that instead."""
    plan = Plan()
    try:
        plan = planner(host)
        changing_paths = [file.path for file in plan.files if file != host.current().file(file.path)]
        host.disk.check_replaceable(changing_paths)
    except (PolicyError, OSError) as error:
        failures = [*plan.partial_failures, error_message(error)]
        return plan._replace(files=(), interim=(), actions=(), partial_failures=failures)
    return plan
