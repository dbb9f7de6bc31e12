# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The commands that people get when a systemd unit is delegated to them."""

import re
from typing import Any, Dict, List, Sequence, Set, Tuple

from .._base import values
from .._formats import instances, sudoers_writer
from .._formats.sudoers_writer import Command
from .._host.sudo import program
from .._host.view import Host, cached_fact
from . import task_entries

VERBS = ("start", "stop", "restart", "reload")
UNIT_FOLDERS = ("/etc/systemd/system", "/usr/lib/systemd/system")
UNIT_TYPES = (".service", ".socket", ".timer", ".path", ".mount", ".target")
LOG_LINES = "200"
UNIT_CHARACTERS_IN_TASK_NAME = 100


def parse_unit_name(where: str, value: object) -> str:
    """Check an option's value that names a unit, and return the name. A name with no type gets ".service"."""
    any_type = "|".join(map(re.escape, UNIT_TYPES))
    one_unit = r"[A-Za-z0-9:_.@-]{0,200}"
    all_instances = r"[A-Za-z0-9:_.-]{0,200}@\*" + f"({any_type})?"  # NAME@*, perhaps with a type
    problem = "is not the name of one systemd unit. Use letters, digits and ':_.@-', or NAME@* for every instance."
    name = values.matching(where, value, f"[A-Za-z0-9]({one_unit}|{all_instances})", problem)
    if name.endswith(UNIT_TYPES):
        return name
    return name + ".service"


def with_real_names(host: Host, units: Sequence[str]) -> List[str]:
    """Return the units, followed by the real name of each one that is only an alias, as sshd is for ssh.

    systemd tells polkit a unit's real name, whichever name the user typed.
    """
    names = list(units)
    for unit in units:
        for folder in UNIT_FOLDERS:
            path = f"{folder}/{unit}"
            if not host.disk.is_link(path):
                continue
            real_name = host.disk.real_path(path).rpartition("/")[2]
            # A masked unit links to /dev/null, and an instance may link to its template. Neither is an alias.
            if "." in real_name and "@." not in real_name:
                names.append(real_name)
    return list(dict.fromkeys(names))


def service_commands(host: Host, unit: str) -> Dict[str, List[Command]]:
    """Return, for each action on a unit, the commands that people may type for it. The first is the preferred one.

    The actions are the VERBS, "status" and "log". The last two need --no-pager, because a pager can start a root shell.
    """
    systemctl = host.disk.which("systemctl") or "/usr/bin/systemctl"
    journalctl = host.disk.which("journalctl") or "/usr/bin/journalctl"
    names = [unit]
    if unit.endswith(".service"):
        names.append(unit[: -len(".service")])

    command_lines: Dict[str, List[List[str]]] = {action: [] for action in (*VERBS, "status", "log")}
    for name in names:
        for verb in VERBS:
            command_lines[verb].append([systemctl, verb, name])
        command_lines["status"] += [
            [systemctl, "--no-pager", "status", name],
            [systemctl, "status", "--no-pager", name],
            [systemctl, "status", name, "--no-pager"],
        ]
        command_lines["log"] += [
            [journalctl, "--no-pager", "-n", LOG_LINES, "-u", name],
            [journalctl, "--no-pager", "-u", name],
            [journalctl, "-u", name, "--no-pager"],
        ]

    commands = {}
    for action, lines in command_lines.items():
        commands[action] = [Command(words, where=values.origin(unit)) for words in lines]
    return commands


def sudoers_commands(host: Host, unit: str) -> List[str]:
    """Return all the commands for a unit, as sudoers writes them.

    A template unit (NAME@*) needs regular expressions. If the host's sudo has none, the list is empty, and
    `template_tasks` allows the commands instead.
    """
    dialect = program.dialect(host)
    texts: List[str] = []
    for command in _all_commands(host, unit):
        if not instances.means_all_instances(unit):
            texts += sudoers_writer.format_command(command, dialect)
        elif dialect.has_regular_expressions:
            program_path, *arguments = command.words
            texts.append(f"{program_path} {instances.to_sudo_regex(arguments)}")
    return texts


def template_tasks(host: Host, application: str, unit: str) -> Dict[str, Dict[str, Any]]:
    """Return, by action, the definitions of the tasks that let cockpit-task act on any instance of NAME@*.

    There are none for a plain unit, and none if the host's sudo can do the same with regular expressions.
    """
    if not instances.means_all_instances(unit) or program.dialect(host).has_regular_expressions:
        return {}
    bare_name = re.sub(r"@\*|\.service$", "", unit)  # "getty" for getty@*.service
    short_name = bare_name.replace(":", "-")[-UNIT_CHARACTERS_IN_TASK_NAME:]
    tasks = {}
    for action, commands in service_commands(host, unit).items():
        preferred = commands[0]
        tasks[action] = {
            "name": f"{application}.{action}.{short_name}",
            "runas": "root",
            "command": [word.replace("@*", "@{instance}") for word in preferred.words],
            "parameters": {"instance": {"pattern": instances.INSTANCE_NAME}},
            "unit": unit,
        }
    return tasks


def is_unit_command(host: Host, command: Command, units: Sequence[str]) -> bool:
    """Return True if a command is one that we generate for these units, or is the file of a task for any unit."""
    entry = task_entries.entries(host).get(command.words[0], {})
    if "unit" in entry:
        return True
    if command.open_ended:
        return False
    return tuple(command.words) in _generated_command_lines(host, tuple(units))


def _all_commands(host: Host, unit: str) -> List[Command]:
    """Return the commands for all actions on a unit, as one list."""
    all_commands = []
    for commands in service_commands(host, unit).values():
        all_commands += commands
    return all_commands


@cached_fact
def _generated_command_lines(host: Host, units: Tuple[str, ...]) -> Set[Tuple[str, ...]]:
    """Return the words of every command for these units. For a template unit, one instance stands for all."""
    command_lines = set()
    for unit in units:
        for command in _all_commands(host, unit):
            command_lines.add(tuple(map(instances.with_sample_instance, command.words)))
    return command_lines
