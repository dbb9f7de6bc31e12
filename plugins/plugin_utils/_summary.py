"""What a playbook found on all its hosts, in a few lines."""

from __future__ import annotations

import shlex
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ..module_utils._base.values import some
from ._effect_lines import EffectLines
from ._wording import MOST_HOSTS, capped, counted, host_count

Results = Mapping[str, Mapping[str, Any]]


def of_validation(results: Results) -> list[str]:
    errors, doubts = (
        _grouped({host: result[kind] for host, result in results.items()}) for kind in ("errors", "doubts")
    )
    lines = [
        f"{kind}: {text}" + ("" if len(hosts) == len(results) else f" (on {some(hosts, MOST_HOSTS)})")
        for kind, found in (("error", errors), ("warning", doubts))
        for text, hosts in found.items()
    ]
    return [*lines, f"{host_count(len(results))}: {counted(len(errors), 'error')}, {counted(len(doubts), 'warning')}"]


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
    lines = [
        f"{host_count(len(results))}: " + ", ".join(f"{count} {state}" for state, count in counts.items() if count)
    ]
    if not any(results.values()):
        lines.append("nothing was checked or changed: --tags or --start-at-task skipped the policy, which is one whole")
    lines += EffectLines(done, check_mode).lines()
    restarts = Counter(result.get("restart") for result in done.values())
    if restarts["done"]:
        verb = "would be" if check_mode else "was"
        lines.append(f"Cockpit {verb} restarted on {host_count(restarts['done'])}, which ends its sessions")
    if restarts["deferred"]:
        lines.append(f"Cockpit's restart is deferred on {host_count(restarts['deferred'])}")
    return lines + _failures(failed) + _way_back(done, inventories)


def of_lock(results: Results, check_mode: bool) -> list[str]:
    """Every host that is left open is named, since someone has to see to it."""
    failed = {host: result for host, result in results.items() if not result or result.get("held_back")}
    done = {host: result for host, result in results.items() if host not in failed}
    asked = dict.fromkeys(name for result in done.values() for name in result["_asked"])
    told = {host: {**result, "effects": ()} for host, result in done.items()}
    reasons = _grouped({host: [result.get("msg", "It was not reached.")] for host, result in failed.items()})
    return [
        f"{host_count(len(results))}: {len(done)} {'would be locked' if check_mode else 'locked'}, {len(failed)} not",
        *([f"the users: {', '.join(asked)}"] if asked else []),
        *EffectLines(told, check_mode).lines(),
        *(f"NOT locked on {', '.join(hosts)}: {reason}" for reason, hosts in reasons.items()),
        *([f"to try those again, add: --limit {shlex.quote(','.join(failed))}"] if failed else []),
    ]


def strangers(results: Results) -> list[str]:
    """The names that none of the locked hosts knows."""
    unknown = [set(result["_unknown"]) for result in results.values() if "_unknown" in result]
    return sorted(set.intersection(*unknown)) if unknown else []


def of_adoption(results: Results) -> list[str]:
    failed = {host: result for host, result in results.items() if "policy" not in result}
    return [
        f"{host_count(len(results))}: {len(results) - len(failed)} adopted" + f", {len(failed)} failed" * bool(failed),
        *capped([f"left out {line}" for line in left_out(results)], "left-out.txt"),
        *_failures(failed),
    ]


def left_out(results: Results, most_hosts: int = MOST_HOSTS) -> list[str]:
    found = _grouped({host: result.get("left_out", ()) for host, result in results.items()})
    return [f"on {some(hosts, most_hosts)}: {text}" for text, hosts in sorted(found.items())]


def _way_back(results: Results, inventories: Sequence[str]) -> list[str]:
    if results and all(result.get("rolled_back") == "" for result in results.values()):
        return ["no host had that change in force"]
    made = (result for result in results.values() if result.get("files") and "rolled_back" not in result)
    ids = {result["transaction"]["id"] for result in made if result["transaction"].get("state") == "confirmed"}
    sources = "".join(f"-i {shlex.quote(source)} " for source in inventories)
    command = f"ansible-playbook {sources}cockpit_fleet.access.rollback -e cockpit_access_change_id="
    return [f"to undo: {command}{change_id}" for change_id in sorted(ids)]


def _failures(failed: Results) -> list[str]:
    messages = _grouped({host: str(result.get("msg", "")).splitlines() or [""] for host, result in failed.items()})
    return [f"failed on {some(hosts, MOST_HOSTS)}: {message}" for message, hosts in messages.items()]


def _grouped(texts: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """For each text, the hosts that have it."""
    hosts = defaultdict(list)
    for host, found in texts.items():
        for text in found:
            hosts[text].append(host)
    return hosts
