# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The unit files of a systemd timer that runs one command, and the links that enable units."""

from typing import List, NamedTuple, Sequence

from .._base.plan import File, text_file
from . import marker, systemd


class Timer(NamedTuple):
    """A timer and the service that it starts. systemd runs the command again for as long as it fails."""

    name: str  # of both units, without ".timer" or ".service"
    area: str  # for the marker at the top of each file
    description: str
    calendar_time: str  # the timer fires at this time, written in systemd's format
    countdown_seconds: int  # the timer also fires this long after it was started
    service_description: str
    command: Sequence[str]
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
        lines += ["Restart=on-failure", "RestartSec=10"]
        return "\n".join(lines) + "\n"

    def _timer_text(self) -> str:
        """Return the text of the .timer unit, which fires both at the calendar time and after the countdown."""
        lines = ["[Unit]", f"Description={self.description}", "", "[Timer]", f"OnCalendar={self.calendar_time}"]
        if self.persistent:
            lines.append("Persistent=true")
        lines += [f"OnActiveSec={self.countdown_seconds}", "AccuracySec=1s"]
        return "\n".join(lines) + "\n"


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
