# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The program that a host runs by itself: when access expires, at boot, after an undo, and to retry any of those.

It is packed with all that it imports, and may import nothing of Ansible's. Units that earlier releases wrote start
it, so its path and its arguments must stay as they are.
"""

import argparse
import contextlib
import sys
import time
from typing import TYPE_CHECKING, List, Sequence

from .._base.errors import PolicyError, error_message
from .._base.plan import Step
from .._engine import registry
from .._engine.feature import ExpiredAccess
from .._host.view import Host
from .._transaction import journal

if TYPE_CHECKING:
    # The engine loads the features by name. This import is there so that they are packed.
    from .._features import order

    LOADED_BY_NAME = (order,)

# Release 1.1.0 armed a timer for each end. Such a timer is lost if it fires while its service still runs, so a service
# that starts a little early waits for its time.
LONGEST_WAIT_SECONDS = 15


def main() -> None:
    """Reconcile the host, unless the arguments say that it is not yet time."""
    parser = argparse.ArgumentParser(description="Take away the Cockpit access that has expired.")
    parser.add_argument("--at", type=int, default=0, help="do nothing before this time, in seconds since 1970")
    parser.add_argument("--if-due", action="store_true", help="do nothing unless some access has expired")
    parser.add_argument("--undone", type=int, nargs="+", default=[], help="the journal entries that were just undone")
    parser.add_argument("--no-tidying", action="store_true", help="only remove rules and end sessions")
    arguments = parser.parse_args()

    seconds_early = arguments.at - time.time()
    if seconds_early > LONGEST_WAIT_SECONDS:
        return
    time.sleep(max(0, seconds_early))

    log: List[str] = []
    try:
        if not arguments.if_due:
            _reconcile(_expired_access(arguments.undone), arguments, log)
        if not arguments.undone:
            _reconcile_while_due(arguments, log)
    except (PolicyError, OSError) as error:
        raise SystemExit(f"Could not bring the host's access up to date: {error_message(error)}") from None
    finally:
        sys.stdout.buffer.write("".join(line + "\n" for line in log).encode("utf-8", "replace"))


def _reconcile_while_due(arguments: argparse.Namespace, log: List[str]) -> None:
    """Reconcile until nothing is due. More access may expire during one round, and no timer would fire for that."""
    earlier_notes: List[str] = []
    while True:
        expired = _expired_access([])
        notes = [note for access in expired for note in access.notes]
        if not notes:
            return
        if notes == earlier_notes:
            raise PolicyError(f"Tidying up has not finished. {' '.join(notes)}")
        _reconcile(expired, arguments, log)
        earlier_notes = notes


def _expired_access(undone_numbers: Sequence[int]) -> List[ExpiredAccess]:
    """Ask each feature what has to go now. `undone_numbers` name the journal entries that were just undone."""
    undone_steps: List[Step] = []
    for entry in journal.entries():
        if entry.number in undone_numbers:
            with contextlib.suppress(journal.DamagedEntryError):
                undone_steps += entry.read().steps
    host = Host(hurried=True)
    return [feature.expired_access(host, undone_steps) for feature in registry.overriding("expired_access")]


def _reconcile(expired: Sequence[ExpiredAccess], arguments: argparse.Namespace, log: List[str]) -> None:
    """Take the access away and tidy up. The engine is imported only here, since most starts find nothing due."""
    from .._engine.reconcile import reconcile_host

    # An undo that starts this program holds the lock of our runs.
    reconcile_host(expired, has_turn=bool(arguments.undone), tidies_up=not arguments.no_tidying, log=log)
