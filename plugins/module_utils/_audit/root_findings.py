"""Who has a way to root, and is not among those who may."""

from typing import Optional, Sequence

from .._access.model import Access
from .._access.person import Person
from .._base.errors import Errors
from .._base.fields import Layer, Members, Nested
from .._base.values import People, some
from .._host import accounts
from .._host.accounts import ANYONE, Identity
from .._host.machine import Host
from .notes import Notes

OPTION = "cockpit_audit_root_allowed"
KIND = "root_not_allowed"


def allowed(value: object) -> Optional[People]:
    errors = Errors()
    people = None if value is None else Nested(Members).read([Layer(OPTION, value)], errors).people
    errors.refuse()
    return people


def gather(access: Access, reported: Sequence[Person], may: People, notes: Notes) -> None:
    """All whom the host lists count, whichever of them the report is about."""
    access.ask_about(access.people)
    for person in {one.identity: one for one in [*reported, *map(access.of, access.people)]}.values():
        if _is_judged(access.host, person.identity, may):
            _judge(person, notes)


def _is_judged(host: Host, who: Identity, may: People) -> bool:
    if any(accounts.is_member(host, who, name) for name in may.groups):
        return False
    if who.is_group:  # a local group's members are all listed, and each answers for themselves
        return who == ANYONE or not who.is_local
    return who.name != "root" and all(accounts.user(host, name).name != who.name for name in may.users)


def _judge(person: Person, notes: Notes) -> None:
    who = "Everyone" if person.identity == ANYONE else "The group " * person.identity.is_group + person.name
    ways = [path for path in person.root_paths if not path.blocked_by]
    if ways:
        problem = f"{who} has a way to root, by {some(dict.fromkeys(path.via for path in ways))}: {ways[0].detail}."
        notes.finding(KIND, problem, f"Take that away, or list them in {OPTION}.")
    elif person.doubts:
        notes.finding(KIND, f"Whether {who} has a way to root cannot be told. {person.doubts[0]}", "Mend that.")
