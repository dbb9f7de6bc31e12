"""Where someone can do other than the host's files seem to say."""

from typing import Sequence

from .._access import intent
from .._access.model import Access
from .._access.person import Person
from .._access.sudo.rulebook import line
from .._base.errors import Refusal
from .._base.values import some
from .._host import accounts, cockpit, names
from .._host.store import Store
from .._host.sudo import catalog, dropins
from .._host.sudo.tree import DROPINS
from .notes import Notes

# A distribution's own files name these, whether or not they exist.
STOCK_GROUPS = ("admin", "sudo", "wheel")


def gather(access: Access, people: Sequence[Person], notes: Notes) -> None:
    _of_missing_names(access, notes)
    _of_logins(access, people, notes)
    _of_admins(access, notes)
    clashes = ((one.identity, clash) for one in people for clash in intent.clashes_of(one) if clash.kind == "overruled")
    for clash in intent.grouped(clashes):
        problem, _stop, cure = clash.text.rpartition(". ")
        notes.finding("grant_overruled", problem + ".", cure)
    for sudo in access.sudos[1:]:
        first = access.sudos[0]
        wider = [
            person.name
            for person in people
            if any(
                one.sudo is sudo and not person.way_by(first, one.pattern, one.target) for one in person.all_grants()
            )
        ]
        if wider:
            problem = f"{sudo.program.path} is {sudo.program.dialect}, and allows {some(wider)} more than sudo does."
            notes.finding("second_sudo", problem, "Remove one of the two, or write rules that both read alike.")


def _of_missing_names(access: Access, notes: Notes) -> None:
    host, cure = access.host, names.cure_for_unknown(access.host)
    for label, source in access.named.items():
        name, is_group = label.lstrip("%"), label.startswith("%")
        if host.group(name) if is_group else host.user(name):
            continue
        # A command role names both the user and the group, and with a members file neither need exist.
        is_role = source.startswith(dropins.ROLE_PREFIX) and (not is_group or host.user(name))
        is_stock = name in STOCK_GROUPS and not source.startswith((DROPINS + "/", cockpit.ETC))
        if is_role or (is_group and (is_stock or name in catalog.PUBLIC_GROUPS)):
            continue
        grants = access.of(accounts.labelled(host, label)).all_grants()
        held = some(dict.fromkeys(grant.rule.alias for grant in grants if grant.rule.via == source))
        problem = f"{source} names the {'group' if is_group else 'user'} {name!r}, which does not exist."
        problem += f" Whoever gets that name may run: {held}." if held else ""
        notes.finding(
            "group_missing" if is_group else "user_missing", problem, f"Remove the rule if it is spent. {cure}"
        )


def _of_logins(access: Access, people: Sequence[Person], notes: Notes) -> None:
    logins = access.logins
    shut_out = [one for one in people if not one.login.doors and not logins.passes_lists(one.identity)]
    passing = [one.name for one in shut_out if logins.connects(one.identity)]
    if not logins.passes_lists(accounts.ANYONE) and logins.connects(accounts.ANYONE):
        passing = passing or ["anyone with a password"]
    if passing:
        problem = f'The login gates refuse {some(passing)}, who can get a session through sshd under "Connect to".'
        notes.finding("connect_to_open", problem, "In conf, set WebService.LoginTo to false.")
    for person in people:
        if person.login.doors and logins.stack.verdict("account", person.identity).via == cockpit.DENY_LIST:
            problem = f"{cockpit.DENY_LIST} names {person.name}, who can log in under another spelling."
            notes.finding("deny_list_bypassed", problem, "Give the list as login.deny_users, which binds the account.")


def _of_admins(access: Access, notes: Notes) -> None:
    try:
        admins = Store(access.host, None).admins
    except Refusal as refusal:
        notes.doubt(f"The admins could not be read: {refusal}")
        return
    members = (sorted(accounts.members(access.host, group))[:1] for group in admins.groups)
    for person in map(
        access.person, filter(access.host.user, [*admins.users, *(one for first in members for one in first)])
    ):
        for name, uses in access.routes.commands.items():
            if not all(person.way_by(sudo, *use) for sudo in access.sudos[:1] for use in uses):
                problem = f"The admin {person.name} cannot run all of the application {name!r}."
                notes.finding(
                    "admins_cannot_run", problem, "Apply 'admins' again, and look for a later rule that denies it."
                )
        for folder in access.routes.without_alias():
            if not person.way(line([folder + "/read"])):
                problem = f"The admin {person.name} cannot run {folder}, for which no alias is defined."
                notes.finding("admins_cannot_run", problem, "Define it under 'applications', with that api_dir.")
