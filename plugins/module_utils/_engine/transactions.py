# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The return value `transaction`: a change's id, state and deadline."""

import os
import time
from typing import Any, Dict

from .._base import times
from .._transaction import journal


def new_change_id() -> str:
    """Make up a name for a change that the user has not named."""
    return time.strftime("%Y%m%dT%H%M%SZ-", time.gmtime()) + os.urandom(2).hex()


def describe(record: journal.ChangeRecord, state: str) -> Dict[str, Any]:
    """Return the module's return value `transaction` for one change. Only an unconfirmed change has a deadline."""
    deadline = None
    if record.deadline and state == journal.PENDING:
        deadline = times.format_time(record.deadline)
    return {"id": record.id, "state": state, "deadline": deadline}


def describe_unconfirmed() -> Dict[str, Any]:
    """Return the id, state and deadline of the newest unconfirmed change, or {} if there is none."""
    pending = journal.in_state(journal.PENDING)
    if not pending:
        return {}
    return describe(pending[-1].read(), journal.PENDING)
