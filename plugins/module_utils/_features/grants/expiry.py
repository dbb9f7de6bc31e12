# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The systemd units that end grants.

Each end time has a timer. One more service runs at boot, for the grants that ended while the host was off.
"""

import functools
import re
from typing import Iterable, List, Sequence, Set

from ..._base import times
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


def plan(host: Host, ends: Iterable[int]) -> Plan:
    """Plan a running timer for each end time, in seconds since 1970, and remove the timers of all other times.

    On a host that does not run systemd, only the unit files are planned.
    """
    wanted = sorted(set(ends))
    installed = _installed_ends(host) | _installed_ends(host.current())
    obsolete = sorted(installed - set(wanted))
    files = _unit_files(host, wanted, obsolete)
    if not host.has_systemd():
        return Plan(files=files)

    not_running = state.stopped_timers(host, wanted)
    actions = [_start_timer(end).reversed() for end in obsolete]
    if any(file != host.current().file(file.path) for file in files):
        actions.append(RELOAD)
    for end in not_running:
        actions.append(_start_timer(end))
    check = Hook(Stage.WRITTEN, functools.partial(_check_running, host, wanted))
    return Plan(files=files, actions=actions, hooks=[check])


def _installed_ends(host: Host) -> Set[int]:
    """Return the end times that have a timer file. The time is part of the file's name."""
    ends = set()
    for path in host.files_in(systemd.UNITS):
        match = re.search(rf"/{state.UNIT_PREFIX}-([0-9]+)\.timer$", path)
        if match:
            ends.add(int(match.group(1)))
    return ends


def _unit_files(host: Host, wanted: Sequence[int], obsolete: Sequence[int]) -> List[File]:
    """Return the units to write and to remove. The boot service exists only while some grant has an end."""
    files = _boot_service(host)
    if not wanted:
        files = _removals(files)
    for end in wanted:
        files += _timer(host, end).files()
    for end in obsolete:
        files += _removals(_timer(host, end).files())
    return files


def _removals(files: Sequence[File]) -> List[File]:
    """Return the removal of these files, last first, so that a link goes before the unit that it points to."""
    return [File(file.path) for file in reversed(files)]


def _boot_service(host: Host) -> List[File]:
    """Return the service that runs at boot before anyone can log in, and the link that enables it."""
    unit = f"{state.UNIT_PREFIX}.service"
    path = systemd_timer.unit_path(unit)
    command = systemd.command_line([host.python(), "-I", RECONCILE_PROGRAM])
    return [
        systemd_timer.unit_file(path, state.AREA, BOOT_SERVICE.format(command=command)),
        File(systemd_timer.enabling_link(unit, "multi-user.target"), link=path),
    ]


def _timer(host: Host, end: int) -> systemd_timer.Timer:
    """Describe the timer that fires at `end`, in seconds since 1970, and runs the program that removes ended grants."""
    calendar_time = times.format_time(end).replace("T", " ").replace("Z", " UTC")
    return systemd_timer.Timer(
        name=f"{state.UNIT_PREFIX}-{end}",
        area=state.AREA,
        description="The end of grants of Cockpit access",
        calendar_time=calendar_time,
        countdown_seconds=0,  # fire at the start too, because systemd skips a calendar time that is already past
        service_description=f"Take away the grants of Cockpit access that end at {calendar_time}",
        command=[host.python(), "-I", RECONCILE_PROGRAM, f"--at={end}"],
    )


def _start_timer(end: int) -> Action:
    """Return the action that starts a timer. Its inverse stops the timer.

    It may fail, because an undo may try to start a timer whose time has passed and whose file is gone.
    """
    unit = state.timer_name(end)
    return Action(["systemctl", "start", unit], inverse=["systemctl", "stop", unit], may_fail=True)


def _check_running(host: Host, ends: Sequence[int], _written: Host) -> None:
    """Raise PolicyError if the timer of one of the end times is not running. Called once the units are written."""
    not_running = state.stopped_timers(host.reread(), ends)
    if not_running:
        unit = state.timer_name(not_running[0])
        raise PolicyError(f"{unit} did not start, so a grant would not end. See 'systemctl status' for it.")
