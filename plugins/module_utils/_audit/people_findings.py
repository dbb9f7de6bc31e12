# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's checks for people whose real access differs from what the host's files seem to say."""

from typing import List, Sequence

from .._base.errors import PolicyError
from .._base.values import People, short_list
from .._catalog import catalog, managed_files
from .._features.delegations.state import DelegationStore
from .._host import accounts, cockpit, names
from .._host.sudo.tree import DROPINS
from .._host.view import Host
from .._model import intent
from .._model.access import Access
from .._model.findings import Findings
from .._model.person import Person
from .._model.sudo import rulebook
from .._model.sudo.rights import Sudo

# A distribution's own files name these groups, whether or not they exist.
STOCK_GROUPS = ("admin", "sudo", "wheel")


def check(access: Access, people: Sequence[Person], findings: Findings) -> None:
    """Check the names that rules use, the admins, and the logins and sudo rules of the given people."""
    _check_missing_accounts(access, findings)
    _check_connect_to(access, people, findings)
    _check_deny_list(access, people, findings)
    _check_admins(access, findings)
    _check_overruled_rules(people, findings)
    _check_other_sudos(access, people, findings)


def _check_missing_accounts(access: Access, findings: Findings) -> None:
    """Report each user and group that a rule names but that does not exist, and what a new owner of the name gets."""
    host = access.host
    hint = f"Remove the rule if it is no longer needed. {names.hint_for_unknown(host)}"
    for label, source in access.named_in_rules.items():
        name = label.lstrip("%")
        if label.startswith("%"):
            if host.group(name) or _group_may_be_missing(host, name, source):
                continue
            kind = "group_missing"
            problem = f"{source} names the group {name!r}, which does not exist."
        else:
            # A command role names both a user and a group, and with a members file neither has to exist.
            # A lock is meant to outlast its account.
            if host.user(name) or source.startswith((managed_files.ROLE_PREFIX, managed_files.LOCK_FILE)):
                continue
            kind = "user_missing"
            problem = f"{source} names the user {name!r}, which does not exist."

        grants = access.person_for(accounts.from_label(host, label)).rules_in_force()
        aliases = short_list(dict.fromkeys(grant.rule.alias for grant in grants if grant.rule.via == source))
        if aliases:
            problem += f" Whoever gets that name may run: {aliases}."
        findings.add(kind, problem, hint)


def _group_may_be_missing(host: Host, name: str, source: str) -> bool:
    """Return True if it is normal for the file `source` to name this group although the group does not exist."""
    if source.startswith(managed_files.ROLE_PREFIX) and host.user(name):
        return True  # a command role names both a user and a group, and this one is meant for the user
    if name in STOCK_GROUPS and not source.startswith((DROPINS + "/", cockpit.ETC)):
        return True  # a distribution's own file names it
    return name in catalog.PUBLIC_GROUPS  # NethServer's fixed groups for the alias NSAPI_PUBLIC


def _check_connect_to(access: Access, people: Sequence[Person], findings: Findings) -> None:
    """Report the people whom Cockpit's login lists refuse, but who still get a session through "Connect to".

    That field of the login page goes through sshd, whose PAM stack decides instead of Cockpit's.
    """
    logins = access.logins
    refused_people = []
    for person in people:
        if not person.login.methods and not logins.passes_lists(person.identity):
            refused_people.append(person)
    bypassing = [person.name for person in refused_people if logins.can_use_connect_to(person.identity)]
    anyone_bypasses = not logins.passes_lists(accounts.ANYONE) and logins.can_use_connect_to(accounts.ANYONE)
    if anyone_bypasses and not bypassing:
        bypassing = ["anyone with a password"]
    if bypassing:
        problem = (
            f'The login gates refuse {short_list(bypassing)}, who can get a session through sshd under "Connect to".'
        )
        findings.add("connect_to_open", problem, "In conf, set WebService.LoginTo to false.")


def _check_deny_list(access: Access, people: Sequence[Person], findings: Findings) -> None:
    """Report the people whom Cockpit's deny list names, but who can log in with another spelling of their name."""
    for person in people:
        if not person.login.methods:
            continue
        # They can log in somehow, although the deny list refuses the host's own spelling of their name.
        if access.logins.stack.verdict("account", person.identity).via == cockpit.DENY_LIST:
            problem = f"{cockpit.DENY_LIST} names {person.name}, who can log in under another spelling."
            hint = "Give the list as login.deny_users, which denies the account under every spelling."
            findings.add("deny_list_bypassed", problem, hint)


def _check_admins(access: Access, findings: Findings) -> None:
    """Report each application that someone listed under the policy key `admins` cannot run in full."""
    try:
        admins = DelegationStore(access.host, None).admins
    except PolicyError as error:
        findings.add_uncertainty(f"The admins could not be read: {error}")
        return
    for name in _admins_to_check(access.host, admins):
        if access.host.user(name):
            _check_admin(access, access.person(name), findings)


def _admins_to_check(host: Host, admins: People) -> List[str]:
    """Return the admin users' names, and the alphabetically first member of each admin group, to stand for the rest."""
    user_names = list(admins.users)
    for group in admins.groups:
        members = accounts.members(host, group)
        if members:
            user_names.append(min(members))
    return user_names


def _check_admin(access: Access, admin: Person, findings: Findings) -> None:
    """Report each application that this admin cannot run in full with the default sudo.

    For a NethServer application that has a folder of API programs but no sudoers alias, the folder's `read` program is
    checked instead, with any sudo.
    """
    for name, commands in access.applications.commands.items():
        if access.sudos and not all(
            admin.sudo_permission(access.default_sudo, pattern, target) for pattern, target in commands
        ):
            problem = f"The admin {admin.name} cannot run all of the application {name!r}."
            hint = "Apply 'admins' again, and look for a later rule that denies it."
            findings.add("admins_cannot_run", problem, hint)
    for folder in access.applications.folders_without_alias():
        if not admin.best_permission(rulebook.exact_pattern([folder + "/read"])):
            problem = f"The admin {admin.name} cannot run {folder}, for which no alias is defined."
            findings.add("admins_cannot_run", problem, "Define it under 'applications', with that api_dir.")


def _check_overruled_rules(people: Sequence[Person], findings: Findings) -> None:
    """Report each of our sudo rules that a later rule overrides, with the people whom that affects."""
    clashes = []
    for person in people:
        for clash in intent.find_clashes(person):
            if clash.kind == "overruled":
                clashes.append((person.identity, clash))
    for clash in intent.merge_clashes(clashes):
        findings.add("grant_overruled", clash.text, clash.hint)


def _check_other_sudos(access: Access, people: Sequence[Person], findings: Findings) -> None:
    """Report each further sudo on the host, such as sudo-rs, that allows someone more than the default one does."""
    if not access.sudos:
        return
    default_sudo, *other_sudos = access.sudos
    for sudo in other_sudos:
        user_names = [person.name for person in people if _allows_more(sudo, default_sudo, person)]
        if user_names:
            program = sudo.program
            problem = f"{program.path} is {program.dialect}, and allows {short_list(user_names)} more than sudo does."
            hint = "Remove one of the two, or write rules that both read in the same way."
            findings.add("second_sudo", problem, hint)


def _allows_more(sudo: Sudo, default_sudo: Sudo, person: Person) -> bool:
    """Return True if `sudo` lets the person run some command that `default_sudo` does not."""
    for grant in person.rules_in_force():
        if grant.sudo is sudo and not person.sudo_permission(default_sudo, grant.pattern, grant.target):
            return True
    return False
