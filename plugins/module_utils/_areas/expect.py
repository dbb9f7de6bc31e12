"""`expect`: questions for the real sudo, whose wrong answer stops or undoes the change."""

from typing import List, Sequence

from .._access.probes import Prober
from .._base import values
from .._base.errors import Refusal, did_you_mean
from .._formats.sudoers_writer import Command
from .._host.sudo import catalog

AREA = "expect"


def check(prober: Prober, value: object, skipped: Sequence[str]) -> None:
    known = catalog.Catalog(prober.host)
    absent = {catalog.alias_of(name) for name in skipped}
    misses = []
    for place, item in enumerate(values.items(AREA, value)):
        where = f"{AREA}[{place}]"
        fields = values.mapping(where, item, ("user", "can", "cannot"))
        user = values.user(f"{where}.user", fields.get("user") or "")
        if prober.host.user(user) is None:
            raise values.refused(
                f"{where}.user", user, "is no account on this host, so sudo cannot be asked. Name one that is."
            )
        prober.listing(user)  # or a sudo that answers nothing would pass every "cannot"
        for key in ("can", "cannot"):
            for subject in _subjects(f"{where}.{key}", fields.get(key)):
                if catalog.alias_of(subject) not in absent:
                    misses += _misses(prober, user, key == "can", subject, _commands(known, f"{where}.{key}", subject))
    if misses:
        raise Refusal(f"{AREA}: {' '.join(misses)} Correct the policy, the group's members or the expectation.")


def _subjects(where: str, value: object) -> List[str]:
    """A command may hold commas, but a string of names is a list."""
    return values.texts(where, [value] if isinstance(value, str) and value.lstrip().startswith("/") else value)


def _commands(known: catalog.Catalog, where: str, subject: str) -> List[Command]:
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
            return [f"{user} {should} be able to use {subject!r}, but sudo {does} '{Command(command.words)}'{missing}."]
    return []
