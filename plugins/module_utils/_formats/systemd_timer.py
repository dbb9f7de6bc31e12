# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The unit files of a systemd timer that runs one command, and the links that enable units."""

import time
from typing import List, NamedTuple, Sequence

from .._base.plan import File, text_file
from . import marker, systemd


class Timer(NamedTuple):
    """A timer and the service that it starts. systemd runs the command again for as long as it fails."""

    name: str  # of both units, without ".timer" or ".service"
    area: str  # for the marker at the top of each file
    description: str
    times: Sequence[int]  # the timer fires at each of these, in seconds since 1970
    countdown_seconds: int  # the timer also fires this long after it was started
    service_description: str
    command: Sequence[str]
    most_seconds: int  # after this long, systemd stops the command and counts it as failed
    persistent: bool = False  # whether systemd makes up for a calendar time that passed while the host was off
    service_after: str = ""  # a unit that the service waits for

    def files(self) -> List[File]:
        """Return the service, the timer and the link that enables the timer, in the order in which to write them."""
        service_path, timer_path, link_path = paths(self.name)
        return [
            unit_file(service_path, self.area, self._service_text()),
            unit_file(timer_path, self.area, self._timer_text()),
            File(link_path, link=timer_path),
        ]

    def _service_text(self) -> str:
        """Return the text of the .service unit, which runs the command, and again 10 seconds after each failure."""
        lines = ["[Unit]", f"Description={self.service_description}"]
        if self.service_after:
            lines.append(f"After={self.service_after}")
        lines += ["", "[Service]", f"ExecStart={systemd.command_line(self.command)}"]
        lines += [f"RuntimeMaxSec={self.most_seconds}", "Restart=on-failure", "RestartSec=10"]
        return "\n".join(lines) + "\n"

    def _timer_text(self) -> str:
        """Return the text of the .timer unit, which fires both at the calendar times and after the countdown."""
        lines = ["[Unit]", f"Description={self.description}", "", "[Timer]"]
        for seconds in self.times:
            lines.append(calendar_setting(seconds))
        if self.persistent:
            lines.append("Persistent=true")
        lines += [f"OnActiveSec={self.countdown_seconds}", "AccuracySec=1s"]
        return "\n".join(lines) + "\n"


def calendar_setting(seconds: int) -> str:
    """Return the line that makes a timer fire at this time, given in seconds since 1970."""
    return time.strftime("OnCalendar=%Y-%m-%d %H:%M:%S UTC", time.gmtime(seconds))


def paths(name: str) -> List[str]:
    """Return the paths of a timer's files, in the order of `Timer.files`."""
    return [unit_path(f"{name}.service"), unit_path(f"{name}.timer"), enabling_link(f"{name}.timer", "timers.target")]


def unit_path(unit: str) -> str:
    """Return the path of the file that defines one of our units."""
    return f"{systemd.UNITS}/{unit}"


def enabling_link(unit: str, target: str) -> str:
    """Return the path of the link that makes systemd start a unit with a target, as `systemctl enable` does."""
    return f"{systemd.UNITS}/{target}.wants/{unit}"


def unit_file(path: str, area: str, text: str) -> File:
    """Return a unit file that starts with our marker, the comment that says that the feature `area` wrote it."""
    return text_file(path, marker.header(area) + text)
