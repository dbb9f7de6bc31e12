# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Keep visudo and e-smith away from the files that a change replaces."""

import contextlib

from .._host.sudo.tree import Tree, is_dropin
from .._transaction import locks
from .change import Change

MOST_HELD_LOCKS = 200  # each takes a file descriptor


def lock_sudoers(change: Change, held_locks: contextlib.ExitStack) -> None:
    """Wait until no sudoers file is open in visudo, and keep the lock on the main file and on those that change.

    Nothing is locked unless a file in /etc/sudoers.d changes. The locks last until `held_locks` is closed.
    """
    if not any(is_dropin(path) for path in change.paths):
        return
    tree = Tree.for_host(change.host.current())
    paths_to_hold = {tree.main_file, *change.paths[:MOST_HELD_LOCKS]}
    # A file that sudo reads under two names is locked once, or the second lock would wait for the first.
    by_real_path = {change.host.disk.real_path(path): path for path in tree.files}
    for path in by_real_path.values():
        if path in paths_to_hold:
            held_locks.enter_context(locks.visudo_lock(path))
        else:
            with locks.visudo_lock(path):
                pass  # waiting for the editor to close is enough


def lock_databases(change: Change, held_locks: contextlib.ExitStack) -> None:
    """Lock each database of e-smith, NethServer's configuration system, that the change writes."""
    for path in change.databases:
        held_locks.enter_context(locks.esmith_lock(path))
