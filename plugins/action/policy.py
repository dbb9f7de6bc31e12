# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The controller's part of the policy module.

It gathers the role's variables, sends the collection's code and the tasks page along with the arguments, and confirms
a change over a new connection.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ansible.module_utils.parsing.convert_bool import boolean

from ..module_utils._base import importer, values
from ..module_utils._base.errors import Errors, PolicyError
from ..module_utils._base.feature_index import ARGUMENTS
from ..module_utils._engine.keys import KEYS, layers_of
from ..plugin_utils import _repeats
from ..plugin_utils._action import ModuleAction, Result, catch_failure, failure_reason, hold_back_failure
from ..plugin_utils._variables import Variables

PLUGINS_FOLDER = Path(__file__).parents[1]
TASKS_PAGE_FOLDER = PLUGINS_FOLDER / "plugin_utils" / "tasks_page"
# The module gets its code as one argument, which is much faster than Ansible's own packing. It is packed on import,
# because Ansible imports this file once, before it forks for each host.
PACKED_CODE = importer.pack(PLUGINS_FOLDER / "module_utils", excluded=("_adopt", "_audit", "findings.py"))
# A playbook sets this variable when its summary will print the failures.
HOLD_FAILURES_VARIABLE = "__cockpit_access_hold_failures"


class ActionModule(ModuleAction):
    """Runs the policy module, and confirms its change if `auto_confirm` is set."""

    def run(self, tmp: str | None = None, task_vars: Result | None = None) -> Result:
        """Apply the policy to one host, and return the task's result.

        If the playbook's summary will print the failures, a failure is returned as a skipped result marked `held_back`.
        """
        super().run(tmp, task_vars)
        host_vars = task_vars or {}
        if host_vars.get(HOLD_FAILURES_VARIABLE):
            return hold_back_failure(catch_failure(lambda: self._apply(host_vars)))
        try:
            return self._apply(host_vars)
        except PolicyError as error:
            return {"failed": True, "msg": str(error)}

    def _apply(self, task_vars: Result) -> Result:
        """Run the module with its full arguments, confirm the change if needed, and return the task's result."""
        arguments = _with_explicit_empty_values(self._task.args)
        called_by_role = bool(arguments.get("_prefix"))  # the role passes the prefix of its variables' names
        if called_by_role:
            arguments.update(self._arguments_from_variables(task_vars))
        if _wants_tasks_page(arguments):
            arguments["_tasks_page_files"] = _read_tasks_page()

        result = self.run_module("policy", {**arguments, "_code": PACKED_CODE}, task_vars)
        if called_by_role:
            # The audit needs this, so that it does not report a host without a policy as free of drift.
            result["_has_policy"] = bool(arguments["_layers"] or arguments.get("prune"))

        is_pending = result.get("transaction", {}).get("state") == "pending"
        auto_confirm = boolean(arguments.get("auto_confirm", False), strict=False)
        if is_pending and auto_confirm and not self._task.check_mode:
            result.update(self._confirm_or_undo(result["transaction"], arguments.get("restart", True), task_vars))
        return result

    def _arguments_from_variables(self, task_vars: Result) -> Result:
        """Return the module's arguments for the role's variables. Show the warnings, and then raise any errors."""
        variables = Variables(task_vars, self._templar)
        errors = variables.errors()
        settings = variables.settings(errors)
        warnings = variables.warnings(settings)

        # The audit runs this one task in check mode inside a real run. That cannot undo an earlier policy.
        is_audit = self._task.check_mode != task_vars["ansible_check_mode"]
        if not errors and not is_audit:
            host = task_vars["inventory_hostname"]
            warnings += _repeats.record_and_warn(host, variables.policy_layers, settings.get("prune", False))

        for warning in warnings:
            self._display.warning(warning)
        errors.raise_if_any()
        return {**settings, "_layers": variables.policy_layers}

    def _confirm_or_undo(self, transaction: Result, restart: object, task_vars: Result) -> Result:
        """Confirm a pending change over a new connection, and return the keys to update in the task's result.

        A new connection proves that the account can still log in and become root. If that fails, the change is undone.
        """
        change_id = transaction["id"]
        with self._new_connection():
            confirmation = self._run_transaction({"id": change_id, "state": "confirmed"}, task_vars)
        if not confirmation.get("failed"):
            return {"changed": True, "transaction": confirmation["transaction"]}

        # The old connection may still be open. If it is, nobody has to wait for the host's timer to undo the change.
        undo_arguments = {"id": change_id, "state": "rolled_back", "allow_lockout": True, "restart": restart}
        was_undone = not self._run_transaction(undo_arguments, task_vars).get("failed")
        if was_undone:
            outcome = "The change was undone."
            transaction = {**transaction, "state": "reverted", "deadline": None}
        else:
            outcome = f"The host will undo the change by itself at {transaction['deadline']}."

        reason = " ".join(failure_reason(confirmation).split()).rstrip(".")
        message = (
            f"Change {change_id} could not be confirmed over a new connection: {reason}. {outcome}"
            " To cut this account off on purpose, set allow_lockout: true and confirm_within: 0."
        )
        return {"failed": True, "changed": not was_undone, "transaction": transaction, "msg": message}

    def _run_transaction(self, arguments: Result, task_vars: Result) -> Result:
        """Run the transaction module. If the host cannot be reached, return a failed result instead of raising."""
        return catch_failure(lambda: self.run_module("transaction", arguments, task_vars))

    @contextmanager
    def _new_connection(self) -> Iterator[None]:
        """Make the modules that run inside the `with` block log in to the host again. A local connection is kept."""
        connection = self._connection
        if connection.transport == "local":
            yield
        elif connection.transport == "ssh":
            # Bypass the shared connection but leave it open, because it may be needed to undo the change.
            # ssh uses the first value that it reads for an option, so ours goes first.
            original_args = connection.get_option("ssh_args")
            connection.set_option("ssh_args", f"-o ControlPath=none {original_args or ''}")
            try:
                yield
            finally:
                connection.set_option("ssh_args", original_args)
        else:
            connection.reset()
            yield


def _with_explicit_empty_values(task_arguments: Result) -> Result:
    """Return a copy of the arguments in which each policy key that is given but empty is {}, or False for a flag.

    Deleting a key's last entry in YAML leaves null. A module would take null for a key that was not given, and would
    leave the access in place.
    """
    arguments = dict(task_arguments)
    for key in KEYS:
        if key not in arguments or arguments[key] not in (None, "", []):
            continue
        if ARGUMENTS[key]["type"] == "bool":
            arguments[key] = False
        else:
            arguments[key] = {}
    return arguments


def _wants_tasks_page(arguments: Result) -> bool:
    """Return True if an argument or a variable turns tasks_page on. The module reports an invalid value."""
    ignored_errors = Errors()
    layers = layers_of(arguments).get("tasks_page", ())
    return any(ignored_errors.attempt(values.boolean, *layer) for layer in layers)


def _read_tasks_page() -> dict[str, str]:
    """Return the text of each file of the "Delegated tasks" page, by its name."""
    return {path.name: path.read_text("utf-8") for path in sorted(TASKS_PAGE_FOLDER.iterdir())}
