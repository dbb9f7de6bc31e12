# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn a subject, which is one item of an expectation's `can` or `cannot`, into the commands that it stands for."""

from typing import List, Sequence

from ..._base import values
from ..._base.errors import did_you_mean
from ..._catalog import catalog, task_entries
from ..._formats.sudoers_writer import Command
from ..._host.view import Host
from ..._programs import cockpit_task


def commands_for(host: Host, subject: str) -> List[Command]:
    """Return the commands for an application, a command with its full path, `sudoedit FILE` or a call of a task.

    The list is empty only for a task that refuses the given values to everyone. Raise PolicyError if the subject is
    none of these, is an invalid call of a task, or is an application that has only wildcards.
    """
    where = values.origin(subject)
    host_catalog = catalog.Catalog.for_host(host)
    application = host_catalog.find(subject)
    if application is not None:
        return _application_commands(host_catalog, application, subject)

    words = values.words(where, subject)
    if len(words) > 1 and words[0] in (cockpit_task.NAME, cockpit_task.PROGRAM):
        words = words[1:]
    name, *arguments = words
    if arguments and name.rpartition("/")[2] == "sudoedit":
        return [Command(["sudoedit", *arguments])]
    if name.startswith("/"):
        return [Command(values.command_line(where, subject))]

    entries = task_entries.entries(host)
    for path, entry in entries.items():
        if entry["name"] == name:
            return _task_commands(subject, path, entry, arguments)

    task_names = [entry["name"] for entry in entries.values()]
    suggestion = did_you_mean(name, values.unique([*host_catalog.names(), *task_names]))
    hint = f"is neither an application or a task on this host nor a command with its full path. {suggestion}"
    raise values.invalid(where, subject, hint)


def _application_commands(
    host_catalog: catalog.Catalog, application: catalog.Application, subject: str
) -> List[Command]:
    """Return an application's commands that have no wildcard. Raise PolicyError if it has none."""
    commands = []
    for command in host_catalog.commands(application):
        if catalog.is_literal(command):
            commands.append(command._replace(open_ended=False))
    if not commands:
        hint = "has only wildcards, which sudo cannot be asked about. Give a command instead."
        raise values.invalid(values.origin(subject), subject, hint)
    return commands


def _task_commands(
    subject: str, entry_path: str, entry: cockpit_task.TaskEntry, arguments: Sequence[str]
) -> List[Command]:
    """Return the command that sudo must allow for this call of a task, or none if the task refuses a given value.

    A parameter that the call leaves out is not an error. Raise PolicyError if the call as a whole is invalid.
    """
    # An entry from the policy's `command_roles` has no named parameters. Its program gets the arguments as they are.
    if cockpit_task.is_command_role(entry):
        return [Command([*entry["command"], *arguments])]

    # The problems are by parameter. One with the call as a whole is under the empty name.
    _command, problems = cockpit_task.check_call(entry, arguments)
    if "" in problems:
        raise values.invalid(values.origin(subject), subject, f"is not a valid call of that task. {problems['']}")
    for argument in arguments:
        parameter = argument.partition("=")[0]
        if parameter in problems:
            return []
    # sudo decides only who may run the task's entry file. cockpit-task checks the arguments, so they are left out here.
    if entry["runas"] == "root":
        return [Command([entry_path], runas="")]
    return [Command([entry_path], runas=entry["runas"])]
