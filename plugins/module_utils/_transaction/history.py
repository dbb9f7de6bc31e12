"""Find a past change, to confirm it or to plan its rollback."""

from typing import Optional, Tuple

from .._errors import Refusal
from .._host import Host
from .._plan import Plan
from . import journal
from .journal import Entry, Record


def find(change_id: Optional[str]) -> Optional[Tuple[Entry, Record]]:
    """The newest change of that id, or the newest of all."""
    for entry in reversed(journal.entries()):
        record = entry.read()
        if change_id in (None, record.id):
            return entry, record
    return None


def is_undone(entry: Entry) -> bool:
    later = (other for other in journal.entries() if other.number > entry.number and other.state != journal.REVERTED)
    return entry.state == journal.REVERTED or any(other.read().undoes == entry.number for other in later)


def rollback_plan(host: Host, record: Record) -> Plan:
    """A rollback is a change like any other, made of the steps in reverse."""
    results = {step.after.path: step.after for step in record.steps}
    edited = [path for path, left in results.items() if host.file(path) != left and path not in record.generated]
    if edited:
        raise Refusal(
            f"Rolling back change {record.id} would trample later edits to {', '.join(edited)}."
            " Undo those first, or apply the older policy instead."
        )
    backwards = [step.before for step in reversed(record.steps)]
    originals = {file.path: file for file in backwards}
    return Plan(
        files=[file for file in backwards if file is originals[file.path]],
        interim=[file for file in backwards if file is not originals[file.path]],
        pokes=record.pokes,
        databases=record.databases,
        folders=record.made_folders,
    )
