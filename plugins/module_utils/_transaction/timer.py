# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The systemd timer that undoes a change which nobody confirms."""

import contextlib

from .._base.plan import Action
from .._formats import systemd_timer
from .._host.disk import read_file
from .._host.view import Host
from . import files, programs, services

AREA = "transaction"
MOST_SECONDS = 900  # for one attempt at an undo, which may first wait ten minutes for its turn
STAMPS = "/var/lib/systemd/timers"  # where systemd notes when each persistent timer last fired


def arm(host: Host, number: int, seconds: int, deadline: int) -> None:
    """Write and start the timer that undoes the journal entry with this number.

    The timer fires at the deadline or after `seconds`, whichever comes first. The deadline survives a reboot, and the
    countdown survives a change of the clock.
    """
    timer = systemd_timer.Timer(
        name=_unit_name(number),
        area=AREA,
        description="Deadline for confirming a change of Cockpit access",
        times=[deadline],
        countdown_seconds=seconds,
        persistent=True,
        most_seconds=MOST_SECONDS,
        service_description="Undo an unconfirmed change of Cockpit access",
        service_after="firewalld.service",
        command=[host.python(), "-I", programs.REVERT, str(number)],
    )
    for file in timer.files():
        files.put(file)
    services.run_action(host, Action(["systemctl", "restart", f"{timer.name}.timer"]))


def disarm(host: Host, number: int) -> None:
    """Stop and remove the timer of the journal entry with this number, if it has one."""
    name = _unit_name(number)
    paths = systemd_timer.paths(name)
    for path in paths:
        files.discard(files.temporary_path(path))
    if not any(read_file(path).exists for path in paths):
        return

    host.run(["systemctl", "stop", f"{name}.timer"])
    stamp = f"{STAMPS}/stamp-{name}.timer"
    for path in [stamp, *reversed(paths)]:
        # An error does no harm: a timer that is left behind finds nothing to undo, and removes itself.
        with contextlib.suppress(OSError):
            files.discard(path)


def _unit_name(number: int) -> str:
    """Return the name of a change's units. It is new for each change, so systemd finds them without a reload."""
    return f"cockpit-access-revert-{number}"
