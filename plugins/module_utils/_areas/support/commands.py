"""Commands that are valid, and grant nothing."""

import re
from typing import Iterable, Iterator

from ..._formats.sudoers_writer import Command
from ..._host.machine import Host


def idle_commands(host: Host, commands: Iterable[Command]) -> Iterator[str]:
    for command in commands:
        program, arguments = command.words[0], " ".join(command.words[1:])
        if re.search(r", /\S", " ".join(command.words)):
            yield f"{command.where}: {str(command)!r} is one command, commas and all. Give several as a list."
        elif program.startswith("/") and not host.is_program(program):
            yield f"{command.where}: {program} is not installed on this host, so it grants nothing yet."
        elif arguments.startswith("^") and arguments.endswith("$"):
            yield (
                f"{command.where}: {str(command)!r} allows just that text, since a command is literal."
                " List each command, or use command_roles."
            )
