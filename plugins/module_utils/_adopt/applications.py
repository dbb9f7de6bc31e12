# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Reads the 50_nsapi drop-ins as the policy key `applications`.

A file becomes an application only if that is written back with the same commands.
"""

from typing import Iterator, Optional, Sequence, Set, Tuple

from .._base.errors import PolicyError
from .._catalog import catalog, task_entries, units
from .._features.applications import feature
from .._formats import sudoers_reader
from .._formats.sudoers_reader import Statement
from .._formats.sudoers_writer import Command
from .._host.sudo.tree import DROPINS, Tree
from .._host.view import Host
from . import dropins
from .piece import Json, Piece, left_out, without_empty_values

PATH_PREFIX = DROPINS + "/50_nsapi"


def read(host: Host) -> Iterator[Piece]:
    """Yield a piece for each 50_nsapi drop-in: the application that it defines, or the reason why it is left out.

    A file that cannot be adopted at all, such as a symbolic link, is skipped here because `sudoers.read` reports it.
    A file that an earlier policy wrote is required, because setting `applications` without it would remove the file.
    """
    host_catalog = catalog.Catalog.for_host(host)
    for path, is_from_policy in dropins.candidates(host, "applications"):
        if not path.startswith(PATH_PREFIX) or dropins.why_not_adoptable(host, path):
            continue
        application = _application_in(host_catalog, path)
        if application:
            entry = _verified_entry(host, application)
            if entry:
                yield Piece(path, {"applications": {application.name: entry}}, is_required=is_from_policy)
                continue
        reason = "It is not one alias of literal commands, as an application is."
        yield left_out(path, reason, is_required=is_from_policy)


def _application_in(host_catalog: catalog.Catalog, path: str) -> Optional[catalog.Application]:
    """Return the application that this file defines and is named after, or None if there is none."""
    for application in host_catalog.applications.values():
        if application.path == path and catalog.dropin_path(application.name) == path:
            return application
    return None


def _verified_entry(host: Host, application: catalog.Application) -> Optional[Json]:
    """Return an application's options for a policy, or None if applying them would not write the same commands.

    They get allow_root_equivalent only if they are refused without it. A hand-written file also gives None if replacing
    it could change another rule.
    """
    tree = catalog.Catalog.for_host(host).tree
    if not application.is_ours and not _can_be_replaced(tree, application):
        return None
    plain_entry = _policy_entry(host, application)
    for entry in (plain_entry, {**plain_entry, "allow_root_equivalent": True}):
        try:
            plan = feature.plan_module(host, {"name": application.name, "state": "present", **entry})
            rewritten = dropins.planned_statements(plan)
        except PolicyError:
            continue
        original = tree.files[application.path]
        if _alias_commands(rewritten, application.alias) == _alias_commands(original, application.alias):
            return entry
        return None
    return None


def _can_be_replaced(tree: Tree, application: catalog.Application) -> bool:
    """Return True if our file could replace an application's hand-written one without changing any other rule.

    The file may hold only one statement, besides lines that turn off requiretty for its alias. Our file turns off
    both noexec and requiretty for the alias, so neither may be able to apply to it now.
    """
    statements = tree.files[application.path]
    other_statements = [statement for statement in statements if not _turns_off_requiretty(statement, application)]
    requiretty_is_off = len(other_statements) < len(statements)
    if tree.mentions("noexec"):
        return False
    if tree.mentions("requiretty") and not requiretty_is_off:
        return False
    return len(other_statements) == 1


def _turns_off_requiretty(statement: Statement, application: catalog.Application) -> bool:
    """Return True if the statement is a Defaults line that only turns off requiretty for the application's alias."""
    return statement.kind == "Defaults" and statement.name == "!requiretty" and statement.names == [application.alias]


def _policy_entry(host: Host, application: catalog.Application) -> Json:
    """Return an application's options for a policy, with its commands split into services, tasks, edit and others."""
    own_entries = {}  # the definitions of this application's tasks, by the path of the executable file of each
    for path, task_entry in task_entries.entries(host).items():
        if task_entry["source"] == application.path:
            own_entries[path] = task_entry

    commands = []
    editable_paths = []
    for command in catalog.Catalog.for_host(host).commands(application):
        if units.is_unit_command(host, command, application.services) or command.words[0] in own_entries:
            continue  # `services` or `tasks` gives it
        program, *arguments = command.words
        if program == "sudoedit":
            editable_paths += arguments
        else:
            commands.append(str(command))

    tasks = {}
    for task_entry in own_entries.values():
        if "unit" not in task_entry:  # one with a unit comes from `services`
            _application_name, _dot, task_name = task_entry["name"].partition(".")
            tasks[task_name] = _policy_task(task_entry)

    options = {
        "description": application.description,
        "runas": application.runas,
        "services": application.services,
        "commands": commands,
        "tasks": tasks,
        "edit": editable_paths,
        "reauthorize": application.reauthorize,
    }
    return without_empty_values(options)


def _policy_task(task_entry: Json) -> Json:
    """Return the options of a task for a policy, from the definition that cockpit-task has on the host."""
    task = without_empty_values({key: task_entry.get(key) for key in ("description", "command", "parameters")})
    if "command" in task:
        task["command"] = str(Command(task["command"]))
    return task


def _alias_commands(statements: Sequence[Statement], alias: str) -> Set[Tuple[str, ...]]:
    """Return the commands in an application's aliases, each as the alias's name, the words and the digests.

    An application may have two aliases: NSAPI_X, and COCKPIT_AS_X for commands that run as another user.
    """
    commands = set()
    for statement in statements:
        if statement.kind == "Cmnd" and catalog.application_alias(statement.name) == alias:
            for spec in statement.specs:
                commands.add((statement.name, *sudoers_reader.split_command(spec.command), *spec.digests))
    return commands
