# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The entries of cockpit-task: one executable file for each task, and for each pattern of a command role.

A sudoers rule allows the entry's file. Running the file starts cockpit-task, which checks the arguments against the
entry and then runs the real command. A task's entry has "parameters". A command role's has "arguments", which is a
regular expression for all the arguments together.
"""

import contextlib
import hashlib
import importlib.util
import json
import os
from typing import Any, Dict, Sequence

from .._base.cache import cached
from .._base.errors import PolicyError
from .._base.plan import File, text_file
from .._formats import instances, marker
from .._formats.sudoers_writer import Command
from .._host.sudo import program
from .._host.view import Host, cached_fact
from .._programs import cockpit_task
from .._programs.cockpit_task import FOLDER, NAME, PLACEHOLDER, PROGRAM, TaskEntry

AREA = "task_program"
DIGEST_CHARACTERS = 12
# The keys that an entry must have.
COMMON_KEYS = ("name", "source", "rule", "runas", "command")
TASK_KEYS = (*COMMON_KEYS, "parameters")
COMMAND_ROLE_KEYS = (*COMMON_KEYS, "arguments", "expression", "pattern")
SEPARATOR = "\0"  # joins arguments into one text, since no argument can contain it


def entry_path(entry: TaskEntry) -> str:
    """Return the path of an entry's file: its name, and a digest of what it allows.

    An entry that allows something else has another path. So a sudoers rule never covers more than it was written for.
    """
    allowed_values = {}
    for name, parameter in entry.get("parameters", {}).items():
        allowed_values[name] = [parameter.get("pattern"), parameter.get("choices")]
    allowed = [allowed_values, entry.get("command"), entry.get("runas"), entry.get("arguments"), entry.get("direct")]
    digest = hashlib.sha256(json.dumps(allowed, sort_keys=True).encode()).hexdigest()
    return f"{FOLDER}/{entry['name']}.{digest[:DIGEST_CHARACTERS]}"


def entry_file(host: Host, source: str, entry: TaskEntry) -> File:
    """Return the executable file for a task or a role's pattern: a `#!` line for cockpit-task, then `entry` as JSON.

    `source` is the path of the sudoers drop-in that allows it. The file is removed once that drop-in no longer contains
    the text stored under "rule".
    """
    sudo = program.installed(host)
    path = entry_path(entry)
    stored = {
        "format": cockpit_task.FORMAT,
        "source": source,
        "sudo": sudo.path,
        # Whether cockpit-task must start a new process group, so that an old sudo passes signals on.
        "needs_own_group": not sudo.dialect.relays_signals_from_own_group,
        "rule": path,  # the command that sudoers allows: this file, unless `entry` names another
        **entry,
    }
    body = json.dumps(stored, indent=1)
    return text_file(path, f"#!{PROGRAM} --entry\n# {marker.NOTICE}\n{body}\n", 0o755)


def program_file(host: Host, path: str, module: str, area: str) -> File:
    """Plan an executable script at `path`, with the source of one of the modules in _programs.

    With the options -I and -S, Python takes nothing from the caller's environment, working folder or home. `area`
    is the name of the feature, which the script's marker comment records.
    """
    spec: Any = importlib.util.find_spec(module)
    source = spec.loader.get_source(module)
    return text_file(path, f"#!{host.python()} -IS\n{marker.header(area)}{source}", 0o755)


@cached
def entries(host: Host) -> Dict[str, TaskEntry]:
    """Return the definitions of the host's tasks and command roles, by the path of each one's file.

    A damaged file can run nothing, so it is left out. One in an unknown format raises PolicyError.
    """
    by_path = {}
    for path in host.files_in(FOLDER):
        with contextlib.suppress(ValueError, KeyError, TypeError):
            entry = cockpit_task.parse_entry(host.content(path) or b"")
            if entry["format"] != cockpit_task.FORMAT:
                raise PolicyError(f"{path} is in format {entry['format']!r}, which is too new. Upgrade the collection.")
            required_keys = COMMAND_ROLE_KEYS if cockpit_task.is_command_role(entry) else TASK_KEYS
            if all(key in entry for key in required_keys):
                by_path[path] = entry
    return by_path


def program_is_ours(host: Host) -> bool:
    """Return True if the program cockpit-task is on the disk, and has the comment that marks our files."""
    if not host.disk.is_file(PROGRAM):
        return False
    first_lines = host.disk.head(PROGRAM).decode("ascii", "replace")
    return bool(marker.read(PROGRAM, first_lines))


@cached_fact
def why_not_installable(host: Host) -> str:
    """Say why cockpit-task cannot be installed safely. The text is empty if it can."""
    if host.disk.status(PROGRAM, follow=False) and not program_is_ours(host):
        return f"{PROGRAM} is someone else's. Move it out of the way."
    for path in (os.path.dirname(PROGRAM), FOLDER, host.python()):
        weakness = host.disk.writable_by_others(path)
        if weakness:
            return f"{weakness}, and would get root. Let only root write it."
    if not program_is_ours(host):
        try:
            host.disk.check_replaceable([PROGRAM])
        except PolicyError as error:
            return str(error)
    return ""


def require_installable(host: Host, where: str) -> None:
    """Refuse the option at `where` if cockpit-task cannot be installed."""
    problem = why_not_installable(host)
    if problem:
        raise PolicyError(f"{where}: needs {NAME}, but {problem}")


def readable_command(host: Host, command: str) -> str:
    """Return a command from sudoers in a form that people can read.

    An entry's path is replaced by what the entry allows. Our regular expression for the instances of a template unit
    is replaced by NAME@*.
    """
    if not command.startswith(FOLDER) or command not in entries(host):
        return instances.from_sudo_regex(command)
    entry = entries(host)[command]
    if cockpit_task.is_command_role(entry):
        return f"{entry['command'][0]} {entry['expression']}"

    placeholders = {}
    for name, parameter in entry["parameters"].items():
        placeholders[name] = "{" + f"{name}: {_describe_values(parameter)}" + "}"
    real_command = " ".join(cockpit_task.fill_placeholders(entry["command"], placeholders))
    return f"{NAME} {entry['name']} ({real_command})"


def describe_command(host: Host, command: Command) -> str:
    """Return a command in quotes for a message, followed by the user that it runs as, if it names one."""
    program_path = command.words[0]
    text = str(command)
    if program_path in entries(host):
        text = readable_command(host, program_path)
    if command.runas:
        return f"'{text}' as {command.runas}"
    return f"'{text}'"


def can_run(entry: TaskEntry, words: Sequence[str]) -> bool:
    """Return True if a task, or a command role's pattern, can be made to run exactly the arguments in `words`.

    The first word is the program, which is not compared.
    """
    arguments = words[1:]
    if cockpit_task.is_command_role(entry):
        _command, problems = cockpit_task.check_call(entry, arguments)
        return not problems
    if len(words) != len(entry["command"]):
        return False
    template = PLACEHOLDER.split(SEPARATOR.join(entry["command"][1:]))
    return _can_fill(entry["parameters"], template, SEPARATOR.join(arguments), chosen={})


def _can_fill(parameters: TaskEntry, template: Sequence[str], text: str, chosen: Dict[str, str]) -> bool:
    """Return True if the parameters have allowed values that turn a template into exactly this text.

    In the template, literal text and parameter names take turns, with literal text first and last. `chosen` has the
    values picked so far, because a parameter that appears twice must have the same value both times.
    """
    if len(template) == 1:
        return text == template[0]
    literal, name, *later_template = template
    if not text.startswith(literal):
        return False

    remainder = text[len(literal) :]
    rest_of_argument = remainder.partition(SEPARATOR)[0]  # a value is not empty, and stays within one argument
    for length in range(1, len(rest_of_argument) + 1):
        value = remainder[:length]
        if not remainder.startswith(later_template[0], length):
            continue
        if name in chosen and chosen[name] != value:
            continue
        if cockpit_task.value_problem(parameters[name], value):
            continue
        if _can_fill(parameters, later_template, remainder[length:], {**chosen, name: value}):
            return True
    return False


def _describe_values(parameter: TaskEntry) -> str:
    """Return the values that a parameter takes, for people to read: its choices, or else its pattern."""
    choices = " or ".join(parameter.get("choices", ()))
    if choices:
        return choices
    pattern: str = parameter["pattern"]
    return pattern.replace(instances.INSTANCE_NAME, "any")
