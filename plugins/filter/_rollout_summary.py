# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
name: _rollout_summary
short_description: Internal. Sums up a rollout in a few lines
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
description: Private to this collection's playbooks. It may change in any release.
options:
  _input:
    description: The result for each host, which is empty for one that was not reached.
    type: dict
    required: true
  check_mode:
    description: Whether the run was only a plan.
    type: bool
    required: true
  inventories:
    description: The run's inventory sources, for the command that undoes it.
    type: list
    elements: str
"""

RETURN = r"""
_value:
  description: The lines.
  type: list
  elements: str
"""

import shlex
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

Results = Mapping[str, Mapping[str, Any]]

MOST_LINES = 30
MOST_NAMES = 3


def rollout_summary(results: Results, check_mode: bool, inventories: Sequence[str] = ()) -> list[str]:
    failed = {host: result for host, result in results.items() if result.get("failed") or result.get("unreachable")}
    done = {host: result for host, result in results.items() if result and host not in failed}
    changed = sum(bool(result.get("changed")) for result in done.values())
    counts = {
        "would change" if check_mode else "changed": changed,
        "unchanged": len(done) - changed,
        "failed": len(failed),
        "not reached": len(results) - len(done) - len(failed),
    }
    lines = [f"{_hosts(len(results))}: " + ", ".join(f"{count} {state}" for state, count in counts.items() if count)]
    lines += _capped(_changes(done, "gained", "would gain" if check_mode else "gained"))
    lines += _capped(_changes(done, "lost", "would lose" if check_mode else "lost"))
    deferred = sum(result.get("restart") == "deferred" for result in done.values())
    lines += [f"Cockpit's restart is deferred on {_hosts(deferred)}"] if deferred else []
    return lines + _capped(_failures(failed)) + _way_back(done, inventories)


def _way_back(results: Results, inventories: Sequence[str]) -> list[str]:
    if results and all(result.get("rolled_back") == "" for result in results.values()):
        return ["no host had that change in force"]
    made = (result for result in results.values() if result.get("files") and "rolled_back" not in result)
    ids = {result["transaction"]["id"] for result in made if result["transaction"].get("state") == "confirmed"}
    sources = "".join(f"-i {shlex.quote(source)} " for source in inventories)
    command = f"ansible-playbook {sources}cockpit_fleet.access.rollback -e cockpit_access_change_id="
    return [f"to undo: {command}{change_id}" for change_id in sorted(ids)]


def _changes(results: Results, key: str, verb: str) -> list[str]:
    counts: dict[tuple[str, str], int] = defaultdict(int)
    for result in results.values():
        for kind, holders in result.get(key, {}).items():
            for name, held in holders.items():
                counts[f"{kind[:-1]} {name}", ", ".join(held)] += 1
    return [f"{who} {verb} {what} on {_hosts(count)}" for (who, what), count in sorted(counts.items())]


def _failures(failed: Results) -> list[str]:
    by_message = defaultdict(list)
    for host, result in failed.items():
        by_message[str(result.get("msg", ""))].append(host)
    return [f"failed on {_some(hosts)}: {message}" for message, hosts in by_message.items()]


def _hosts(count: int) -> str:
    return f"{count} host" + "s" * (count != 1)


def _some(hosts: Sequence[str]) -> str:
    rest = len(hosts) - MOST_NAMES
    return ", ".join(hosts[:MOST_NAMES]) + (f" and {rest} more" if rest > 0 else "")


def _capped(lines: list[str]) -> list[str]:
    rest = len(lines) - MOST_LINES
    return lines[:MOST_LINES] + ([f"... and {rest} more lines like these; -v shows every host"] if rest > 0 else [])


class FilterModule:
    def filters(self) -> dict[str, Callable[..., object]]:
        return {"_rollout_summary": rollout_summary}
