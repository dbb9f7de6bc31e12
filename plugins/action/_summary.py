# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Print what a playbook found on all its hosts, as plain lines."""

from __future__ import annotations

from ansible.plugins.action import ActionBase

from ..plugin_utils import _summary
from ..plugin_utils._action import Result, shown


class ActionModule(ActionBase):
    _requires_connection = False

    def run(self, tmp: str | None = None, task_vars: Result | None = None) -> Result:
        super().run(tmp, task_vars)
        results, variables = self._task.args["results"], task_vars or {}
        verdict = {}
        if self._task.args["of"] == "validation":
            lines = _summary.of_validation(results)
            if any(result["errors"] for result in results.values()):
                verdict = {"failed": True, "msg": "The policy has errors."}
        elif self._task.args["of"] == "lock":
            lines = _summary.of_lock(results, self._task.check_mode)
            if _summary.strangers(results):
                names = ", ".join(_summary.strangers(results))
                cure = "Lock the right name, and lift this lock with the user_lock module."
                verdict = {
                    "failed": True,
                    "msg": f"No host knows {names}. If that is misspelt, someone is not locked. {cure}",
                }
        else:
            lines = _summary.of_rollout(results, self._task.check_mode, variables["ansible_inventory_sources"])
        return {"changed": False, **shown(lines), **verdict}
