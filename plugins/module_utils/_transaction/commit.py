# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Journal a change, write it, verify it, and undo it on any failure."""

import contextlib
from typing import Callable, ContextManager

from .._base.errors import PolicyError, error_message
from .._host.disk import read_file
from .._host.view import Host
from . import files, journal, revert_program, services, spares, timer, undo
from .files import Relabel
from .journal import ChangeRecord, JournalEntry
from .spares import Spare


def commit(
    host: Host,
    record: ChangeRecord,
    seconds_to_confirm: int,
    relabel: Relabel,
    database_locks: ContextManager[object],
    verify: Callable[[], None],
    final_state: str = journal.CONFIRMED,
) -> None:
    """Write a change's files, run its actions and call `verify`. If anything fails, undo the change and raise.

    An action is any command that has to run after the files are written, such as `systemctl daemon-reload`.

    A change with a deadline stays pending. Unless it is confirmed, a timer undoes it at `record.deadline` or after
    `seconds_to_confirm`, whichever comes first. Any other change gets `final_state` in the journal at once.
    `database_locks` are released as soon as the files are written.
    """
    revert_program.install(is_needed=bool(record.deadline))
    entry = journal.add(record, journal.OPEN)
    try:
        # The locks are released before the actions and the undo, because both may write to a database.
        with database_locks:
            spares.clean_up(entry, record, folders=())  # an entry with this number may have been deleted by hand
            _write_new_files(entry, record, relabel)
            if record.deadline:
                timer.arm(host, entry.number, seconds_to_confirm, record.deadline)
            for index in range(len(record.steps)):
                _take_step(entry, record, index)
        for action in record.actions:
            services.run_action(host, action)
        verify()
        if record.deadline:
            entry.set_state(journal.PENDING)
        else:
            _finish(entry, record, final_state)
    except BaseException as error:
        outcome = _abort(host, entry, record)
        if isinstance(error, (PolicyError, OSError)):
            raise PolicyError(f"{error_message(error)} {outcome}") from None
        raise
    journal.trim()


def confirm_up_to(host: Host, newest: JournalEntry) -> None:
    """Confirm a change and all pending changes before it, since it was shown to work with those in force."""
    for entry in journal.in_state(journal.PENDING):
        if entry.number <= newest.number:
            confirm_one(host, entry)
    journal.trim()


def confirm_one(host: Host, entry: JournalEntry) -> None:
    """Mark one change as confirmed, and remove the timer that would undo it."""
    _finish(entry, entry.read(), journal.CONFIRMED)
    timer.disarm(host, entry.number)
    if journal.in_state(journal.PENDING):
        return
    # The later changes can no longer be undone with this one, so their amendments go too.
    for later_entry in journal.undone_with(entry)[:-1]:
        with contextlib.suppress(PolicyError):
            spares.clean_up(later_entry, later_entry.read(), folders=())


def _write_new_files(entry: JournalEntry, record: ChangeRecord, relabel: Relabel) -> None:
    """Write each new file under a spare name, so that a full disk stops the change before any file is replaced."""
    for index, step in enumerate(record.steps):
        if not step.after.exists:
            continue
        new_path = spares.path(entry, record, index, Spare.NEW)
        try:
            files.create(new_path, step.after)
        except OSError as error:
            # Name the real path in the message, not the spare one.
            raise OSError(error.errno, error.strerror, step.after.path) from None
        relabel(new_path, step.after.path)


def _take_step(entry: JournalEntry, record: ChangeRecord, index: int) -> None:
    """Replace or remove one file, and keep a hard link to the old file for an undo.

    Raise PolicyError if someone has changed the file since it was planned.
    """
    before, after = record.steps[index]
    if read_file(before.path) != before:
        raise PolicyError(f"{before.path} was changed by someone else during this run. Run again.")
    if before.exists:
        with contextlib.suppress(OSError):  # without the link, an undo writes the journal's copy
            files.hard_link(before.path, spares.path(entry, record, index, Spare.OLD))
    if after.exists:
        files.move(spares.path(entry, record, index, Spare.NEW), after.path)
    else:
        files.remove(after.path)


def _finish(entry: JournalEntry, record: ChangeRecord, state: str) -> None:
    """Delete a change's spare files and the folders that it emptied, and give the entry its final state."""
    spares.clean_up(entry, record, record.emptied_folders)
    entry.set_state(state)


def _abort(host: Host, entry: JournalEntry, record: ChangeRecord) -> str:
    """Undo a change that failed, and return the sentences that tell the user how that went."""
    try:
        notes = undo.restore(host, entry, record)
        timer.disarm(host, entry.number)
        entry.set_state(journal.ABORTED)
    except (PolicyError, OSError) as error:
        return f"Undoing the change failed too: {error_message(error)} The next run will finish undoing it."
    return " ".join(["The change was undone.", *notes])
