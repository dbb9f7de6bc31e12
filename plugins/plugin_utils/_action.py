# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the collection's action plugins share: running a module, handling its failure, and printing lines."""

from __future__ import annotations

import gc
from collections.abc import Callable
from typing import Any

from ansible import constants
from ansible.errors import AnsibleError
from ansible.plugins.action import ActionBase
from ansible.utils.display import Display

from ..module_utils._base.errors import PolicyError

Result = dict[str, Any]


class ModuleAction(ActionBase):
    """An action plugin that runs this collection's modules on the host."""

    def run_module(self, module: str, arguments: Result, task_vars: Result) -> Result:
        """Run one of the collection's modules, and return its result without the copy of its arguments."""
        # Ansible parses every module_utils file to pack the module, which keeps the garbage collector busy. This
        # process is a fork, so the collector would also copy the controller's memory as it visits inherited objects.
        gc.disable()
        try:
            result: Result = self._execute_module(f"cockpit_fleet.access.{module}", arguments, task_vars=task_vars)
        finally:
            gc.enable()
        result.pop("invocation", None)
        return result


def catch_failure(work: Callable[[], Result]) -> Result:
    """Return the result of `work`, or a failed result if it raises an error that is meant for the user."""
    try:
        return work()
    except (AnsibleError, PolicyError) as error:
        return {"failed": True, "msg": str(error)}


def failure_reason(result: Result) -> str:
    """Return why a module failed.

    Standard error comes first, because when sudo or Python fails, Ansible's message says only that there was no result.
    """
    stderr = str(result.get("module_stderr") or "")
    reason = " ".join(stderr.split())
    if not reason:
        reason = str(result.get("msg"))
    if reason.endswith("Missing sudo password"):  # Ansible has no error type for this
        reason += ". Add -K, or set ansible_become_password."
    return reason


def hold_back_failure(result: Result) -> Result:
    """Turn a failed result into a skipped one that is marked `held_back`. Return any other result as it is.

    Ansible then does not print the failure for each host. The playbook's summary prints it once, and the playbook
    fails the host afterwards.
    """
    if not result.get("failed") and not result.get("unreachable"):
        return result
    held_back: Result = {}
    for key in ("changed", "transaction", "warnings"):
        if key in result:
            held_back[key] = result[key]
    held_back.update(skipped=True, held_back=True, msg=failure_reason(result))
    return held_back


def display_lines(lines: list[str]) -> Result:
    """Print plain lines, and return the keys to add to the task's result.

    Plain lines would break the output of a JSON callback. With one, they are returned under `lines` instead.
    """
    if "json" in constants.config.get_config_value("DEFAULT_STDOUT_CALLBACK"):
        return {"lines": lines}
    Display().display("\n".join(lines))
    return {}
