# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's check that every grant ends on time, and that what was revoked is gone."""

import os

from ..._base.paths import RECONCILE_PROGRAM
from ..._host.view import Host
from ..._model.findings import Findings
from . import state

GRACE_SECONDS = 60  # how long the timer may take to remove a grant that has ended
LOG_HINT = "Run the policy again, and see 'journalctl -u cockpit-access-*'."


def check(host: Host, findings: Findings) -> None:
    """Report grants that outlast their end or their revocation, grants that no timer will end, and damaged records."""
    for grant in state.stored(host).values():
        if not grant.end:
            continue
        if grant.end + GRACE_SECONDS < host.now():
            problem = f"The grant {grant.name} ended at {grant.until}, but is still there."
            findings.add("grant_overdue", problem, LOG_HINT)
        elif grant.has_ended(host):
            continue  # the timer may be removing it right now
        elif not state.has_timer(host, grant.end) or not host.disk.is_file(RECONCILE_PROGRAM):
            findings.add("grant_overdue", f"No timer will take the grant {grant.name} away at {grant.until}.", LOG_HINT)

    for name in state.revoked_names(host):
        findings.add("revocation_incomplete", f"The grant {name} is revoked, but is not wholly removed.", LOG_HINT)

    damaged_names = state.names_without_record(host)
    for path in host.files_in(state.FOLDER):
        if path.endswith(".json" + state.DAMAGED_SUFFIX):
            damaged_names.append(os.path.basename(path).rpartition(".json")[0])
    for name in damaged_names:
        problem = f"The record of the grant {name} in {state.FOLDER} is damaged or missing."
        findings.add("record_damaged", problem, "The host removes that grant's rules. Give it again, or revoke it.")
