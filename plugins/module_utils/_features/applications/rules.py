# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Renders one application as its sudoers drop-in and the cockpit-task entries of its tasks."""

from typing import Dict, List, NamedTuple, Sequence

from ..._base import values
from ..._base.plan import File
from ..._catalog import catalog, units
from ..._formats import marker, sudoers_writer
from ..._formats.sudoers_writer import Command
from ..._host import names, nethserver
from ..._host.sudo import dropins, program
from ..._host.view import Host
from ..._programs.cockpit_task import TaskEntry
from .options import ApplicationOptions

AREA = "applications"


class ApplicationFiles(NamedTuple):
    """All the files of one application."""

    dropin: File
    task_entries: List[File]


class AliasCommands(NamedTuple):
    """An application's commands in sudoers syntax, by the user that they run as.

    Those that run as another user get an alias of their own, so that no rule for NSAPI_NAME can run them as root.
    """

    as_root: List[str]
    as_other_user: List[str]


def render(
    host: Host, name: str, application: ApplicationOptions, scripts: Sequence[Command], owner: str
) -> ApplicationFiles:
    """Return an application's sudoers drop-in, and the executable file that defines each of its tasks.

    `scripts` are the executables in its api_dir on this host. `owner` says whether the policy or a module writes it.
    """
    dialect = program.dialect(host)
    path = catalog.dropin_path(name)
    runas = ""
    if application.runas:
        runas = names.resolve(host, application.runas, is_group=False).name
    entries = _task_entries(host, name, application, runas)

    commands = AliasCommands([], [])
    for unit in application.services:
        commands.as_root.extend(units.sudoers_commands(host, unit))
    for command in [*application.plain_commands(), *scripts]:
        formatted = sudoers_writer.format_command(command, dialect)
        if command.runas:
            commands.as_other_user.extend(formatted)
        else:
            commands.as_root.extend(formatted)
    entry_files = _entry_files(host, application.where, path, entries)
    for entry, file in zip(entries, entry_files):
        if entry["runas"] == "root":
            commands.as_root.append(file.path)
        else:
            commands.as_other_user.append(file.path)

    text = _header(name, application, runas, owner) + _alias_definitions(host, name, application, commands)
    return ApplicationFiles(dropins.dropin(path, text), entry_files)


def _header(name: str, application: ApplicationOptions, runas: str, owner: str) -> str:
    """Return the drop-in's opening comment, whose JSON records what cannot be read back from the aliases."""
    details: Dict[str, object] = {
        "name": name,
        "services": application.services,
        "reauthorize": application.reauthorize,
    }
    if runas:
        details["runas"] = runas
    if application.description:
        details["description"] = application.description
    return marker.header(AREA, owner, **details)


def _alias_definitions(host: Host, name: str, application: ApplicationOptions, commands: AliasCommands) -> str:
    """Return the sudoers text that defines an application's aliases. An alias with no commands is left out."""
    root_alias = catalog.alias_for_name(name)
    other_user_alias = catalog.other_user_alias(root_alias)
    dialect = program.dialect(host)
    text = ""
    if commands.as_other_user:
        user = program.format_account(host, application.where, application.runas, is_group=False)
        text += f"Runas_Alias {catalog.runas_alias(other_user_alias)} = {user}\n"
    for alias, members in ((root_alias, commands.as_root), (other_user_alias, commands.as_other_user)):
        if members:
            text += sudoers_writer.format_alias(alias, values.unique(members), dialect)
            text += sudoers_writer.format_requiretty_exemption(alias, dialect)
    if nethserver.is_nethserver(host) and not name.startswith("nethserver-"):
        # NethServer's template takes any other name for a system module, and grants that module's alias.
        text += sudoers_writer.format_alias(catalog.alias_for_name(name, catalog.SYSTEM_PREFIX), [root_alias], dialect)
    return text


def _task_entries(host: Host, name: str, application: ApplicationOptions, runas: str) -> List[TaskEntry]:
    """Return the cockpit-task definition of each of the application's tasks. An empty `runas` means root.

    A template unit such as worker@* adds tasks too, if this host's sudo has no regular expressions.
    """
    entries = []
    for task_name, task in application.tasks.items():
        entries.append({"name": f"{name}.{task_name}", "runas": runas or "root", **task.as_entry()})
    for unit in application.services:
        entries += units.template_tasks(host, name, unit).values()
    return entries


def _entry_files(host: Host, where: str, dropin_path: str, entries: Sequence[TaskEntry]) -> List[File]:
    """Return each task's executable file. Raise PolicyError if there are any and cockpit-task cannot be installed."""
    if not entries:
        return []
    from ..._catalog import task_entries

    task_entries.require_installable(host, where)
    return [task_entries.entry_file(host, dropin_path, entry) for entry in entries]
