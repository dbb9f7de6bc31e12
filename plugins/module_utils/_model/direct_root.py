# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The paths by which a person can become root without first becoming another user."""

import re
from typing import Iterator, List, NamedTuple

from .._base.cache import cached
from .._base.values import unique
from .._catalog import task_entries
from .._catalog.units import VERBS
from .._formats import sudo_pattern
from .._formats.sudo_listing import Rule
from .._host import accounts, cockpit, pam_files, polkit_files
from .._host.accounts import Identity
from .._host.view import Host, cached_fact
from . import escalation, root_equivalent, writable
from .host_model import ROOT_GROUPS, HostModel
from .permissions import Permission, Permissions, RuleInForce
from .polkit import Question
from .root_reasons import Kind
from .sudo.rights import Rights
from .sudo.rulebook import Rulebook, exact_pattern

# Whoever can write to one of these can become root.
TRUSTED_FILES = ("/etc/passwd", "/etc/shadow", "/etc/group", "/etc/cron.d", "/etc/pam.d", "/etc/systemd/system")
SU_STACK = f"{pam_files.ETC}/su"
# A line "auth sufficient pam_wheel.so" with the option "trust". The group holds all of its options.
TRUSTING_PAM_WHEEL = re.compile(r"(?m)^auth\s+sufficient\s+pam_wheel\.so\s(.*\btrust\b.*)")
UNIT_NAME = re.compile(r"[\w@.-]+\.(?:service|target|timer)\b")


class RootPath(NamedTuple):
    """One way in which a person can become root. The audit reports the first four fields, in this order."""

    kind: str  # see the table in docs/access.md
    detail: str  # a saved audit is compared by this text, so it must not be reworded
    via: str  # the file or the group that gives it
    blocked_by: str = ""  # why it cannot be used now; empty if it can
    password: bool = False  # a password is asked for
    alias: str = ""  # of the application whose command is to blame


@cached
def paths(model: HostModel, identity: Identity) -> List[RootPath]:
    """Return a person's direct paths to root: one for each way to become root and each file or group that gives it.

    A path that cannot be used now is listed too, with its `blocked_by` set. It is left out only if the person also has
    a usable path of the same kind and detail, for example from another sudoers file.
    """
    person = Permissions(model, identity)
    all_paths = [
        *_through_sudo_commands(person),
        *_through_sudo_bridge(person),
        *_through_sudo_groups(person),
        *_through_polkit_admin(person),
        *_through_polkit_actions(person),
        *_through_polkit_units(model, person),
        *_through_group_membership(person),
        *_through_trusted_files(person),
    ]
    usable = {(path.kind, path.detail) for path in all_paths if not path.blocked_by}
    distinct = {}
    for path in all_paths:
        if path.blocked_by and (path.kind, path.detail) in usable:
            continue
        distinct[path.kind, path.detail, path.via] = path
    return list(distinct.values())


def _root_path(kind: str, detail: str, permission: Permission, alias: str = "") -> RootPath:
    """Return a path to root that takes its file, its obstacle and its need for a password from the permission."""
    return RootPath(kind, detail, permission.via, permission.blocked_by, permission.password, alias)


# sudo


def _through_sudo_commands(person: Permissions) -> Iterator[RootPath]:
    """Yield a path for each sudo rule that allows every command, or a command that amounts to root."""
    bridge = exact_pattern([cockpit.bridge_path(person.host), "--privileged"])
    for rule, reason in escalation.escalations(person, person.authorities.root):
        # Name the file that grants the command, even if a later rule decides its tags.
        permission = person.terms_of(rule)._replace(via=rule.rule.via)
        which_sudo = ""
        if rule.sudo is not person.authorities.default_sudo:
            which_sudo = f", through {rule.sudo.program.path}"

        if rule.pattern.program == "ALL":
            yield _root_path("sudo_all", f"sudo allows every command{which_sudo}", permission)
        elif rule.pattern != bridge:  # the bridge has a kind of its own
            detail = f"{task_entries.readable_command(person.host, rule.rule.command)}: {reason}{which_sudo}"
            if reason.kind is Kind.ENVIRONMENT:
                yield _root_path("command", detail, permission)  # a setting is to blame, and no application
            else:
                yield _root_path("command", detail, permission, rule.rule.alias)


def _through_sudo_bridge(person: Permissions) -> Iterator[RootPath]:
    """Yield a path for each sudo that lets the person turn on Cockpit's administrative access."""
    bridge = exact_pattern([cockpit.bridge_path(person.host), "--privileged"])
    if not person.host.disk.is_program(bridge.program):
        return
    for sudo in person.authorities.sudos:
        permission = person.sudo_permission(sudo, bridge)
        if permission:
            yield _root_path("cockpit_bridge", "administrative access through sudo", permission)


def _through_sudo_groups(person: Permissions) -> Iterator[RootPath]:
    """Yield a path for each rule, such as `(:disk) ALL`, that runs a dangerous command with a group that has root."""
    host = person.host
    for sudo, user_rules in person.rules_by_sudo:
        for rule in user_rules.rights.rules:
            if not rule.groups or not rule.allowed:
                continue
            groups = _root_groups_allowed_by(host, rule)
            if not groups:
                continue
            pattern = sudo_pattern.parse(rule.command, sudo.program.dialect)
            as_themselves = RuleInForce(pattern, rule, rule, sudo, person.identity)
            # A rule that also allows root as the target is reported as that. Under targetpw it is not enough, because
            # root would take root's password, while the group takes only the person's own.
            allows_root = sudo.files.includes(rule.users, person.authorities.root)
            if allows_root and not person.is_on("targetpw", as_themselves):
                continue
            if _is_denied_with_same_groups(user_rules.rights, as_themselves):
                continue
            if root_equivalent.find_reason(
                host, pattern.as_command(), writable.check_for_person(host, person.identity)
            ):
                group = groups[0]
                detail = f"may run {rule.command} with the group {group}, which {ROOT_GROUPS[group]}"
                yield _root_path("group", detail, person.terms_of(as_themselves, changes_group=True))


def _root_groups_allowed_by(host: Host, rule: Rule) -> List[str]:
    """Return the groups of ROOT_GROUPS that exist on the host and that the rule allows with `sudo -g`."""
    groups = []
    for group in ROOT_GROUPS:
        is_listed = "ALL" in rule.groups or group in rule.groups
        if host.group(group) and is_listed and "!" + group not in rule.groups:
            groups.append(group)
    return groups


def _is_denied_with_same_groups(rights: Rights, rule: RuleInForce) -> bool:
    """Return True if a later denial with the same list of run-as groups takes back the rule's command."""
    similar_rules = [other for other in rights.rules if other.groups == rule.rule.groups]
    rulebook = Rulebook(rights.sudo.host, rights.sudo.program.dialect, similar_rules)
    return rulebook.allowing_rule(rule.pattern) is None


# polkit


def _through_polkit_admin(person: Permissions) -> Iterator[RootPath]:
    """Yield one path if polkit takes the person for an administrator, by name or through a group."""
    permission = person.admin_permission()
    if permission is None:
        return
    label = person.authorities.polkit.admin_entry(person.identity)
    if label.startswith("%"):
        yield _root_path("polkit_admin", f"polkit takes the group {label[1:]} for an administrator", permission)
    else:
        yield _root_path("polkit_admin", f"polkit takes the user {label} for an administrator", permission)


def _through_polkit_actions(person: Permissions) -> Iterator[RootPath]:
    """Yield a path for each polkit action that amounts to root and is allowed to the person."""
    for action in polkit_files.ROOT_ACTIONS:
        permission = person.polkit_permission(Question(action))
        if permission is None:
            continue
        if action == polkit_files.ROOT_BRIDGE:
            yield _root_path("cockpit_bridge", "administrative access through pkexec", permission)
        else:
            yield _root_path("polkit_action", f"{action}, by {permission.via}", permission)


def _through_polkit_units(model: HostModel, person: Permissions) -> Iterator[RootPath]:
    """Yield a path for each unit that polkit lets the person control, if controlling it gives them root."""
    host = model.host
    units = list(model.polkit.candidate_units(person.identity, _units_for_foreign_rules(model)))
    writable.unit_properties(host, units)  # ask systemd about all of them in one call
    for unit in unique(units):
        # This answer is shared by all people, so it is tried before the check for this person.
        if not _is_suspect_unit(host, unit):
            continue
        reason = writable.find_reason_for_unit(host, unit, writable.check_for_person(host, person.identity))
        if reason is None:
            continue
        answers = [person.unit_permission(verb, unit) for verb in VERBS]
        for permission in answers:
            if permission:
                yield _root_path("polkit_action", f"systemctl: {reason}", permission)
                break  # one allowed verb is enough


def _units_for_foreign_rules(model: HostModel) -> List[str]:
    """Return the systemd units to ask polkit about, if rules that we did not write may concern units.

    Such rules cannot be evaluated here, so the candidates are the unit names in their text and all applications' units.
    Without such rules, the list is empty.
    """
    rule_files = model.polkit.foreign_files_about(polkit_files.MANAGE_UNITS)
    if not rule_files:
        return []
    code = " ".join(model.polkit.foreign_rules[path] for path in rule_files)
    return [*UNIT_NAME.findall(code), *model.applications.units]


@cached_fact
def _is_suspect_unit(host: Host, unit: str) -> bool:
    """Return True if controlling the unit could give root to at least one user other than root."""
    return writable.find_reason_for_unit(host, unit, writable.check_for_anyone(host)) is not None


# Groups and files


def _through_group_membership(person: Permissions) -> Iterator[RootPath]:
    """Yield a path for each of the person's groups that amounts to root, such as docker, or that su trusts."""
    host = person.host
    for group, power in ROOT_GROUPS.items():
        if host.group(group) and accounts.is_member(host, person.identity, group):
            yield RootPath("group", f"the group {group} {power}", f"group {group}")
    for group in _groups_trusted_by_su(host):
        if accounts.is_member(host, person.identity, group):
            yield RootPath("group", f"su asks the group {group} for no password", SU_STACK)


@cached
def _groups_trusted_by_su(host: Host) -> List[str]:
    """Return the groups whose members su lets become root without a password."""
    groups = []
    for options in TRUSTING_PAM_WHEEL.findall(host.text(SU_STACK)):
        if "deny" in options.split():
            continue
        group_option = re.search(r"group=(\S+)", options)
        if group_option:
            groups.append(group_option.group(1))
        else:
            groups.append("wheel")
    return groups


def _through_trusted_files(person: Permissions) -> Iterator[RootPath]:
    """Yield a path for each file or folder that root trusts, such as /etc/passwd, and that the person can change."""
    write_check = writable.check_for_person(person.host, person.identity)
    for path in _existing_trusted_files(person.host):
        reason = write_check(path)
        if reason:
            yield RootPath("file", f"{reason}, which root trusts", path)


@cached_fact
def _existing_trusted_files(host: Host) -> List[str]:
    return [path for path in TRUSTED_FILES if host.disk.status(path)]
