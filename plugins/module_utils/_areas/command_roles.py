"""`command_roles`: one program, whose arguments are allowed to each role by pattern."""

from typing import Dict, List, Optional

from .._access import danger
from .._base import values
from .._base.errors import Refusal
from .._base.plan import File, Plan
from .._base.values import Options, People
from .._formats import marker, members, posix_regex
from .._formats import sudoers_writer as writer
from .._host.machine import Host
from .._host.sudo import dropins, program

AREA = "command_roles"
KEYS = ("program", "members_file", "allow", "allow_root_equivalent")


def plan(host: Host, options: Options) -> Plan:
    files = [_file(host, f"{AREA}.{name}", name, body) for name, body in values.mapping(AREA, options[AREA]).items()]
    programs = [dropins.marker_of(host.with_files(files), file.path)["program"] for file in files]
    for path in programs:
        if programs.count(path) > 1:
            raise values.refused(
                AREA, path, "is the program of two entries, and one would deny what the other allows. Join them."
            )
    return Plan(files=[*files, *dropins.leftovers(host, AREA, files, lambda name: dropins.ROLE_PREFIX + name)])


def _file(host: Host, where: str, name: str, body: object) -> File:
    values.matching(
        AREA, name, r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", "cannot be a name. Use letters, digits, '-' and '_'."
    )
    fields = values.mapping(where, body, KEYS)
    dialect = program.dialect(host)
    if dialect.is_rs or dialect.version < (1, 9, 10):
        raise Refusal(
            f"{where}: {dialect} lacks regular expressions. Use sudo 1.9.10 or later,"
            " or list the commands as an application."
        )
    command = writer.literal(
        f"{where}.program", [values.path(f"{where}.program", fields.get("program") or "")], open_ended=True
    )
    trusting = values.flag(where, fields, "allow_root_equivalent")
    if not trusting:
        danger.refuse_root(host, f"{where}.program", command)
    listed = _members(host, f"{where}.members_file", fields.get("members_file"), trusting)
    path = writer.spell_command(where, command, dialect)[0]

    everyone: List[str] = []
    rules = ""
    for written, patterns in values.mapping(f"{where}.allow", fields.get("allow")).items():
        role, place = values.group(f"{where}.allow", written), f"{where}.allow.{written}"
        if listed is None:
            people = People([role], [role])
        else:
            people = People(values.users(f"{where}.members_file", [role, *listed.get(role.lower(), [])]))
        who = program.spell_people(host, place, people)
        everyone += who
        allowed = [
            f"{path} {posix_regex.translate(place, _pattern(place, item))}" for item in values.items(place, patterns)
        ]
        rules += "".join(writer.rule(who, [one], password=False) for one in allowed)
    # sudo logs a refusal only once the user has authenticated, or if the rule that denies needs no password.
    denial = writer.rule(values.unique(everyone), ["!" + path], password=False) if everyone else ""
    header = marker.header(AREA, name=name, program=command.words[0]) + writer.no_tty_needed(path, dialect)
    return dropins.dropin(dropins.ROLE_PREFIX + name, header + denial + rules)


def _pattern(where: str, value: object) -> str:
    """Blanks at the ends of a pattern count."""
    if not values.text(where, value):
        raise values.refused(where, value, "would allow everything. If you mean that, write '.*'.")
    values.text(where, f"<{value}>")
    return str(value)


def _members(host: Host, where: str, value: object, trusting: bool) -> Optional[Dict[str, List[str]]]:
    if values.is_empty(value):
        return None
    path = values.path(where, value)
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
    for role, names in members.parse(path, content).items():
        roles.setdefault(role.lower(), []).extend(names)  # sudo, too, matches names without case
    return roles
