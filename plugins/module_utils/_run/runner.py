"""The bridge between AnsibleModule and the engine."""

import json
import os
from typing import Any, Callable, Dict, List, Optional

from ansible.module_utils.basic import AnsibleModule

from .._base import values
from .._base.errors import Refusal, describe
from .._formats.text import readable
from .._policy.settings import Settings
from .._transaction import locks
from .change import Planner
from .engine import Mode, Result, Run

STATE = {"state": {"type": "str", "choices": ["present", "absent"], "default": "present"}}


class Module(AnsibleModule):
    def log(self, msg: str, log_args: Optional[Dict[str, object]] = None) -> None:
        """Ansible would send every option's value to syslog, and some come from a vault."""
        AnsibleModule.log(self, "Invoked" if log_args else msg)


def settings_spec(*names: str) -> Dict[str, Dict[str, Any]]:
    return {name: spec for name, spec in Settings.argument_spec().items() if name in names}


def apply(module: AnsibleModule, *planners: Planner) -> None:
    transact(module, lambda run: run.apply(planners))


def transact(module: AnsibleModule, work: Callable[[Run], Result], is_lasting: bool = False) -> None:
    def queued(warnings: List[str]) -> Result:
        run = Run(_mode(module)._replace(is_lasting=is_lasting))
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
    # Ansible would send the options back too, and keep a copy for every host.
    if failure:
        module.fail_json(msg=readable(failure), invocation={})
    # Files may hold bytes that are not UTF-8, which Ansible cannot carry.
    module.exit_json(**json.loads(readable(json.dumps(result, ensure_ascii=False))), invocation={})


def _mode(module: AnsibleModule) -> Mode:
    def relabel(new: str, path: str) -> None:
        if module.selinux_enabled():
            context = module.selinux_context(path) if os.path.exists(path) else module.selinux_default_context(path)
            module.set_context_if_different(new, context, False)

    settings = Settings.from_options(module.params)
    return Mode(
        check_mode=module.check_mode,
        diff=module._diff,
        # A module without the option must not carry out a restart that another task deferred.
        restart=settings.restart if "restart" in module.params else None,
        allow_lockout=settings.allow_lockout,
        confirm_within=settings.confirm_within,
        change_id=settings.change_id,
        relabel=relabel,
    )
