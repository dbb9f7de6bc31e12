"""The systemd timer that undoes a change which nobody confirms."""

import contextlib
import sys
import time
from typing import List

from .._base.plan import Action, File, text_file
from .._formats import marker, systemd
from .._host.machine import Host, read_file
from . import files, programs, services

STAMPS = "/var/lib/systemd/timers"

SERVICE = """[Unit]
Description=Undo an unconfirmed change of Cockpit access
After=firewalld.service

[Service]
ExecStart={command}
Restart=on-failure
RestartSec=10
"""
# The calendar time outlasts a reboot, and the countdown outlasts a step of the clock.
TIMER = """[Unit]
Description=Deadline for confirming a change of Cockpit access

[Timer]
OnCalendar={deadline}
Persistent=true
OnActiveSec={seconds}
AccuracySec=1s
"""


def arm(host: Host, number: int, seconds: int, deadline: int) -> None:
    """Each change has units of its own name, which systemd finds without a reload."""
    service, timer, link = _paths(number)
    command = systemd.command_line([sys.executable, "-I", programs.REVERT, str(number)])
    moment = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(deadline))
    files.put(text_file(service, marker.header("transaction") + SERVICE.format(command=command)))
    files.put(text_file(timer, marker.header("transaction") + TIMER.format(deadline=moment, seconds=seconds)))
    files.put(File(link, link=timer))
    services.perform(host, Action(["systemctl", "restart", _name(number) + ".timer"]))


def disarm(host: Host, number: int) -> None:
    for path in _paths(number):
        files.discard(files.temporary(path))
    if any(read_file(path).exists for path in _paths(number)):
        host.run(["systemctl", "stop", _name(number) + ".timer"])
        for path in [f"{STAMPS}/stamp-{_name(number)}.timer", *reversed(_paths(number))]:
            # A timer that is left behind finds nothing to undo, and removes itself.
            with contextlib.suppress(OSError):
                files.discard(path)


def _name(number: int) -> str:
    return f"cockpit-access-revert-{number}"


def _paths(number: int) -> List[str]:
    name = _name(number)
    return [
        f"{systemd.UNITS}/{path}" for path in (f"{name}.service", f"{name}.timer", f"timers.target.wants/{name}.timer")
    ]
