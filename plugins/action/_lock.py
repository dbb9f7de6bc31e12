# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The lock playbook's task."""

from __future__ import annotations

from ..module_utils._areas.locked_users import LockedUsersArea
from ..module_utils._base import values
from ..module_utils._base.errors import Refusal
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
        errors = variables.errors()
        layers = [Layer(*pair) for pair in sorted(variables.layers.get("lock", {}).items())]
        users = LockedUsersArea({"locked_users": layers}, errors).locked_users
        errors.refuse()
        if not users:
            raise Refusal(f"{PREFIX}lock names nobody. Give the users, as in: -e {PREFIX}lock=lee,kim")
        if "_raw_params" in task_vars:
            cure = (
                f"was split off at a blank, and would not be locked. Leave out blanks, as in: -e {PREFIX}lock=lee,kim"
            )
            raise values.refused("--extra-vars", str(task_vars["_raw_params"]), cure)
        names = list(map(str, users))
        return {**self.call("user_lock", {"users": names}, task_vars), "_asked": names}
