# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Check one host's policy without connecting to it."""

from __future__ import annotations

from ansible.plugins.action import ActionBase

from ..module_utils._base.errors import Errors
from ..module_utils._policy import keys, policy, review
from ..plugin_utils._action import Result
from ..plugin_utils._variables import Variables


class ActionModule(ActionBase):
    _requires_connection = False

    def run(self, tmp: str | None = None, task_vars: Result | None = None) -> Result:
        super().run(tmp, task_vars)
        variables = Variables(task_vars or {}, self._templar)
        errors = Errors(reason for reason in variables.errors() if reason not in variables.needing_facts)
        settings = variables.settings(errors)
        whole = policy.Policy(keys.layers_of({"_layers": variables.policy_layers}), errors)
        errors.extend(review.errors(whole, settings.get("allow_lockout", False)))
        doubts = [
            *variables.warnings(settings),
            *(f"{reason} It needs a host's facts, so its key was not checked." for reason in variables.needing_facts),
            *(() if "applications" in variables.unreadable else review.doubts(whole)),
        ]
        return {"changed": False, "errors": list(dict.fromkeys(errors)), "doubts": list(dict.fromkeys(doubts))}
