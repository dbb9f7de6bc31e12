# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Put back what a journal entry replaced: after a failure, after a kill, or when its timer fires."""

import contextlib
import enum
import sys
from typing import List, Sequence

from .._base.errors import PolicyError
from .._base.paths import RECONCILE_PROGRAM
from .._base.plan import File, reversed_actions
from .._host.disk import read_file
from .._host.view import Host
from . import files, journal, locks, services, timer
from .journal import ChangeRecord, JournalEntry


class Spare(enum.Enum):
    """The hidden files that a step may have beside its real file. The value is the end of the file's name."""

    NEW = "new"  # the new file, until the step moves it into place
    OLD = "old"  # a hard link to the file that the step replaced, kept for an undo
    EDITED = "edited"  # someone's later edit, which an undo moved aside


def spare_path(entry: JournalEntry, record: ChangeRecord, index: int, kind: Spare) -> str:
    """Return the path of a hidden file beside the file that one step of a change writes or removes.

    `entry` is the change's file in the journal, `record` is its content, and `index` picks the step.
    """
    return files.hidden_sibling(record.steps[index].after.path, f"{entry.number}.{index}.{kind.value}")


def clean_up(entry: JournalEntry, record: ChangeRecord, folders: Sequence[str]) -> None:
    """Delete a change's hidden working files, and then each of `folders` that is empty. Saved edits stay."""
    for index, step in enumerate(record.steps):
        files.discard(files.temporary_path(step.after.path))
        files.discard(spare_path(entry, record, index, Spare.NEW))
        files.discard(spare_path(entry, record, index, Spare.OLD))
    for folder in sorted(folders, reverse=True):  # inner folders first
        files.remove_folder_if_empty(folder)


def revert_from(host: Host, oldest: JournalEntry) -> List[str]:
    """Undo a change and all later ones, which were built on it. Return notes for the user."""
    if oldest.state != journal.OPEN:
        oldest.set_state(journal.OPEN)  # if this process is killed, the next run goes on from here
    notes = []
    undone_numbers = []
    for entry in reversed(journal.entries()):
        if entry.number < oldest.number or entry.state == journal.REVERTED:
            continue
        record = entry.read()
        notes.append(f"Change {record.id} was undone.")
        notes += restore(host, entry, record)
        entry.set_state(journal.REVERTED)
        timer.disarm(host, entry.number)
        undone_numbers.append(str(entry.number))

    # The restored files may lack a later lock, or hold a grant that has ended since.
    if host.disk.is_file(RECONCILE_PROGRAM):
        output = host.run([sys.executable, "-I", RECONCILE_PROGRAM, "--undone", *undone_numbers])
        notes += (output.stdout + output.stderr).splitlines()
    return notes


def restore(host: Host, entry: JournalEntry, record: ChangeRecord) -> List[str]:
    """Put back the files of one change, and take back its actions. Return notes for the user.

    A command that fails becomes a note, and does not stop the undo.
    """
    notes = _restore_steps(entry, record)
    clean_up(entry, record, record.made_folders)

    actions = reversed_actions(record.actions) + services.restarts_after_undo(host, record.restarts)
    for action in actions:
        try:
            services.run_action(host, action)
        except PolicyError as error:
            notes.append(f"While undoing change {record.id}, {error}")

    # The actions should have generated the old files again, but a generator may be the very thing that failed.
    originals = record.original_files()
    for path in set(record.generated_paths) & set(originals):
        if read_file(path) != originals[path]:
            files.put(originals[path])
    return notes


def _restore_steps(entry: JournalEntry, record: ChangeRecord) -> List[str]:
    """Undo the steps, last first, so that each state on the way is one that the change itself passed through."""
    notes = []
    with contextlib.ExitStack() as held_locks:
        for database in record.databases:
            # A database that is not as the change left it is not rewritten, so it needs no lock.
            holds_our_change = any(step.after == read_file(database) for step in record.steps)
            if holds_our_change:
                held_locks.enter_context(locks.esmith_lock(database))
        for index in reversed(range(len(record.steps))):
            notes += _restore_step(entry, record, index)
    return notes


def _restore_step(entry: JournalEntry, record: ChangeRecord, index: int) -> List[str]:
    """Put back the file that one step replaced. Return a note if someone else has edited the file.

    An edited file is saved under a hidden name and replaced. It is left alone if it is a database, or if the run never
    got to this step.
    """
    step = record.steps[index]
    path = step.after.path
    current = read_file(path)
    is_generated = path in record.generated_paths

    if is_generated or _is_state_of_change(record, current):
        # Any other state belongs to another step for the same path, and that step restores it.
        if current != step.before and (is_generated or current == step.after):
            _put_back(entry, record, index)
        return []

    if path in record.databases or not _step_was_taken(entry, record, index):
        return [f"{path} was edited by someone else, and was left as it is."]

    # Half an undo could lock everyone out, so the edit is replaced. A hard link saves it, and needs no free space.
    notes = []
    if current.exists:
        saved_path = spare_path(entry, record, index, Spare.EDITED)
        files.discard(saved_path)
        files.hard_link(path, saved_path)
        notes.append(f"{path} had been edited since. The edited file is now {saved_path}.")
    _put_back(entry, record, index)
    return notes


def _is_state_of_change(record: ChangeRecord, file: File) -> bool:
    """Return True if the file is just as some step of the change found it or left it."""
    return any(file in (step.before, step.after) for step in record.steps)


def _put_back(entry: JournalEntry, record: ChangeRecord, index: int) -> None:
    """Bring a step's path back to its state before the step.

    The old file itself is used if it is still there, because it has its SELinux label and needs no free space.
    """
    before = record.steps[index].before
    old_path = spare_path(entry, record, index, Spare.OLD)
    old_file = read_file(old_path)._replace(path=before.path)
    if before.exists and old_file == before:
        files.move(old_path, before.path)
    else:
        files.put(before)


def _step_was_taken(entry: JournalEntry, record: ChangeRecord, index: int) -> bool:
    """Return True if the run got as far as this step, which its spare files show. It may have been killed before."""
    if entry.state == journal.CONFIRMED:
        return True  # all steps were taken, and the spare files are deleted
    # A step makes a hard link to the old file, if there is one, and moves the new file away from its spare path.
    if record.steps[index].before.exists:
        return read_file(spare_path(entry, record, index, Spare.OLD)).exists
    return not read_file(spare_path(entry, record, index, Spare.NEW)).exists
