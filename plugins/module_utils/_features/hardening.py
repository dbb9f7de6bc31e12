# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Keeps our grants usable under `Defaults noexec`, `targetpw` and similar settings, and lifts those for nobody else.

This feature has no key. It follows from the files that the other features planned.
"""

from typing import TYPE_CHECKING, Callable, Iterator, List, NamedTuple, Optional, Sequence, Tuple

from .._base import values
from .._base.plan import File, Plan
from .._catalog import catalog, managed_files
from .._engine.feature import Feature
from .._formats import marker, sudoers_reader, sudoers_writer
from .._formats.sudo_listing import Rule
from .._formats.sudoers_reader import OTHER_PASSWORD_SETTINGS, Statement
from .._formats.sudoers_writer import Command
from .._host import cockpit
from .._host.sudo import dropins, program
from .._host.sudo.tree import Tree
from .._host.view import Host

if TYPE_CHECKING:
    from .._model.sudo.files import SudoersFiles
    from .._model.sudo.rulebook import Rulebook

AREA = "hardening"


class Lines(NamedTuple):
    """The lines of this feature's two drop-ins, in the order of managed_files.HARDENING_FILES."""

    early: List[str]  # for the file that sudo reads before the delegations and grants
    late: List[str]  # for the file that sudo reads after them


class HardeningFeature(Feature):
    """Writes the exceptions that our rules need from the host's own restrictive Defaults."""

    NAME = "hardening"
    FOLLOWS = (
        "applications",
        "sudoers",
        "sudoers_exclusive",
        "delegations",
        "admins",
        "command_roles",
        "superuser",
        "grants",
    )

    def plan(self, host: Host) -> Plan:
        """Plan the two sudoers drop-ins that hold our exceptions. A drop-in that would have no lines is removed."""
        files = []
        for path, lines in zip(managed_files.HARDENING_FILES, _exception_lines(host)):
            if lines:
                files.append(dropins.dropin(path, marker.header(AREA) + "".join(lines)))
            elif host.file(path).exists:
                files.append(File(path))
        return Plan(files=files)


def _exception_lines(host: Host) -> Lines:
    """Return the sudoers lines that exempt our rules from the host's noexec, targetpw, rootpw and runaspw.

    Most hosts mention none of these settings, and then the model of sudo is not loaded.
    """
    if not Tree.for_host(host).mentions("noexec", *OTHER_PASSWORD_SETTINGS):
        return Lines([], [])
    from .._model.sudo.files import SudoersFiles

    sudoers = SudoersFiles(Tree.for_host(host), program.dialect(host))
    noexec_lines = _noexec_exceptions(host, sudoers)
    password_lines = _password_exceptions(host, sudoers)
    return Lines(early=noexec_lines + password_lines.early, late=password_lines.late)


def _host_defaults(sudoers: "SudoersFiles", flag: str) -> Iterator[Tuple[Statement, bool]]:
    """Yield each Defaults line that sets a flag, and whether it turns the flag on. Skip this feature's own files."""
    for path, statement in sudoers.defaults:
        for setting in sudoers_reader.parse_settings(statement.name):
            if setting.name == flag and path not in managed_files.HARDENING_FILES:
                yield statement, setting.is_on


# noexec


def _noexec_exceptions(host: Host, sudoers: "SudoersFiles") -> List[str]:
    """Return the Defaults lines that turn noexec off for our applications, command roles and Cockpit's bridge.

    There are none if the host binds noexec only to commands, because then it was chosen for those commands.
    An application or a role is left out if it amounts to root, or if others rely on noexec for one of its commands.
    """
    if not any(is_on and statement.binding != "Cmnd" for statement, is_on in _host_defaults(sudoers, "noexec")):
        return []
    host_catalog = catalog.Catalog.for_host(host)
    protected = _commands_that_keep_noexec(host, sudoers)

    exempt_commands = []
    for application in host_catalog.applications.values():
        if application.is_ours and _may_lift_noexec(host, host_catalog.commands(application), protected):
            exempt_commands += host_catalog.command_aliases(application.alias)

    programs = []
    for role_program in _command_role_programs(host):
        if _may_lift_noexec(host, [role_program], protected):
            programs.append(role_program)
    exempt_commands += _role_entries_that_run(host, programs)

    if any(managed_files.gives_root(path) for path in Tree.for_host(host).files):
        programs.append(Command([cockpit.bridge_path(host)], open_ended=True))
    for command in programs:
        exempt_commands.append(sudoers_writer.format_command(command, sudoers.dialect)[0])
    return [f"Defaults!{command} !noexec\n" for command in exempt_commands]


def _commands_that_keep_noexec(host: Host, sudoers: "SudoersFiles") -> "Rulebook":
    """Return the commands that others have put under noexec, or have granted while relying on the host's noexec.

    Defaults for a command apply whichever rule allows it, so an exception of ours would lift noexec for theirs too.
    A rule for ALL is not counted.
    """
    from .._model.sudo.rulebook import Rulebook

    commands = []
    for statement, is_on in _host_defaults(sudoers, "noexec"):
        if is_on and statement.binding == "Cmnd":
            bound_commands = sudoers.expand_aliases("Cmnd", statement.names)
            commands += [command for command in bound_commands if not command.startswith("!")]
    for rule in sudoers.rules_at(range(len(sudoers.rule_statements))):
        is_ours = rule.alias.startswith(catalog.PREFIX) or rule.via.startswith(managed_files.ROLE_PREFIX)
        # A rule with its own EXEC or NOEXEC tag does not depend on Defaults.
        if rule.allowed and not is_ours and "noexec" not in rule.tags:
            commands.append(rule.command)
    rules = [Rule(command, allowed=True) for command in commands if command != "ALL"]
    return Rulebook(host, sudoers.dialect, rules)


def _may_lift_noexec(host: Host, granted: Sequence[Command], protected: "Rulebook") -> bool:
    """Return True if none of the granted commands is protected, and none amounts to root.

    A command such as a pager amounts to root, and noexec may be all that keeps it from starting a shell.
    `protected` holds the commands that must keep noexec. sudoedit is not checked.
    """
    from .._model import root_equivalent, samples

    commands = [command for command in samples.with_tasks_expanded(host, granted) if command.words[0] != "sudoedit"]
    if any(_overlaps(command, protected) for command in commands):
        return False
    return not any(root_equivalent.errors_from_words(commands))


def _overlaps(command: Command, protected: "Rulebook") -> bool:
    """Return True if `command` matches one of the `protected` commands, which must keep noexec.

    If `command` allows any further arguments, it is enough that the program is the same.
    """
    from .._model.sudo import rulebook

    if command.open_ended:
        return any(pattern.matches_program(command.words[:1]) for pattern in protected.patterns)
    return protected.allowing_rule(rulebook.exact_pattern(command.words)) is not None


def _command_role_programs(host: Host) -> List[Command]:
    """Return the program of each command role whose drop-in sudo reads, as a command with any arguments."""
    programs = []
    for path in Tree.for_host(host).files:
        if not path.startswith(managed_files.ROLE_PREFIX):
            continue
        file_marker = dropins.read_marker(host, path)
        if file_marker.get("area") == "command_roles":
            programs.append(Command([file_marker["program"]], open_ended=True))
    return programs


def _role_entries_that_run(host: Host, programs: Sequence[Command]) -> List[str]:
    """Return the paths of the cockpit-task entries that start these programs for a command role.

    Where sudo cannot match a role's arguments itself, its rule allows an entry: an executable file that checks the
    arguments and then starts the program. Under noexec the entry could not do that, so it needs an exception too.
    """
    from .._catalog import task_entries
    from .._programs import cockpit_task

    paths = []
    for path, entry in task_entries.entries(host).items():
        if not cockpit_task.is_command_role(entry):
            continue
        if entry.get("direct"):
            continue  # sudo starts the program itself, and never runs this entry
        if Command(entry["command"], open_ended=True) in programs:
            paths.append(path)
    return paths


# targetpw, rootpw and runaspw


def _password_exceptions(host: Host, sudoers: "SudoersFiles") -> Lines:
    """Return the lines that let people give their own password for our grants, where sudo asks for someone else's.

    Superusers have all of root already, so the host's flags are simply turned off for them.

    The holders of an application need more care. Defaults bind to people or to a command, never to both, and either
    alone would give away too much. SUSE, for one, allows everything to all who know root's password. So for those
    people another flag replaces the host's, and only that substitute is turned off for the application.
    """
    host_flags = [flag for flag in OTHER_PASSWORD_SETTINGS if _is_on_for_anyone(sudoers, flag)]
    host_catalog = catalog.Catalog.for_host(host)
    aliases = []  # of the applications that ask for a password
    for alias in sorted(host_catalog.aliases_needing_password()):
        aliases += host_catalog.command_aliases(alias)
    holders = _people_asked_for_password(sudoers, managed_files.delegates)
    superusers = _people_asked_for_password(sudoers, managed_files.gives_root)
    substitute = _substitute_flag(sudoers, host_flags)

    lines = Lines([], [])
    flags_to_turn_off = list(host_flags)
    if holders and aliases and substitute and any(_is_on_for_everyone(sudoers, flag) for flag in host_flags):
        people = ", ".join([*holders, *_exclude_exempt_people(sudoers, host_flags)])
        lines.late.append(f"Defaults:{people} {_negate_all(host_flags)}, {substitute}\n")
        for alias in aliases:
            lines.early.append(f"Defaults!{alias} !{substitute}\n")
        # Without this denial, a rule for ALL would give these people other applications, and other users to run as,
        # with their own password too. Their real grants come later, and so still apply.
        lines.early.append(f"{people} ALL=(ALL:ALL) {_negate_all(aliases)}\n")
        flags_to_turn_off.append(substitute)
    if superusers and host_flags:
        lines.late.append(sudoers_writer.format_user_defaults(superusers, _negate_all(flags_to_turn_off)))
    return lines


def _substitute_flag(sudoers: "SudoersFiles", host_flags: Sequence[str]) -> Optional[str]:
    """Return rootpw or runaspw, whichever sudo has and the host does not turn on, or None if neither is free.

    The flag stands in for `host_flags`, by which the host makes sudo ask for someone else's password.
    """
    # targetpw cannot serve, because under it `sudo -g` takes one's own password.
    if "rootpw" not in host_flags:
        return "rootpw"
    if sudoers.dialect.has_runaspw and "runaspw" not in host_flags:
        return "runaspw"
    return None


def _exclude_exempt_people(sudoers: "SudoersFiles", flags: Sequence[str]) -> List[str]:
    """Return "!NAME" for everyone for whom the host turns one of the flags off, so that our lines leave them alone."""
    exclusions = []
    for flag in flags:
        for statement, is_on in _host_defaults(sudoers, flag):
            if not is_on:
                exclusions += ["!" + name for name in statement.who if not name.startswith("!")]
    return exclusions


def _is_on_for_anyone(sudoers: "SudoersFiles", flag: str) -> bool:
    """Return True if any of the host's Defaults lines turns the flag on, even if a later line turns it off."""
    return any(is_on for _statement, is_on in _host_defaults(sudoers, flag))


def _is_on_for_everyone(sudoers: "SudoersFiles", flag: str) -> bool:
    """Return True if the last Defaults line that sets the flag for everyone on this host turns it on.

    A flag that is on for chosen people only is taken to be deliberate.
    """
    is_on_in_the_end = False
    for statement, is_on in _host_defaults(sudoers, flag):
        is_global = not statement.binding  # Defaults
        is_for_all_users = list(statement.who) == ["ALL"]  # Defaults:ALL
        is_for_this_host = statement.binding == "Host" and sudoers.includes_this_host(statement.names)  # Defaults@HOST
        if is_global or is_for_all_users or is_for_this_host:
            is_on_in_the_end = is_on
    return is_on_in_the_end


def _people_asked_for_password(sudoers: "SudoersFiles", is_relevant_path: Callable[[str], bool]) -> List[str]:
    """Return the users and %groups, as sudoers spells them, whose rule in a relevant file asks for a password.

    Only the first command of each rule is looked at.
    """
    people: List[str] = []
    for path, statement in sudoers.rule_statements:
        if is_relevant_path(path) and statement.specs[0].tags.get("authenticate"):
            people += statement.who
    return values.unique(people)


def _negate_all(names: Sequence[str]) -> str:
    """Return a sudoers list such as "!a, !b"."""
    return ", ".join("!" + name for name in names)
