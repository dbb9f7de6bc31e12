# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The record of each change, written before the change is. docs/safety.md describes the format.

An entry's state is the end of its file's name, so that changing the state needs no free disk space.
"""

import base64
import contextlib
import json
import os
import re
from typing import Any, Dict, List, Mapping, NamedTuple, Optional, Sequence

from .._base.errors import PolicyError
from .._base.paths import RUN, STATE
from .._base.plan import Action, File, Step
from . import files

FOLDER = STATE + "/journal"
FORMAT = 2
HISTORY = 10  # how many independent entries are kept, and how many others

# The states of an entry.
OPEN = "open"  # being written or undone; a run that finds such an entry undoes it
PENDING = "pending"  # in force until its timer fires
CONFIRMED = "confirmed"
INDEPENDENT = "independent"  # confirmed, and not undone with a pending change before it
REVERTED = "reverted"
# Entries in these two states are not part of the history. They only keep their number from being used again.
ABORTED = "aborted"  # undone by its own run
IRREVERSIBLE = "lasting"  # in force, and not to be undone; only release 1.1.0 wrote these

JsonObject = Dict[str, Any]


class DamagedEntryError(PolicyError):
    """An entry of the journal cannot be read."""


class ChangeRecord(NamedTuple):
    """The content of a journal entry: all that is needed to make a change, and to undo it."""

    id: str
    steps: Sequence[Step]
    actions: Sequence[Action] = ()
    databases: Sequence[str] = ()  # paths that are written under e-smith's lock
    secrets: Sequence[str] = ()  # paths whose content no diff may show
    assets: Sequence[str] = ()  # paths whose content would only clutter a diff
    made_folders: Sequence[str] = ()  # an undo removes these, if they are empty
    emptied_folders: Sequence[str] = ()  # a confirmation removes these, if they are empty
    # For each service, its process id before the change, or None if an undo may not restart the service.
    restarts: Mapping[str, Optional[int]] = {}
    deadline: Optional[int] = None  # when the timer undoes the change, in seconds since 1970
    undoes: Optional[int] = None  # the number of the entry that this one rolls back

    @property
    def generated_paths(self) -> List[str]:
        """The paths of the files that the change's actions generate."""
        paths: List[str] = []
        for action in self.actions:
            paths += action.rewrites
        return paths

    def original_files(self) -> Dict[str, File]:
        """Return, by path, the state of each file before the first step that touched it."""
        return {step.before.path: step.before for step in reversed(self.steps)}


class JournalEntry(NamedTuple):
    """One file of the journal. Entries sort from oldest to newest."""

    number: int
    state: str

    @property
    def path(self) -> str:
        return f"{FOLDER}/{self.number:06}.{self.state}"

    def read(self) -> ChangeRecord:
        """Read the entry's file. Refuse one that is damaged, or in a newer format."""
        try:
            with open(self.path, encoding="ascii") as stream:
                return _record_from_json(_in_current_format(self.path, json.load(stream)))
        except (ValueError, KeyError, TypeError, AttributeError):
            spare_files = f".cockpit-access.{self.number}.*"
            hint = f"Check the files it names by hand, then delete it, and any {spare_files} beside those files."
            raise DamagedEntryError(f"{self.path} is damaged. {hint}") from None

    def set_state(self, state: str) -> None:
        """Rename the entry's file to another state. This object goes on showing the old state."""
        files.move(self.path, JournalEntry(self.number, state).path)

    def note_state(self, state: str) -> None:
        """Note under /run that the entry has reached a state, before or without writing that to the journal."""
        with contextlib.suppress(OSError):
            files.create(self.note_path(state), File(self.note_path(state), b"", 0o600), durable=False)

    def has_noted_state(self, state: str) -> bool:
        """Return True if `note_state` was called with this state since the host started."""
        return os.path.exists(self.note_path(state))

    def note_path(self, state: str) -> str:
        """Return the path of the empty file that `note_state` creates."""
        return f"{RUN}/journal-{self.number}.{state}"


def entries() -> List[JournalEntry]:
    """Return the entries that make up the history, oldest first."""
    return in_state(OPEN, PENDING, CONFIRMED, INDEPENDENT, REVERTED)


def interrupted() -> List[JournalEntry]:
    """Return the entries that are half written or half undone, oldest first."""
    return [entry for entry in in_state(OPEN, PENDING) if entry.state == OPEN or entry.has_noted_state(OPEN)]


def undone_with(oldest: JournalEntry) -> List[JournalEntry]:
    """Return an entry and the later ones that go with it if it is undone, newest first."""
    return [entry for entry in reversed(in_state(OPEN, PENDING, CONFIRMED)) if entry.number >= oldest.number]


def is_full() -> bool:
    """Return True if older entries may have been deleted to make room."""
    return any(len(history) >= HISTORY for history in _histories())


def _histories() -> List[List[JournalEntry]]:
    """Return the independent entries, and apart from them all others. Neither kind pushes the other out."""
    return [in_state(INDEPENDENT), in_state(OPEN, PENDING, CONFIRMED, REVERTED)]


def in_state(*states: str) -> List[JournalEntry]:
    """Return the entries that are in one of these states, oldest first."""
    if not os.path.isdir(FOLDER):
        return []
    matching = []
    for name in os.listdir(FOLDER):
        number, _dot, state = name.partition(".")
        if state in states and re.fullmatch(r"[0-9]+", number):
            matching.append(JournalEntry(int(number), state))
    return sorted(matching)


def add(record: ChangeRecord, state: str) -> JournalEntry:
    """Store a change as a new entry in this state.

    No number is used twice, because the number names the timer, and systemd may remember an earlier timer's name.
    """
    # These entries exist only to keep their numbers taken. The new, higher number does that from now on.
    placeholders = in_state(ABORTED, IRREVERSIBLE)
    used_numbers = [entry.number for entry in entries() + placeholders]
    new_entry = JournalEntry(max(used_numbers, default=0) + 1, state)
    for noted_state in (OPEN, REVERTED):  # an admin may have emptied the journal, so that its numbers start again
        files.discard(new_entry.note_path(noted_state))
    files.put(File(new_entry.path, json.dumps(_record_to_json(record)).encode(), 0o600))
    for placeholder in placeholders:
        files.discard(placeholder.path)
    return new_entry


def trim() -> None:
    """Delete all but the last HISTORY entries of each of the two histories.

    An open or pending entry stays, and so do the later ones, because they would be undone with it.
    """
    for history in _histories():
        for entry in history[:-HISTORY]:
            if entry.state in (OPEN, PENDING):
                break
            files.discard(entry.path)


# The stored format. Other releases read and write these keys, so they do not follow the names of the fields.


def _record_to_json(record: ChangeRecord) -> JsonObject:
    return {
        "format": FORMAT,
        "id": record.id,
        "steps": [step_to_json(step) for step in record.steps],
        "actions": [_action_to_json(action) for action in record.actions],
        "databases": record.databases,
        "secrets": record.secrets,
        "assets": record.assets,
        "made_folders": record.made_folders,
        "emptied_folders": record.emptied_folders,
        "restarts": record.restarts,
        "deadline": record.deadline,
        "undoes": record.undoes,
    }


def step_to_json(step: Step) -> JsonObject:
    return {"before": _file_to_json(step.before), "after": _file_to_json(step.after)}


def _file_to_json(file: File) -> JsonObject:
    content = None
    if file.content is not None:
        content = base64.b64encode(file.content).decode()
    return {
        "path": file.path,
        "content": content,
        "mode": file.mode,
        "uid": file.uid,
        "gid": file.gid,
        "link": file.link,
    }


def _action_to_json(action: Action) -> JsonObject:
    return {"argv": action.argv, "inverse": action.inverse, "may_fail": action.may_fail, "rewrites": action.rewrites}


def _in_current_format(path: str, stored: JsonObject) -> JsonObject:
    """Convert an entry of format 1, and refuse one of an unknown format. The key `format` is taken out."""
    version = stored.pop("format")
    if version == 1:
        stored["actions"] = stored.pop("pokes")
        stored["restarts"] = {}
        # Format 1 knew one service, Cockpit. This is its process id, or None if an undo may not restart it.
        process_id = stored.pop("restart_unless")
        if process_id is not None:
            stored["restarts"]["cockpit"] = process_id
    elif version != FORMAT:
        raise PolicyError(
            f"{path} is in format {version!r}, and this release reads up to {FORMAT}. Upgrade the collection."
        )
    return stored


def _record_from_json(stored: JsonObject) -> ChangeRecord:
    """Build a change from its stored form. Raise KeyError if a required key is missing, or a key is unknown."""
    record = ChangeRecord(
        id=stored["id"],
        steps=[step_from_json(step) for step in stored["steps"]],
        actions=[_action_from_json(action) for action in stored["actions"]],
        databases=stored.get("databases", ()),
        secrets=stored.get("secrets", ()),
        assets=stored.get("assets", ()),
        made_folders=stored.get("made_folders", ()),
        emptied_folders=stored.get("emptied_folders", ()),
        restarts=stored.get("restarts", {}),
        deadline=stored.get("deadline"),
        undoes=stored.get("undoes"),
    )
    _reject_unknown_keys(stored, _record_to_json(ChangeRecord(id="", steps=())))
    return record


def step_from_json(stored: JsonObject) -> Step:
    return Step(before=_file_from_json(stored["before"]), after=_file_from_json(stored["after"]))


def _file_from_json(stored: JsonObject) -> File:
    _reject_unknown_keys(stored, _file_to_json(File(path="")))
    content = None
    if stored["content"] is not None:
        content = base64.b64decode(stored["content"])
    return File(
        path=stored["path"],
        content=content,
        mode=stored.get("mode", 0o644),
        uid=stored.get("uid", 0),
        gid=stored.get("gid", 0),
        link=stored.get("link"),
    )


def _action_from_json(stored: JsonObject) -> Action:
    _reject_unknown_keys(stored, _action_to_json(Action(argv=())))
    return Action(
        argv=stored["argv"],
        inverse=stored.get("inverse", ()),
        may_fail=stored.get("may_fail", False),
        rewrites=stored.get("rewrites", ()),
    )


def _reject_unknown_keys(stored: JsonObject, example: JsonObject) -> None:
    """Raise KeyError for a key that the example lacks. An undo must not act on an entry that it half understands."""
    for key in stored:
        if key not in example:
            raise KeyError(key)
