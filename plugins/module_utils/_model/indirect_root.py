# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The paths by which a person can become root through other users, in any number of steps."""

import collections
from typing import List, NamedTuple, Optional, Set

from .._base.cache import cached
from .._catalog import task_entries
from .._formats import sudo_pattern
from .._formats.sudoers_reader import OTHER_PASSWORD_SETTINGS
from .._host import accounts
from .._host.accounts import ANYONE, Identity
from . import direct_root, escalation, root_equivalent, samples
from .direct_root import RootPath
from .host_model import HostModel
from .permissions import Permission, Permissions
from .sudo.rights import Sudo


class Switch(NamedTuple):
    """One step, in which someone gets to do anything as another user."""

    user: Identity
    permission: Permission
    sets_password: bool = False  # the step sets that user's password, which is then known


class Chain(NamedTuple):
    """The steps that the search has taken from the person to some user."""

    last_user: Identity
    description: str  # worded so that the next user's name can follow
    first_permission: Optional[Permission]  # None before the first step


def paths(model: HostModel, identity: Identity) -> List[RootPath]:
    """Return a path for each user whom the person can become and who has a direct path to root.

    The search is breadth first, and stops at the first path that is not blocked. The person is assumed to know no
    password but their own, and one that they set in the last step.
    """
    dead_ends = _dead_ends(model)
    seen = {identity, model.root}
    root_paths = []
    waiting = collections.deque([Chain(identity, "may run anything as", first_permission=None)])
    while waiting:
        chain = waiting.popleft()
        for switch in _switches(model, chain.last_user, seen, dead_ends):
            if switch.user in seen:
                continue
            if chain.first_permission and switch.permission.password:
                continue  # after the first step, sudo would ask for someone else's password
            seen.add(switch.user)
            first_permission = chain.first_permission or switch.permission
            description = f"{chain.description} {switch.user.name}"
            root_path = _path_ending_with(model, switch, description, first_permission)
            if root_path:
                root_paths.append(root_path)
                if not root_path.blocked_by:
                    return root_paths
            waiting.append(Chain(switch.user, f"{description}, then as", first_permission))

    if not root_paths and not direct_root.paths(model, identity):
        dead_ends.update(seen)
    return root_paths


def may_decide_root(person: Permissions) -> bool:
    """Return False if the sudoers files prove that other users' access cannot decide whether the person has root.

    That is so if the person can run everything as root anyway, or if none of their rules leads to another user.
    """
    sudos = person.authorities.sudos
    for sudo in sudos:
        if sudo.other_sources or sudo.settings.mentions("runas_default", *OTHER_PASSWORD_SETTINGS):
            return True
    if not person.authentication_refusal() and any(_surely_allows_everything(sudo, person) for sudo in sudos):
        return False
    for sudo in sudos:
        for rule in sudo.files.rules_at(sudo.files.positions_applying_to(person.identity, assume_match=True)):
            if list(rule.users) != ["root"] or _takes_over_a_user(sudo, rule.command):
                return True
    return False


def _surely_allows_everything(sudo: Sudo, person: Permissions) -> bool:
    """Return True if a rule certainly lets the person run ALL as root now, and no rule may deny them anything."""
    files = sudo.files
    if any(files.may_deny(position) for position in files.positions_applying_to(person.identity, assume_match=True)):
        return False
    for position in files.positions_surely_applying_to(person.identity):
        _path, statement = files.rule_statements[position]
        if "ALL" not in statement.commands:
            continue
        for rule in files.rules_at([position]):
            is_as_root = files.includes(rule.users, person.authorities.root)
            if rule.command == "ALL" and is_as_root and sudo.is_valid_now(rule):
                return True
    return False


@cached
def _takes_over_a_user(sudo: Sudo, command: str) -> bool:
    """Return True if a command in sudoers, run as root, may take over one other account, as `passwd bob` does."""
    pattern = sudo_pattern.parse(command, sudo.program.dialect)
    return any(root_equivalent.other_user(sample) for sample in samples.for_pattern(sudo.host, pattern))


@cached
def _dead_ends(_model: HostModel) -> Set[Identity]:
    """Return the model's set of users from whom no path leads to root, not even a blocked one.

    Each search adds to the set, and later searches skip those users. Otherwise, if everyone may become everyone else,
    the cost would grow with the square of their number.
    """
    return set()


def _path_ending_with(
    model: HostModel, switch: Switch, description: str, first_permission: Permission
) -> Optional[RootPath]:
    """Return the path to root of a chain of users that ends with `switch`, or None if its user has no direct path.

    `description` names the users in the chain, and `first_permission` allows its first step. The path is blocked if
    none of the last user's own paths can be used.
    """
    blocked_by = ""
    if switch.user.uid != 0:
        obstacles = [_obstacle(path, switch) for path in direct_root.paths(model, switch.user)]
        if not obstacles:
            return None
        if all(obstacles):
            blocked_by = obstacles[0]
    alias = ""
    if first_permission.rule:
        alias = first_permission.rule.alias
    detail = f"{description}, who has root"
    return RootPath("other_user", detail, first_permission.via, blocked_by, first_permission.password, alias)


def _obstacle(path: RootPath, switch: Switch) -> str:
    """Return why someone who has switched to a user cannot use that user's path, or an empty string if they can."""
    if path.password and not switch.sets_password:
        return f"it needs {switch.user.name}'s password"
    return path.blocked_by


def _switches(model: HostModel, identity: Identity, seen: Set[Identity], dead_ends: Set[Identity]) -> List[Switch]:
    """Return the steps to other users that someone can take now.

    Steps that need no password come first, and among equals those that set the other user's password. Users in `seen`
    or `dead_ends` are not tried as the target of a rule.
    """
    person = Permissions(model, identity)
    targets = _possible_targets(model, person).difference(seen, dead_ends)
    switches = []
    for target in sorted(target for target in targets if target.uid is not None):
        switches += _switches_to_target(person, target)
    switches += _switches_by_root_command(person)
    return sorted(switches, key=lambda switch: (switch.permission.password, not switch.sets_password))


def _possible_targets(model: HostModel, person: Permissions) -> Set[Identity]:
    """Return the users and groups that the person might become with `sudo -u`.

    They are the run-as targets in the person's rules. A group's members are added if the person can run anything as a
    member of that group.
    """
    named_targets: Set[Identity] = set()
    for _sudo, user_rules in person.rules_by_sudo:
        named_targets.update(user_rules.rights.targets())
    targets = set(named_targets)
    for target in named_targets:
        if target.is_group and _switches_to_target(person, target):
            targets.update(_members(model, target))
    return targets


@cached
def _members(model: HostModel, group: Identity) -> Set[Identity]:
    """Return the members that the host lists for a group. For ANYONE (sudo's ALL), return all listed users."""
    if group == ANYONE:
        return set(model.listed_users)
    return {accounts.user(model.host, name) for name in accounts.members(model.host, group.name)}


def _switches_to_target(person: Permissions, target: Identity) -> List[Switch]:
    """Return a step for each usable rule that lets the person do anything with `sudo -u TARGET`."""
    switches = []
    for rule, _reason in escalation.escalations(person, target):
        permission = person.terms_of(rule)
        if not permission.blocked_by:
            switches.append(Switch(target, permission))
    return switches


def _switches_by_root_command(person: Permissions) -> List[Switch]:
    """Return a step for each usable command as root that takes over one other account, such as `passwd bob`."""
    host = person.host
    rules_by_sudo = person.rules_by_sudo
    names_such_program = any(
        rules.rights.mentions_program(*root_equivalent.USER_SWITCHING_PROGRAMS) for _sudo, rules in rules_by_sudo
    )
    if not names_such_program and not task_entries.entries(host):  # a task may run such a program too
        return []
    switches = []
    for rule in person.rules_as(person.authorities.root):
        for command in samples.for_pattern(host, rule.pattern):
            name = root_equivalent.other_user(command)
            if not name or not host.user(name):
                continue
            permission = person.terms_of(rule)
            if not permission.blocked_by:
                sets_password = root_equivalent.plain_name(command.words[0]) == "passwd"
                switches.append(Switch(accounts.user(host, name), permission, sets_password))
    return switches
