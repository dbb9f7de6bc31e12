# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's checks of the sudoers files and of the applications in them. None of them depends on a user."""

from typing import List, Sequence

from .._catalog import catalog, managed_files, task_entries
from .._formats import sudoers_misreading
from .._formats.sudoers_writer import Command
from .._host import polkit_files
from .._host.sudo import dropins, faults, program
from .._host.sudo.tree import DROPINS, Tree
from .._host.view import Host
from .._model import root_equivalent, samples, writable
from .._model.access import Access
from .._model.findings import Findings
from .._programs import cockpit_task


def check(access: Access, findings: Findings) -> None:
    """Report sudoers files that are faulty, skipped or misread, and applications that are unsafe or cannot work."""
    host = access.host
    tree = Tree.for_host(host)
    if not tree.files:
        return
    for fault in [*faults.syntax_faults(host, tree.main_file), *faults.alias_faults(tree), *faults.file_faults(tree)]:
        findings.add(fault.kind, fault.problem, fault.hint)
    _check_unread_dropins(host, tree, findings)
    _check_misread_lines(host, tree, findings)
    _check_superuser(host, tree, findings)

    for application in access.applications.catalog.applications.values():
        commands = _commands_run_by(access, application)
        if application.is_ours:
            _check_programs(host, application, commands, findings)
        else:
            # Only others' aliases are checked for this. If one of ours is root-equivalent, its policy accepted that.
            _check_root_equivalence(host, application, commands, findings)
        _check_requirements(host, application, findings)


def _check_unread_dropins(host: Host, tree: Tree, findings: Findings) -> None:
    """Report each drop-in that sudo does not read, unless it is hidden, empty, or already reported as a fault."""
    for path in host.files_in(DROPINS):
        if path in tree.skipped or DROPINS in tree.skipped or "/." in path:
            continue
        reason = tree.why_unread(path)
        if reason and tree.host.text(path).strip():
            findings.add("sudoers_skipped", f"sudo does not read {path}: {reason.cause}.", reason.hint)


def _check_misread_lines(host: Host, tree: Tree, findings: Findings) -> None:
    """Report each line that uses syntax which this host's sudo lacks, except in files we wrote for applications."""
    dialect = program.dialect(host)
    for path, statement in tree.statements():
        missing_syntax = sudoers_misreading.missing_capability(statement, dialect)
        if missing_syntax and dropins.read_marker(host, path).get("area") != "applications":
            problem = (
                f"{path}, line {statement.line}: {dialect} lacks {missing_syntax}, and reads the line differently."
            )
            findings.add("sudoers_misread", problem, "Rewrite it.")


def _check_superuser(host: Host, tree: Tree, findings: Findings) -> None:
    """Report administrative access that is granted only through a sudo which Cockpit cannot give a password to.

    Cockpit needs `sudo -A` for that. If our polkit rule for administrative access exists, pkexec serves instead.
    """
    dialect = program.dialect(host)
    if dialect.has_askpass or managed_files.SUPERUSER_FILE not in tree.files:
        return
    if not host.file(managed_files.POLKIT_SUPERUSER).exists:
        problem = f"Cockpit cannot turn on administrative access through {dialect}, which lacks -A."
        findings.add("grant_unusable", problem, "Add pkexec to superuser.bridges.")


def _commands_run_by(access: Access, application: catalog.Application) -> List[Command]:
    """Return the commands that an application runs, with each task replaced by sample command lines.

    If this collection wrote the application, the caller checks that each program is installed and that only root can
    change it. So sudoedit, which is built into sudo and has no path, is left out. And cockpit-task is added if the
    application has tasks, because it runs them.
    """
    host = access.host
    granted_commands = access.applications.catalog.commands(application)
    commands = samples.with_tasks_expanded(host, granted_commands)
    if not application.is_ours:
        return commands
    commands = [command for command in commands if command.words[0] != "sudoedit"]
    if any(command.words[0] in task_entries.entries(host) for command in granted_commands):
        commands.append(Command([cockpit_task.PROGRAM]))
    return commands


def _check_root_equivalence(
    host: Host, application: catalog.Application, commands: Sequence[Command], findings: Findings
) -> None:
    """Report each of an application's commands that gives full root to whoever may run it."""
    writable_by_others = writable.check_for_anyone(host)
    for command in commands:
        reason = root_equivalent.find_reason(host, command, writable_by_others)
        if reason:
            problem = f"{application.alias} in {application.path} amounts to root through '{command}': {reason}."
            findings.add("root_equivalent_alias", problem, "Delegate it only to people who may be root.")


def _check_programs(
    host: Host, application: catalog.Application, commands: Sequence[Command], findings: Findings
) -> None:
    """Report the files that an application runs as root although others can change them, and its missing programs."""
    paths_run_as_root = []
    for command in commands:
        if not command.runas:
            paths_run_as_root += root_equivalent.files_run_by(command)

    writable_by_others = writable.check_for_anyone(host)
    for path in dict.fromkeys(paths_run_as_root):
        weakness = writable_by_others(path)
        if weakness:
            problem = f"The application {application.name} runs {path} as root, but {weakness}."
            findings.add("writable_by_others", problem, "Let only root write it.")

    for path in dict.fromkeys(command.words[0] for command in commands):
        if not host.disk.is_program(path):
            problem = f"The application {application.name} names {path}, which is not installed."
            findings.add("grant_unusable", problem, "Install it, or correct the command.")


def _check_requirements(host: Host, application: catalog.Application, findings: Findings) -> None:
    """Report an application whose runas account is missing, or whose services need polkit on a host without it."""
    if application.runas and not host.user(application.runas):
        problem = f"The application {application.name} runs as {application.runas}, who does not exist."
        findings.add("grant_unusable", problem, "Create that account, or correct runas.")
    if application.services and not polkit_files.is_installed(host):
        problem = f"Delegated services work only through sudo: {polkit_files.MISSING_PROBLEM.cause}."
        findings.add("grant_unusable", problem, "Use sudo or the tasks page, or install polkit 0.106 or later.")
