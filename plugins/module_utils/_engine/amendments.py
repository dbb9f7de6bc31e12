# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Keep the undo of an unconfirmed change from reversing a lock, a revocation or a grant that came after it.

Both changes may write the same file, such as Cockpit's PAM service. An undo would put back the file from before both.
So the later change is planned once more, on the host as the undo would leave it, and the undo gets that file instead.
"""

from typing import List, Sequence

from .._base.errors import PolicyError, error_message
from .._base.plan import Step
from .._host.view import Host
from .._transaction import journal, spares
from .._transaction.files import Relabel
from .._transaction.journal import ChangeRecord, JournalEntry
from .change import Change
from .feature import Planner


def amend_unsettled(
    without_change: Host, with_change: Host, planners: Sequence[Planner], relabel: Relabel
) -> List[str]:
    """Amend each journal entry that the host may still undo by itself. Return a sentence for each that failed.

    The `planners` have just changed the host from the view `without_change` to the view `with_change`.
    """
    unsettled = journal.in_state(journal.OPEN, journal.PENDING)
    if not unsettled:
        return []
    failures = []
    for entry in journal.undone_with(unsettled[0]):
        try:
            record = spares.read_amended(entry)
        except PolicyError:
            continue  # a damaged entry cannot be undone, so it reverses nothing
        try:
            undone_without_change = without_change.with_files(list(record.original_files().values()))
            undone_with_change = Change(undone_without_change, planners).host
            _amend(entry, record, without_change, with_change, undone_with_change, relabel)
        except (PolicyError, OSError) as error:
            failures.append(
                f"If the unconfirmed change {record.id} is undone, this one may be undone with it: "
                f"{error_message(error)} Or confirm that change."
            )
            break
        without_change, with_change = undone_without_change, undone_with_change
    return failures


def _amend(
    entry: JournalEntry, record: ChangeRecord, without_change: Host, with_change: Host, undone: Host, relabel: Relabel
) -> None:
    """Amend the steps of one entry whose files the later change touches.

    `without_change` and `with_change` show the host just after this entry, without and with the later change. `undone`
    shows it just before this entry, with the later change. A file that someone has edited still counts as edited.
    """
    first_steps = {step.after.path: index for index, step in reversed(list(enumerate(record.steps)))}
    last_steps = {step.after.path: index for index, step in enumerate(record.steps)}
    for index, step in enumerate(record.steps):
        path = step.after.path
        before, after = step
        if index == first_steps[path]:
            before = undone.file(path)
        if index == last_steps[path] and after == without_change.file(path):
            after = with_change.file(path)
        if Step(before, after) != step:
            spares.amend(entry, record, index, Step(before, after), relabel)
