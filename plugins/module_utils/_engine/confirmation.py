# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Confirm a change, so that the host does not undo it."""

from typing import Optional

from .._base.errors import PolicyError
from .._host.view import Host
from .._transaction import commit, history, journal
from . import transactions
from .results import Result
from .run import Run


def confirm(run: Run, change_id: Optional[str]) -> Result:
    """Confirm the change with this id, or the last change, together with all unconfirmed changes before it.

    Raise PolicyError if the id is unknown, or if the change has been undone. Confirming twice changes nothing.
    """
    found = history.find_changes(change_id)
    if not found:
        if change_id:
            raise PolicyError(
                f"id: {change_id!r} is no change that this host remembers. Leave id out to confirm the last one."
            )
        return {"changed": False, "transaction": {}}

    entry, record = found[0]  # the newest match: its file in the journal, and that file's content
    # An OPEN change was interrupted. It counts as undone, because every real run starts by undoing such a change.
    if entry.state in (journal.REVERTED, journal.OPEN):
        raise PolicyError(
            f"Change {record.id} cannot be confirmed: the host has undone it. Apply it again, and confirm it sooner."
        )
    needs_confirming = any(pending.number <= entry.number for pending in journal.in_state(journal.PENDING))
    if needs_confirming and not run.mode.check_mode:
        commit.confirm_up_to(Host(), entry)
    changed = needs_confirming or run.recovered  # undoing an interrupted change also changes the host
    return {"changed": changed, "transaction": transactions.describe(record, journal.CONFIRMED)}
