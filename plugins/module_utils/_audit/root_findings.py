# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's check that only the people in cockpit_audit_root_allowed can become root."""

from typing import Optional, Sequence

from .._base.errors import Errors
from .._base.fields import Layer, Members, Nested
from .._base.values import People, short_list
from .._host import accounts
from .._host.accounts import ANYONE, Identity
from .._host.view import Host
from .._model.access import Access
from .._model.findings import Findings
from .._model.person import Person

OPTION = "cockpit_audit_root_allowed"


def parse_allowed(value: object) -> Optional[People]:
    """Validate the option, and return the users and groups who may be root. Return None if the option is not set."""
    if value is None:
        return None
    errors = Errors()
    people = Nested(Members).read([Layer(OPTION, value)], errors).people
    errors.raise_if_any()
    return people


def check(access: Access, reported_people: Sequence[Person], allowed: People, findings: Findings) -> None:
    """Report each user and group that can become root without being allowed to.

    The check covers the users and groups in the report. It also covers every user whom the host lists, even if the
    report is about a few users only.
    """
    listed_users = access.listed_users
    access.prefetch_sudo_rules(listed_users)  # fetches sudo's answers in advance, for speed
    people_by_identity = {person.identity: person for person in reported_people}
    for identity in listed_users:
        people_by_identity[identity] = access.person_for(identity)
    for person in people_by_identity.values():
        if not _is_exempt(access.host, person.identity, allowed):
            _check_person(person, findings)


def _is_exempt(host: Host, identity: Identity, allowed: People) -> bool:
    """Return True if a user or group needs no check: it is root, `allowed` covers it, or it is a local group.

    The host lists all the members of a local group, so each of them is checked as a user instead. ANYONE, who stands
    for all users, does not count as a local group.
    """
    if any(accounts.is_member(host, identity, group) for group in allowed.groups):
        return True
    if identity.is_group:
        return identity != ANYONE and identity.is_local
    if identity.name == "root":
        return True
    return any(accounts.user(host, name).name == identity.name for name in allowed.users)


def _check_person(person: Person, findings: Findings) -> None:
    """Report a user or group that can become root now, or for whom that is unknown."""
    if person.identity == ANYONE:
        subject = "Everyone"
    elif person.identity.is_group:
        subject = f"The group {person.name}"
    else:
        subject = person.name

    usable_paths = [path for path in person.root_paths if not path.blocked_by]
    if usable_paths:
        sources = short_list(dict.fromkeys(path.via for path in usable_paths))
        problem = f"{subject} has a way to root, by {sources}: {usable_paths[0].detail}."
        findings.add("root_not_allowed", problem, f"Remove that access, or list them in {OPTION}.")
    elif person.uncertainties:
        problem = f"Whether {subject} has a way to root cannot be told. {person.uncertainties[0]}"
        findings.add("root_not_allowed", problem, "Fix that, and run the audit again.")
