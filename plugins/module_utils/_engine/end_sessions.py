# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""End live sessions. Nothing can undo that, so a run does it last."""

import time
from typing import List, Sequence

from .._base.errors import PolicyError
from .._base.plan import HookFunction
from .._host.sessions import Session
from .._host.view import Host

KILL_AFTER_SECONDS = 2
GIVE_UP_AFTER_SECONDS = 15


def end_sessions(host: Host, finders: Sequence[HookFunction], check_mode: bool) -> List[str]:
    """End the sessions that the finders return, until they return none. Return the users who had one.

    A session is first asked to end, and is killed if it does not. Raise PolicyError if even that fails.
    """
    if check_mode:
        return _users_of(_find(host, finders))

    sessions = _find(host.reread(), finders)
    users = _users_of(sessions)
    start = time.monotonic()
    while sessions:
        waited = time.monotonic() - start
        if waited > GIVE_UP_AFTER_SECONDS:
            names = ", ".join(_users_of(sessions))
            raise PolicyError(f"The change is in force, but a session of {names} would not end. See 'loginctl'.")
        for session in sessions:
            _end(host, session, kill=waited > KILL_AFTER_SECONDS)
        time.sleep(0.2)
        sessions = _find(host.reread(), finders)
    return users


def _find(host: Host, finders: Sequence[HookFunction]) -> List[Session]:
    """Return the sessions that must end. Each finder takes the host, and returns some sessions or None."""
    sessions: List[Session] = []
    for finder in finders:
        sessions.extend(finder(host) or ())
    return sessions


def _users_of(sessions: Sequence[Session]) -> List[str]:
    return sorted({session.user for session in sessions})


def _end(host: Host, session: Session, kill: bool) -> None:
    """End one session through logind, or by its processes if logind does not know it."""
    if session.processes:
        signal = "KILL" if kill else "TERM"
        process_ids = [str(process_id) for process_id in session.processes]
        host.run(["sh", "-c", f'kill -{signal} "$@"', "sh", *process_ids])
    elif kill:
        host.run(["loginctl", "kill-session", "--signal=KILL", session.id])
    else:
        host.run(["loginctl", "terminate-session", session.id])
