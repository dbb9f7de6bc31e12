# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The result of access_info: what each user and group can do, and the findings of all checks."""

from typing import Any, Dict, List, Optional, Sequence, Tuple

from .._base import values
from .._base.values import People
from .._catalog import catalog, managed_files
from .._engine import registry
from .._features.grants import findings as grant_findings
from .._features.grants import state as grant_state
from .._features.locked_users import findings as lock_findings
from .._features.locked_users import state as lock_state
from .._host import accounts
from .._host.accounts import ANYONE
from .._host.view import Host
from .._model import root_uncertainties
from .._model.access import Access
from .._model.findings import Findings
from .._model.permissions import Permission
from .._model.person import Person
from . import cockpit_findings, people_findings, root_findings, sudo_findings

Json = Dict[str, Any]

# polkit rules in any other folder come from a package.
LOCAL_FOLDERS = ("/etc/", "/run/", "/usr/local/")
# In sudoers, these start the name of a netgroup and of a group that only a plugin knows.
UNLISTED_GROUP_PREFIXES = ("+", "%:")


def build(host: Host, user_names: Optional[Sequence[str]], root_allowed: Optional[People] = None) -> Json:
    """Audit the host, and return the module's result.

    Without `user_names`, the report covers the local people, the users that rules name, and the known members of the
    groups that rules name. With `root_allowed`, anyone else who can become root is a finding.
    """
    findings = Findings()
    with registry.access_model(host) as access:
        names = _names_to_report(access, user_names)
        # Fetch sudo's answers for all the users in advance, which is faster than one at a time.
        access.prefetch_sudo_rules([accounts.user(host, name) for name in names])
        users_by_name = {name: access.person(name) for name in names}
        users = list(users_by_name.values())
        groups = _existing_groups(access)
        result = {
            "changed": False,
            "users": {name: _describe_user(user) for name, user in users_by_name.items()},
            "groups": {group.name: _describe_group(group) for group in groups if _has_access(group)},
            "grants": [grant.to_result(host) for grant in grant_state.stored(host).values()],
            "locked": lock_state.names_of(lock_state.all_locks(host)),
        }

        cockpit_findings.check(host, findings)
        sudo_findings.check(access, findings)
        people_findings.check(access, users, findings)
        grant_findings.check(host, findings)
        lock_findings.check(access, findings)
        if root_allowed is not None:
            root_findings.check(access, users + groups, root_allowed, findings)
        _add_uncertainties(access, users + groups, findings)
    return {**result, "findings": findings.by_severity(), "not_judged": findings.uncertainties()}


def _names_to_report(access: Access, user_names: Optional[Sequence[str]]) -> Sequence[str]:
    """Validate and return the given user names. With none, return local people and the users that rules cover."""
    if user_names:
        return values.users("users", user_names)
    return [identity.name for identity in access.listed_users]


def _existing_groups(access: Access) -> List[Person]:
    """Return ALL, which stands for anyone, and then each group that some rule names and that exists."""
    groups = []
    for identity in [ANYONE, *access.groups]:
        if identity == ANYONE or access.host.group(identity.name):
            groups.append(access.person_for(identity))
    return groups


def _has_access(group: Person) -> bool:
    """Return True if membership of the group gives a way to root, an application or any other command."""
    return bool(group.root_paths or group.applications or _other_commands(group))


def _describe_user(user: Person) -> Json:
    """Return a user's part of the result: how they can log in, their temporary grants, and what they can run."""
    access = user.access
    login = user.login
    login_methods = list(login.methods)
    if access.logins.can_use_connect_to(user.identity):
        login_methods.append("connect_to")
    stored_grants = grant_state.stored(access.host)
    return {
        "can_login": login.is_possible,
        "login_refusal": login.refusal,
        "login_doors": login_methods,
        "login_via": login.via,
        "second_factor": login.second_factor,
        "grants": [name for name, grant in stored_grants.items() if grant.covers(access.host, user.identity)],
        "system": access.applications.system_modules(user),
        **_describe_rights(user),
    }


def _describe_group(group: Person) -> Json:
    """Return a group's entry in the result: its members, and what membership alone lets them run."""
    members = accounts.members(group.access.host, group.name)
    return {"members": sorted(members), "is_local": group.identity.is_local, **_describe_rights(group)}


def _describe_rights(person: Person) -> Json:
    """Return the result's fields that users and groups share: applications, other commands and ways to root.

    `via` is the file or group that gives the access, and `blocked_by` says why it cannot be used now.
    """
    return {
        "applications": list(person.applications),
        "applications_via": {name: application.via for name, application in person.applications.items()},
        "commands": _other_commands(person),
        "root_paths": [
            {"kind": path.kind, "detail": path.detail, "via": path.via, "blocked_by": path.blocked_by}
            for path in person.root_paths
        ],
    }


def _other_commands(person: Person) -> List[Json]:
    """Return the person's sudo commands and polkit actions, without applications and administrative access.

    Each combination of command, target user and file is listed once.
    """
    rows: Dict[Tuple[str, str, str], Json] = {}
    for grant in person.rules_in_force():
        rule = grant.rule
        if rule.alias.startswith(catalog.PREFIX) or managed_files.gives_root(rule.via):
            continue  # the result shows these as applications and root paths
        permission = person.terms_of(grant)
        runas = ", ".join(rule.users)
        key = (grant.text, runas, rule.via)
        if permission.blocked_by and key in rows and not rows[key]["blocked_by"]:
            continue  # the command can be used in another way, such as through the host's other sudo
        rows[key] = _command_row(grant.text, runas, rule.via, permission)
    for action, permission in person.polkit_actions.items():
        rows[action, "root", permission.via] = _command_row(action, "root", permission.via, permission)
    return list(rows.values())


def _command_row(command: str, runas: str, via: str, permission: Permission) -> Json:
    """Return one item of the result's `commands`. `via` is the file that allows the command."""
    return {
        "command": command,
        "runas": runas,
        "password": permission.password,
        "via": via,
        "blocked_by": permission.blocked_by,
    }


def _add_uncertainties(access: Access, people: Sequence[Person], findings: Findings) -> None:
    """Record what may give access that the report does not show.

    That is custom login handlers, what the model had to assume about a person, directory groups whose members cannot
    all be listed, other sources of sudo rules, and hand-written polkit rules.
    """
    for scheme in access.logins.schemes_with_handler:
        findings.add_uncertainty(
            f"Logins by the scheme {scheme!r} are decided by a handler or by sshd, not by Cockpit's PAM stack."
        )
    for person in people:
        findings.add_uncertainty(
            *person.uncertainties, *person.login.uncertainties, *root_uncertainties.uncertainties(person)
        )
        is_directory_group = person.identity.is_group and not person.identity.is_local
        if is_directory_group and person.root_paths:
            member_count = len(accounts.members(access.host, person.name))
            findings.add_uncertainty(
                f"The directory's group {person.name} has a way to root, by {person.root_paths[0].via}."
                f" The host lists {member_count} of its members, and there may be more. Ask about them by name."
            )
    _add_sudo_uncertainties(access, findings)
    for path in access.polkit.foreign_rules:
        if path.startswith(LOCAL_FOLDERS):
            findings.add_uncertainty(
                f"{path} is a hand-written polkit rule. polkit was asked about the applications' units and the known"
                " ways to root, but not about other actions, or about people at the console."
            )
    findings.add_uncertainty(*access.polkit.uncertainties)


def _add_sudo_uncertainties(access: Access, findings: Findings) -> None:
    """Record the sources of sudo rules, and the groups in sudoers, whose users the audit cannot list."""
    for sudo in access.sudos:
        for source in sudo.other_sources:
            findings.add_uncertainty(
                f"sudo also takes rules from {source}, as /etc/nsswitch.conf says. They count for the users reported,"
                " but users who are named only in those rules were not found. Ask about them by name."
            )
        for name, path in sudo.files.named_people():
            if name.startswith(UNLISTED_GROUP_PREFIXES):
                findings.add_uncertainty(f"The members of {name} in {path} were not looked up. Ask about them by name.")
