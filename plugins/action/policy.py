# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The controller's half of the policy module: the role's variables, the page's files, and confirming anew."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ansible.module_utils.parsing.convert_bool import boolean

from ..module_utils._base import importer, values
from ..module_utils._base.errors import Errors, Refusal
from ..module_utils._policy.index import ARGUMENTS
from ..module_utils._policy.keys import KEYS, layers_of
from ..plugin_utils import _repeats
from ..plugin_utils._action import ModuleAction, Result, attempt, cause, held_back
from ..plugin_utils._variables import Variables

# Packed on import, which Ansible does before it forks for each host.
CODE = importer.pack(Path(__file__).parents[1] / "module_utils", leaving=("_adopt", "_audit"))
PAGE = Path(__file__).parents[1] / "plugin_utils" / "tasks_page"
HOLD = "__cockpit_access_hold_failures"


class ActionModule(ModuleAction):
    def run(self, tmp: str | None = None, task_vars: Result | None = None) -> Result:
        super().run(tmp, task_vars)
        variables = task_vars or {}
        if variables.get(HOLD):
            return held_back(attempt(lambda: self._apply(variables)))
        try:
            return self._apply(variables)
        except Refusal as refusal:
            return {"failed": True, "msg": str(refusal)}

    def _apply(self, task_vars: Result) -> Result:
        arguments = dict(self._task.args)
        # A module cannot tell an empty value from a key left out, and deleting a key's last entry leaves one.
        for key in KEYS:
            if key in arguments and arguments[key] in (None, "", []):
                arguments[key] = False if ARGUMENTS[key]["type"] == "bool" else {}
        if arguments.get("_prefix"):
            arguments.update(self._from_variables(task_vars))
        page = layers_of(arguments).get("tasks_page", ())
        if any(Errors().attempt(values.boolean, *layer) for layer in page):
            arguments["_tasks_page_files"] = {path.name: path.read_text("utf-8") for path in sorted(PAGE.iterdir())}
        result = self.call("policy", {**arguments, "_code": CODE}, task_vars)
        if arguments.get("_prefix"):  # for the audit, which must not take no policy for no drift
            result["_has_policy"] = bool(arguments["_layers"] or arguments.get("prune"))
        is_pending = result.get("transaction", {}).get("state") == "pending" and not self._task.check_mode
        if is_pending and boolean(arguments.get("auto_confirm", False), strict=False):
            result.update(self._confirm(result["transaction"], arguments.get("restart", True), task_vars))
        return result

    def _from_variables(self, task_vars: Result) -> Result:
        variables = Variables(task_vars, self._templar)
        errors = variables.errors()
        settings = variables.settings(errors)
        warnings = list(variables.warnings(settings))
        if not errors and self._task.check_mode == task_vars["ansible_check_mode"]:  # an audit takes nothing back
            host = task_vars["inventory_hostname"]
            warnings += _repeats.warnings(host, variables.policy_layers, settings.get("prune", False))
        for warning in warnings:
            self._display.warning(warning)
        errors.refuse()
        return {**settings, "_layers": variables.policy_layers}

    def _confirm(self, pending: Result, restart: object, task_vars: Result) -> Result:
        def settle(**arguments: object) -> Result:
            return attempt(lambda: self.call("transaction", {"id": pending["id"], **arguments}, task_vars))

        with self._new_connection():
            confirmed = settle(state="confirmed")
        if not confirmed.get("failed"):
            return {"changed": True, "transaction": confirmed["transaction"]}
        # The old connection may still be open, and then nobody has to wait for the timer.
        undone = not settle(state="rolled_back", allow_lockout=True, restart=restart).get("failed")
        outcome = (
            "The change was undone." if undone else f"The host will undo the change by itself at {pending['deadline']}."
        )
        return {
            "failed": True,
            "changed": not undone,
            "transaction": {**pending, "state": "reverted", "deadline": None} if undone else pending,
            "msg": f"Change {pending['id']} could not be confirmed over a new connection:"
            f" {' '.join(cause(confirmed).split()).rstrip('.')}. {outcome}"
            " To cut this account off on purpose, set allow_lockout: true and confirm_within: 0.",
        }

    @contextmanager
    def _new_connection(self) -> Iterator[None]:
        connection = self._connection
        if connection.transport != "ssh":
            if connection.transport != "local":
                connection.reset()
            yield
            return
        shared = connection.get_option("ssh_args")
        connection.set_option("ssh_args", f"-o ControlPath=none {shared or ''}")  # ssh obeys the first that it reads
        try:
            yield
        finally:
            connection.set_option("ssh_args", shared)
