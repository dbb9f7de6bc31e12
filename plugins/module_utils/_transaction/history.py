# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find a past change, to confirm it or to plan its rollback."""

import contextlib
from typing import Callable, List, Optional, Set, Tuple

from .._base.errors import PolicyError
from .._base.plan import Plan, reversed_actions
from .._host.view import Host
from . import journal
from .journal import ChangeRecord, JournalEntry


def find_changes(change_id: Optional[str]) -> List[Tuple[JournalEntry, ChangeRecord]]:
    """Return the changes with this id, newest first. If the id is None, return only the last change.

    A search by id passes over damaged entries, so that they do not keep other changes from being found.
    """
    entries = list(reversed(journal.entries()))
    if not change_id:
        entries = entries[:1]
    changes = []
    for entry in entries:
        try:
            record = entry.read()
        except journal.DamagedEntryError:
            if change_id:
                continue
            raise
        if change_id is None or change_id == record.id:
            changes.append((entry, record))
    return changes


def undone_numbers() -> Set[int]:
    """Return the numbers of the changes that were reverted or rolled back.

    A rollback that was itself undone does not count, because the change that it rolled back is in force again.
    """
    numbers: Set[int] = set()
    for entry in reversed(journal.entries()):
        if entry.state == journal.REVERTED:
            numbers.add(entry.number)
        elif entry.number not in numbers:
            with contextlib.suppress(journal.DamagedEntryError):
                rolled_back = entry.read().undoes
                if rolled_back:  # the number of the change that this one rolls back
                    numbers.add(rolled_back)
    return numbers


def rollback_plan(host: Host, record: ChangeRecord, reconcile: Callable[[Host], Host]) -> Plan:
    """Plan the rollback of a change: a new change made of its steps in reverse. Refuse if its files were edited since.

    `reconcile` takes a view of the host, and returns that view after the updates that the host makes by itself, such
    as removing an expired grant.
    """
    edited = _edited_paths(host, record, reconcile)
    if edited:
        raise PolicyError(
            f"Rolling back change {record.id} would overwrite later edits to {', '.join(edited)}."
            " Undo those first, or apply the older policy instead."
        )

    # A change may write one path several times. The path's first state is the goal, and the others are interim.
    earlier_states = [step.before for step in reversed(record.steps)]
    originals = record.original_files()
    return Plan(
        files=[file for file in earlier_states if file is originals[file.path]],
        interim=[file for file in earlier_states if file is not originals[file.path]],
        secrets=record.secrets,
        assets=record.assets,
        actions=reversed_actions(record.actions),
        restarts=list(record.restarts),
        databases=record.databases,
        folders=record.made_folders,
    )


def _edited_paths(host: Host, record: ChangeRecord, reconcile: Callable[[Host], Host]) -> List[str]:
    """Return the paths that someone has edited since the change wrote them.

    Two kinds of difference are not edits: a file that one of the change's own commands generates, and what the host
    did by itself, such as removing an expired grant. `reconcile` takes a view of the host, and returns that view with
    those automatic updates made.
    """
    written = {step.after.path: step.after for step in record.steps}
    differing = []
    for path, file in written.items():
        if host.file(path) != file and path not in record.generated_paths:
            differing.append(path)
    if not differing:
        return []
    expected = reconcile(host.with_files(list(written.values())))
    return [path for path in differing if host.file(path) != expected.file(path)]
