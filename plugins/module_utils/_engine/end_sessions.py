# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""End live sessions. Nothing can undo that, so a run does it after the change is in force."""

import contextlib
import os
import signal
import time
from typing import List, Sequence, Set

from .._base.errors import PolicyError
from .._base.plan import HookFunction
from .._host import sessions
from .._host.sessions import Session
from .._host.view import Host

KILL_AFTER_SECONDS = 2
GIVE_UP_AFTER_SECONDS = 15
MOST_ROUNDS = 5


def end_sessions(host: Host, finders: Sequence[HookFunction], check_mode: bool) -> List[str]:
    """End the sessions that the finders return, until they return none. Return the users who had one.

    Raise PolicyError if a session does not end.
    """
    if check_mode:
        return _user_names(host, _find(host, finders))

    users: Set[str] = set()
    # A login that was under way when its rule went shows up only in a later round.
    for _round in range(MOST_ROUNDS):
        found = _find(host.reread(), finders)
        if not found:
            return sorted(users)
        process_ids = [process_id for session in found for process_id in session.processes]
        _send(signal.SIGTERM, process_ids)
        users.update(_user_names(host, found))
        if not _await_end(host, process_ids):
            break
    names = ", ".join(_user_names(host, found))
    raise PolicyError(f"The change is in force, but a session of {names} would not end. See 'loginctl' and 'ps'.")


def _find(host: Host, finders: Sequence[HookFunction]) -> List[Session]:
    """Return the sessions that must end. Each finder takes the host, and returns some sessions or None."""
    found: List[Session] = []
    for finder in finders:
        found.extend(finder(host) or ())
    return found


def _user_names(host: Host, found: Sequence[Session]) -> List[str]:
    return sorted({sessions.user_name(host, session.uid) for session in found})


def _await_end(host: Host, process_ids: Sequence[int]) -> bool:
    """Wait for processes that were asked to end, and kill those that do not. Return False if even that fails."""
    start = time.monotonic()
    while True:
        process_ids = sessions.with_descendants(sessions.running_processes(host), process_ids)
        if not process_ids:
            return True
        waited = time.monotonic() - start
        if waited > GIVE_UP_AFTER_SECONDS:
            return False
        if waited > KILL_AFTER_SECONDS:
            _send(signal.SIGKILL, process_ids)
        time.sleep(0.1)


def _send(signal_number: int, process_ids: Sequence[int]) -> None:
    """Send a signal to each process. Whether it has had its effect is checked afterwards."""
    for process_id in process_ids:
        with contextlib.suppress(OSError):
            os.kill(process_id, signal_number)
