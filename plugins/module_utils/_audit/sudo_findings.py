"""What is wrong with the sudoers files, whomever it concerns."""

from .._access import control, danger, samples
from .._access.model import Access
from .._formats import sudoers_misreading
from .._formats.sudoers_writer import Command
from .._host import polkit_files, tasks
from .._host.sudo import catalog, dropins, faults, program
from .._host.sudo.tree import DROPINS, Tree
from .._programs.cockpit_task import PROGRAM
from .notes import Notes


def gather(access: Access, notes: Notes) -> None:
    host, tree = access.host, Tree.of(access.host)
    if not tree.files:
        return
    dialect = program.dialect(host)
    for fault in [*faults.of_syntax(host, tree.main_file), *faults.of_aliases(tree), *faults.of_files(tree)]:
        notes.finding(fault.kind, fault.problem, fault.cure)
    for path in host.files_in(DROPINS):
        reason = "" if path in tree.skipped or DROPINS in tree.skipped or "/." in path else tree.why_unread(path)
        if reason and tree.host.text(path).strip():
            problem, _stop, cure = reason.partition(". ")
            notes.finding("sudoers_skipped", f"sudo does not read {path}: {problem}.", cure)
    for path, statement in tree.statements():
        lack = sudoers_misreading.lack(statement, dialect)
        if lack and dropins.marker_of(host, path).get("area") != "applications":
            problem = f"{path}, line {statement.line}: {dialect} lacks {lack}, and reads the line differently."
            notes.finding("sudoers_misread", problem, "Rewrite it.")
    if dialect.lacks_askpass and dropins.SUPERUSER_FILE in tree.files and not host.file(polkit_files.SUPERUSER).exists:
        problem = f"Cockpit cannot turn on administrative access through {dialect}, which lacks -A."
        notes.finding("grant_unusable", problem, "Give superuser the bridge pkexec.")
    for route in access.routes.known.routes.values():
        _of_route(access, route, notes)


def _of_route(access: Access, route: catalog.Route, notes: Notes) -> None:
    """What ours amounts to by name, its policy has accepted."""
    host, anyone = access.host, control.of_anyone(access.host)
    granted = access.routes.known.commands(route)
    commands = [one for one in samples.behind(host, granted) if one.words[0] != "sudoedit" or not route.is_ours]
    if route.is_ours and any(one.words[0] in tasks.entries(host) for one in granted):
        commands.append(Command([PROGRAM]))
    for command in [] if route.is_ours else commands:
        reason = danger.reason(host, command, anyone)
        if reason:
            problem = f"{route.alias} in {route.path} amounts to root through '{command}': {reason}."
            notes.finding("root_equivalent_alias", problem, "Delegate it only to people who may be root.")
    for path in dict.fromkeys(
        path for command in commands for path in danger.code_of(command) if route.is_ours and not command.runas
    ):
        if anyone(path):
            problem = f"The application {route.name} runs {path} as root, but {anyone(path)}."
            notes.finding("writable_by_others", problem, "Let only root write it.")
    for path in dict.fromkeys(command.words[0] for command in commands if route.is_ours):
        if not host.is_program(path):
            problem = f"The application {route.name} names {path}, which is not installed."
            notes.finding("grant_unusable", problem, "Install it, or correct the command.")
    if route.runas and not host.user(route.runas):
        problem = f"The application {route.name} runs as {route.runas}, who does not exist."
        notes.finding("grant_unusable", problem, "Create that account, or correct runas.")
    if route.services and not polkit_files.is_installed(host):
        problem = f"Delegated services work only through sudo: {polkit_files.MISSING.partition('. ')[0]}."
        notes.finding("grant_unusable", problem, "Use sudo or the tasks page, or install polkit 0.106 or later.")
