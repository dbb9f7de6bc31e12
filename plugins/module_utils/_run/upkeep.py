"""What a host runs by itself, when a grant ends, at boot and after an undo: it brings grants and locks up to date."""

import argparse
import contextlib
import functools
import sys
import time
from typing import List, Sequence

from .._base.errors import Refusal, describe

# A timer that fires while its service still runs is lost, so a service that is nearly due waits.
NEARLY_SECONDS = 15


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--at", type=int, default=0, help="do nothing before this time, in seconds since 1970")
    parser.add_argument("--undone", type=int, nargs="+", default=[], help="for an undo, which holds the lock")
    arguments = parser.parse_args()
    if arguments.at - time.time() > NEARLY_SECONDS:
        return
    time.sleep(max(0, arguments.at - time.time()))
    from .._transaction import locks

    try:
        with contextlib.ExitStack() if arguments.undone else locks.queue():
            notes = _keep(arguments.undone)
    except (Refusal, OSError) as error:
        raise SystemExit(f"Could not bring grants and locks up to date: {describe(error)}") from None
    sys.stdout.buffer.write("".join(note + "\n" for note in notes).encode("utf-8", "replace"))


def _keep(undone: Sequence[int]) -> List[str]:
    from .._access import lapses
    from .._host import grants
    from .._host.machine import Host
    from .._policy import planners
    from .._transaction import files, journal
    from . import engine, eviction

    steps = (step for entry in journal.entries() if entry.number in undone for step in entry.read().steps)
    taken = list(grants.stored(Host().with_files([step.after for step in steps])).values()) if undone else []
    run = engine.Run(engine.Mode(restart=None, is_lasting=True))
    host = Host()
    ended = [grant for grant in grants.stored(host).values() if grant.has_ended(host)]
    try:
        run.recover()
        evicted = run.apply(planners.of_upkeep(keeps_locks=False), is_told=False)["ended_sessions"]
    except (Refusal, OSError):
        # This much needs no free space, and no other file in good order.
        for path in (path for grant in ended for path in grants.rule_paths(grant.name)):
            files.discard(path)
        eviction.evict(host, [functools.partial(lapses.sessions, ended)], pretend=False)
        raise
    lapsed = [grant for grant in taken if grant not in grants.stored(Host()).values()]
    evicted += eviction.evict(host, [functools.partial(lapses.sessions, lapsed)], pretend=False)
    return [
        *(f"The grant {grant.name} ended at {grant.until}." for grant in ended),
        *(f"The sessions of {user} were ended." for user in evicted),
    ]
