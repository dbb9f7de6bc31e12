# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The features' plans, joined into the ordered steps of one change."""

from typing import Any, Dict, Iterable, List, Sequence

from .._base.plan import Action, File, HookFunction, Plan, Stage, Step
from .._host.view import Host
from .feature import Planner


class Change:
    """The difference between the host as it is and the host as the planners want it."""

    def __init__(self, current: Host, planners: Iterable[Planner]) -> None:
        """Call each planner in turn, with a view that shows the plans before it. Then sum up what changes."""
        self.host = current  # in the end, the view with all plans
        self.plans: List[Plan] = []
        for planner in planners:
            plan = planner(self.host)
            self.plans.append(plan)
            self.host = self.host.with_plan(plan)

        self.differences: List[Step] = []  # for each file that changes, its present state and its final one
        for path, planned in self.host.planned.items():
            if current.file(path) != planned:
                self.differences.append(Step(current.file(path), planned))
        self.paths = [step.after.path for step in self.differences]
        self._changed_paths = set(self.paths)
        self.active_plans = [plan for plan in self.plans if self._changes_something(plan)]

        self.actions: List[Action] = []
        self.restarts: List[str] = []
        self.folders: List[str] = []  # removed if the change leaves them empty
        self.databases: List[str] = []  # paths that are written under e-smith's lock
        self.secrets: List[str] = []  # paths whose content no diff may show
        self.assets: List[str] = []  # paths whose content would only clutter a diff
        for plan in self.active_plans:
            self.actions += plan.actions
            self.restarts += plan.restarts
            self.folders += plan.folders
            self.databases += self._only_changed(plan.databases)
            self.secrets += self._only_changed(plan.secrets)
            self.assets += self._only_changed(plan.assets)

    def hooks_at(self, stage: Stage) -> List[HookFunction]:
        """Return the plans' functions to call at one stage of the run.

        WRITTEN and RESTARTED check the result of a change, so plans that change nothing are left out of them.
        """
        plans = self.plans
        if stage in (Stage.WRITTEN, Stage.RESTARTED):
            plans = self.active_plans
        functions = []
        for plan in plans:
            functions += plan.hooks_at(stage)
        return functions

    def default_order(self) -> List[File]:
        """Return the final state of each changed file, with all writes before all removals.

        So a new file exists before anything uses it, and an old one goes only once nothing does.
        """
        written = [step.after for step in self.differences if step.after.exists]
        removed = [step.after for step in self.differences if not step.after.exists]
        return written + removed

    def steps(self, order: Sequence[File]) -> List[Step]:
        """Return the steps to take: first to the plans' interim files, and then to the final files in this order.

        Interim files keep the states on the way safe. A write that would change nothing is left out.
        """
        files: List[File] = []
        for plan in self.active_plans:
            files += plan.interim
        files += order

        current = self.host.current()
        reached: Dict[str, File] = {}
        steps = []
        for file in files:
            before = reached.get(file.path) or current.file(file.path)
            if before != file:
                steps.append(Step(before, file))
            reached[file.path] = file
        return steps

    def report(self) -> Dict[str, Any]:
        """Return what the plans add to the module's result."""
        report: Dict[str, Any] = {}
        for plan in self.plans:
            report.update(plan.report)
        return report

    def _changes_something(self, plan: Plan) -> bool:
        """Return True if a plan changes a file, or has an action with an inverse.

        Such an action changes something outside the files, such as an opening in the firewall.
        """
        if any(file.path in self._changed_paths for file in plan.files):
            return True
        return any(action.inverse for action in plan.actions)

    def _only_changed(self, paths: Sequence[str]) -> List[str]:
        return [path for path in paths if path in self._changed_paths]
