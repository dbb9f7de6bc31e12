# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn the results of all hosts into the few lines that a playbook prints at its end."""

from __future__ import annotations

import shlex
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..module_utils._base.values import short_list
from ._action import Result, display_lines
from ._effect_lines import describe_effects
from ._wording import MAX_HOSTS_NAMED, count_with_noun, host_count, limit_lines

# Each host's result, by the host's name. The result is empty for a host that the playbook did not reach.
HostResults = Mapping[str, Mapping[str, Any]]


class Summary(NamedTuple):
    """The lines that a playbook prints at its end, and the reasons, if any, for which the whole run fails."""

    lines: list[str]
    failures: Sequence[str] = ()

    def show(self) -> Result:
        """Print the lines, and return the result of the task that does so."""
        task_result = {"changed": False, **display_lines(self.lines)}
        if self.failures:
            task_result.update(failed=True, msg=" ".join(self.failures))
        return task_result


def summarize_validation(results: HostResults) -> list[str]:
    """Return each error and warning once, and then a line with the totals.

    A message names its hosts unless all hosts have it.
    """
    errors = hosts_by_item(results, "errors")
    warnings = hosts_by_item(results, "policy_warnings")
    lines = []
    for label, hosts_by_message in (("error", errors), ("warning", warnings)):
        for message, hosts in hosts_by_message.items():
            line = f"{label}: {message}"
            if len(hosts) != len(results):
                line += f" (on {short_list(hosts, MAX_HOSTS_NAMED)})"
            lines.append(line)
    error_count = count_with_noun(len(errors), "error")
    warning_count = count_with_noun(len(warnings), "warning")
    lines.append(f"{host_count(len(results))}: {error_count}, {warning_count}")
    return lines


def summarize_rollout(results: HostResults, check_mode: bool, inventories: Sequence[str] = ()) -> list[str]:
    """Return the summary of a rollout or a rollback: totals, effects, restarts, failures, and how to undo it.

    A result that is marked `held_back` is a failure, and an empty one is a host that was not reached. `inventories` go
    into the undo command.
    """
    succeeded = {}
    failed = {}
    for host, result in results.items():
        if result.get("held_back"):
            failed[host] = result
        elif result:
            succeeded[host] = result

    lines = [_rollout_totals(len(results), succeeded, len(failed), check_mode)]
    if not succeeded and not failed:
        lines.append(
            "nothing was checked or changed: --tags or --start-at-task skipped the policy task,"
            " and a policy cannot be applied in part"
        )
    lines += describe_effects(succeeded, check_mode)
    lines += _restart_lines(succeeded, check_mode)
    lines += _failure_lines(failed)
    lines += _undo_lines(succeeded, inventories)
    return lines


def _rollout_totals(total: int, succeeded: HostResults, failed_count: int, check_mode: bool) -> str:
    """Return a line such as "4 hosts: 2 changed, 1 failed, 1 not reached"."""
    changed_hosts = [host for host, result in succeeded.items() if result.get("changed")]
    changed_label = "would change" if check_mode else "changed"
    counts = {
        changed_label: len(changed_hosts),
        "unchanged": len(succeeded) - len(changed_hosts),
        "failed": failed_count,
        "not reached": total - len(succeeded) - failed_count,
    }
    parts = [f"{count} {label}" for label, count in counts.items() if count]
    return f"{host_count(total)}: {', '.join(parts)}"


def _restart_lines(results: HostResults, check_mode: bool) -> list[str]:
    """Return on how many hosts Cockpit was restarted, and on how many its restart was deferred."""
    restarts = Counter(result.get("restart") for result in results.values())
    lines = []
    if restarts["done"]:
        verb = "would be" if check_mode else "was"
        lines.append(f"Cockpit {verb} restarted on {host_count(restarts['done'])}, which ends its sessions")
    if restarts["deferred"]:
        lines.append(f"Cockpit's restart is deferred on {host_count(restarts['deferred'])}")
    return lines


def _undo_lines(results: HostResults, inventories: Sequence[str]) -> list[str]:
    """Return the rollback command for each confirmed change that the run made. A rollback itself gets none."""
    change_ids = set()
    for result in results.values():
        if not result.get("files") or "rolled_back" in result:
            continue
        if result["transaction"].get("state") == "confirmed":
            change_ids.add(result["transaction"]["id"])

    command = "ansible-playbook"
    for inventory in inventories:
        command += f" -i {shlex.quote(inventory)}"
    command += " cockpit_fleet.access.rollback"
    return [f"to undo: {command} -e cockpit_access_change_id={change_id}" for change_id in sorted(change_ids)]


def summarize_lock(results: HostResults, check_mode: bool) -> list[str]:
    """Return the summary of a lock. Every host that was not locked is named, because someone must deal with it."""
    locked = {}
    not_locked = []
    hosts_by_reason = defaultdict(list)
    users = []
    for host, result in results.items():
        if result and not result.get("held_back"):
            locked[host] = {**result, "effects": ()}  # a lock takes all access away, so there is no need to list it
            users.extend(result["_asked"])  # the names that the playbook was asked to lock
        else:
            not_locked.append(host)
            hosts_by_reason[result.get("msg", "It was not reached.")].append(host)

    locked_label = "would be locked" if check_mode else "locked"
    lines = [f"{host_count(len(results))}: {len(locked)} {locked_label}, {len(not_locked)} not"]
    if users:
        lines.append(f"the users: {', '.join(dict.fromkeys(users))}")
    lines += describe_effects(locked, check_mode)
    for reason, hosts in hosts_by_reason.items():
        lines.append(f"NOT locked on {', '.join(hosts)}: {reason}")
    if not_locked:
        lines.append(f"to try those again, add: --limit {shlex.quote(','.join(not_locked))}")
    return lines


def names_unknown_everywhere(results: HostResults) -> list[str]:
    """Return the names in a lock or a grant that are unknown on every host where it was applied.

    Return [] if it was applied nowhere.
    """
    unknown_on_each_host = []
    for result in results.values():
        if "_unknown" in result:
            unknown_on_each_host.append(set(result["_unknown"]))
    if not unknown_on_each_host:
        return []
    return sorted(set.intersection(*unknown_on_each_host))


def summarize_adoption(results: HostResults) -> list[str]:
    """Return the summary of an adoption: totals, what a policy could not express, and failures."""
    failed = {host: result for host, result in results.items() if "policy" not in result}
    totals = f"{host_count(len(results))}: {len(results) - len(failed)} adopted"
    if failed:
        totals += f", {len(failed)} failed"
    left_out = [f"left out {line}" for line in left_out_lines(results)]
    return [totals, *limit_lines(left_out, "left-out.txt"), *_failure_lines(failed)]


def left_out_lines(results: HostResults, max_hosts: int = MAX_HOSTS_NAMED) -> list[str]:
    """Return a line for each thing that adoption left out of the policy, naming up to `max_hosts` of its hosts."""
    lines = []
    for message, hosts in sorted(hosts_by_item(results, "left_out").items()):
        lines.append(f"on {short_list(hosts, max_hosts)}: {message}")
    return lines


def _failure_lines(failed: HostResults) -> list[str]:
    """Return each distinct line of the hosts' error messages once, with the hosts that have it."""
    hosts_by_line = defaultdict(list)
    for host, result in failed.items():
        message_lines = str(result.get("msg", "")).splitlines()
        if not message_lines:
            message_lines = [""]  # the host must still be named
        for line in message_lines:
            hosts_by_line[line].append(host)
    return [f"failed on {short_list(hosts, MAX_HOSTS_NAMED)}: {line}" for line, hosts in hosts_by_line.items()]


def hosts_by_item(results: HostResults, key: str) -> dict[str, list[str]]:
    """Return, for each item in the results' list `key`, the hosts that have it."""
    hosts = defaultdict(list)
    for host, result in results.items():
        for item in result.get(key, ()):
            hosts[item].append(host)
    return hosts
