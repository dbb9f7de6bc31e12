# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The program that a host runs by itself: when access expires, at boot, and after an undo.

It is packed with all that it imports, and may import nothing of Ansible's. Units that earlier releases wrote start
it, so its path and its arguments must stay as they are.
"""

import argparse
import sys
import time
from typing import TYPE_CHECKING, List, Sequence

from .._base.errors import PolicyError, error_message

if TYPE_CHECKING:
    # The engine loads the features by name. This import is there so that they are packed.
    from .._features import order

    LOADED_BY_NAME = (order,)

# A timer that fires while its service still runs is lost. So a service that starts a little early waits for its time.
LONGEST_WAIT_SECONDS = 15


def main() -> None:
    """Reconcile the host, unless the time given with --at is still far off."""
    parser = argparse.ArgumentParser(description="Take away the Cockpit access that has expired.")
    parser.add_argument("--at", type=int, default=0, help="do nothing before this time, in seconds since 1970")
    parser.add_argument("--undone", type=int, nargs="+", default=[], help="the journal entries that were just undone")
    arguments = parser.parse_args()

    seconds_early = arguments.at - time.time()
    if seconds_early > LONGEST_WAIT_SECONDS:
        return
    time.sleep(max(0, seconds_early))

    try:
        notes = _reconcile(arguments.undone)
    except (PolicyError, OSError) as error:
        raise SystemExit(f"Could not bring the host's access up to date: {error_message(error)}") from None
    sys.stdout.buffer.write("".join(note + "\n" for note in notes).encode("utf-8", "replace"))


def _reconcile(undone_entries: Sequence[int]) -> List[str]:
    """Reconcile under the lock of our runs, and return lines for the log.

    `undone_entries` are the journal numbers of changes that were just undone. The engine is imported only here, because
    each timer also starts this program long before its time.
    """
    from .._engine.reconcile import reconcile_host
    from .._transaction import locks

    if undone_entries:  # the undo that started this program holds the queue's lock
        return reconcile_host(undone_entries)
    with locks.run_lock():
        return reconcile_host([])
