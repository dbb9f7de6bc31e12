# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The problems that an audit finds on a host, and the things that it cannot judge."""

from typing import Dict, List, Tuple

HIGH = "high"  # someone has, or may have, more access than was intended
MEDIUM = "medium"  # something that was intended does not work
LOW = "low"  # something is only untidy

# The severity of each kind of finding.
SEVERITIES = {
    "conf_discarded": HIGH,
    "connect_to_open": HIGH,
    "deny_list_bypassed": HIGH,
    "grant_overdue": HIGH,
    "lock_incomplete": HIGH,
    "login_gate_bypassed": HIGH,
    "pam_entries_lost": HIGH,
    "record_damaged": HIGH,
    "revocation_incomplete": HIGH,
    "root_equivalent_alias": HIGH,
    "root_not_allowed": HIGH,
    "second_factor_bypassed": HIGH,
    "second_factor_renamed": HIGH,
    "second_sudo": HIGH,
    "sudoers_misread": HIGH,
    "sudoers_syntax": HIGH,
    "writable_by_others": HIGH,
    "admins_cannot_run": MEDIUM,
    "certificate_broken": MEDIUM,
    "certificate_ending": MEDIUM,
    "change_unsettled": MEDIUM,
    "conf_ignored": MEDIUM,
    "grant_overruled": MEDIUM,
    "grant_unusable": MEDIUM,
    "lock_account_changed": MEDIUM,
    "override_broken": MEDIUM,
    "pam_broken": MEDIUM,
    "sudoers_alias_cycle": MEDIUM,
    "sudoers_duplicate_alias": MEDIUM,
    "sudoers_skipped": MEDIUM,
    "sudoers_undefined_alias": MEDIUM,
    "user_missing": MEDIUM,
    "group_missing": LOW,
    "override_ignored": LOW,
    "pam_dead_entry": LOW,
    "wrong_mode": LOW,
}


class Findings:
    """Collects what the checks of one audit report, and drops repeats."""

    def __init__(self) -> None:
        self._hints: Dict[Tuple[str, str], str] = {}  # by kind and problem
        self._uncertainties: List[str] = []

    def add(self, kind: str, problem: str, hint: str) -> None:
        """Record a problem, with a hint on how to fix it. If the same problem is added again, the first hint stays.

        An audit is compared with a saved one by the text of `problem`, so rewording it makes an old finding look new.
        """
        self._hints.setdefault((kind, problem), hint)

    def add_uncertainty(self, *texts: str) -> None:
        """Record things that may affect access, but that the audit cannot judge."""
        self._uncertainties.extend(texts)

    def by_severity(self) -> List[Dict[str, str]]:
        """Return the findings as access_info reports them: the most severe first, and otherwise in the order added."""
        results = []
        for severity in (HIGH, MEDIUM, LOW):
            for (kind, problem), hint in self._hints.items():
                if SEVERITIES[kind] == severity:
                    results.append({"kind": kind, "severity": severity, "problem": problem, "cure": hint})
        return results

    def uncertainties(self) -> List[str]:
        """Return each uncertainty once, in the order added."""
        return list(dict.fromkeys(self._uncertainties))
