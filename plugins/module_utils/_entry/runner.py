# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The bridge between an Ansible module and the engine."""

import functools
import json
import os
from typing import TYPE_CHECKING, Any, Callable, Dict, List, Optional

from ansible.module_utils.basic import AnsibleModule

from .._base import values
from .._base.errors import PolicyError, error_message
from .._engine.feature import Planner
from .._engine.no_log import secret_values
from .._engine.results import Result
from .._engine.run import Run
from .._engine.settings import RunMode, RunSettings
from .._formats.text import with_latin1_fallback
from .._transaction import locks

if TYPE_CHECKING:
    # Ansible sends a host only the files that it sees imported. The engine loads this one, and the features, by name.
    from . import reconcile

    LOADED_BY_NAME = (reconcile,)

STATE = {"state": {"type": "str", "choices": ["present", "absent"], "default": "present"}}


class Module(AnsibleModule):
    """An AnsibleModule that keeps its options out of the host's log, and masks secrets in its output."""

    def _load_params(self) -> None:
        """Register the secrets before Ansible checks the options, because it echoes them all if one is invalid."""
        AnsibleModule._load_params(self)
        # Ansible goes on to treat an option that is null like one that is left out.
        self.null_options = [name for name, value in self.params.items() if value is None]
        self.no_log_values.update(secret_values(self.params))

    def log(self, msg: str, log_args: Optional[Dict[str, object]] = None) -> None:
        """Log a message, but only "Invoked" in place of Ansible's list of options, since some come from a vault."""
        if log_args:
            msg = "Invoked"
        AnsibleModule.log(self, msg)


def settings_spec(*names: str) -> Dict[str, Dict[str, Any]]:
    """Return the argument spec of some of the options that steer a run."""
    return {name: spec for name, spec in RunSettings.argument_spec().items() if name in names}


def apply(module: AnsibleModule, *planners: Planner) -> None:
    """Apply the planners' change, and exit with its result."""
    transact(module, lambda run: run.apply(planners))


def transact(module: AnsibleModule, work: Callable[[Run], Result], is_independent: bool = False) -> None:
    """Wait for other runs, undo an interrupted one, do the work, and exit with its result.

    For `is_independent`, see RunMode.
    """

    def work_in_queue(warnings: List[str]) -> Result:
        run = Run(run_mode(module, is_independent))
        try:
            with locks.run_lock():
                run.recover()
                return work(run)
        finally:
            warnings.extend(run.warnings)

    answer(module, work_in_queue)


def answer(module: AnsibleModule, work: Callable[[List[str]], Result]) -> None:
    """Exit with the work's result, or fail with its error and no traceback. The work gets a list for its warnings."""
    warnings: List[str] = []
    result: Result = {}
    failure = ""
    try:
        if os.geteuid() != 0:
            raise PolicyError("This module needs root. Set become: true.")
        result = work(warnings)
    except (PolicyError, OSError) as error:
        failure = error_message(error)

    for warning in values.unique(warnings):
        module.warn(with_latin1_fallback(warning))
    # Without the empty invocation, Ansible would send the options back too, and keep a copy for every host.
    if failure:
        module.fail_json(msg=with_latin1_fallback(failure), invocation={})
    # Files may hold bytes that are not UTF-8, which Ansible cannot carry.
    readable_result = json.loads(with_latin1_fallback(json.dumps(result, ensure_ascii=False)))
    module.exit_json(**readable_result, invocation={})


def run_mode(module: AnsibleModule, is_independent: bool = False) -> RunMode:
    """Return how the run behaves, from the module's options and Ansible's check and diff modes."""
    settings = RunSettings.from_options(module.params)
    # A module without the option must not carry out a restart that another task deferred.
    restart = settings.restart if "restart" in module.params else None
    return RunMode(
        check_mode=module.check_mode,
        diff=module._diff,
        restart=restart,
        allow_lockout=settings.allow_lockout,
        confirm_within=settings.confirm_within,
        change_id=settings.change_id,
        is_independent=is_independent,
        relabel=functools.partial(_relabel, module),
    )


def _relabel(module: AnsibleModule, new_path: str, final_path: str) -> None:
    """Give a new file the SELinux label of the file that it replaces, or else the default label for its place."""
    if not module.selinux_enabled():
        return
    if os.path.exists(final_path):
        context = module.selinux_context(final_path)
    else:
        context = module.selinux_default_context(final_path)
    module.set_context_if_different(new_path, context, False)
