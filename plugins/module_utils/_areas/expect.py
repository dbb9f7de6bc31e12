"""`expect`: questions for the real sudo, whose wrong answer stops or undoes the change."""

import re
from typing import List, Sequence

from .._access.probes import Prober
from .._base import values
from .._base.errors import Refusal, did_you_mean
from .._base.fields import ListOf, Nested, Record, Scalar
from .._base.plan import Plan
from .._formats.sudoers_writer import Command
from .._host.machine import Host
from .._host.sudo import catalog
from .support import requests
from .support.area import Area

AREA = "expect"


def _subject(where: str, value: object) -> str:
    subject = values.text(where, value)
    if subject.startswith("/"):
        values.command_line(where, subject)
    return subject


def _subjects(description: str) -> ListOf[str]:
    """A command may hold commas, but a string of names is a list."""
    return ListOf(
        Scalar(_subject, ""), description, lambda text: [text] if re.match(r"\s*/", text) else text.split(",")
    )


class Expectation(Record):
    user = Scalar(values.user, "", "The account to ask about.", required=True)
    can = _subjects("Applications, or commands with their full path. It holds if sudo allows every command of each.")
    cannot = _subjects("The same. It holds if sudo allows none of their commands.")


class ExpectArea(Area):
    MERGES = True

    expect = ListOf(
        Nested(Expectation),
        "Questions for the real sudo. A wrong answer refuses or undoes the change, and fails a run that changes"
        " nothing.",
    )

    def plan(self, host: Host) -> Plan:
        return Plan(expectations=[self._check] if self.expect else [])

    def _check(self, prober: Prober) -> None:
        known = catalog.Catalog.of(prober.host)
        skipped = requests.skipped_aliases(prober.host)
        misses = []
        for expectation in self.expect:
            user = expectation.user
            if prober.host.user(user) is None:
                cure = "is no account on this host, so sudo cannot be asked. Name one that is."
                raise values.refused(values.origin(user), user, cure)
            prober.listing(user)  # or a sudo that answers nothing would pass every "cannot"
            for wanted, subjects in ((True, expectation.can), (False, expectation.cannot)):
                for subject in subjects:
                    if catalog.alias_of(subject) not in skipped:
                        misses += _misses(prober, user, wanted, subject, _commands(known, subject))
        if misses:
            raise Refusal(f"{AREA}: {' '.join(misses)} Correct the policy, the group's members or the expectation.")


def _commands(known: catalog.Catalog, subject: str) -> List[Command]:
    where = values.origin(subject)
    if subject.startswith("/"):
        return [Command(values.command_line(where, subject))]
    route = known.find(subject)
    if route is None:
        cure = "is neither an application on this host nor a command with its full path. "
        raise values.refused(where, subject, cure + did_you_mean(subject, known.names()))
    commands = list(filter(catalog.is_literal, known.commands(route)))
    if not commands:
        raise values.refused(
            where, subject, "has only wildcards, which sudo cannot be asked about. Give a command instead."
        )
    return commands


def _misses(prober: Prober, user: str, wanted: bool, subject: str, commands: Sequence[Command]) -> List[str]:
    for command in commands:
        is_installed = prober.host.is_program(command.words[0])
        if prober.allows(user, command.words) != wanted or (wanted and not is_installed):
            missing = "" if is_installed else ", whose program is not installed"
            should, does = ("should", "refuses") if wanted else ("should not", "allows")
            found = f"sudo {does} '{Command(command.words)}'{missing}"
            return [f"{user} {should} be able to use {subject!r}, but {found} ({values.origin(subject)})."]
    return []
