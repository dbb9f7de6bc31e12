# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Combine what the audit learnt about one host into that host's answer for the report."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from ..module_utils._base import labels

Json = dict[str, Any]

NO_POLICY = "The inventory holds no policy for this host, so nothing was checked for drift."
GENERAL_HINT = "Fix the host or the policy."
UNCERTAINTY_PREFIXES = (labels.UNCERTAIN_EXPECTATION, labels.UNCERTAIN_EFFECTS)


def pack_answer(info: Json, plan: Json) -> str:
    """Return one host's answer as JSON text, which Ansible carries more cheaply than nested data.

    `info` is the result of access_info, and `plan` is the result of the policy module in check mode. Either may be a
    failure. The keys are sorted, so hosts with the same answer have the same text.
    """
    was_audited = "users" in info
    policy_failed = bool(plan.get("held_back") or plan.get("failed"))

    findings = list(info.get("findings", []))
    if not was_audited:
        reason = info.get("msg") or "it gave no answer."
        problem = f"The host could not be audited: {reason}"
        findings.append(_finding("not_audited", "high", problem, "Make it reachable, with root, and run again."))
    elif policy_failed:
        problem = f"The policy cannot be applied here: {plan.get('msg')}"
        findings.append(_finding("policy_refused", "high", problem, GENERAL_HINT))
    elif plan.get("files"):
        problem = f"These files differ from the policy: {', '.join(plan['files'])}."
        findings.append(_finding("drift", "high", problem, "Run the rollout playbook."))

    not_judged = list(info.get("not_judged", []))
    warnings = []
    for warning in plan.get("_warnings", ()):
        if warning.startswith(UNCERTAINTY_PREFIXES):
            not_judged.append(warning)
        else:
            warnings.append(warning)
    findings.extend(_warning_findings(warnings, findings))

    drift_checked = False
    if was_audited and not policy_failed:
        drift_checked = plan.get("_has_policy", False)
        if not drift_checked:
            not_judged.append(NO_POLICY)

    answer = {
        "users": info.get("users", {}),
        "groups": info.get("groups", {}),
        "grants": info.get("grants", []),
        "locked": info.get("locked", []),
        "findings": findings,
        "not_judged": not_judged,
        "drift": _drift(plan),
        "drift_checked": drift_checked,
    }
    return json.dumps(answer, sort_keys=True)


def _drift(plan: Json) -> Json | None:
    """Return how the host differs from its policy, or None if no file differs.

    `plan` is the result of the policy module in check mode.
    """
    if not plan.get("files"):
        return None
    # What a rollout would grant is missing now, and what it would take away is extra.
    return {"files": plan["files"], "missing": plan.get("gained", {}), "extra": plan.get("lost", {})}


def _warning_findings(warnings: Sequence[str], other_findings: Sequence[Json]) -> list[Json]:
    """Return a finding for each of the policy's warnings, unless another finding already reports its problem."""
    reported = " ".join(finding["problem"] for finding in other_findings)
    findings = []
    for warning in warnings:
        # A warning's first sentence is the problem, and the rest says how to fix it.
        problem, _separator, hint = warning.removeprefix(labels.EXISTING_SUDOERS_FAULT).partition(". ")
        if problem not in reported:
            findings.append(_finding("policy_warning", "medium", problem.rstrip(".") + ".", hint or GENERAL_HINT))
    return findings


def _finding(kind: str, severity: str, problem: str, hint: str) -> Json:
    """Return a finding in the form of audit.json, which stores the hint under "cure"."""
    return {"kind": kind, "severity": severity, "problem": problem, "cure": hint}
