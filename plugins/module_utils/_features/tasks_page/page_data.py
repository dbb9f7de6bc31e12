# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Builds applications.json: everything that the tasks page may offer. The page asks sudo which of it a user may run.

The first release's page still reads this file, so its keys keep their shapes.
"""

from typing import Any, Dict, List, Sequence

from ..._catalog import catalog, task_entries, units
from ..._formats import instances, marker
from ..._formats.sudoers_writer import Command
from ..._host.sudo import program
from ..._host.view import Host
from ..._programs import cockpit_task
from ..._programs.cockpit_task import TaskEntry
from .state import TASKS_PAGE

Json = Dict[str, Any]


def build(host: Host) -> Json:
    """Return the content of applications.json for a host."""
    host_catalog = catalog.Catalog.for_host(host)
    roles = _describe_command_roles(host)
    sudo_path = program.installed(host).path
    applications = []
    for application in host_catalog.applications.values():
        applications.append(_describe_application(host, application, host_catalog.commands(application)))
    return {
        "format": marker.FORMAT,
        "sudo": sudo_path,
        "helpers": {"task": cockpit_task.PROGRAM, "editor": TASKS_PAGE + "/editor", "runner": TASKS_PAGE + "/runner"},
        "applications": applications,
        "roles": roles,
    }


def _describe_command_roles(host: Host) -> List[Json]:
    """Return each command role with its program and its patterns, read from cockpit-task's file for each pattern."""
    roles: Dict[str, Json] = {}
    for entry in task_entries.entries(host).values():
        if not cockpit_task.is_command_role(entry):
            continue
        name = entry["name"]
        if name not in roles:
            roles[name] = {"name": name, "program": entry["command"][0], "patterns": []}
        roles[name]["patterns"].append({"pattern": entry["pattern"], "rule": entry["rule"]})
    return list(roles.values())


def _describe_application(host: Host, application: catalog.Application, commands: Sequence[Command]) -> Json:
    """Sort an application's sudoers commands into the sections that the page shows.

    Commands that cannot be run as written, such as wildcards, are left out, and so is a sudoedit of several files.
    Commands for units appear only as the actions of "services" and "templates".
    """
    entries = task_entries.entries(host)
    tasks = []
    plain_commands = []
    editable_paths = []
    for command in commands:
        program_path, *arguments = command.words
        if program_path in entries:
            if "unit" not in entries[program_path]:  # an entry for a unit is offered under "templates"
                tasks.append(_describe_task(entries[program_path]))
        elif not catalog.is_literal(command) or units.is_unit_command(host, command, application.services):
            continue
        elif program_path != "sudoedit":
            plain_commands.append({"argv": command.words, "arguments": command.open_ended, "runas": command.runas})
        elif len(arguments) == 1:
            editable_paths.append(arguments[0])

    services = []
    templates = []
    for unit in application.services:
        description = {"unit": unit, "actions": _unit_actions(host, application, unit)}
        if instances.means_all_instances(str(unit)):
            templates.append(description)
        else:
            services.append(description)

    return {
        "name": application.name,
        "description": application.description,
        "reauthorize": application.reauthorize,
        "services": services,
        "templates": templates,
        "commands": plain_commands,
        "tasks": tasks,
        "edit": editable_paths,
    }


def _unit_actions(host: Host, application: catalog.Application, unit: str) -> Dict[str, Sequence[str]]:
    """Return the command line for each action on a unit, such as "restart".

    For a template, the last argument holds a sample instance, which the page replaces with the user's choice.
    """
    actions: Dict[str, Sequence[str]] = {}
    # There are task entries only for a template, on a host whose sudo lacks regular expressions.
    entries = units.template_tasks(host, application.name, unit)
    if entries:
        for action, entry in entries.items():
            actions[action] = [task_entries.entry_path(entry), "instance=" + instances.SAMPLE_INSTANCE]
    else:
        for action, commands in units.service_commands(host, instances.with_sample_instance(unit)).items():
            actions[action] = commands[0].words
    return actions


def _describe_task(entry: TaskEntry) -> Json:
    """Return what the page needs to show a task's form and to run it. An empty "runas" means root."""
    runas = entry["runas"]
    if runas == "root":
        runas = ""
    return {
        "name": entry["name"],
        "description": entry.get("description", ""),
        "argv": [entry["rule"]],  # what the sudoers rule allows: for a task, the path of its executable entry file
        "runas": runas,
        "parameters": [{"name": name, **parameter} for name, parameter in entry["parameters"].items()],
    }
