"""End live sessions. Nothing undoes that, so it comes after all else."""

import time
from typing import Any, Callable, Iterable, List, Sequence

from .._base.errors import Refusal
from .._host.machine import Host
from .._host.sessions import Session

Finder = Callable[[Any], Iterable[Session]]

GRACE_SECONDS = 2
PATIENCE_SECONDS = 15


def evict(host: Host, finders: Sequence[Finder], pretend: bool) -> List[str]:
    """Return those who had a session to end."""

    def left() -> List[Session]:
        view = host if pretend else host.reread()
        return [session for find in finders for session in find(view)]

    sessions, start = left(), time.monotonic()
    users = {session.user for session in sessions}
    while sessions and not pretend:
        waited = time.monotonic() - start
        if waited > PATIENCE_SECONDS:
            names = ", ".join(sorted({session.user for session in sessions}))
            raise Refusal(f"The change is in force, but a session of {names} would not end. See 'loginctl'.")
        for session in sessions:
            _end(host, session, forcibly=waited > GRACE_SECONDS)
        time.sleep(0.2)
        sessions = left()
    return sorted(users)


def _end(host: Host, session: Session, forcibly: bool) -> None:
    signal = "KILL" if forcibly else "TERM"
    if session.processes:
        host.run(["sh", "-c", f'kill -{signal} "$@"', "sh", *map(str, session.processes)])
    else:
        host.run(["loginctl", *(["kill-session", "--signal=KILL"] if forcibly else ["terminate-session"]), session.id])
