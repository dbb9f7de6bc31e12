"""`sudoers`: any other drop-in, from rules or from hand-written text."""

import re
from typing import Iterator, Sequence

from .._base import values
from .._base.errors import Refusal
from .._base.fields import MapOf, Nested
from .._base.plan import File, Plan
from .._base.values import Options, People
from .._formats import marker, sudoers_misreading, sudoers_reader
from .._formats import sudoers_writer as writer
from .._host import names
from .._host.machine import Host
from .._host.sudo import dropins, program
from .._host.sudo.tree import DROPINS
from .support.area import Area
from .support.commands import idle_commands
from .support.dropin_fields import EVERYTHING, Dropin, Entry, Rule, file_name, readable_name

AREA = "sudoers"


class SudoersArea(Area):
    FOLDERS = (DROPINS,)

    sudoers = MapOf(file_name, Nested(Entry), "Any other drop-in in C(/etc/sudoers.d), by file name.")

    def faults(self) -> Iterator[Refusal]:
        for name in (name for name, entry in self.sudoers.items() if entry.state == "present"):
            try:
                readable_name(values.origin(name)[: -len(name) - 1], name)
            except Refusal as refusal:
                yield refusal

    def plan(self, host: Host) -> Plan:
        present = {name: entry for name, entry in self.sudoers.items() if entry.state == "present"}
        files = [_file(host, name, dropin, marker.POLICY) for name, dropin in present.items()]
        gone = dropins.leftovers(host, AREA, files, lambda name: f"{DROPINS}/{name}")
        gone += [_removal(host, entry.where, name) for name, entry in self.sudoers.items() if name not in present]
        warnings = [warning for dropin in present.values() for warning in _warnings(host, dropin)]
        return Plan(files=dropins.in_safe_order(host, [*files, *gone]), warnings=warnings)


def plan_one(host: Host, options: Options) -> Plan:
    if options["state"] == "absent":
        return Plan(files=[_removal(host, "name", file_name("name", options["name"]))])
    name = readable_name("name", options["name"])
    dropin = Dropin.from_options(options, f"drop-in {name}")
    return Plan(files=[_file(host, name, dropin, marker.MODULE)], warnings=list(_warnings(host, dropin)))


def _removal(host: Host, where: str, name: str) -> File:
    path = f"{DROPINS}/{name}"
    writer_of_it = dropins.writer_of(host, path)
    if writer_of_it not in ("", AREA):
        raise values.refused(where, name, f"is written by {writer_of_it}. Take away there what it grants.")
    dropins.claim(host, where, path)
    return File(path)


def _warnings(host: Host, dropin: Dropin) -> Iterator[str]:
    """Refuse what would grant more than it says."""
    dialect = program.dialect(host)
    for statement in sudoers_reader.parse(dropin.content):
        lack = sudoers_misreading.lack(statement, dialect)
        cure = f"{dialect} lacks {lack}, and would read the line differently. Use rules instead, or rewrite it."
        problem = f"{values.origin(dropin.content)}, line {statement.line}: {cure}"
        if lack and (dialect.is_rs or sudoers_misreading.is_void_denial(statement, dropin.content)):
            raise Refusal(problem)
        yield from [problem] if lack else []
        written = (sudoers_reader.negation(name)[1] for name in statement.who if not sudoers_reader.is_special(name))
        where = f"{values.origin(dropin.content)}, line {statement.line}"
        people = names.as_people(values.Text.at(where, sudoers_reader.unquoted(one)) for one in written)
        yield from [*names.unknown(host, people), *names.spelt_otherwise(host, people)]
    for rule in dropin.rules:
        targets = [values.Text.at(f"{rule.where}.runas", name) for name in rule.runas.users if name != "ALL"]
        yield from names.unknown(host, People([*rule.users, *targets], rule.groups))
        yield from idle_commands(host, rule.commands)


def _file(host: Host, name: str, dropin: Dropin, owner: str) -> File:
    path, dialect = f"{DROPINS}/{name}", program.dialect(host)
    dropins.claim(host, dropin.where, path)
    lines = [f"Defaults {one}\n" for one in dropin.defaults if not (dialect.is_rs and one == "!requiretty")]
    lines += [_rule(host, rule) for rule in dropin.rules]
    return dropins.dropin(path, marker.header(AREA, owner, name=name) + "".join(lines) + dropin.content)


def _rule(host: Host, rule: Rule) -> str:
    def targets(listed: Sequence[str], is_group: bool) -> str:
        where = f"{rule.where}.runas"
        return ", ".join(name if name == "ALL" else program.spell(host, where, name, is_group) for name in listed)

    commands = [
        spelled
        for command in rule.commands
        for spelled in (["ALL"] if command == EVERYTHING else writer.spell_command(command, program.dialect(host)))
    ]
    runas = targets(rule.runas.users, is_group=False) + rule.runas.colon + targets(rule.runas.groups, is_group=True)
    dialect = program.dialect(host)
    if rule.noexec and dialect.is_rs and dialect.version < (0, 2, 7):
        cure = f"needs NOEXEC, which {dialect} lacks. Use sudo-rs 0.2.7 or later, or sudo."
        raise values.refused(rule.layers["noexec"][0].where, True, cure)
    return writer.rule(
        program.spell_people(host, rule.where, rule.people),
        values.unique(commands),
        not rule.nopasswd,
        runas,
        hosts=[_host(host, name) for name in rule.host],
        tags=["NOEXEC"] * rule.noexec + ["SETENV"] * rule.setenv,
    )


def _host(host: Host, name: str) -> str:
    dialect = program.dialect(host)
    if dialect.is_rs and re.search(r"^\+|[*:/]|^[0-9.]+$", name):
        cure = f"is more than a name, and {dialect} lacks addresses, wildcards and netgroups. Name each host."
        raise values.refused(values.origin(name), name, cure)
    return name
