"""The bridge between AnsibleModule and the engine."""

import os
from typing import TYPE_CHECKING, Callable, List, Optional

from ansible.module_utils.basic import AnsibleModule

from .._base import values
from .._base.errors import Refusal, describe
from .._formats.text import readable
from .._transaction import locks
from .change import Planner
from .engine import Result, Run, Settings

if TYPE_CHECKING:
    from .guard import Expectations

ID_CURE = "cannot name a change. Use up to 100 letters, digits and '._:+/@-'."
ALLOW_LOCKOUT = {"allow_lockout": {"type": "bool", "default": False}}
RESTART = {"restart": {"type": "bool", "default": True}}
STATE = {"state": {"type": "str", "choices": ["present", "absent"], "default": "present"}}


def apply(module: AnsibleModule, planner: Planner, expectations: "Optional[Expectations]" = None) -> None:
    transact(module, lambda run: run.apply(planner, expectations))


def transact(module: AnsibleModule, work: Callable[[Run], Result]) -> None:
    def queued(warnings: List[str]) -> Result:
        run = Run(_settings(module))
        try:
            with locks.queue():
                run.recover()
                return work(run)
        finally:
            warnings.extend(run.warnings)

    answer(module, queued)


def answer(module: AnsibleModule, work: Callable[[List[str]], Result]) -> None:
    """Exit with the work's result, or with its refusal and no traceback."""
    warnings: List[str] = []
    result, failure = {}, ""
    try:
        if os.geteuid() != 0:
            raise Refusal("This module needs root. Set become: true.")
        result = work(warnings)
    except (Refusal, OSError) as error:
        failure = describe(error)
    for warning in values.unique(warnings):
        module.warn(readable(warning))
    if failure:
        module.fail_json(msg=readable(failure))
    module.exit_json(**result)


def _settings(module: AnsibleModule) -> Settings:
    def relabel(new: str, path: str) -> None:
        if module.selinux_enabled():
            context = module.selinux_context(path) if os.path.exists(path) else module.selinux_default_context(path)
            module.set_context_if_different(new, context, False)

    options = module.params
    seconds = options.get("confirm_within")
    return Settings(
        check_mode=module.check_mode,
        diff=module._diff,
        # A module without the option must not carry out a restart that another task deferred.
        restart=options.get("restart"),
        allow_lockout=options["allow_lockout"],
        confirm_within=values.integer("confirm_within", seconds, 5, 86400) if seconds else 0,
        change_id=values.matching("change_id", options.get("change_id") or "", r"[\w.:+/@-]{0,100}", ID_CURE),
        relabel=relabel,
    )
