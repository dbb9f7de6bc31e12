# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Parse the output of `sudo -ll`, which lists one user's Defaults and then their rules, in blocks like this one:

Sudoers entry: /etc/sudoers.d/web
    RunAsUsers: root
    Options: !authenticate
    Commands:
<tab>/usr/bin/systemctl restart nginx
"""

import re
from typing import Iterator, List, Mapping, NamedTuple, Optional, Sequence

from . import sudoers_reader

# Matches no text, only the position at which a block starts.
BLOCK_START = re.compile(r"(?m)^(?=(?:Sudoers entry|LDAP Role|SSSD Role):)")
FIELD = re.compile(r"(?m)^ +(\w+): (.*)$")  # an indented "Name: value"
DIGEST_START = re.compile(r"\bsha[0-9]+:")


class Rule(NamedTuple):
    """One command that sudo allows or denies to someone, with every alias expanded."""

    command: str  # as written in sudoers, without its "!"
    allowed: bool = True
    users: Sequence[str] = ("root",)  # the users to run as; if there are none, the caller
    groups: Sequence[str] = ()  # the groups to run as
    tags: Mapping[str, bool] = {}  # by the names of the Defaults settings that they override
    not_before: str = ""
    not_after: str = ""
    digests: Sequence[str] = ()
    via: str = ""  # the file or the directory's role that has the rule
    alias: str = ""  # the Cmnd_Alias through which the rule names the command


def rule_blocks(text: str) -> str:
    """Return the listing from its first block of rules on, or "" if it has none.

    That part is the same for all users who have the same rules.
    """
    first_block = BLOCK_START.search(text)
    if not first_block:
        return ""
    return text[first_block.start() :]


def parse_rules(text: str) -> List[Rule]:
    """Return one Rule for each command in the listing, in order."""
    starts = [match.start() for match in BLOCK_START.finditer(text)]
    ends = [*starts[1:], len(text)]
    all_rules: List[Rule] = []
    for start, end in zip(starts, ends):
        all_rules.extend(_parse_block(text[start:end]))
    return all_rules


def parse_defaults(text: str) -> Optional[List[sudoers_reader.Setting]]:
    """Return the Defaults that apply to all of the user's commands, or None if the listing does not show any."""
    match = re.match(r"Matching Defaults entries.*\n +(?P<settings>.*)", text)
    if not match:
        return None
    return sudoers_reader.parse_settings(match["settings"])


def _parse_block(block: str) -> Iterator[Rule]:
    """Yield a Rule for each command of one block. A command's row starts with a tab, and then with any digests."""
    head, _label, command_rows = block.partition("Commands:\n")
    shared = _parse_head(head)
    for row in command_rows.split("\n"):
        if row.startswith("\tsha"):  # such as "sha256:abc, sha512:def !/bin/ls"
            digest_count = len(DIGEST_START.findall(row))
            *digests, marked_command = re.split(r",? ", row.strip(), maxsplit=digest_count)
            is_denied, command = sudoers_reader.split_negation(marked_command)
            yield shared._replace(command=command, allowed=not is_denied, digests=digests)
        elif row.startswith("\t"):
            is_denied, command = sudoers_reader.split_negation(row.strip())
            # Before 1.9.10, sudo escapes the "" that stands for no arguments.
            command = command.replace(r"\"\"", '""')
            yield shared._replace(command=command, allowed=not is_denied)


def _parse_head(head: str) -> Rule:
    """Return a Rule without a command, which holds what all the commands of a block have in common.

    `head` is the text before "Commands:". The result's `via` is the sudoers file that its title names, if any, or the
    directory's role, as in "LDAP Role ops".
    """
    title, _newline, _rest = head.partition("\n")
    source_kind, _colon, source_name = title.partition(":")
    via = source_name.strip()
    if source_kind != "Sudoers entry":
        via = f"{source_kind} {via}"

    fields = dict(FIELD.findall(head))
    groups: Sequence[str] = ()
    if "RunAsGroups" in fields:
        groups = fields["RunAsGroups"].split(", ")
    options = sudoers_reader.parse_settings(fields.get("Options", ""))
    return Rule(
        command="",
        users=fields.get("RunAsUsers", "root").split(", "),
        groups=groups,
        tags={setting.name: setting.is_on for setting in options},
        not_before=fields.get("NotBefore", ""),
        not_after=fields.get("NotAfter", ""),
        via=via,
    )
