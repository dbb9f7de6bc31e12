# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Install the programs that a host runs by itself, and have it retry what a run left undone."""

import contextlib

from .._base import importer
from .._base.errors import PolicyError
from .._base.paths import RECONCILE_PROGRAM
from .._host.view import Host
from .._transaction import programs, revert_program
from .change import Change

# The reconcile program starts in this module. It is named and not imported, because it imports the engine.
RECONCILE_MODULE = f"{importer.ROOT}._entry.reconcile"
RETRY_UNIT = "cockpit-access-retry.service"
RETRY_SETTINGS = (
    "Description=Finish taking Cockpit access away",
    "Restart=on-failure",
    "RestartSec=30",
    "RuntimeMaxSec=300",
)


def install(change: Change, *, even_if_full: bool = False) -> None:
    """Install the reconcile program if a plan needs it, and renew the programs that are there.

    Those of an earlier release may be unable to read what this one writes.
    """
    if change.host.disk.is_file(RECONCILE_PROGRAM) or any(plan.needs_reconcile for plan in change.plans):
        programs.install(RECONCILE_PROGRAM, RECONCILE_MODULE, even_if_full=even_if_full)
    revert_program.install(is_needed=False, even_if_full=even_if_full)


def retry_reconcile(host: Host) -> None:
    """Have systemd run the reconcile program until it succeeds. Nothing happens if it is doing that already."""
    if not host.has_systemd() or not host.disk.is_file(RECONCILE_PROGRAM):
        return
    settings = [f"--property={setting}" for setting in RETRY_SETTINGS]
    command = [host.python(), "-I", RECONCILE_PROGRAM]
    with contextlib.suppress(PolicyError):
        host.run(["systemd-run", "--quiet", "--collect", "--no-block", f"--unit={RETRY_UNIT}", *settings, *command])
