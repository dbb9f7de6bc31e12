# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's check that every timed grant ends on time."""

from ..._base.paths import RECONCILE_PROGRAM
from ..._host.view import Host
from ..._model.findings import Findings
from . import state

GRACE_SECONDS = 60  # how long the timer may take to remove a grant that has ended


def check(host: Host, findings: Findings) -> None:
    """Report each grant that is still stored well after its end, and each active grant that no timer will remove."""
    timed_grants = [grant for grant in state.stored(host).values() if grant.end]
    end_times = sorted({grant.end for grant in timed_grants})
    ends_without_timer = state.stopped_timers(host, end_times)
    for grant in timed_grants:
        hint = f"Run the policy again, and see 'journalctl -u {state.UNIT_PREFIX}-{grant.end}'."
        if grant.end + GRACE_SECONDS < host.now():
            findings.add("grant_overdue", f"The grant {grant.name} ended at {grant.until}, but is still there.", hint)
        elif grant.has_ended(host):
            continue  # the timer may be removing it right now
        elif grant.end in ends_without_timer or not host.disk.is_file(RECONCILE_PROGRAM):
            findings.add("grant_overdue", f"No timer will take the grant {grant.name} away at {grant.until}.", hint)
