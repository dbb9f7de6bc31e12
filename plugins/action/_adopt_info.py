# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The adopt playbook's question, whose failure waits for the summary."""

from __future__ import annotations

from ..plugin_utils._action import ModuleAction, Result, attempt, held_back


class ActionModule(ModuleAction):
    def run(self, tmp: str | None = None, task_vars: Result | None = None) -> Result:
        super().run(tmp, task_vars)
        return held_back(attempt(lambda: self.call("_adopt_info", {}, task_vars or {})))
