"""The answer of access_info."""

from typing import Any, Dict, List, Optional, Sequence

from .._access import root
from .._access.model import Access
from .._access.person import Person
from .._base import values
from .._base.values import People
from .._host import accounts, grants, locked
from .._host.accounts import ANYONE
from .._host.machine import Host
from .._host.sudo import catalog, dropins
from . import cockpit_findings, people_findings, root_findings, sudo_findings, upkeep_findings
from .notes import Notes

Json = Dict[str, Any]


def of(host: Host, users: Optional[Sequence[str]], root_allowed: Optional[People] = None) -> Json:
    notes = Notes()
    with Access(host) as access:
        names = values.users("users", users) if users else [one.name for one in access.people]
        access.ask_about([accounts.user(host, name) for name in names])
        people = {name: access.person(name) for name in names}
        groups = [access.of(one) for one in [ANYONE, *access.groups] if one == ANYONE or host.group(one.name)]
        result = {
            "users": {name: _person(person) for name, person in people.items()},
            "groups": {one.name: _group(one) for one in groups if one.root_paths or one.applications or _commands(one)},
            "grants": [grant.described(host) for grant in grants.stored(host).values()],
            "locked": sorted(user.name for user in locked.users(host)),
        }
        cockpit_findings.gather(host, notes)
        sudo_findings.gather(access, notes)
        people_findings.gather(access, list(people.values()), notes)
        upkeep_findings.gather(access, notes)
        if root_allowed is not None:
            root_findings.gather(access, [*people.values(), *groups], root_allowed, notes)
        _note_doubts(access, [*people.values(), *groups], notes)
    return {"changed": False, **result, "findings": notes.findings, "not_judged": notes.not_judged}


def _person(person: Person) -> Json:
    login, host = person.login, person.access.host
    return {
        "can_login": login.is_possible,
        "login_refusal": login.refusal,
        "login_doors": [*login.doors, *(["connect_to"] if person.access.logins.connects(person.identity) else [])],
        "login_via": login.via,
        "second_factor": login.second_factor,
        "grants": [name for name, grant in grants.stored(host).items() if grant.covers(host, person.identity)],
        "system": person.access.routes.system_of(person),
        **_rights(person),
    }


def _group(member: Person) -> Json:
    listed = accounts.members(member.access.host, member.name)
    return {"members": sorted(listed), "is_local": member.identity.is_local, **_rights(member)}


def _rights(person: Person) -> Json:
    keys = ("kind", "detail", "via", "blocked_by")
    return {
        "applications": list(person.applications),
        "applications_via": {name: holding.via for name, holding in person.applications.items()},
        "commands": _commands(person),
        "root_paths": [dict(zip(keys, path)) for path in person.root_paths],
    }


def _commands(person: Person) -> List[Json]:
    """All that is not told as an application or as administrative access."""
    found = {}
    for grant in person.all_grants():
        if not grant.rule.alias.startswith(catalog.PREFIX) and not dropins.gives_root(grant.rule.via):
            way, runas = person.way_of(grant), ", ".join(grant.rule.users)
            row = {"command": grant.text, "runas": runas, "password": way.password, "via": grant.rule.via}
            found[grant.text, runas, grant.rule.via] = {**row, "blocked_by": way.blocked_by}
    for action, way in person.actions.items():
        row = {"command": action, "runas": "root", "password": way.password, "via": way.via}
        found[action, "root", way.via] = {**row, "blocked_by": way.blocked_by}
    return list(found.values())


def _note_doubts(access: Access, people: Sequence[Person], notes: Notes) -> None:
    for scheme in access.logins.handled:
        notes.doubt(f"Logins by the scheme {scheme!r} are decided by a handler or by sshd, not by Cockpit's PAM stack.")
    for person in people:
        notes.doubt(*person.doubts, *person.login.doubts, *root.doubts(person))
        if person.identity.is_group and not person.identity.is_local and person.root_paths:
            listed = len(accounts.members(access.host, person.name))
            notes.doubt(
                f"The directory's group {person.name} has a way to root, by {person.root_paths[0].via}."
                f" The host lists {listed} of its members, and there may be more. Ask about them by name."
            )
    for sudo in access.sudos:
        for source in sudo.other_sources:
            notes.doubt(
                f"sudo also takes rules from {source}, as /etc/nsswitch.conf says. They count for the users reported,"
                " but those whom only they name were not found. Ask about them by name."
            )
        for name, path in sudo.files.named():
            if name.startswith(("+", "%:")):
                notes.doubt(f"The members of {name} in {path} were not looked up. Ask about them by name.")
    for path in (path for path in access.polkit.foreign if path.startswith(("/etc/", "/run/", "/usr/local/"))):
        notes.doubt(
            f"{path} is a hand-written polkit rule. polkit was asked about the applications' units and the known ways"
            " to root, but not about other actions, or about people at the console."
        )
    notes.doubt(*access.polkit.doubts)
