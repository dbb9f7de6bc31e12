# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Put back what a journal entry replaced: after a failure, after a kill, or when its timer fires."""

import contextlib
import time
from typing import Container, Dict, List, Sequence, Set, Tuple

from .._base import times
from .._base.errors import PolicyError, error_message
from .._base.paths import RECONCILE_PROGRAM
from .._base.plan import File, reversed_actions
from .._formats import marker
from .._formats.text import to_text
from .._host.disk import read_file
from .._host.view import Host
from . import files, journal, locks, services, spares, timer
from .journal import ChangeRecord, JournalEntry
from .spares import Spare

# No rule depends on a file in here, so a step that fails there does not hold up the steps in /etc.
RECORDS_FOLDER = "/var/"


def revert_from(host: Host, oldest: JournalEntry) -> List[str]:
    """Undo a change and the later ones that were built on it. Return notes for the user.

    If a part cannot be undone, undo the rest and raise PolicyError. Calling this again then finishes the work.
    """
    if oldest.state != journal.OPEN:
        try:
            oldest.set_state(journal.OPEN)  # if this process is killed, the next run goes on from here
        except OSError:
            oldest.note_state(journal.OPEN)

    failures = []
    records: Dict[JournalEntry, ChangeRecord] = {}
    for entry in journal.undone_with(oldest):
        try:
            records[entry] = spares.read_amended(entry)
        except (PolicyError, OSError) as error:
            failures.append(error_message(error))

    notes = []
    for entry, record in records.items():
        if entry.has_noted_state(journal.REVERTED):
            continue  # an earlier attempt got this far, and its restarts must not be repeated
        try:
            notes += [f"Change {record.id} was undone.", *restore(host, entry, record, _older_files(records, entry))]
            entry.note_state(journal.REVERTED)
        except (PolicyError, OSError) as error:
            failures.append(f"Change {record.id} is not wholly undone: {error_message(error)}")

    # The entries say whose sessions must end. So they keep their state, and are tried again, until that has worked.
    numbers = [str(entry.number) for entry in records]
    session_notes, have_sessions_ended = _reconcile(host, numbers, "--no-tidying")
    if failures or not have_sessions_ended:
        raise PolicyError(" ".join([*failures, *session_notes]))
    for entry in records:
        entry.set_state(journal.REVERTED)
        timer.disarm(host, entry.number)

    # If tidying up fails, the program has itself retried.
    tidying_notes, _is_tidy = _reconcile(host, numbers)
    return list(dict.fromkeys([*notes, *session_notes, *tidying_notes]))


def restore(host: Host, entry: JournalEntry, record: ChangeRecord, older_files: Container[File] = ()) -> List[str]:
    """Put back the files of one change, and take back its actions. Return notes for the user.

    A command that fails becomes a note, and does not stop the undo. A file that is among `older_files` stays, because
    an earlier attempt has already undone it further than this change.
    """
    notes = _restore_steps(entry, record, older_files)
    spares.clean_up(entry, record, record.made_folders)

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


def _older_files(records: Dict[JournalEntry, ChangeRecord], entry: JournalEntry) -> Set[File]:
    """Return the files as they were before the changes that are older than `entry`."""
    older_files: Set[File] = set()
    for other_entry, record in records.items():
        if other_entry.number < entry.number:
            older_files.update(record.original_files().values())
    return older_files


def _reconcile(host: Host, undone_numbers: Sequence[str], *options: str) -> Tuple[List[str], bool]:
    """Run the host's reconcile program, if it has one. Return its notes, and whether it succeeded."""
    if not undone_numbers or not host.disk.is_file(RECONCILE_PROGRAM):
        return [], True
    output = host.run([host.python(), "-I", RECONCILE_PROGRAM, *options, "--undone", *undone_numbers])
    return (output.stdout + output.stderr).splitlines(), output.ok


def _restore_steps(entry: JournalEntry, record: ChangeRecord, older_files: Container[File]) -> List[str]:
    """Undo the steps, last first, so that each state on the way is one that the change itself passed through.

    The first error under /var is raised only after the other steps are undone.
    """
    notes = []
    postponed_errors = []
    for index in reversed(range(len(record.steps))):
        step = record.steps[index]
        path = step.after.path
        current = read_file(path)
        if current in older_files and current != step.after:
            continue
        try:
            with contextlib.ExitStack() as held_locks:
                # A database that is not as the change left it is not rewritten, so it needs no lock.
                if path in record.databases and current == step.after:
                    held_locks.enter_context(locks.esmith_lock(path))
                notes += _restore_step(entry, record, index)
        except (PolicyError, OSError) as error:
            if not path.startswith(RECORDS_FOLDER):
                raise
            postponed_errors.append(error)
    if postponed_errors:
        raise postponed_errors[0]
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

    if not current.exists and _has_expired(step.before):
        return []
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
        saved_path = spares.path(entry, record, index, Spare.EDITED)
        files.discard(saved_path)
        files.hard_link(path, saved_path)
        notes.append(f"{path} had been edited since. The edited file is now {saved_path}.")
    _put_back(entry, record, index, may_overwrite=False)  # that would overwrite the saved edit too
    return notes


def _is_state_of_change(record: ChangeRecord, file: File) -> bool:
    """Return True if the file is just as some step of the change found it or left it."""
    return any(file in (step.before, step.after) for step in record.steps)


def _put_back(entry: JournalEntry, record: ChangeRecord, index: int, may_overwrite: bool = True) -> None:
    """Bring a step's path back to its state before the step.

    The old file itself is used if it is still there, because it has its SELinux label and needs no free space.
    Otherwise, with `may_overwrite`, the present file is overwritten in place if the disk is full.
    """
    before = record.steps[index].before
    old_path = spares.path(entry, record, index, Spare.OLD)
    old_file = read_file(old_path)._replace(path=before.path)
    if _has_expired(before):
        files.remove(before.path)
    elif before.exists and old_file == before:
        files.move(old_path, before.path)
    elif may_overwrite:
        files.put_even_if_full(before)
    else:
        files.put(before)


def _has_expired(file: File) -> bool:
    """Return True if the file's marker gives it an end, and that has passed. Such a file must never come back."""
    until = marker.read(file.path, to_text(file.content or b"")).get("until")
    return bool(until) and str(until) <= times.format_time(time.time())  # times in this format sort as text


def _step_was_taken(entry: JournalEntry, record: ChangeRecord, index: int) -> bool:
    """Return True if the run got as far as this step, which its spare files show. It may have been killed before."""
    if entry.state == journal.CONFIRMED:
        return True  # all steps were taken, and the spare files are deleted
    # A step makes a hard link to the old file, if there is one, and moves the new file away from its spare path.
    if record.steps[index].before.exists:
        return read_file(spares.path(entry, record, index, Spare.OLD)).exists
    return not read_file(spares.path(entry, record, index, Spare.NEW)).exists
