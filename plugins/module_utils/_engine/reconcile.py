# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Bring a host in line with the features' stored records, after time has passed or old files were put back."""

import contextlib
import functools
from typing import List, Sequence

from .._base.errors import PolicyError
from .._base.paths import RECONCILE_PROGRAM
from .._base.plan import Plan
from .._host.view import Host
from .._transaction import locks
from . import registry
from .closing import Closing, Steps
from .feature import ExpiredAccess, Planner
from .settings import RunMode

# While the program waits, no other grant can end. So it soon gives up, and systemd starts it again.
QUEUE_SECONDS = 10


def planners(keep_restrictions: bool) -> List[Planner]:
    """Return a planner for each feature that reconciles, followed by those of the features that depend on it.

    With `keep_restrictions`, a restriction that is in force stays, even if files that were put back lack it.
    """
    found: List[Planner] = []
    for feature in registry.overriding("reconcile"):
        found.append(functools.partial(feature.reconcile, keep_restrictions=keep_restrictions))
        found += registry.followers_of(feature.NAME)
    return [functools.partial(_plan_if_needed, planner) for planner in found]


def _plan_if_needed(planner: Planner, host: Host) -> Plan:
    """Call the planner, or return an empty plan if the host has never stored anything to reconcile.

    The reconcile program shows that, since it is installed with the first such record, such as a grant.
    """
    if not host.disk.is_file(RECONCILE_PROGRAM):
        return Plan()
    return planner(host)


def reconcile_host(expired: Sequence[ExpiredAccess], has_turn: bool, tidies_up: bool, log: List[str]) -> None:
    """Take expired access away, and then bring all rules and timers in line. Raise PolicyError if a part is left.

    `has_turn` says that the caller holds the lock of our runs. Lines for the log are added to `log`.
    """
    closing = Closing(RunMode(restart=None), warnings=[], is_unattended=True)
    users = []
    for access in expired:
        log += access.notes
        closing.run_at_once(access.rule_removals)
    for access in expired:
        users += closing.run_at_once(access.closing)["ended_sessions"]
    if tidies_up:
        users += _tidy_up(closing, has_turn)
        closing.retry_if_failed()

    log += [f"The sessions of {user} were ended." for user in users]
    if closing.failures:
        raise PolicyError(" ".join(dict.fromkeys(closing.failures)))


def _tidy_up(closing: Closing, has_turn: bool) -> List[str]:
    """Wait for our turn, and bring all records, rules and timers in line. Return the users whose sessions ended."""
    try:
        with contextlib.ExitStack() as stack:
            if not has_turn:
                stack.enter_context(locks.run_lock(QUEUE_SECONDS, is_urgent=True))
                closing.recover()
            result = closing.run_in_turn(Steps(closing=(), tidying=planners(keep_restrictions=False)))
    except locks.StillLockedError as error:
        closing.failures.append(str(error))
        return []
    return list(result["ended_sessions"])
