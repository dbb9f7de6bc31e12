# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The lock playbook's task."""

from __future__ import annotations

from ..module_utils._areas.locked_users import LockedUsersArea
from ..module_utils._base.errors import Errors, Refusal
from ..module_utils._base.fields import Layer
from ..plugin_utils._action import ModuleAction, Result, attempt, held_back
from ..plugin_utils._variables import PREFIX, Variables


class ActionModule(ModuleAction):
    def run(self, tmp: str | None = None, task_vars: Result | None = None) -> Result:
        super().run(tmp, task_vars)
        return held_back(attempt(lambda: self._lock(task_vars or {})))

    def _lock(self, task_vars: Result) -> Result:
        """Neither a broken policy nor an inventory's allow_lockout has any say."""
        variables = Variables(task_vars, self._templar, ["lock"])
        errors = Errors(reason for reasons in variables.unreadable.values() for reason in reasons)
        layers = [Layer(*pair) for pair in sorted(variables.layers.get("lock", {}).items())]
        users = LockedUsersArea({"locked_users": layers}, errors).locked_users
        errors.refuse()
        if not users:
            raise Refusal(f"{PREFIX}lock names nobody. Give the users, as in: -e {PREFIX}lock=lee,kim")
        return self.call("user_lock", {"users": list(map(str, users))}, task_vars)
