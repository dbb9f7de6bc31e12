"""What a playbook found on all its hosts, in a few lines."""

from __future__ import annotations

import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

Results = Mapping[str, Mapping[str, Any]]

MOST_LINES = 30
MOST_NAMES = 3


def of_validation(results: Results) -> list[str]:
    errors, doubts = (
        _grouped({host: result[kind] for host, result in results.items()}) for kind in ("errors", "doubts")
    )
    lines = [
        f"{kind}: {text}" + ("" if len(hosts) == len(results) else f" (on {_some(hosts)})")
        for kind, found in (("error", errors), ("warning", doubts))
        for text, hosts in found.items()
    ]
    return [*lines, f"{_hosts(len(results))}: {_count(len(errors), 'error')}, {_count(len(doubts), 'warning')}"]


def of_rollout(results: Results, check_mode: bool, inventories: Sequence[str] = ()) -> list[str]:
    failed = {host: result for host, result in results.items() if result.get("held_back")}
    done = {host: result for host, result in results.items() if result and host not in failed}
    changed = sum(bool(result.get("changed")) for result in done.values())
    counts = {
        "would change" if check_mode else "changed": changed,
        "unchanged": len(done) - changed,
        "failed": len(failed),
        "not reached": len(results) - len(done) - len(failed),
    }
    lines = [f"{_hosts(len(results))}: " + ", ".join(f"{count} {state}" for state, count in counts.items() if count)]
    if not any(results.values()):
        lines.append("nothing was checked or changed: --tags or --start-at-task skipped the policy, which is one whole")
    lines += _capped(_changes(done, "gained", "would gain" if check_mode else "gained"))
    lines += _capped(_changes(done, "lost", "would lose" if check_mode else "lost"))
    deferred = sum(result.get("restart") == "deferred" for result in done.values())
    lines += [f"Cockpit's restart is deferred on {_hosts(deferred)}"] if deferred else []
    return lines + _failures(failed) + _way_back(done, inventories)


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
    messages = _grouped({host: str(result.get("msg", "")).splitlines() or [""] for host, result in failed.items()})
    return [f"failed on {_some(hosts)}: {message}" for message, hosts in messages.items()]


def _grouped(texts: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """For each text, the hosts that have it."""
    hosts = defaultdict(list)
    for host, found in texts.items():
        for text in found:
            hosts[text].append(host)
    return hosts


def _hosts(count: int) -> str:
    return _count(count, "host")


def _count(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def _some(hosts: Sequence[str]) -> str:
    rest = len(hosts) - MOST_NAMES
    return ", ".join(hosts[:MOST_NAMES]) + (f" and {rest} more" if rest > 0 else "")


def _capped(lines: list[str]) -> list[str]:
    rest = len(lines) - MOST_LINES
    return lines[:MOST_LINES] + ([f"... and {rest} more lines like these; -v shows every host"] if rest > 0 else [])
