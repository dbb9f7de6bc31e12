"""Put back what a journal entry replaced: after a failure, after a kill, or when its timer fires."""

import contextlib
import os
import sys
from typing import List, Sequence

from .._base.errors import Refusal
from .._base.paths import UPKEEP
from .._base.plan import reversed_actions
from .._formats.text import to_bytes
from .._host.machine import Host, read_file
from . import files, journal, locks, services, timer
from .journal import Entry, Record


def spare_path(entry: Entry, record: Record, index: int, kind: str) -> str:
    """Where a step's "new" file waits for its turn, its "old" one for an undo, and an "edited" one for its author."""
    return files.sibling(record.steps[index].after.path, f"{entry.number}.{index}.{kind}")


def tidy(entry: Entry, record: Record, empty_folders: Sequence[str] = ()) -> None:
    for index, step in enumerate(record.steps):
        files.discard(files.temporary(step.after.path))
        files.discard(spare_path(entry, record, index, "new"))
        files.discard(spare_path(entry, record, index, "old"))
    for folder in sorted(empty_folders, reverse=True):
        files.prune(folder)


def restore(host: Host, entry: Entry, record: Record) -> List[str]:
    """Walk the steps backwards, so that each state on the way is one that the change itself passed through."""
    with contextlib.ExitStack() as held:
        for database in record.databases:
            if any(step.after == read_file(database) for step in record.steps):
                held.enter_context(locks.esmith(database))
        notes = [note for index in reversed(range(len(record.steps))) for note in _restore_step(entry, record, index)]
    tidy(entry, record, record.made_folders)
    for action in [*reversed_actions(record.actions), *services.restarts_after_undo(host, record.restarts)]:
        try:
            services.perform(host, action)
        except Refusal as refusal:
            notes.append(f"While undoing change {record.id}, {refusal}")
    originals = {step.before.path: step.before for step in reversed(record.steps)}
    for path in set(record.generated) & set(originals):
        if read_file(path) != originals[path]:  # the generator may be the very thing that failed
            files.put(originals[path])
    return notes


def revert_from(host: Host, oldest: Entry) -> List[str]:
    """Undo this change and the later ones, which rest on it."""
    if oldest.state != journal.OPEN:
        oldest.become(journal.OPEN)  # if we are killed, the next run goes on from here
    notes, numbers = [], []
    for entry in reversed(journal.entries()):
        if entry.number >= oldest.number and entry.state != journal.REVERTED:
            record = entry.read()
            notes += [f"Change {record.id} was undone.", *restore(host, entry, record)]
            entry.become(journal.REVERTED)
            timer.disarm(host, entry.number)
            numbers.append(str(entry.number))
    if host.is_file(UPKEEP):  # the old files know nothing of later locks, nor that a grant has ended
        answer = host.run([sys.executable, "-I", UPKEEP, "--undone", *numbers])
        notes += (answer.stdout + answer.stderr).splitlines()
    return notes


def main() -> None:
    """What the timer runs, with its entry's number. With no number, it undoes whatever is unconfirmed."""
    host = Host()
    numbers = [int(word) for word in sys.argv[1:]]
    try:
        with locks.queue():
            due = [entry for entry in journal.in_state(journal.PENDING) if not numbers or entry.number in numbers]
            due += journal.in_state(journal.OPEN)
            notes = revert_from(host, min(due)) if due else ["No change is unconfirmed."]
            for number in numbers:
                timer.disarm(host, number)
    except (Refusal, OSError) as error:
        raise SystemExit(f"Could not undo the change: {error}") from None
    sys.stdout.write("".join(note + "\n" for note in notes))


def _restore_step(entry: Entry, record: Record, index: int) -> List[str]:
    before, after = record.steps[index]
    present = read_file(after.path)
    is_edited = all(present not in step for step in record.steps) and after.path not in record.generated
    if is_edited and (after.path in record.databases or not _was_taken(entry, record, index)):
        return [f"{after.path} was edited by someone else, and was left as it is."]
    if present == before or not (present == after or is_edited or after.path in record.generated):
        return []
    # Half an undo could lock everyone out, so an edit gives way. A link keeps it, and needs no free space.
    notes = []
    if is_edited and present.exists:
        kept = spare_path(entry, record, index, "edited")
        files.discard(kept)
        os.link(to_bytes(after.path), to_bytes(kept), follow_symlinks=False)
        notes.append(f"{after.path} had been edited since. The edited file is now {kept}.")
    # The old file itself, if it is still there, comes back with its label and needs no free space either.
    spare = spare_path(entry, record, index, "old")
    if read_file(spare)._replace(path=before.path) == before and before.exists:
        files.move(spare, before.path)
    else:
        files.put(before)
    return notes


def _was_taken(entry: Entry, record: Record, index: int) -> bool:
    """A run may have been killed before it came to this step."""
    if entry.state == journal.CONFIRMED:
        return True
    if record.steps[index].before.exists:
        return read_file(spare_path(entry, record, index, "old")).exists
    return not read_file(spare_path(entry, record, index, "new")).exists
