# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The summary of the rollback playbook."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from ..module_utils._base.errors import most_similar
from ..module_utils._base.values import short_list
from ._effect_lines import MAX_NAMES
from ._summary import HostResults, Summary, summarize_rollout

# For each host that does not remember the named change: its `id`, the host's `known_ids`, and `history_is_full`.
MissingChanges = Mapping[str, Mapping[str, Any]]


def summarize_rollback(results: HostResults, check_mode: bool) -> Summary:
    """Return the summary of a rollback. It fails if a change was named, and no host that answered remembers it.

    A change that a host remembers and has already undone is no failure, so that a rollback can be run again.
    """
    answered = {host: result for host, result in results.items() if "rolled_back" in result}
    missing = {host: result["_missing_change"] for host, result in answered.items() if "_missing_change" in result}
    may_have_forgotten = [host for host, change in missing.items() if change["history_is_full"]]

    lines = summarize_rollout(results, check_mode)
    if may_have_forgotten:
        lines.append(
            f"UNKNOWN on {', '.join(may_have_forgotten)}: the change is not in the history, which is full."
            " If it was made there, it is still in force. To be sure, roll out the older policy."
        )
    if not answered:
        return Summary(lines)
    if len(missing) == len(answered):
        return Summary(lines, [_missing_change_failure(missing, all_answered=len(answered) == len(results))])

    # A rollback returns the id of the change that it undid, or "" if it found none.
    undid_something = any(result["rolled_back"] for result in answered.values())
    if not undid_something and not may_have_forgotten and len(answered) == len(results):
        lines.append("no host had that change in force")
    return Summary(lines)


def _missing_change_failure(missing: MissingChanges, all_answered: bool) -> str:
    """Return the failure for a change that no host remembers, with the ids that they do remember."""
    change_id = next(iter(missing.values()))["id"]
    subject = "No host"
    if not all_answered:
        subject = "Apart from the hosts that failed, no host"
    failure = f"cockpit_access_change_id: {subject} remembers a change named {change_id}, so nothing was rolled back."

    host_counts: Counter[str] = Counter()
    for change in missing.values():
        host_counts.update(change["known_ids"])
    if not host_counts:
        return f"{failure} The hosts have no changes in their history."

    # A rollout's id is on many hosts, so it comes before the ids that single hosts made up.
    known_ids = [known_id for known_id, _count in host_counts.most_common()]
    failure += f" The hosts have these changes: {short_list(known_ids, MAX_NAMES)}."
    similar_id = most_similar(change_id, known_ids)
    if similar_id:
        failure += f" The most similar is {similar_id}."
    return failure
