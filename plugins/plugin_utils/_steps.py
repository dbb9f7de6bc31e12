# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The steps that the collection's playbooks and roles run through the private `playbook_step` action.

A step is a function that takes a StepContext and returns the task's result. STEPS, at the end, lists them.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from ..module_utils._base import values
from ..module_utils._base.errors import Errors, PolicyError, error_message
from ..module_utils._engine import keys, policy
from . import _adopted, _baseline, _on_call_steps, _report, _rollback_summary, _summary
from ._action import Result, catch_failure, display_lines, hold_back_failure
from ._step_context import Step, StepContext
from ._variables import Variables

# The variables that the rollback playbook reads, and the transaction module's option for each.
ROLLBACK_OPTIONS = {"change_id": "id", "allow_lockout": "allow_lockout", "restart": "restart"}
# Ansible reads only the first of these that it finds for a host or a group.
VARS_FILE_SUFFIXES = ("", ".yml", ".yaml", ".json")


def validate(context: StepContext) -> Result:
    """Check one host's policy without connecting to the host. Return `errors`, and `policy_warnings`."""
    variables = Variables(context.task_vars, context.templar)
    errors = Errors()
    for reason in variables.errors():
        if reason not in variables.missing_fact_errors:
            errors.append(reason)
    settings = variables.settings(errors)
    host_policy = policy.Policy(keys.layers_of({"_layers": variables.policy_layers}), errors)
    check = host_policy.check(settings.get("allow_lockout", False))
    errors.extend(check.errors)

    warnings = variables.warnings(settings)
    for reason in variables.missing_fact_errors:
        warnings.append(f"{reason} It needs a host's facts, so its key was not checked.")
    if "applications" not in variables.template_errors:  # otherwise the check ran without the applications
        warnings.extend(check.warnings)
    return {"changed": False, "errors": list(dict.fromkeys(errors)), "policy_warnings": list(dict.fromkeys(warnings))}


def validate_summary(context: StepContext) -> Result:
    """Print each error and warning of all hosts once, and fail if there is an error."""
    results = context.arguments["results"]
    task_result = {"changed": False, **display_lines(_summary.summarize_validation(results))}
    if any(result["errors"] for result in results.values()):
        task_result.update(failed=True, msg="The policy has errors.")
    return task_result


def rollout_summary(context: StepContext) -> Result:
    """Print what a rollout changed on all hosts."""
    inventories = context.task_vars["ansible_inventory_sources"]
    lines = _summary.summarize_rollout(context.arguments["results"], context.check_mode, inventories)
    return {"changed": False, **display_lines(lines)}


def rollback(context: StepContext) -> Result:
    """Roll back the change that the variables name, or else the host's last change.

    The policy's variables are not read, so that a broken policy cannot prevent a rollback.
    """
    variables = Variables(context.task_vars, context.templar, list(ROLLBACK_OPTIONS))
    errors = variables.errors()
    arguments = {"state": "rolled_back"}
    for key, value in variables.settings(errors).items():
        arguments[ROLLBACK_OPTIONS[key]] = value
    errors.raise_if_any()
    return context.run_module("transaction", arguments, context.task_vars)


def rollback_summary(context: StepContext) -> Result:
    """Print what a rollback changed on all hosts, and fail if no host remembers the change that was named."""
    return _rollback_summary.summarize_rollback(context.arguments["results"], context.check_mode).show()


def lock(context: StepContext) -> Result:
    """Lock the users that cockpit_access_lock names.

    No other variable is read. So a broken policy cannot prevent a lock, and an allow_lockout in the inventory cannot
    permit a lock of root or of the connecting account.
    """
    names = _on_call_steps.read_user_names(context, "lock")
    result = context.run_module("user_lock", {"users": names}, context.task_vars)
    return {**result, "_asked": names}


def lock_summary(context: StepContext) -> Result:
    """Print which hosts were locked, and fail if no host knows one of the names."""
    results = context.arguments["results"]
    task_result = {"changed": False, **display_lines(_summary.summarize_lock(results, context.check_mode))}
    unknown_users = _summary.names_unknown_everywhere(results)
    if unknown_users:
        task_result["failed"] = True
        task_result["msg"] = (
            f"No host knows {', '.join(unknown_users)}. If that is misspelt, someone is not locked."
            " Lock the right name, and lift this lock with the unlock playbook."
        )
    return task_result


def adopt_read(context: StepContext) -> Result:
    """Return, under `policy`, a policy that describes what the host has now. The playbook_step module does the work."""
    return context.run_module("playbook_step", {"step": "adopt_read"}, context.task_vars)


def adopt_write(context: StepContext) -> Result:
    """Write the hosts' adopted policies as an inventory folder on the controller."""
    results = json.loads(json.dumps(context.arguments["results"]))  # PyYAML cannot write Ansible's own types
    folder = Path(context.arguments["dest"]).expanduser().absolute()
    files = _adopted.inventory_files(results, context.task_vars["groups"]["all"])
    try:
        _refuse_to_overwrite(folder, files)
        if not context.check_mode:
            for name, text in files.items():
                _create_private_file(folder / name, text)
    except (PolicyError, OSError) as error:
        return {"failed": True, "msg": error_message(error)}

    lines = _summary.summarize_adoption(results)
    if files and context.check_mode:
        lines.append(f"would write {len(files)} files in {folder}")
    elif files:
        lines.append(f"wrote {len(files)} files in {folder}")
    return {"changed": bool(files), **display_lines(lines)}


def _refuse_to_overwrite(folder: Path, names: Iterable[str]) -> None:
    """Raise if the folder has one of these files, or another variables file for the same host or group."""
    for name in names:
        conflicts = [name]
        if name.startswith(("host_vars/", "group_vars/")):
            stem = name.removesuffix(".yml")
            conflicts = [stem + suffix for suffix in VARS_FILE_SUFFIXES]
        for conflict in conflicts:
            path = folder / conflict
            if path.exists() or path.is_symlink():
                hint = f"already has {conflict}, and nothing is overwritten. Name a new folder."
                raise values.invalid("cockpit_access_adopt_dest", str(folder), hint)


def audit_report(context: StepContext) -> Result:
    """Write the audit's files on the controller, also in check mode, and print a summary."""
    folder = Path(os.path.expandvars(context.arguments["dest"])).expanduser()
    try:
        # Read the baseline first, because it may be the audit.json that is about to be replaced.
        baseline = _read_baseline(context.arguments["baseline"], folder)
        report = _report.build_report(context.arguments["results"], baseline)
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in _report.render_files(report):
            _replace_private_file(folder / name, text)
    except PolicyError as error:
        return {"failed": True, "msg": str(error)}
    except OSError as error:
        return {"failed": True, "msg": f"cockpit_audit_dest: {error_message(error)}"}

    lines = _report.summarize(report)
    lines.append(f"the report is {folder / 'audit.html'}")
    return {"changed": True, **display_lines(lines)}


def _read_baseline(path: str, report_folder: Path) -> Result | None:
    """Return the earlier audit to compare with, or None if there is none.

    A job may name its own audit.json as the baseline. On its first run that file is missing, which is no error.
    """
    if not path:
        return None
    own_report = (report_folder / "audit.json").resolve()
    if Path(path).expanduser().resolve() == own_report and not own_report.exists():
        return None
    return _baseline.read(path)


def _create_private_file(path: Path, text: str) -> None:
    """Create a file that only its owner can read. Raise OSError if it exists."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(0o600, exist_ok=False)
    path.write_bytes(text.encode())


def _replace_private_file(path: Path, text: str) -> None:
    """Replace a file atomically with one that only its owner can read."""
    temporary = path.with_name(f".{path.name}.new")
    temporary.unlink(missing_ok=True)
    _create_private_file(temporary, text)
    temporary.replace(path)


def _run_and_hold_failure(step: Step, context: StepContext) -> Result:
    """Run a step on a host. A failure comes back as a skipped result, for the playbook's summary to print."""
    return hold_back_failure(catch_failure(lambda: step(context)))


STEPS: dict[str, Step] = {
    # These run a module on the host.
    "adopt_read": partial(_run_and_hold_failure, adopt_read),
    "grant": partial(_run_and_hold_failure, _on_call_steps.grant),
    "lock": partial(_run_and_hold_failure, lock),
    "revoke": partial(_run_and_hold_failure, _on_call_steps.revoke),
    "rollback": partial(_run_and_hold_failure, rollback),
    "unlock": partial(_run_and_hold_failure, _on_call_steps.unlock),
    # These stay on the controller.
    "adopt_write": adopt_write,
    "audit_report": audit_report,
    "grant_period": _on_call_steps.grant_period,
    "grant_summary": _on_call_steps.grant_summary,
    "lock_summary": lock_summary,
    "revoke_summary": _on_call_steps.revoke_summary,
    "rollback_summary": rollback_summary,
    "rollout_summary": rollout_summary,
    "unlock_summary": _on_call_steps.unlock_summary,
    "validate": validate,
    "validate_summary": validate_summary,
}
