"""The output of `sudo -ll`."""

import re
from typing import Iterator, List, Mapping, NamedTuple, Optional, Sequence

from .sudoers_reader import Setting, negation, settings

BLOCK = re.compile(r"(?m)^(?=(?:Sudoers entry|LDAP Role|SSSD Role):)")


class Rule(NamedTuple):
    """One command that sudo allows or denies to someone, with every alias expanded."""

    command: str  # as sudoers spells it, without its '!'
    allowed: bool = True
    users: Sequence[str] = ("root",)  # to run as; none means oneself
    groups: Sequence[str] = ()
    tags: Mapping[str, bool] = {}  # by the names of the settings that they override
    not_before: str = ""
    not_after: str = ""
    digests: Sequence[str] = ()
    via: str = ""  # the file
    alias: str = ""  # as which the rule names it


def entries(text: str) -> str:
    """The part with the rules, which is the same for people who have the same ones."""
    start = BLOCK.search(text)
    return text[start.start() :] if start else ""


def rules(text: str) -> List[Rule]:
    starts = [found.start() for found in BLOCK.finditer(text)]
    return [rule for start, end in zip(starts, [*starts[1:], len(text)]) for rule in _of_block(text[start:end])]


def defaults(text: str) -> Optional[List[Setting]]:
    """Those that hold for all of the person's commands; None if the listing has none."""
    found = re.match(r"Matching Defaults entries.*\n +(.*)", text)
    return settings(found.group(1)) if found else None


def _of_block(block: str) -> Iterator[Rule]:
    head, _label, commands = block.partition("Commands:\n")
    fields = dict(re.findall(r"(?m)^ +(\w+): (.*)$", head))
    source, _colon, place = head.partition("\n")[0].partition(":")
    shared = Rule(
        "",
        users=fields.get("RunAsUsers", "root").split(", "),
        groups=fields["RunAsGroups"].split(", ") if "RunAsGroups" in fields else (),
        tags={setting.name: setting.is_on for setting in settings(fields.get("Options", ""))},
        not_before=fields.get("NotBefore", ""),
        not_after=fields.get("NotAfter", ""),
        via=place.strip() if source == "Sudoers entry" else f"{source} {place.strip()}",
    )
    for row in commands.split("\n"):
        if row.startswith("\tsha"):
            *digests, row = re.split(r",? ", row.strip(), maxsplit=len(re.findall(r"\bsha[0-9]+:", row)))
            is_denied, command = negation(row)
            yield shared._replace(command=command, allowed=not is_denied, digests=digests)
        elif row.startswith("\t"):
            is_denied, command = negation(row.strip())
            yield Rule(command.replace(r"\"\"", '""'), not is_denied, *shared[2:])  # so before sudo 1.9.10
