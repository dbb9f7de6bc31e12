# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Roll a change back on request. A rollback is planned, guarded and journalled like any other change."""

import functools
from typing import List, Optional, Sequence, Tuple

from .._base.plan import Plan
from .._base.values import unique
from .._host.view import Host
from .._transaction import commit, history, journal
from . import reconcile, registry
from .change import Change
from .results import Result
from .run import Run

Found = Tuple[journal.JournalEntry, journal.ChangeRecord]


def roll_back(run: Run, change_id: Optional[str]) -> Result:
    """Roll back the newest change that has this id and is still in force. With no id, roll back the last change.

    With no id, a second call changes nothing, because the last change is then the rollback itself. If several changes
    share an id, each call with that id undoes one more. The result's `rolled_back` is "" if nothing was left to undo.
    """
    found = history.find_changes(change_id)
    in_force = _in_force(found, include_rollbacks=bool(change_id))
    if change_id and not found:
        return _report_missing_change(run, change_id)
    if not in_force:
        return {**run.apply([]), "rolled_back": ""}

    entry, record = in_force[0]
    is_unconfirmed = entry.state == journal.PENDING
    # Once the old files are back, the reconcilers rewrite the rules of grants and user locks to fit the stored records.
    # They normally keep restrictions: a user whom the change locked stays locked. But a change that still waits for
    # confirmation is undone completely, as it would be by its rollback timer.
    reconcilers = reconcile.planners(keep_restrictions=not is_unconfirmed)
    result = run.apply([functools.partial(_plan_rollback, record), *reconcilers], undoes=entry.number)
    if is_unconfirmed and not run.mode.check_mode:
        commit.confirm_one(Host(), entry)  # its timer has nothing left to undo
    if len(in_force) > 1:
        run.warnings.append(
            f"An earlier change is also named {change_id}, and stays in force. Roll back again to undo it."
        )
    return {**result, "rolled_back": record.id}


def _report_missing_change(run: Run, change_id: str) -> Result:
    """Return the result for an id that is not in the history. That is no failure: a rollout may have stopped early.

    With `_missing_change`, the rollback playbook finds out whether any host has the change.
    """
    history_is_full = journal.is_full()
    if history_is_full:
        run.warnings.append(
            f"Change {change_id} is not among the last {journal.HISTORY}. If this host had it, it stays in force."
        )
    known_ids = unique(entry.read().id for entry in reversed(journal.entries()))
    missing_change = {"id": change_id, "known_ids": known_ids, "history_is_full": history_is_full}
    return {**run.apply([]), "rolled_back": "", "_missing_change": missing_change}


def _in_force(changes: Sequence[Found], include_rollbacks: bool) -> List[Found]:
    """Return the changes that have not been undone. Changes that are themselves rollbacks count only if asked for."""
    undone = history.undone_numbers()
    in_force = []
    for entry, record in changes:
        if entry.number in undone:
            continue
        if record.undoes and not include_rollbacks:
            continue
        in_force.append((entry, record))
    return in_force


def _plan_rollback(record: journal.ChangeRecord, host: Host) -> Plan:
    """Plan the reverse of a past change, and let the features add the checks and restarts that it needs."""
    plan = history.rollback_plan(host, record, _reconciled)
    for feature in registry.overriding("complete_rollback"):
        plan = feature.complete_rollback(host, plan, f"Rolling back change {record.id}")
    return plan


def _reconciled(host: Host) -> Host:
    """Return the view after the updates that a host makes by itself, such as removing an expired grant."""
    return Change(host, reconcile.planners(keep_restrictions=True)).host
