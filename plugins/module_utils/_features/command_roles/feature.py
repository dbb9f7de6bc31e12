# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`command_roles`: one program, whose arguments are allowed to each role by pattern."""

from typing import Dict, Iterator, List, Optional

from ..._base import limits, values
from ..._base.errors import PolicyError
from ..._base.fields import MapOf, Nested
from ..._base.plan import File, Plan
from ..._base.values import People
from ..._catalog import managed_files, task_entries
from ..._engine.feature import Feature
from ..._formats import marker, sudo_pattern, sudoers_writer
from ..._host import names
from ..._host.sudo import dropins, program
from ..._host.sudo.ineffective_commands import ineffective_command_warnings
from ..._host.sudo.tree import DROPINS
from ..._host.view import Host
from ..._model import root_equivalent
from ..._programs.cockpit_task import TaskEntry
from . import members_file, posix_regex
from .options import CommandRoleOptions

AREA = "command_roles"

RoleMembers = Dict[str, List[str]]  # the users of each role, by the role's name in lower case


class CommandRolesFeature(Feature):
    """Writes a drop-in for each program, and a cockpit-task entry for each of its patterns."""

    NAME = "command_roles"
    FOLDERS = (DROPINS,)

    command_roles = MapOf(
        values.regex_parser(r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", "cannot be a name. Use letters, digits, '-' and '_'."),
        Nested(CommandRoleOptions),
        "By name, programs whose arguments are allowed to roles by pattern. People run them with C(cockpit-task NAME),"
        " and from sudo 1.9.10 with sudo too.",
        most=limits.ROLE_PROGRAMS,
    )

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error for each item of `command_roles` that has the same program as an earlier one."""
        first_by_program: Dict[str, CommandRoleOptions] = {}
        for options in self.command_roles.values():
            if options.program in first_by_program:
                other = first_by_program[options.program].where
                problem = f"is the program of {other} too, and one would deny what the other allows. Join them."
                yield values.invalid(options.command.where, options.program, problem)
            elif options.program:
                first_by_program[options.program] = options

    def plan(self, host: Host) -> Plan:
        """Plan each program's files, and remove the drop-ins that the policy wrote but no longer lists."""
        files = []
        for name, options in self.command_roles.items():
            files += _plan_files(host, name, options)
        removals = dropins.plan_removals(host, AREA, files, _dropin_path)

        commands = [options.command for options in self.command_roles.values()]
        warnings = list(ineffective_command_warnings(host, commands))
        for options in self.command_roles.values():
            warnings += _warn_of_unknown_people(host, options)
        if self.command_roles and task_entries.why_not_installable(host):
            warnings.append(
                f"{self.where}: work only through sudo, not with cockpit-task: {task_entries.why_not_installable(host)}"
            )
        return Plan(files=[*files, *removals], warnings=warnings)


def _dropin_path(name: str) -> str:
    return managed_files.ROLE_PREFIX + name


def _plan_files(host: Host, name: str, options: CommandRoleOptions) -> List[File]:
    """Return an executable cockpit-task file (an entry) for each pattern of one program, and then its drop-in.

    A sudo that has regular expressions matches the arguments itself. An older one allows each pattern's entry instead,
    and cockpit-task matches the arguments. If cockpit-task cannot be installed, the newer sudo gets only the drop-in,
    and the older one raises PolicyError.
    """
    dialect = program.dialect(host)
    if not dialect.has_regular_expressions:
        task_entries.require_installable(host, options.where)
    if not options.allow_root_equivalent:
        root_equivalent.refuse_root(host, options.command)
    members = _read_members(host, options)
    sudoers_program = sudoers_writer.format_command(options.command, dialect)[0]

    entries = {}
    command_by_pattern = {}
    denied_commands = [sudoers_program]
    for pattern in _distinct_patterns(options):
        posix_pattern = posix_regex.translate(options.where, pattern)
        entry = _task_entry(name, options, pattern, posix_pattern)
        if dialect.has_regular_expressions:
            command = f"{sudoers_program} {posix_pattern}"
            entry.update(direct=True, rule=command)
        else:
            command = task_entries.entry_path(entry)
            denied_commands.append(command)
        entries[pattern] = entry
        command_by_pattern[pattern] = command
    denied_commands = values.unique(denied_commands)

    text = marker.header(AREA, name=name, program=options.program)
    for command in denied_commands:
        text += sudoers_writer.format_requiretty_exemption(command, dialect)
    text += _format_rules(host, options, members, command_by_pattern, denied_commands)

    path = _dropin_path(name)
    entry_files = []
    if not task_entries.why_not_installable(host):
        entry_files = [task_entries.entry_file(host, path, entry) for entry in entries.values()]
    return [*entry_files, dropins.dropin(path, text)]


def _distinct_patterns(options: CommandRoleOptions) -> List[str]:
    """Return the patterns of all the roles, once each and in order."""
    all_patterns = []
    for patterns in options.allow.values():
        all_patterns += patterns
    return values.unique(all_patterns)


def _task_entry(name: str, options: CommandRoleOptions, pattern: str, posix_pattern: str) -> TaskEntry:
    """Return cockpit-task's definition of one pattern. It matches by the same POSIX form as sudo, so the two agree."""
    return {
        "name": name,
        "runas": "root",
        "command": [options.program],
        "pattern": pattern,  # as the policy has it
        "expression": posix_pattern.replace("\\#", "#"),  # for display, without the escape that sudoers needs
        "arguments": sudo_pattern.expand_posix_classes(posix_pattern),  # for Python's re module
    }


def _format_rules(
    host: Host,
    options: CommandRoleOptions,
    members: Optional[RoleMembers],
    command_by_pattern: Dict[str, str],
    denied_commands: List[str],
) -> str:
    """Return a rule that denies the commands to all the roles, and then one that allows each role each of its patterns.

    sudo obeys the last rule that matches. The denial is there for the log: sudo logs a refusal only once the user
    has authenticated, or if the rule that denies needs no password.
    """
    everyone: List[str] = []
    allowing_rules = ""
    for role, patterns in options.allow.items():
        who = program.format_people(host, values.origin(role), _people_of_role(options, role, members))
        everyone += who
        for pattern in patterns:
            allowing_rules += sudoers_writer.format_rule(who, [command_by_pattern[pattern]], password=False)
    if not everyone:
        return allowing_rules
    denials = ["!" + command for command in denied_commands]
    return sudoers_writer.format_rule(values.unique(everyone), denials, password=False) + allowing_rules


def _people_of_role(options: CommandRoleOptions, role: str, members: Optional[RoleMembers]) -> People:
    """Return whom a role applies to: the user with the role's name, and the role's members.

    `members` comes from the members file. If it is None, no file is set, and the group with the role's name is used.
    """
    if members is None:
        return People(users=[role], groups=[role])
    where = values.origin(options.members_file)
    listed_users = values.unique(members.get(role.lower(), []))
    if len(listed_users) > limits.NAMED_USERS:
        problem = (
            f"gives the role {role} {len(listed_users)} members, and the limit is {limits.NAMED_USERS}."
            " Use system groups in place of the file."
        )
        raise values.invalid(where, options.members_file, problem)
    return People(users=values.users(where, [role, *listed_users]))


def _warn_of_unknown_people(host: Host, options: CommandRoleOptions) -> List[str]:
    """Warn of each listed member that is no user, and of each role that is not a user, a group or in the file."""
    members = _read_members(host, options) or {}
    users = []
    groups = []
    for role in options.allow:
        for name in members.get(role.lower(), ()):
            users.append(values.Text.at(values.origin(options.members_file), name))
        if not host.user(role) and role.lower() not in members:
            groups.append(role)
    return names.unknown_name_warnings(host, People(users, groups))


def _read_members(host: Host, options: CommandRoleOptions) -> Optional[RoleMembers]:
    """Return each role's users from the members file, or None if no file is set.

    Raise PolicyError if the file is missing or invalid or, without allow_root_equivalent, if others can write it.
    """
    path = options.members_file
    if not path:
        return None
    where = values.origin(path)
    content = host.content(path)
    if content is None:
        raise values.invalid(where, path, "is missing on this host. Create it, or leave it out to use system groups.")
    if not options.allow_root_equivalent:
        weakness = host.disk.writable_by_others(path)
        if weakness:
            raise values.invalid(
                where,
                path,
                f"decides who is granted, but {weakness}. Let only root write it, or set allow_root_equivalent: true.",
            )

    def is_user(name: str) -> bool:
        return bool(host.user(name))

    members: RoleMembers = {}
    for role, users in members_file.parse(path, content, is_user).items():
        members.setdefault(role.lower(), []).extend(users)  # sudo, too, ignores the case of names
    return members
