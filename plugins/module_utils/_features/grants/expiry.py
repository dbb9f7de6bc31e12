# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The systemd units that end grants.

One timer fires at every end. One more service runs at boot, for the grants that ended while the host was off.
"""

import re
from typing import Iterable, List, Sequence

from ..._base.errors import PolicyError
from ..._base.paths import RECONCILE_PROGRAM
from ..._base.plan import Action, File, Hook, Plan, Stage
from ..._formats import systemd, systemd_timer
from ..._host.view import Host
from . import state

BOOT_SERVICE = """[Unit]
Description=Take away the grants of Cockpit access that have ended
After=nss-user-lookup.target
Before=systemd-user-sessions.service cockpit.service cron.service crond.service atd.service

[Service]
Type=oneshot
ExecStart={command}
TimeoutStartSec=120
"""
RELOAD = Action(["systemctl", "daemon-reload"], may_fail=True)
TIMER_UNIT = f"{state.TIMER}.timer"
MOST_SECONDS = 300  # for one attempt at ending grants
# Release 1.1.0 armed one timer for each end, with the end in its name.
OLD_TIMER = re.compile(rf"/({state.UNIT_PREFIX}-[0-9]+)\.timer$")


def plan(host: Host, ends: Iterable[int]) -> Plan:
    """Plan a running timer that fires at each end, in seconds since 1970. With no ends, plan the removal of the units.

    On a host that does not run systemd, only the unit files are planned.
    """
    wanted_ends = sorted(set(ends))
    files = [*_boot_service(host), *_timer(host, wanted_ends).files()]
    if not wanted_ends:
        files = _removals(files)
    old_timers = _old_timers(host)
    for name in old_timers:
        files += [File(path) for path in reversed(systemd_timer.paths(name))]
    if not host.has_systemd():
        return Plan(files=files)

    current = host.current()
    files_change = any(file != current.file(file.path) for file in files)
    actions = [_start(f"{name}.timer").reversed() for name in old_timers]
    if not wanted_ends and current.file(systemd_timer.unit_path(TIMER_UNIT)).exists:
        actions.append(_start(TIMER_UNIT).reversed())
    if files_change:
        actions.append(RELOAD)
    if not wanted_ends:
        return Plan(files=files, actions=actions)

    if not state.is_running(host, TIMER_UNIT):
        actions.append(_start(TIMER_UNIT))
    elif files_change:
        actions.append(Action(["systemctl", "try-restart", TIMER_UNIT], may_fail=True))
    return Plan(files=files, actions=actions, hooks=[Hook(Stage.WRITTEN, _check_running)])


def _old_timers(host: Host) -> List[str]:
    """Return the names of the timers of release 1.1.0 that the host has, or that a rollback would put back."""
    names = set()
    for path in [*host.files_in(systemd.UNITS), *host.current().files_in(systemd.UNITS)]:
        match = OLD_TIMER.search(path)
        if match:
            names.add(match.group(1))
    return sorted(names)


def _removals(files: Sequence[File]) -> List[File]:
    """Return the removal of these files, last first, so that a link goes before the unit that it points to."""
    return [File(file.path) for file in reversed(files)]


def _boot_service(host: Host) -> List[File]:
    """Return the service that runs at boot before anyone can log in, and the link that enables it."""
    unit = f"{state.UNIT_PREFIX}.service"
    path = systemd_timer.unit_path(unit)
    command = systemd.command_line(_command(host))
    return [
        systemd_timer.unit_file(path, state.AREA, BOOT_SERVICE.format(command=command)),
        File(systemd_timer.enabling_link(unit, "multi-user.target"), link=path),
    ]


def _timer(host: Host, ends: Sequence[int]) -> systemd_timer.Timer:
    """Describe the timer that fires at each end, and runs the program that removes ended grants."""
    return systemd_timer.Timer(
        name=state.TIMER,
        area=state.AREA,
        description="The ends of grants of Cockpit access",
        times=ends,
        countdown_seconds=0,  # fire at the start too, because systemd skips a calendar time that is already past
        service_description="Take away the grants of Cockpit access that have ended",
        command=_command(host),
        most_seconds=MOST_SECONDS,
    )


def _command(host: Host) -> List[str]:
    return [host.python(), "-I", RECONCILE_PROGRAM, "--if-due"]


def _start(unit: str) -> Action:
    """Return the action that starts a timer. Its inverse stops the timer.

    It may fail, because an undo may try to start a timer whose file is gone.
    """
    return Action(["systemctl", "start", unit], inverse=["systemctl", "stop", unit], may_fail=True)


def _check_running(host: Host) -> None:
    """Raise PolicyError if the timer is not running. Called once the units are written."""
    if not state.is_running(host.reread(), TIMER_UNIT):
        raise PolicyError(f"{TIMER_UNIT} did not start, so a grant would not end. See 'systemctl status' for it.")
