"""What the transaction module does: confirm a change, or roll it back."""

from typing import Optional

from .._base.errors import Refusal
from .._base.plan import Plan
from .._host import conf_settings, tls
from .._host.machine import Host
from .._policy import planners
from .._transaction import commit, history, journal
from .change import Change
from .engine import Result, Run, summary


def confirm(run: Run, change_id: Optional[str]) -> Result:
    found = history.named(change_id)
    if not found and change_id:
        raise Refusal(f"id: {change_id!r} is no change that this host remembers. Leave id out to confirm the last one.")
    if not found:
        return {"changed": False, "transaction": {}}
    entry, record = found[0]
    if entry.state in (journal.REVERTED, journal.OPEN):
        raise Refusal(
            f"Change {record.id} cannot be confirmed: the host has undone it. Apply it again, and confirm it sooner."
        )
    waiting = any(other.number <= entry.number for other in journal.in_state(journal.PENDING))
    if waiting and not run.mode.check_mode:
        commit.confirm(Host(), entry)
    return {"changed": waiting or run.recovered, "transaction": summary(record, journal.CONFIRMED)}


def roll_back(run: Run, change_id: Optional[str]) -> Result:
    """A second rollback changes nothing: going further back takes the earlier change's id."""
    found, undone = history.named(change_id), history.undone()
    in_force = [
        (entry, record) for entry, record in found if entry.number not in undone and (change_id or not record.undoes)
    ]
    if not found and len(journal.entries()) >= journal.HISTORY:
        run.warnings.append(
            f"Change {change_id} is not among the last {journal.HISTORY}. If this host had it, it stays in force."
        )
    if not in_force:
        return {**run.apply([]), "rolled_back": ""}
    entry, record = in_force[0]
    # An unconfirmed change goes whole, as it would by its timer.
    upkeep = planners.of_upkeep(keeps_locks=entry.state != journal.PENDING)
    result = run.apply(
        [lambda host: _rollback_plan(host, record), *upkeep, *planners.followers_of("conf")], undoes=entry.number
    )
    if entry.state == journal.PENDING and not run.mode.check_mode:
        commit.disarm(Host(), entry)  # its timer has nothing left to undo
    if in_force[1:]:
        run.warnings.append(
            f"An earlier change is also named {change_id}, and stays in force. Roll back again to undo it."
        )
    return {**result, "rolled_back": record.id}


def _rollback_plan(host: Host, record: journal.Record) -> Plan:
    plan = history.rollback_plan(host, record, lambda left: Change(left, planners.of_upkeep(keeps_locks=True)).host)
    # Journal format 1 says nothing of a restart that was deferred.
    plan = plan._replace(restarts=plan.restarts or conf_settings.restarts(host.after(plan)))
    return tls.verified(host, plan, f"Rolling back change {record.id}")
