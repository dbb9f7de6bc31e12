"""What an audit gathers besides its answers."""

from typing import Dict, List, Tuple

# high: someone has, or may have, more than was meant. medium: something that was meant does not work. low: untidy.
SEVERITIES = {
    "high": """conf_discarded connect_to_open deny_list_bypassed grant_overdue lock_incomplete login_gate_bypassed
        root_equivalent_alias root_not_allowed second_factor_bypassed second_sudo sudoers_misread sudoers_syntax
        pam_entries_lost writable_by_others""",
    "medium": """certificate_broken certificate_ending
        admins_cannot_run change_unsettled conf_ignored grant_overruled grant_unusable override_broken
        pam_broken sudoers_alias_cycle sudoers_duplicate_alias sudoers_skipped sudoers_undefined_alias user_missing""",
    "low": "group_missing override_ignored pam_dead_entry wrong_mode",
}
SEVERITY = {kind: severity for severity, kinds in SEVERITIES.items() for kind in kinds.split()}


class Notes:
    def __init__(self) -> None:
        self._findings: Dict[Tuple[str, str], str] = {}
        self._doubts: Dict[str, None] = {}

    def finding(self, kind: str, problem: str, cure: str) -> None:
        self._findings.setdefault((kind, problem), cure)

    def doubt(self, *texts: str) -> None:
        self._doubts.update(dict.fromkeys(texts))

    @property
    def findings(self) -> List[Dict[str, str]]:
        found = [
            {"kind": kind, "severity": SEVERITY[kind], "problem": problem, "cure": cure}
            for (kind, problem), cure in self._findings.items()
        ]
        return sorted(found, key=lambda one: list(SEVERITIES).index(one["severity"]))

    @property
    def not_judged(self) -> List[str]:
        return list(self._doubts)
