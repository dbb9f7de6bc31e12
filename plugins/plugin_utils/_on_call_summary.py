# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The summaries of the grant, revoke and unlock playbooks.

Each names every host that failed or was not reached, because someone must deal with it.
"""

from __future__ import annotations

import shlex
from collections import defaultdict
from collections.abc import Callable, Iterable

from ..module_utils._base.errors import most_similar
from ..module_utils._base.values import short_list, unique
from ._effect_lines import MAX_NAMES, describe_effects
from ._summary import HostResults, Summary, hosts_by_item, names_unknown_everywhere
from ._wording import host_count


def summarize_grant(results: HostResults, check_mode: bool, revoke_command: Callable[[str], str]) -> Summary:
    """Return the summary of a grant. `revoke_command` takes a grant's name, and returns the command that revokes it."""
    succeeded = _succeeded(results)
    lines = [_totals(results, {_tense("granted", check_mode): len(succeeded)})]

    # There is one name, unless the hosts' own variables ask for different grants.
    ends_by_name = {result["_name"]: result["_until"] for result in results.values() if "_name" in result}
    for name, until in ends_by_name.items():
        lines.append(f"the grant is named {name}, and ends at {until}")
    lines += describe_effects(succeeded, check_mode)
    if succeeded and not any(result.get("changed") for result in succeeded.values()):
        lines.append("this grant was already in force, so nothing changed")
    lines += _failure_lines(results, "granted", check_mode)

    failed_hosts = _failed_hosts(results)
    if failed_hosts and ends_by_name:
        retry = _retry_line(failed_hosts)
        if len(ends_by_name) == 1 and not check_mode:  # without the name, the retry would need a revoke of its own
            retry += f" -e cockpit_grant_name={next(iter(ends_by_name))}"
        lines.append(retry)
    if not check_mode:
        for name in ends_by_name:
            lines.append(f"to revoke: {revoke_command(name)}")

    failures = []
    unknown_people = [_describe_person(label) for label in names_unknown_everywhere(succeeded)]
    if unknown_people:
        hint = "Revoke this grant, and give it again with the right name."
        if check_mode:
            hint = "Check the spelling."
        failures.append(f"{_no_host(results)} knows {', '.join(unknown_people)}, so they gain nothing. {hint}")
    return Summary(lines, failures)


def summarize_revoke(results: HostResults, check_mode: bool) -> Summary:
    """Return the summary of a revoke. It fails if hosts answered and none of them had the grant."""
    succeeded = _succeeded(results)
    revoked = [host for host, result in succeeded.items() if result["_revoked"]]
    counts = {_tense("revoked", check_mode): len(revoked), "without that grant": len(succeeded) - len(revoked)}
    lines = [_totals(results, counts)]

    names = unique(result["_name"] for result in succeeded.values())
    other_grants = sorted(hosts_by_item(succeeded, "_other_grants"))
    if revoked:
        lines.append(f"the grant {', '.join(names)} {_tense('revoked', check_mode, 'was ')} on {short_list(revoked)}")
    lines += describe_effects(_changed(succeeded), check_mode)
    if revoked and other_grants:
        lines.append(f"other grants stay in force: {short_list(other_grants, MAX_NAMES)}")
    lines += _failure_lines(results, "revoked", check_mode)
    if _failed_hosts(results):
        lines.append(_retry_line(_failed_hosts(results)))

    if revoked or not succeeded:
        return Summary(lines)
    failure = f"{_no_host(results)} has a grant named {', '.join(names)}. It is misspelt, or has already ended."
    if other_grants:
        failure += f" The hosts have these grants: {short_list(other_grants, MAX_NAMES)}."
        failure += _suggestion(names[0], other_grants)
    else:
        failure += " The hosts have no grants."
    return Summary(lines, [failure])


def summarize_unlock(results: HostResults, check_mode: bool) -> Summary:
    """Return the summary of an unlock. It fails if someone stays locked by the policy, or was locked on no host."""
    succeeded = _succeeded(results)
    unlocked_label = _tense("unlocked", check_mode)
    counts = {unlocked_label: 0, "still locked by the policy": 0, "without such a lock": 0}
    for result in succeeded.values():
        if result["_still_locked"]:
            counts["still locked by the policy"] += 1
        elif result["_unlocked"]:
            counts[unlocked_label] += 1
        else:
            counts["without such a lock"] += 1
    lines = [_totals(results, counts)]

    unlocked = hosts_by_item(succeeded, "_unlocked")
    still_locked = hosts_by_item(succeeded, "_still_locked")
    for user, hosts in unlocked.items():
        lines.append(f"{user} {_tense('unlocked', check_mode, 'was ')} on {short_list(hosts)}")
    lines += describe_effects(_changed(succeeded), check_mode)
    for user, hosts in still_locked.items():
        lines.append(f"{user} STAYS locked by the policy on {', '.join(hosts)}")
    lines += _failure_lines(results, "unlocked", check_mode)
    if _failed_hosts(results):
        lines.append(_retry_line(_failed_hosts(results)))

    failures = []
    if still_locked:
        failures.append(
            f"The policy still locks {', '.join(still_locked)}."
            " Take them out of cockpit_access_locked_users, and roll that out."
        )
    never_locked = [
        user for user in hosts_by_item(succeeded, "_asked") if user not in unlocked and user not in still_locked
    ]
    if never_locked:
        failures.append(_never_locked_failure(results, never_locked))
    return Summary(lines, failures)


def _never_locked_failure(results: HostResults, users: list[str]) -> str:
    """Return the failure for users whom no host had locked, with the users who are locked."""
    failure = (
        f"{_no_host(results)} has a lock on {', '.join(users)}. The name is misspelt, or the lock is already gone."
    )
    locked_users = sorted(hosts_by_item(_succeeded(results), "locked"))
    if not locked_users:
        return f"{failure} Nobody is locked now."
    return (
        f"{failure} These users are locked: {short_list(locked_users, MAX_NAMES)}.{_suggestion(users[0], locked_users)}"
    )


def _succeeded(results: HostResults) -> HostResults:
    """Return the results of the hosts that were reached and did not fail."""
    return {host: result for host, result in results.items() if result and not result.get("held_back")}


def _changed(results: HostResults) -> HostResults:
    """Return the results of the hosts that changed. The warnings of the others only repeat the summary."""
    return {host: result for host, result in results.items() if result.get("changed")}


def _failed_hosts(results: HostResults) -> list[str]:
    """Return the hosts that failed or were not reached."""
    succeeded = _succeeded(results)
    return [host for host in results if host not in succeeded]


def _totals(results: HostResults, counts: dict[str, int]) -> str:
    """Return a line such as "4 hosts: 3 granted, 1 failed". `counts` divides up the hosts that succeeded."""
    all_counts = {**counts, "failed": len(_failed_hosts(results))}
    parts = [f"{count} {label}" for label, count in all_counts.items() if count]
    return f"{host_count(len(results))}: {', '.join(parts)}"


def _failure_lines(results: HostResults, participle: str, check_mode: bool) -> list[str]:
    """Return a line for each reason for a failure, with all its hosts, as in "NOT revoked on a, b: REASON".

    A host that changed before it failed did a part of the work, and its message says what is left.
    """
    hosts_by_failure = defaultdict(list)
    for host in _failed_hosts(results):
        result = results[host]
        extent = "NOT"
        if result.get("changed") and not check_mode:
            extent = "NOT FULLY"
        hosts_by_failure[extent, result.get("msg", "It was not reached.")].append(host)

    lines = []
    for (extent, reason), hosts in hosts_by_failure.items():
        lines.append(f"{extent} {participle} on {', '.join(hosts)}: {reason}")
    return lines


def _retry_line(hosts: Iterable[str]) -> str:
    """Return the line that says how to run the playbook again on these hosts alone."""
    return f"to try those again, add: --limit {shlex.quote(','.join(hosts))}"


def _no_host(results: HostResults) -> str:
    """Return the subject of a sentence about what no host has. Nothing is known about the hosts that failed."""
    if _failed_hosts(results):
        return "Apart from the hosts that failed, no host"
    return "No host"


def _tense(participle: str, check_mode: bool, past_verb: str = "") -> str:
    """Return, for example, "would be revoked" in check mode, and otherwise "revoked" after `past_verb`."""
    if check_mode:
        return f"would be {participle}"
    return past_verb + participle


def _suggestion(name: str, existing_names: Iterable[str]) -> str:
    """Return " Did you mean NAME?" if one of the existing names is similar, and otherwise ""."""
    similar_name = most_similar(name, existing_names)
    if similar_name:
        return f" Did you mean {similar_name}?"
    return ""


def _describe_person(label: str) -> str:
    """Turn `kim` into "the user kim", and `%ops` into "the group ops"."""
    if label.startswith("%"):
        return f"the group {label[1:]}"
    return f"the user {label}"
