# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The program revert.pyz, which undoes unconfirmed changes on a host with no controller.

    revert.pyz NUMBER    what a change's timer runs, with the number of its journal entry
    revert.pyz           what an admin runs at the console, to undo whatever is unconfirmed

Timers that older releases armed call it too, so its path and its arguments must stay as they are. It runs without
Ansible, and may import nothing of Ansible's.
"""

import os
import sys
from typing import List, Sequence

from .._base.errors import PolicyError, error_message
from .._host.view import Host
from . import journal, locks, programs, timer, undo


def install(is_needed: bool, *, even_if_full: bool = False) -> None:
    """Write this program on the host if it is needed, or if an earlier copy is there.

    A copy from an earlier release may be unable to read the journal entries of this one.
    """
    if is_needed or os.path.exists(programs.REVERT):
        programs.install(programs.REVERT, __name__, even_if_full=even_if_full)


def main() -> None:
    """Undo the changes that the command line asks for, remove their timers, and print what was done."""
    host = Host()
    numbers = [int(argument) for argument in sys.argv[1:]]
    try:
        with locks.run_lock(is_urgent=True):
            notes = _revert(host, numbers)
            for number in numbers:
                timer.disarm(host, number)
    except (PolicyError, OSError) as error:
        raise SystemExit(f"Could not undo the change: {error_message(error)}") from None
    for note in notes:
        sys.stdout.write(note + "\n")


def _revert(host: Host, numbers: Sequence[int]) -> List[str]:
    """Undo the pending changes with these numbers, or all of them if none is given. Return notes for the user.

    A change that was interrupted is always undone, and so is every change after one that is undone.
    """
    pending = journal.in_state(journal.PENDING)
    if numbers:
        pending = [entry for entry in pending if entry.number in numbers]
    entries = pending + journal.interrupted()
    if not entries:
        return ["No change is unconfirmed."]
    return undo.revert_from(host, oldest=min(entries))
