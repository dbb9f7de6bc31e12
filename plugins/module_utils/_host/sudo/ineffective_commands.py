# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Warnings for commands that are valid in sudoers, but probably do not grant what was meant."""

import re
from typing import Iterable, Iterator

from ..._formats.sudoers_writer import Command
from ..view import Host


def ineffective_command_warnings(host: Host, commands: Iterable[Command]) -> Iterator[str]:
    """Yield a warning for each command that is not installed, or that looks like a list or a regular expression."""
    for command in commands:
        program = command.words[0]
        arguments = " ".join(command.words[1:])
        if re.search(r", /\S", " ".join(command.words)):  # a comma, and then another absolute path
            yield f"{command.where}: {str(command)!r} is one command, commas and all. Give several as a list."
        elif program.startswith("/") and not host.disk.is_program(program):
            yield f"{command.where}: {program} is not installed on this host, so it grants nothing yet."
        elif arguments.startswith("^") and arguments.endswith("$"):
            yield (
                f"{command.where}: {str(command)!r} allows just that text, since a command is literal."
                " List each command, or use command_roles."
            )
