# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The steps of the grant, revoke and unlock playbooks.

None of them reads the policy's variables. So a broken policy cannot stop them, and an allow_lockout in the inventory
does not apply to them.
"""

from __future__ import annotations

import time

from ..module_utils._base import times
from ..module_utils._base.errors import Errors, PolicyError
from ..module_utils._features.locked_users.feature import LockedUsersFeature
from . import _grant_request, _on_call_summary
from ._action import Result, catch_failure, hold_back_failure
from ._host_selection import HOSTS_VARIABLE, host_limit, host_pattern, playbook_command
from ._step_context import StepContext, refuse_split_value
from ._variables import PREFIX, Variables
from ._wording import host_count


def grant_period(context: StepContext) -> Result:
    """Check the request before any host is changed, and return the `start` and `until` that all hosts will share."""
    start = int(time.time())
    errors = Errors()
    errors.attempt(_require_named_hosts, context)
    options = errors.attempt(_grant_request.read_grant, context, start)
    if errors or not options:
        return {"failed": True, "msg": "\n".join(errors)}
    return {"changed": False, "start": start, "until": options["until"]}


def _require_named_hosts(context: StepContext) -> None:
    """Raise PolicyError unless --limit or cockpit_access_hosts chose the hosts."""
    if host_limit(context) or host_pattern(context):
        return
    hosts = host_count(len(context.task_vars["ansible_play_hosts_all"]))
    message = (
        f"No hosts were named, so this would give access on the whole inventory ({hosts})."
        f" Add --limit HOSTS, or -e {HOSTS_VARIABLE}=HOSTS. If you mean every host, add --limit all."
    )
    if HOSTS_VARIABLE in context.task_vars:
        message += f" {HOSTS_VARIABLE} has no effect in the inventory."
    raise PolicyError(message)


def grant(context: StepContext) -> Result:
    """Give one host the grant that its variables describe, with the end that `grant_period` has fixed."""
    period = context.arguments["period"]
    options = _grant_request.read_grant(context, period["start"])
    if times.to_seconds(options["until"]) < times.to_seconds(period["until"]):
        raise PolicyError(
            f"This host's variables end the grant at {options['until']}, but the first host's at {period['until']}."
            " One run has one end. Give it with -e, or run the playbook for this host separately."
        )
    options["until"] = period["until"]
    options.setdefault("name", _grant_request.default_name(options))

    result = catch_failure(lambda: context.run_module("grant", options, context.task_vars))
    if not result.get("failed") and any(given["ended"] for given in _grants_named(result, options["name"])):
        result["failed"] = True
        result["msg"] = (
            f"By this host's clock it is already past {options['until']}, so the grant gives nothing."
            " Check the clock, or give a later end."
        )
    # A host that failed may have the grant all the same, so the summary needs its name in any case.
    return {**hold_back_failure(result), "_name": options["name"], "_until": options["until"]}


def _grants_named(result: Result, name: str) -> list[Result]:
    """Return the entries of a module's `grants` that have this name. Others are listed there when they expire."""
    return [given for given in result.get("grants", ()) if given["name"] == name]


def grant_summary(context: StepContext) -> Result:
    """Print who gained what until when, and how to revoke it. Fail if no host knows one of the users or groups."""

    def revoke_command(name: str) -> str:
        return playbook_command(context, "revoke", {_grant_request.PREFIX + "name": name})

    return _on_call_summary.summarize_grant(context.arguments["results"], context.check_mode, revoke_command).show()


def revoke(context: StepContext) -> Result:
    """Revoke the grant that cockpit_grant_name names."""
    name = _grant_request.read_name_to_revoke(context)
    result = context.run_module("grant", {"name": name, "state": "absent"}, context.task_vars)
    return {**result, "_name": name}


def revoke_summary(context: StepContext) -> Result:
    """Print who lost what, and where the grant may still be in force. Fail if no host had it."""
    return _on_call_summary.summarize_revoke(context.arguments["results"], context.check_mode).show()


def unlock(context: StepContext) -> Result:
    """Lift the locks that the lock playbook or the user_lock module put on the users in cockpit_access_unlock."""
    names = read_user_names(context, "unlock")
    result = context.run_module("user_lock", {"users": names, "state": "absent"}, context.task_vars)
    return {**result, "_asked": names}


def unlock_summary(context: StepContext) -> Result:
    """Print who was unlocked where. Fail if someone stays locked by the policy, or was locked nowhere."""
    return _on_call_summary.summarize_unlock(context.arguments["results"], context.check_mode).show()


def read_user_names(context: StepContext, key: str) -> list[str]:
    """Return the users in the variable cockpit_access_KEY. Raise PolicyError if the list is empty or incomplete."""
    variables = Variables(context.task_vars, context.templar, [key])
    errors = variables.errors()
    users = LockedUsersFeature({"locked_users": variables.layers_of_key(key)}, errors).locked_users
    errors.raise_if_any()

    example = f"-e {PREFIX}{key}=lee,kim"
    if not users:
        raise PolicyError(f"{PREFIX}{key} names nobody. Give the users, as in: {example}")
    refuse_split_value(context, f"Leave out spaces, as in: {example}")
    return [str(user) for user in users]
