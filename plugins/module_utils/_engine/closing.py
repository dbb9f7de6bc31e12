# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A run that takes access away: a lock, a revocation, or the end of a grant.

An ordinary run makes its whole change or none of it. This one depends on as little as possible, and closes whatever it
can: it needs no journal, no free space under /var or /run and no directory, and waits only briefly for anything. What
it cannot close fails the run, and the host tries again by itself.
"""

import functools
from typing import Dict, List, NamedTuple, Sequence

from .._base.errors import ALLOW_LOCKOUT_HINT, PolicyError, error_message
from .._base.plan import File, Plan, Stage, Step
from .._base.values import unique
from .._host.disk import read_file
from .._host.view import Host
from .._transaction import files, journal, locks, services
from . import amendments, host_programs, results, sudo_health, transactions
from .change import Change
from .end_sessions import end_sessions
from .feature import Planner
from .results import Result
from .review import Review
from .run import Run, remember_names
from .settings import RunMode

FIRST_WAIT_SECONDS = 15  # for another run, before access is closed without waiting for it
SECOND_WAIT_SECONDS = 120  # for the same run, before tidying up is left for later


class Steps(NamedTuple):
    """The planners of a closing run. Each succeeds or fails by itself."""

    closing: Sequence[Planner]  # these only take access away, so they are safe whatever else is going on
    tidying: Sequence[Planner] = ()  # these are left out while another change is half done


class Closing:
    """Takes access away, and collects what went wrong instead of stopping at it."""

    def __init__(self, mode: RunMode, warnings: List[str]) -> None:
        self.mode = mode
        self.warnings = warnings
        self.failures: List[str] = []
        self.host = Host(hurried=True)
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

    def run_in_turn(self, steps: Steps, report_effects: bool = True) -> Result:
        """Carry out the steps while no other run works on the host, and keep any later undo from reversing them."""
        planners = list(steps.closing)
        if not journal.interrupted() or self.mode.check_mode:
            planners += steps.tidying
        elif steps.tidying:
            self.failures.append("Tidying up has to wait until an interrupted change is undone.")

        change = self._plan(planners)
        result = self._carry_out(change, report_effects)
        if result["files"] and not self.mode.check_mode:
            self._update_programs(change)
            tolerant_planners = [functools.partial(_plan_or_report, planner) for planner in planners]
            before = change.host.current().with_files(list(self._replaced.values()))
            self.failures += amendments.amend_unsettled(before, change.host, tolerant_planners, self.mode.relabel)
            if self.mode.is_independent:
                result["transaction"] = self._add_to_history(change, result["files"])
        return result

    def run_at_once(self, planners: Sequence[Planner], report_effects: bool = False) -> Result:
        """Carry out planners that only take access away, without waiting for other runs."""
        return self._carry_out(self._plan(planners), report_effects)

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
        if self.failures and not self.mode.check_mode:
            host_programs.retry_reconcile(self.host)

    def _run_past_another(self, steps: Steps) -> Result:
        """Close access although another run is under way. Then wait for that run, which may have reopened it."""
        result = self.run_at_once(steps.closing, report_effects=True)
        if self.mode.check_mode:
            return result
        try:
            with locks.run_lock(SECOND_WAIT_SECONDS, is_urgent=True):
                self.failures.clear()
                self.recover()
                second_result = self.run_in_turn(steps, report_effects=False)
        except locks.StillLockedError as error:
            self.failures.append(f"{error} Then run this again, because that run may reopen what this one closed.")
            return result
        for key in ("files", "ended_sessions"):
            result[key] = unique([*result[key], *second_result[key]])
        result["changed"] = result["changed"] or second_result["changed"]
        return result

    def _plan(self, planners: Sequence[Planner]) -> Change:
        """Plan the change. Raise PolicyError only if it would lock out root or the connecting account."""
        change = Change(self.host.reread(), [functools.partial(_plan_or_report, planner) for planner in planners])
        for plan in change.plans:
            if plan.lockouts and not self.mode.allow_lockout:
                raise PolicyError(" ".join([*plan.lockouts, ALLOW_LOCKOUT_HINT]))
        for plan in change.plans:
            self.warnings += plan.warnings
            self.failures += plan.partial_failures
        return change

    def _carry_out(self, change: Change, report_effects: bool) -> Result:
        """Write the change's files, end the sessions that it names, and check the outcome. Return the result."""
        result = results.initial(change, self.mode)
        if change.paths and report_effects:
            result.update(self._describe_effects(change))
        if not self.mode.check_mode:
            result["files"] = self._write(change)
        result["ended_sessions"] = self._end_sessions(change)
        if not self.mode.check_mode:
            self._run_actions(change)
            self._check_outcome(change)
            remember_names(change.host)
        result["changed"] = bool(result["files"] or result["ended_sessions"])
        result["transaction"] = {}
        result["restart"] = "not_needed"
        return result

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

    def _write(self, change: Change) -> List[str]:
        """Write the plans one after the other, and return the paths that now are as planned."""
        for step in change.differences:
            self._replaced.setdefault(step.before.path, step.before)
        errors: Dict[str, OSError] = {}
        with sudo_health.guarding(change, self.mode, self.failures):
            for plan in change.plans:
                errors.update(self._write_plan(plan))
        for folder in change.folders:
            files.remove_folder_if_empty(folder)

        # An error counts only if it has kept a file from reaching its final state.
        written = [path for path in change.paths if read_file(path) == change.host.file(path)]
        for path, error in errors.items():
            if read_file(path) != change.host.file(path):
                self.failures.append(f"{path} could not be changed: {error_message(error)}")
        return written

    def _write_plan(self, plan: Plan) -> Dict[str, OSError]:
        """Write one plan's files, and then make its removals. Return the errors by path.

        After an error the plan's removals are left out, because what could not be changed may still need those files.
        """
        errors: Dict[str, OSError] = {}
        written_first: List[File] = [*plan.interim, *(file for file in plan.files if file.exists)]
        for file in [*written_first, *(file for file in plan.files if not file.exists)]:
            if errors and not file.exists:
                break
            try:
                if read_file(file.path) != file:
                    files.put_even_if_full(file, self.mode.relabel)
            except OSError as error:
                errors[file.path] = error
        return errors

    def _end_sessions(self, change: Change) -> List[str]:
        """End the sessions that the plans name, and return their users."""
        finders = change.hooks_at(Stage.ENDING_SESSIONS)
        if not finders:
            return []
        try:
            return end_sessions(change.host, finders, self.mode.check_mode)
        except PolicyError as error:
            self.failures.append(str(error))
            return []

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
            host_programs.install(change)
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
