"""What the transaction module does: confirm a change, or roll it back."""

from typing import Optional

from ._engine import Result, Run, summary
from ._errors import Refusal
from ._host import Host
from ._transaction import commit, history, journal


def confirm(run: Run, change_id: Optional[str]) -> Result:
    found = history.find(change_id)
    if found is None and change_id:
        raise Refusal(f"id: {change_id!r} is no change that this host remembers. Leave id out to confirm the last one.")
    if found is None:
        return {"changed": False, "transaction": {}}
    entry, record = found
    if entry.state in (journal.REVERTED, journal.OPEN):
        raise Refusal(
            f"Change {record.id} cannot be confirmed: the host has undone it. Apply it again, and confirm it sooner."
        )
    waiting = any(other.number <= entry.number for other in journal.in_state(journal.PENDING))
    if waiting and not run.settings.check_mode:
        commit.confirm(Host(), entry)
    return {"changed": waiting or run.recovered, "transaction": summary(record, journal.CONFIRMED)}


def roll_back(run: Run, change_id: Optional[str]) -> Result:
    """A second rollback changes nothing: going further back takes the earlier change's id."""
    found = history.find(change_id)
    if found is None or history.is_undone(found[0]) or (found[1].undoes is not None and not change_id):
        return run.apply(lambda _host: [])
    entry, record = found
    result = run.apply(lambda host: [history.rollback_plan(host, record)], undoes=entry.number)
    if entry.state == journal.PENDING and not run.settings.check_mode:
        commit.confirm(Host(), entry)  # its timer has nothing left to undo
    return {**result, "rolled_back": record.id}
