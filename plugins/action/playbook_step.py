# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The private action that runs one step of the collection's playbooks and roles."""

from __future__ import annotations

from ..plugin_utils._action import ModuleAction, Result
from ..plugin_utils._step_context import StepContext
from ..plugin_utils._steps import STEPS


class ActionModule(ModuleAction):
    """Runs the function that the task's `step` argument names.

    Ansible opens a connection when a module is first run, so a step that runs no module connects to nothing. The
    exception is the persistent connections of network devices, which Ansible starts early unless the class sets
    `_requires_connection = False`. That cannot be set for one step alone, and some steps do need the host.
    """

    def run(self, tmp: str | None = None, task_vars: Result | None = None) -> Result:
        """Run the function in STEPS that the argument `step` names, and return its result. An unknown name fails."""
        super().run(tmp, task_vars)
        name = self._task.args.get("step")
        if name not in STEPS:
            return {"failed": True, "msg": f"step: {name!r} is unknown. Use one of: {', '.join(STEPS)}."}
        context = StepContext(
            arguments=self._task.args,
            task_vars=task_vars or {},
            templar=self._templar,
            check_mode=self._task.check_mode,
            run_module=self.run_module,
            read_play_vars=self._read_play_vars,
        )
        return STEPS[name](context)

    def _read_play_vars(self) -> Result:
        """Return the variables that the play's `hosts` keyword can see. Those of the inventory are not among them."""
        play_vars: Result = self._task.get_variable_manager().get_vars(play=self._task.get_play())
        return play_vars
