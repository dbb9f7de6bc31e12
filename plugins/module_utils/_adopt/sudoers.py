# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Reads drop-ins as the policy key `sudoers`.

A file becomes structured rules only if those are written back with the same meaning. Otherwise its text is kept.
"""

import itertools
import os
import re
from typing import Iterator, List, Optional, Sequence, Tuple

from .._base.errors import PolicyError
from .._catalog import catalog
from .._features.sudoers import feature
from .._formats import marker, sudoers_reader
from .._formats.sudoers_reader import Setting, Spec, Statement
from .._host import names
from .._host.sudo.tree import Tree
from .._host.view import Host
from . import dropins
from .piece import Json, Piece, left_out, without_empty_values

# What structured rules would lose, because the reader skips it.
UNSUPPORTED_SYNTAX = re.compile(
    r"(?<!\\)#"  # a comment, or any other # that is not escaped
    r"|\b(?!(?:NO)?PASSWD\b|NOEXEC\b|SETENV\b|ALL\b)[A-Z_]+\s*[:=]"  # any other TAG: or OPTION= than these
    r"|\bsha[0-9]+:"  # a command's digest
)


def read(host: Host) -> Iterator[Piece]:
    """Yield each drop-in that is hand-written or from the key `sudoers`, as a part of that key or as left out.

    A file of applications or delegations has its own reader, and is yielded here only if it cannot be adopted at all. A
    file from an earlier policy is required, because setting `sudoers` without it would remove the file.
    """
    for path, is_from_policy in dropins.candidates(host, "sudoers"):
        reason = dropins.why_not_adoptable(host, path)
        if reason:
            yield left_out(path, reason)
            continue
        if catalog.is_nsapi_file(path):
            continue
        name = os.path.basename(path)
        text = host.text(path)
        if is_from_policy:
            text = _without_header(text)
        entry = _structured_entry(host, name, text)
        if not entry:
            entry = {"content": text}
        yield Piece(path, {"sudoers": {name: entry}}, is_required=is_from_policy)


def _without_header(text: str) -> str:
    """Return the text of one of our drop-ins without our JSON comment and the do-not-edit notice at its top."""
    return marker.LINE.sub("", text, count=1).replace(f"\n# {marker.NOTICE}\n", "", 1)


def _structured_entry(host: Host, name: str, text: str) -> Optional[Json]:
    """Return a drop-in's text as the options `defaults` and `rules`, or None if they might not mean the same.

    They are planned as a file again, and that file is compared with the original.
    """
    statements = sudoers_reader.parse(text)
    if UNSUPPORTED_SYNTAX.search(text):
        return None
    # These Defaults change the meaning of a rule that names no target or tag. The rules that we write name both.
    if Tree.for_host(host).mentions("authenticate", "runas_default"):
        return None

    defaults = []
    rules = []
    for statement in statements:
        if statement.kind == "Defaults":
            defaults += [_format_setting(setting) for setting in sudoers_reader.parse_settings(statement.name)]
        elif statement.kind == "rule":
            rules += _policy_rules(statement)
    entry = without_empty_values({"defaults": defaults, "rules": rules})

    try:
        rewritten = dropins.planned_statements(feature.plan_module(host, {"name": name, "state": "present", **entry}))
    except PolicyError:
        return None
    if _meaning(rewritten) != _meaning(statements):
        return None
    return entry


def _format_setting(setting: Setting) -> str:
    """Return one setting of a Defaults line as a policy writes it, such as "!requiretty" or "env_keep+=LANG"."""
    text = setting.name + setting.operator + setting.value
    if setting.is_on:
        return text
    return "!" + text


def _policy_rules(statement: Statement) -> List[Json]:
    """Return the policy's rules for one sudoers rule: one for each run of commands with the same context.

    The context of a command is its hosts, its target users and groups, and its tags.
    """
    people = names.split_labels(map(sudoers_reader.unquoted, statement.who))
    rules = []
    runs = itertools.groupby(statement.specs, key=lambda spec: (spec.hosts, spec.users, spec.groups, spec.tags))
    for (hosts, target_users, target_groups, tags), specs in runs:
        rule = {
            "users": people.users,
            "groups": people.groups,
            "runas": _format_runas(target_users, target_groups),
            "commands": [_format_command(spec) for spec in specs],
            "nopasswd": tags.get("authenticate") is False,
            "noexec": tags.get("noexec"),
            "setenv": tags.get("setenv"),
        }
        if hosts != ["ALL"]:
            rule["host"] = list(hosts)
        rules.append(without_empty_values(rule))
    return rules


def _format_runas(users: Sequence[str], groups: Sequence[str]) -> str:
    """Return a rule's targets as "users" or "users:groups". The text is empty for root, which is the default."""
    runas = ",".join(map(sudoers_reader.unquoted, users))
    if groups:
        runas += ":" + ",".join(map(sudoers_reader.unquoted, groups))
    if runas == "root":
        return ""
    return runas


def _format_command(spec: Spec) -> str:
    """Return a sudoers command as a policy writes it."""
    if spec.command == "ALL":
        return "ALL"
    return str(catalog.parse_command(spec.command))


def _meaning(statements: Sequence[Statement]) -> Tuple[List[object], List[object]]:
    """Return a value that is equal for two files if they differ only in quoting, layout and grouping.

    It is a pair of lists: the settings and other statements, and the commands that the rules allow or deny.
    """
    others: List[object] = []
    commands: List[object] = []
    for statement in statements:
        if statement.kind == "rule":
            commands += [_command_meaning(statement, spec) for spec in statement.specs]
        elif statement.kind == "Defaults":
            for setting in sudoers_reader.parse_settings(statement.name):
                others.append((statement.kind, statement.binding, setting))
        else:
            others.append((statement.kind, statement.binding, statement.name))
    return others, commands


def _command_meaning(rule: Statement, spec: Spec) -> Json:
    """Return who may run one command of a rule, where, as whom and with which tags, in a form that can be compared."""
    return {
        "who": {_name_meaning(token) for token in rule.who},
        "hosts": list(spec.hosts),
        "target_users": [_name_meaning(token) for token in spec.users],
        "target_groups": [_name_meaning(token) for token in spec.groups],
        "command": sudoers_reader.split_command(spec.command),
        "tags": {"authenticate": True, **spec.tags},  # no tag means the same as PASSWD
    }


def _name_meaning(token: str) -> Tuple[bool, bool, str]:
    """Return whether a name is special (as ALL and aliases are), whether it is negated, and its text without quotes."""
    is_negated, _name = sudoers_reader.split_negation(token)
    return sudoers_reader.is_special_name(token), is_negated, sudoers_reader.unquoted(token)
