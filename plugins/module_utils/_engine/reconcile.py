# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Bring a host in line with the features' stored records, after time has passed or old files were put back."""

import functools
from typing import List, Optional, Sequence

from .._base.errors import PolicyError
from .._base.paths import RECONCILE_PROGRAM
from .._base.plan import Plan
from .._host.view import Host
from .._transaction import files, journal
from . import registry
from .end_sessions import end_sessions
from .feature import ExpiredAccess
from .registry import Planner
from .run import Run
from .settings import RunMode


def planners(keep_restrictions: bool) -> List[Planner]:
    """Return a planner for each feature that reconciles, followed by those of the features that depend on it.

    With `keep_restrictions`, a restriction that is in force stays, even if files that were put back lack it.
    """
    found: List[Planner] = []
    for feature in registry.overriding("reconcile"):
        found.append(functools.partial(feature.reconcile, keep_restrictions=keep_restrictions))
        found += registry.followers_of(feature.NAME)
    return [functools.partial(_plan_if_needed, planner) for planner in found]


def _plan_if_needed(planner: Planner, host: Host) -> Plan:
    """Call the planner, or return an empty plan if the host has never stored anything to reconcile.

    The reconcile program shows that, since it is installed with the first such record, such as a grant.
    """
    if not host.disk.is_file(RECONCILE_PROGRAM):
        return Plan()
    return planner(host)


def reconcile_host(undone_entry_numbers: Sequence[int]) -> List[str]:
    """Reconcile the host with no controller, and return lines for the log.

    `undone_entry_numbers` are the numbers of the journal entries that an undo has just taken back, if any.
    """
    host = Host()
    before_undo = _host_before_undo(undone_entry_numbers)
    expired = [feature.expired_access(host, before_undo) for feature in registry.overriding("expired_access")]

    run = Run(RunMode(restart=None, irreversible=True))
    try:
        run.recover()
        result = run.apply(planners(keep_restrictions=False), report_effects=False)
    except (PolicyError, OSError):
        _remove_without_transaction(host, expired)
        raise

    finders = [access.find_withdrawn_sessions for access in expired]
    users = result["ended_sessions"] + end_sessions(host, finders, check_mode=False)

    notes: List[str] = []
    for access in expired:
        notes += access.notes
    for user in users:
        notes.append(f"The sessions of {user} were ended.")
    return notes


def _host_before_undo(undone_entry_numbers: Sequence[int]) -> Optional[Host]:
    """Return the host as it was just before the undo, or None if nothing was undone. Nothing is written to disk.

    Features compare it with the present host, to end the sessions of people whose access the undo took away.
    """
    if not undone_entry_numbers:
        return None
    written = []
    for entry in journal.entries():
        if entry.number in undone_entry_numbers:
            written += [step.after for step in entry.read().steps]
    return Host().with_files(written)


def _remove_without_transaction(host: Host, expired: Sequence[ExpiredAccess]) -> None:
    """Take expired access away after the proper run has failed. This needs no free space and no other file."""
    for access in expired:
        for path in access.rule_paths:
            files.discard(path)
    end_sessions(host, [access.find_expired_sessions for access in expired], check_mode=False)
