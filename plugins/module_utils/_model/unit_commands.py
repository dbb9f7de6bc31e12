# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Recognise the commands that control a systemd unit. polkit can allow those without sudo."""

import re
from typing import NamedTuple, Optional

from .._formats.sudo_pattern import Pattern
from .._host.commands import PATH

# These options do not change what polkit is asked.
IGNORED_OPTIONS = ("--", "--no-ask-password", "--no-block", "--no-pager", "--quiet", "--system", "--wait", "-q")
# A verb and one unit. The unit's type, such as ".timer", may be left out.
VERB_AND_UNIT = re.compile(
    r"(?P<verb>start|stop|restart|reload) (?P<name>\w[\w:@.-]*?)(?P<type>\.(?:service|socket|timer|path|mount|target))?"
)


class UnitAction(NamedTuple):
    """What a command asks systemd to do."""

    verb: str
    unit: str  # with its type, such as nginx.service


def unit_action(command: Pattern) -> Optional[UnitAction]:
    """Return the verb and the unit of `systemctl VERB UNIT` or `service UNIT VERB`, or None for any other command."""
    folder, _slash, program = command.program.rpartition("/")
    if program not in ("systemctl", "service") or folder not in PATH:
        return None
    words = [word for word in (command.arguments or "").split() if word not in IGNORED_OPTIONS]
    if program == "service":
        words.reverse()
    match = VERB_AND_UNIT.fullmatch(" ".join(words))
    if match is None:
        return None
    unit_type = match.group("type") or ".service"
    return UnitAction(match.group("verb"), match.group("name") + unit_type)
