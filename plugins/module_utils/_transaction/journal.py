"""The record of each change, written before the change is. docs/safety.md describes the format.

An entry's state is the end of its file's name, so that moving on needs no free disk space.
"""

import base64
import json
import os
import re
from typing import Any, Dict, List, Mapping, NamedTuple, Optional, Sequence

from .._base.errors import Refusal
from .._base.paths import STATE
from .._base.plan import Action, File, Step
from . import files

FOLDER = STATE + "/journal"
FORMAT = 2
HISTORY = 10

OPEN = "open"  # being written or undone; whoever finds it so undoes it
PENDING = "pending"  # in force until its timer fires
CONFIRMED = "confirmed"
REVERTED = "reverted"
# These two are no part of the history. They only keep their number from being used again.
ABORTED = "aborted"
LASTING = "lasting"  # in force, and not to be undone


class Record(NamedTuple):
    id: str
    steps: Sequence[Step]
    actions: Sequence[Action] = ()
    databases: Sequence[str] = ()
    secrets: Sequence[str] = ()
    assets: Sequence[str] = ()
    made_folders: Sequence[str] = ()
    emptied_folders: Sequence[str] = ()
    restarts: Mapping[str, Optional[int]] = {}  # a service: its process id beforehand, if an undo may restart it
    deadline: Optional[int] = None  # in seconds since 1970
    undoes: Optional[int] = None  # the number of the entry that this one rolls back

    @property
    def generated(self) -> List[str]:
        return [path for action in self.actions for path in action.rewrites]


class Entry(NamedTuple):
    number: int
    state: str

    @property
    def path(self) -> str:
        return f"{FOLDER}/{self.number:06}.{self.state}"

    def read(self) -> Record:
        try:
            with open(self.path, encoding="ascii") as stream:
                return _from_json(self.path, json.load(stream))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise Refusal(f"{self.path} is damaged. Check the files it names by hand, then delete it.") from None

    def become(self, state: str) -> "Entry":
        entry = Entry(self.number, state)
        files.move(self.path, entry.path)
        return entry


def entries() -> List[Entry]:
    """Oldest first."""
    return in_state(OPEN, PENDING, CONFIRMED, REVERTED)


def in_state(*states: str) -> List[Entry]:
    names = os.listdir(FOLDER) if os.path.isdir(FOLDER) else []
    found = (re.fullmatch(rf"([0-9]+)\.({'|'.join(states)})", name) for name in names)
    return sorted(Entry(int(name.group(1)), name.group(2)) for name in found if name)


def begin(record: Record) -> Entry:
    """The number names the timer, and systemd may remember an earlier timer of the same name."""
    unlisted = in_state(ABORTED, LASTING)
    entry = Entry(max((old.number for old in [*entries(), *unlisted]), default=0) + 1, OPEN)
    files.put(File(entry.path, json.dumps(_to_json(record)).encode(), 0o600))
    for old in unlisted:
        files.discard(old.path)
    return entry


def trim() -> None:
    """An unsettled entry stays, and so do the later ones that would be undone with it."""
    for entry in entries()[:-HISTORY]:
        if entry.state in (OPEN, PENDING):
            return
        files.discard(entry.path)


def _to_json(record: Record) -> Dict[str, Any]:
    def state(file: File) -> Dict[str, Any]:
        return {**file._asdict(), "content": None if file.content is None else base64.b64encode(file.content).decode()}

    steps = [{"before": state(step.before), "after": state(step.after)} for step in record.steps]
    actions = [action._asdict() for action in record.actions]
    return {"format": FORMAT, **record._asdict(), "steps": steps, "actions": actions}


def _from_json(path: str, data: Dict[str, Any]) -> Record:
    def state(fields: Dict[str, Any]) -> File:
        return File(**fields)._replace(
            content=None if fields["content"] is None else base64.b64decode(fields["content"])
        )

    version = data.pop("format")
    if version == 1:
        process = data.pop("restart_unless")
        data.update(actions=data.pop("pokes"), restarts={} if process is None else {"cockpit": process})
    elif version != FORMAT:
        raise Refusal(
            f"{path} is in format {version!r}, and this release reads up to {FORMAT}. Upgrade the collection."
        )
    steps = [Step(state(step["before"]), state(step["after"])) for step in data["steps"]]
    return Record(**data)._replace(steps=steps, actions=[Action(**action) for action in data["actions"]])
