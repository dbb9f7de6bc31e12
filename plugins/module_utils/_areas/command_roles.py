"""`command_roles`: one program, whose arguments are allowed to each role by pattern."""

from typing import Dict, Iterator, List, Optional

from .._access import danger
from .._base import values
from .._base.errors import Refusal
from .._base.fields import ListOf, MapOf, Nested, Record, Scalar, flag
from .._base.plan import File, Plan
from .._base.values import People
from .._formats import marker, members, posix_regex, sudo_pattern
from .._formats import sudoers_writer as writer
from .._formats.sudoers_writer import Command
from .._host import names, tasks
from .._host.machine import Host
from .._host.sudo import dropins, program
from .._host.sudo.tree import DROPINS
from .._programs.cockpit_task import Entry
from .support.area import Area
from .support.commands import idle_commands

AREA = "command_roles"


def _program(where: str, value: object) -> str:
    return writer.literal(where, [values.path(where, value)]).words[0]


def _pattern(where: str, value: object) -> str:
    """Blanks at the ends of a pattern count."""
    values.text(where, value)
    values.text(where, f"<{value}>")
    posix_regex.translate(where, str(value))
    return str(value)


class CommandRole(Record):
    program = Scalar(_program, "", "What the roles may run as root, with no password.", required=True)
    allow = MapOf(
        values.group,
        ListOf(Scalar(_pattern, ""), ""),
        "For each role, a list of Perl-style patterns that search the arguments. All else is denied. A role applies to"
        " the user of its name and to its members.",
    )
    members_file = Scalar(values.path, "", "A file on the host that lists the members. Without it, system groups do.")
    allow_root_equivalent = flag("Accept a program that amounts to root, and a members file that others can write.")

    @property
    def command(self) -> Command:
        return Command([self.program], open_ended=True, where=values.origin(self.program))

    def faults(self) -> Iterator[Refusal]:
        return danger.refusals_by_name([] if self.allow_root_equivalent else [self.command])


class CommandRolesArea(Area):
    FOLDERS = (DROPINS,)

    command_roles = MapOf(
        values.pattern(r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", "cannot be a name. Use letters, digits, '-' and '_'."),
        Nested(CommandRole),
        "By name, programs whose arguments are allowed to roles by pattern. People run them with C(cockpit-task NAME),"
        " and from sudo 1.9.10 with sudo too.",
    )

    def faults(self) -> Iterator[Refusal]:
        first: Dict[str, CommandRole] = {}
        for role in self.command_roles.values():
            if role.program and first.setdefault(role.program, role) is not role:
                cure = f"is the program of {first[role.program].where} too, and one would deny what the other allows."
                yield values.refused(role.command.where, role.program, cure + " Join them.")

    def plan(self, host: Host) -> Plan:
        files = [file for name, role in self.command_roles.items() for file in _files(host, name, role)]
        gone = dropins.leftovers(host, AREA, files, lambda name: dropins.ROLE_PREFIX + name)
        warnings = list(idle_commands(host, (entry.command for entry in self.command_roles.values())))
        for entry in self.command_roles.values():
            listed = _members(host, entry.members_file, entry.allow_root_equivalent)
            named = [name for role in entry.allow for name in (listed or {}).get(role.lower(), ())]
            roles = [role for role in entry.allow if not host.user(role) and role.lower() not in (listed or {})]
            people = People([values.Text.at(values.origin(entry.members_file), name) for name in named], roles)
            warnings += names.unknown(host, people)
        if self.command_roles and tasks.obstacle(host):
            warnings.append(f"{self.where}: work only through sudo, not with cockpit-task: {tasks.obstacle(host)}")
        return Plan(files=[*files, *gone], warnings=warnings)


def _files(host: Host, name: str, entry: CommandRole) -> List[File]:
    """Where sudo has no regular expressions, it allows each pattern's entry in their place."""
    dialect, source = program.dialect(host), dropins.ROLE_PREFIX + name
    if not dialect.has_expressions:
        tasks.require(host, entry.where)
    if not entry.allow_root_equivalent:
        danger.refuse_root(host, entry.command)
    listed = _members(host, entry.members_file, entry.allow_root_equivalent)
    path = writer.spell_command(entry.command, dialect)[0]

    entries = {
        one: _entry(name, entry, one, path if dialect.has_expressions else "")
        for ones in entry.allow.values()
        for one in ones
    }
    granted = {pattern: one.get("rule") or tasks.path_of(one) for pattern, one in entries.items()}
    barred = values.unique([path, *([] if dialect.has_expressions else granted.values())])

    everyone: List[str] = []
    rules = ""
    for role, patterns in entry.allow.items():
        if listed is None:
            people = People([role], [role])
        else:
            people = People(values.users(values.origin(entry.members_file), [role, *listed.get(role.lower(), [])]))
        who = program.spell_people(host, values.origin(role), people)
        everyone += who
        rules += "".join(writer.rule(who, [granted[pattern]], password=False) for pattern in patterns)
    # sudo logs a refusal only once the user has authenticated, or if the rule that denies needs no password.
    denial = writer.rule(values.unique(everyone), ["!" + one for one in barred], password=False) if everyone else ""
    header = marker.header(AREA, name=name, program=entry.program)
    header += "".join(writer.no_tty_needed(one, dialect) for one in barred)
    made = [] if tasks.obstacle(host) else [tasks.file_of(host, source, one) for one in entries.values()]
    return [*made, dropins.dropin(source, header + denial + rules)]


def _entry(name: str, role: CommandRole, pattern: str, direct_path: str) -> Entry:
    """Both sudo and cockpit-task match by the one POSIX form, so they agree."""
    written = posix_regex.translate(role.where, pattern)
    expression = written.replace("\\#", "#")
    return {
        "name": name,
        "runas": "root",
        "command": [role.program],
        "pattern": pattern,
        "expression": expression,
        "arguments": sudo_pattern.without_classes(written),
        **({"direct": True, "rule": f"{direct_path} {written}"} if direct_path else {}),
    }


def _members(host: Host, path: str, trusting: bool) -> Optional[Dict[str, List[str]]]:
    if not path:
        return None
    where = values.origin(path)
    content = host.content(path)
    if content is None:
        raise values.refused(where, path, "is missing on this host. Create it, or leave it out to use system groups.")
    weakness = "" if trusting else host.writable_by_others(path)
    if weakness:
        raise values.refused(
            where,
            path,
            f"decides who is granted, but {weakness}. Let only root write it, or say allow_root_equivalent: true.",
        )
    roles: Dict[str, List[str]] = {}
    for role, listed in members.parse(path, content, lambda name: bool(host.user(name))).items():
        roles.setdefault(role.lower(), []).extend(listed)  # sudo, too, matches names without case
    return roles
