"""What the action plugins that call a module share."""

from __future__ import annotations

import gc
from collections.abc import Callable
from typing import Any

from ansible import constants
from ansible.errors import AnsibleError
from ansible.plugins.action import ActionBase
from ansible.utils.display import Display

from ..module_utils._base.errors import Refusal

Result = dict[str, Any]


class ModuleAction(ActionBase):
    def call(self, module: str, arguments: Result, task_vars: Result) -> Result:
        # Ansible parses every module_utils file to pack the module, which keeps the garbage collector busy.
        # In this fork, its visits to inherited objects would also copy the controller's memory, page by page.
        gc.disable()
        try:
            result: Result = self._execute_module(f"cockpit_fleet.access.{module}", arguments, task_vars=task_vars)
        finally:
            gc.enable()
        result.pop("invocation", None)
        return result


def attempt(work: Callable[[], Result]) -> Result:
    try:
        return work()
    except (AnsibleError, Refusal) as error:
        return {"failed": True, "msg": str(error)}


def cause(result: Result) -> str:
    """When sudo or Python fails, Ansible's own message says only that there was no result."""
    said = " ".join(str(result.get("module_stderr") or "").split()) or str(result.get("msg"))
    return said + ". Add -K, or set ansible_become_password." * said.endswith("Missing sudo password")


def held_back(result: Result) -> Result:
    """A failure that Ansible does not print, because the playbook's summary will."""
    if not result.get("failed") and not result.get("unreachable"):
        return result
    kept: Result = {key: result[key] for key in ("changed", "transaction", "warnings") if key in result}
    return {**kept, "skipped": True, "held_back": True, "msg": cause(result)}


def shown(lines: list[str]) -> Result:
    """Print them plainly, or else return them for a task's result."""
    if "json" in constants.config.get_config_value("DEFAULT_STDOUT_CALLBACK"):  # they would break its format
        return {"lines": lines}
    Display().display("\n".join(lines))
    return {}
