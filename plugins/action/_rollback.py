# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The rollback playbook's task."""

from __future__ import annotations

from ..plugin_utils._action import ModuleAction, Result, attempt, held_back
from ..plugin_utils._variables import Variables

OPTIONS = {"change_id": "id", "allow_lockout": "allow_lockout", "restart": "restart"}


class ActionModule(ModuleAction):
    def run(self, tmp: str | None = None, task_vars: Result | None = None) -> Result:
        super().run(tmp, task_vars)
        return held_back(attempt(lambda: self._roll_back(task_vars or {})))

    def _roll_back(self, task_vars: Result) -> Result:
        variables = Variables(task_vars, self._templar, list(OPTIONS))  # a broken policy must not stand in the way
        errors = variables.errors()
        arguments = {OPTIONS[key]: value for key, value in variables.settings(errors).items()}
        errors.refuse()
        return self.call("transaction", {"state": "rolled_back", **arguments}, task_vars)
