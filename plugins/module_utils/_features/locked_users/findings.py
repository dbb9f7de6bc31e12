# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's check that every locked user is really locked out."""

from ..._base.values import short_list
from ..._host import followed
from ..._model.access import Access
from ..._model.findings import Findings
from . import gaps, state


def check(access: Access, findings: Findings) -> None:
    """Report locked users who can still use a service, locks that follow an id to another name, and damaged records."""
    host = access.host
    locks = state.all_locks(host)
    for name in gaps.present_names(host, locks):
        person = access.person(name)
        problem = gaps.describe_open_services(person)
        if problem:
            findings.add("lock_incomplete", problem, gaps.hint_for_open_services(person))

    locks_now = [followed.look_up_again(host, lock, is_group=False) for lock in locks]
    for sentence in gaps.describe_renamed(locks_now):
        findings.add("lock_account_changed", sentence, gaps.RENAMED_HINT)

    hint = "The locks still hold. Lock anyone again, and the file is written anew from PAM's rules."
    for owner in state.OWNERS:
        path = state.record_path(owner)
        unrecorded_names = state.names_of(state.unrecorded(host, owner))
        if state.stored(host, owner) is None:
            findings.add("record_damaged", f"{path} is damaged.", hint)
        elif unrecorded_names:
            findings.add("record_damaged", f"{path} lacks the lock on {short_list(unrecorded_names)}.", hint)
