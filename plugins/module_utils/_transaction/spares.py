# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The hidden files that lie beside a change's real files until the change is confirmed or undone."""

import enum
import json
from typing import Sequence

from .._base.plan import File, Step
from .._host.disk import read_file
from . import files, journal
from .journal import ChangeRecord, JournalEntry


class Spare(enum.Enum):
    """The hidden files that a step may have beside its real file. The value is the end of the file's name."""

    NEW = "new"  # the new file, until the step moves it into place
    OLD = "old"  # the file that the step replaced, kept for an undo
    AMENDMENT = "amendment"  # a step that replaces the journal's: see `amend`
    EDITED = "edited"  # someone's later edit, which an undo moved aside


def path(entry: JournalEntry, record: ChangeRecord, index: int, kind: Spare) -> str:
    """Return where one step of a change keeps its hidden file of this kind, beside the step's real file.

    `entry` is the change's file in the journal, `record` is its content, and `index` picks the step.
    """
    return files.hidden_sibling(record.steps[index].after.path, f"{entry.number}.{index}.{kind.value}")


def clean_up(entry: JournalEntry, record: ChangeRecord, folders: Sequence[str]) -> None:
    """Delete a change's hidden working files, and then each of `folders` that is empty. Saved edits stay."""
    for index, step in enumerate(record.steps):
        files.discard(files.temporary_path(step.after.path))
        for kind in (Spare.NEW, Spare.OLD, Spare.AMENDMENT):
            files.discard(path(entry, record, index, kind))
    for folder in sorted(folders, reverse=True):  # inner folders first
        files.remove_folder_if_empty(folder)


def amend(entry: JournalEntry, record: ChangeRecord, index: int, step: Step, relabel: files.Relabel) -> None:
    """Make an undo use `step` in place of one of a change's steps.

    The amendment lies beside its file and not in the journal, so it can be written whenever that file can. The file to
    restore is written now too, so that the undo needs no free space.
    """
    stored = {"format": journal.FORMAT, **journal.step_to_json(step)}
    files.put_even_if_full(File(path(entry, record, index, Spare.AMENDMENT), json.dumps(stored).encode(), 0o600))
    old_path = path(entry, record, index, Spare.OLD)
    files.put_even_if_full(step.before._replace(path=old_path))
    if step.before.exists:
        relabel(old_path, step.before.path)


def read_amended(entry: JournalEntry) -> ChangeRecord:
    """Read a journal entry with its amendments applied. An amendment that is damaged is passed over."""
    record = entry.read()
    steps = list(record.steps)
    for index in range(len(steps)):
        content = read_file(path(entry, record, index, Spare.AMENDMENT)).content
        if content is None:
            continue
        try:
            steps[index] = journal.step_from_json(json.loads(content.decode()))
        except (ValueError, KeyError, TypeError):
            continue
    return record._replace(steps=steps)
