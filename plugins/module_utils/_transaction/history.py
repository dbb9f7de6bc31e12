"""Find a past change, to confirm it or to plan its rollback."""

from typing import Callable, List, Optional, Set, Tuple

from .._base.errors import Refusal
from .._base.plan import Plan, reversed_actions
from .._host.machine import Host
from . import journal
from .journal import Entry, Record


def named(change_id: Optional[str]) -> List[Tuple[Entry, Record]]:
    """The changes of that id, newest first; or with no id, the last change."""
    entries = journal.entries()[::-1]
    changes = ((entry, entry.read()) for entry in (entries if change_id else entries[:1]))
    return [(entry, record) for entry, record in changes if change_id in (None, record.id)]


def undone() -> Set[int]:
    """The numbers of the changes that are not in force. A rollback that was itself undone does not count."""
    numbers: Set[int] = set()
    for entry in reversed(journal.entries()):
        if entry.state == journal.REVERTED:
            numbers.add(entry.number)
        elif entry.number not in numbers:
            numbers.add(entry.read().undoes or 0)
    return numbers


def rollback_plan(host: Host, record: Record, upkeep: Callable[[Host], Host]) -> Plan:
    """A rollback is a change like any other, made of the steps in reverse. What `upkeep` has done since is no edit."""
    results = {step.after.path: step.after for step in record.steps}
    edited = [path for path, left in results.items() if host.file(path) != left and path not in record.generated]
    kept = upkeep(host.with_files(list(results.values()))) if edited else host
    edited = [path for path in edited if host.file(path) != kept.file(path)]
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
        secrets=record.secrets,
        assets=record.assets,
        actions=reversed_actions(record.actions),
        restarts=list(record.restarts),
        databases=record.databases,
        folders=record.made_folders,
    )
