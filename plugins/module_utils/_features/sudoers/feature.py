# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`sudoers`: drop-ins that no other key writes, made from rules or from hand-written text."""

import re
from typing import Dict, Iterator, List, Sequence

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.fields import MapOf, Nested
from ..._base.plan import File, Plan
from ..._base.values import Options, People
from ..._catalog import managed_files
from ..._engine.feature import Feature
from ..._formats import marker, sudoers_misreading, sudoers_reader, sudoers_writer
from ..._host import names
from ..._host.sudo import dropins, program
from ..._host.sudo.ineffective_commands import ineffective_command_warnings
from ..._host.sudo.tree import DROPINS
from ..._host.view import Host
from .options import (
    ALL_COMMANDS,
    DropinOptions,
    PolicyDropinOptions,
    RuleOptions,
    parse_file_name,
    parse_new_dropin_name,
)

AREA = "sudoers"

# What makes a host more than a plain name: a +netgroup, a wildcard, an IPv6 address, a network or an IPv4 address.
HOST_PATTERN = r"^\+|[*:/]|^[0-9.]+$"


class SudoersFeature(Feature):
    """Writes the policy's drop-ins, and removes those that are marked absent or that it no longer lists."""

    NAME = "sudoers"
    FOLDERS = (DROPINS,)

    sudoers = MapOf(
        parse_file_name, Nested(PolicyDropinOptions), "Any other drop-in in C(/etc/sudoers.d), by file name."
    )

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error for each drop-in to write whose name is malformed, skipped by sudo or reserved."""
        for name in self._present_dropins():
            # The origin of a key ends in ".NAME". The error shows the name by itself, so that part is cut off.
            where = values.origin(name)[: -len("." + name)]
            try:
                parse_new_dropin_name(where, name)
            except PolicyError as error:
                yield error

    def plan(self, host: Host) -> Plan:
        """Plan the policy's drop-ins, and remove those marked absent and those that it wrote but no longer lists."""
        present = self._present_dropins()
        files = [_dropin_file(host, name, dropin, marker.POLICY) for name, dropin in present.items()]
        removals = dropins.plan_removals(host, AREA, files, _dropin_path)
        for name, dropin in self.sudoers.items():
            if name not in present:
                removals.append(_removal(host, dropin.where, name))
        warnings = []
        for dropin in present.values():
            warnings += _check_dropin(host, dropin)
        return Plan(files=dropins.in_safe_order(host, [*files, *removals]), warnings=warnings)

    def _present_dropins(self) -> Dict[str, PolicyDropinOptions]:
        return {name: dropin for name, dropin in self.sudoers.items() if dropin.state == "present"}


def plan_module(host: Host, options: Options) -> Plan:
    """Plan a call of the `sudoers_dropin` module, which writes or removes a single drop-in."""
    if options["state"] == "absent":
        name = parse_file_name("name", options["name"])
        return Plan(files=[_removal(host, "name", name)])
    name = parse_new_dropin_name("name", options["name"])
    dropin = DropinOptions.from_options(options, f"drop-in {name}")
    return Plan(files=[_dropin_file(host, name, dropin, marker.MODULE)], warnings=_check_dropin(host, dropin))


def _dropin_path(name: str) -> str:
    return f"{DROPINS}/{name}"


def _removal(host: Host, where: str, name: str) -> File:
    """Return the removal of a drop-in. Raise PolicyError if another feature, a template or a package owns the file."""
    path = _dropin_path(name)
    maintainer = managed_files.writer_of(host, path)
    if maintainer and maintainer != AREA:
        raise values.invalid(where, name, f"is written by {maintainer}. Remove the access there instead.")
    dropins.refuse_if_packaged(host, where, path)
    return File(path)


# Checks


def _check_dropin(host: Host, dropin: DropinOptions) -> List[str]:
    """Return the warnings about a drop-in: unknown or misspelled names, and commands that would have no effect.

    Hand-written syntax that this host's sudo would misread gives a warning, or raises PolicyError if it is unsafe.
    """
    warnings = []
    for statement in sudoers_reader.parse(dropin.content):
        where = f"{values.origin(dropin.content)}, line {statement.line}"
        warnings += _check_sudo_understands(host, where, statement, dropin.content)
        people = _people_in(where, statement)
        warnings += names.unknown_name_warnings(host, people)
        warnings += names.spelling_warnings(host, people)
    for rule in dropin.rules:
        runas_users = [values.Text.at(f"{rule.where}.runas", name) for name in rule.runas.users if name != "ALL"]
        warnings += names.unknown_name_warnings(host, People([*rule.users, *runas_users], rule.groups))
        warnings += ineffective_command_warnings(host, rule.commands)
    return warnings


def _check_sudo_understands(host: Host, where: str, statement: sudoers_reader.Statement, content: str) -> List[str]:
    """Return a warning if a hand-written statement uses syntax that this host's sudo lacks, and would misread.

    Raise PolicyError instead if this sudo has only part of the grammar, or if a denial would deny nothing.
    `content` is the whole text that holds the statement.
    """
    dialect = program.dialect(host)
    missing_syntax = sudoers_misreading.missing_capability(statement, dialect)
    if not missing_syntax:
        return []
    message = (
        f"{where}: {dialect} lacks {missing_syntax}, and would read the line differently."
        " Use rules instead, or rewrite it."
    )
    if not dialect.has_full_grammar or sudoers_misreading.is_used_to_deny(statement, content):
        raise PolicyError(message)
    return [message]


def _people_in(where: str, statement: sudoers_reader.Statement) -> People:
    """Return the plain users and groups that a statement names, negated or not."""
    labels = []
    for token in statement.who:
        if not sudoers_reader.is_special_name(token):
            _is_negated, name = sudoers_reader.split_negation(token)
            labels.append(values.Text.at(where, sudoers_reader.unquoted(name)))
    return names.split_labels(labels)


# Rendering


def _dropin_file(host: Host, name: str, dropin: DropinOptions, owner: str) -> File:
    """Return a drop-in's file: our header comment, its defaults, and then its rules or its hand-written text.

    `owner` is marker.POLICY or marker.MODULE. Raise PolicyError if a package owns the file.
    """
    path = _dropin_path(name)
    dialect = program.dialect(host)
    dropins.refuse_if_packaged(host, dropin.where, path)
    text = marker.header(AREA, owner, name=name)
    for setting in dropin.defaults:
        # A sudo without requiretty never needs a terminal, and would reject the setting.
        if setting != "!requiretty" or dialect.has_requiretty:
            text += f"Defaults {setting}\n"
    for rule in dropin.rules:
        text += _format_rule(host, rule)
    return dropins.dropin(path, text + dropin.content)


def _format_rule(host: Host, rule: RuleOptions) -> str:
    """Return a rule as a line of sudoers. Raise PolicyError if this host's sudo cannot express it."""
    dialect = program.dialect(host)
    commands = []
    for command in rule.commands:
        if command == ALL_COMMANDS:
            commands.append("ALL")
        else:
            commands += sudoers_writer.format_command(command, dialect)

    runas = _format_runas_names(host, rule, rule.runas.users, is_group=False)
    if rule.runas.has_colon:
        runas += ":" + _format_runas_names(host, rule, rule.runas.groups, is_group=True)

    tags = []
    if rule.noexec:
        if not dialect.has_noexec:
            problem = f"needs NOEXEC, which {dialect} lacks. Use sudo-rs 0.2.7 or later, or sudo."
            raise values.invalid(rule.layers["noexec"][0].where, rule.noexec, problem)
        tags.append("NOEXEC")
    if rule.setenv:
        tags.append("SETENV")

    who = program.format_people(host, rule.where, rule.people)
    _refuse_unsupported_hosts(host, rule.host)
    return sudoers_writer.format_rule(
        who, values.unique(commands), password=not rule.nopasswd, runas=runas, hosts=rule.host, tags=tags
    )


def _format_runas_names(host: Host, rule: RuleOptions, runas_names: Sequence[str], *, is_group: bool) -> str:
    """Return the users or the groups of a rule's `runas` as a sudoers list."""
    formatted = []
    for name in runas_names:
        if name == "ALL":
            formatted.append(name)
        else:
            formatted.append(program.format_account(host, f"{rule.where}.runas", name, is_group))
    return ", ".join(formatted)


def _refuse_unsupported_hosts(host: Host, host_names: Sequence[str]) -> None:
    """Raise PolicyError if a rule's `host` has more than plain names, and this sudo knows only those."""
    dialect = program.dialect(host)
    if dialect.has_host_patterns:
        return
    for name in host_names:
        if re.search(HOST_PATTERN, name):
            problem = f"is more than a name, and {dialect} lacks addresses, wildcards and netgroups. Name each host."
            raise values.invalid(values.origin(name), name, problem)
