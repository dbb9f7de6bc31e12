# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The controller's half of the policy module: empty values, the page's files, and confirming anew."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ansible.errors import AnsibleError
from ansible.module_utils.parsing.convert_bool import boolean
from ansible.plugins.action import ActionBase

from ..module_utils._base.errors import nearest

Result = dict[str, Any]

PAGE = Path(__file__).parents[1] / "plugin_utils" / "tasks_page"
# A module cannot tell an empty value from a key left out, and deleting a key's last entry leaves one.
EMPTY = {
    **dict.fromkeys(("conf", "applications", "delegations", "admins", "sudoers", "command_roles"), dict),
    **dict.fromkeys(("superuser", "login", "auth_handlers", "reauthorize", "hidden_pages"), dict),
    "tasks_page": bool,
}
ROLE = "cockpit_fleet.access.cockpit_access"
PREFIX = "cockpit_access_"
OTHER_VARIABLES = (
    "conf_exclusive",
    "expect",
    "allow_lockout",
    "restart",
    "change_id",
    "confirm_within",
    "hosts",
    "waves",
    "result",
)


def _misspellings(variables: Result) -> Iterator[str]:
    """A misspelt variable is a key left unset, which would pass for success."""
    known = [*EMPTY, *OTHER_VARIABLES]
    for name in variables:
        key = name.removeprefix(PREFIX)
        meant = nearest(key, known) if name.startswith(PREFIX) and key not in known else ""
        if meant:
            yield f"{name} is no variable of this role, and does nothing. Did you mean {PREFIX}{meant}?"


class ActionModule(ActionBase):
    def run(self, tmp: str | None = None, task_vars: Result | None = None) -> Result:
        super().run(tmp, task_vars)
        arguments = {
            key: EMPTY[key]() if key in EMPTY and value in (None, "", []) else value
            for key, value in self._task.args.items()
        }
        if boolean(arguments.get("tasks_page", False), strict=False):
            arguments["_tasks_page_files"] = {path.name: path.read_text("utf-8") for path in sorted(PAGE.iterdir())}
        result = self._call("policy", arguments, task_vars)
        if self._task._role and self._task._role.get_name() == ROLE:
            for warning in _misspellings(task_vars or {}):
                self._display.warning(warning)
        is_pending = result.get("transaction", {}).get("state") == "pending" and not self._task.check_mode
        if is_pending and boolean(arguments.get("auto_confirm", False), strict=False):
            result.update(self._confirm(result["transaction"], arguments.get("restart", True), task_vars))
        return result

    def _call(self, module: str, arguments: Result, task_vars: Result | None) -> Result:
        # Ansible parses every module_utils file to pack the module, which keeps the garbage collector busy.
        # In this fork, its visits to inherited objects would also copy the controller's memory, page by page.
        gc.disable()
        try:
            result: Result = self._execute_module(f"cockpit_fleet.access.{module}", arguments, task_vars=task_vars)
        finally:
            gc.enable()
        if self._display.verbosity < 3:  # Ansible would keep a copy of the policy for every host
            result.pop("invocation", None)
        return result

    def _try(self, arguments: Result, task_vars: Result | None) -> Result:
        try:
            return self._call("transaction", arguments, task_vars)
        except AnsibleError as error:
            return {"failed": True, "msg": str(error)}

    def _confirm(self, pending: Result, restart: object, task_vars: Result | None) -> Result:
        with self._new_connection():
            confirmed = self._try({"state": "confirmed", "id": pending["id"]}, task_vars)
        if not confirmed.get("failed"):
            return {"changed": True, "transaction": confirmed["transaction"]}
        # The old connection may still be open, and then nobody has to wait for the timer.
        undo = {"state": "rolled_back", "id": pending["id"], "allow_lockout": True, "restart": restart}
        undone = not self._try(undo, task_vars).get("failed")
        cause = " ".join(str(confirmed.get("module_stderr") or confirmed.get("msg")).split())
        outcome = (
            "The change was undone." if undone else f"The host will undo the change by itself at {pending['deadline']}."
        )
        return {
            "failed": True,
            "changed": not undone,
            "transaction": {**pending, "state": "reverted", "deadline": None} if undone else pending,
            "msg": f"Change {pending['id']} could not be confirmed over a new connection: {cause.rstrip('.')}."
            f" {outcome}"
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
