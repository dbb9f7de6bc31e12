# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Decide whether a person really gains or loses something that a policy names: an application, superuser or a file.

This asks what the rules allow. A rule counts even if it is blocked for now, for example by an expired account.
"""

from typing import List, NamedTuple, Optional, Sequence, Set

from .._catalog import catalog, managed_files
from .._formats import sudo_pattern
from .._formats.sudo_listing import Rule
from .._host import accounts, cockpit, polkit_files
from .._host.accounts import ANYONE, Identity
from .permissions import Permission
from .person import Person
from .polkit import Question
from .sudo.rulebook import exact_pattern

# These files serve all applications, and one application may share a command or a unit with another.
SHARED_FILES = (catalog.PERMS, catalog.ADMIN_PERMS, managed_files.POLKIT_SERVICES)


class Outcome(NamedTuple):
    """What a change does to one entitlement of one person."""

    is_gained: bool
    is_lost: bool
    still_granted_by: List[str]  # the files that defeat a revocation


def compare_superuser(old: Person, new: Person, *, is_revoked: bool) -> Outcome:
    """Return whether the person gains or loses Cockpit's administrative access.

    `is_revoked` says that the change removes our rule for it. Any usable path to root then defeats the revocation.
    """
    was_allowed = _may_start_bridge(old)
    is_allowed = _may_start_bridge(new)
    still_granted_by = []
    if is_revoked:
        still_granted_by = [path.via for path in new.usable_root_paths]
    return Outcome(is_allowed and not was_allowed, was_allowed and not is_allowed, still_granted_by)


def _may_start_bridge(person: Person) -> bool:
    """Return True if sudo or polkit lets the person run Cockpit's bridge as root."""
    bridge = exact_pattern([cockpit.bridge_path(person.host), "--privileged"])
    if _allows_without_other_password(person.best_permission(bridge)):
        return True
    return person.access.polkit.permit(person.identity, Question(polkit_files.ROOT_BRIDGE)) is not None


def compare_application(old: Person, new: Person, old_rules: Sequence[Rule], new_rules: Sequence[Rule]) -> Outcome:
    """Return whether the person gains or loses an application, given the sudo rules that delegate it to them.

    If it is delegated both before and after the change, it is neither gained nor lost, even if its commands differ.
    """
    if old_rules and new_rules:
        return Outcome(is_gained=False, is_lost=False, still_granted_by=[])

    own_files = {rule.via for rule in old_rules}.union(SHARED_FILES)
    still_granted_by = []
    no_longer_allowed = []
    for rule in old_rules:
        permission = _permission_for(new, rule)
        if permission is None:
            no_longer_allowed.append(rule)
        elif permission.via not in own_files:
            still_granted_by.append(permission.via)

    is_lost = not still_granted_by and any(_permission_for(old, rule) for rule in no_longer_allowed)
    is_gained = any(_is_allowed_only_to(new, old, rule) for rule in new_rules)
    return Outcome(is_gained, is_lost, still_granted_by)


def compare_file(
    old: Person, new: Person, old_rules: Sequence[Rule], new_rules: Sequence[Rule], changed_files: Set[str]
) -> Outcome:
    """Return whether the person gains or loses by a sudoers drop-in, given its rules for them before and after.

    A denial that is added is a loss, and one that is removed is a gain. Only a file that the change leaves alone counts
    as defeating a revocation.
    """
    added = _rules_not_in(new_rules, old_rules)
    removed = _rules_not_in(old_rules, new_rules)
    added_denials = [rule for rule in added if not rule.allowed]
    removed_denials = [rule for rule in removed if not rule.allowed]
    removed_grants = [rule for rule in removed if rule.allowed]

    still_granted_by = []
    for rule in [*removed_grants, *added_denials]:
        if not _permission_for(old, rule):
            continue
        permission = _permission_for(new, rule)
        if permission and permission.via not in changed_files:
            still_granted_by.append(permission.via)

    paths = {rule.via for rule in [*old_rules, *new_rules]}
    is_gained = _may_run_more(new, old, paths, removed_denials)
    is_lost = _may_run_more(old, new, paths, added_denials)
    return Outcome(is_gained, is_lost, still_granted_by)


def _rules_not_in(rules: Sequence[Rule], others: Sequence[Rule]) -> List[Rule]:
    """Return the rules that `others` lacks. Rules that differ only in their tags or their groups count as the same."""
    present = {(rule.command, rule.allowed, tuple(rule.users)) for rule in others}
    return [rule for rule in rules if (rule.command, rule.allowed, tuple(rule.users)) not in present]


def _may_run_more(holder: Person, other: Person, paths: Set[str], denials: Sequence[Rule]) -> bool:
    """Return True if a drop-in makes the person able to run something in the view of `holder`, and not in the other.

    `holder` and `other` are the same person in two views. `paths` are the drop-in's files, and `denials` are the
    denying rules that it has only in the other view. A denial can cancel a rule in any file, so if there is a denial,
    the holder's rules from all files are compared.
    """
    if any(_is_allowed_only_to(holder, other, denial) for denial in denials):
        return True
    for rule in holder.rules_in_force():
        if not denials and rule.rule.via not in paths:
            continue
        if _allows_without_other_password(holder.terms_of(rule)) and not _allows_without_other_password(
            other.best_permission(rule.pattern, rule.target)
        ):
            return True
    return False


def _is_allowed_only_to(holder: Person, other: Person, rule: Rule) -> bool:
    """Return True if the rule's command is allowed in the view of `holder`, and not in the other."""
    return _permission_for(holder, rule) is not None and _permission_for(other, rule) is None


def _permission_for(person: Person, rule: Rule) -> Optional[Permission]:
    """Return the person's permission for the command of a rule, whether this rule, another one or polkit gives it.

    Return None if there is none, or if it needs someone else's password. A permission that is blocked for another
    reason, such as an expired account, is still returned.
    """
    target = _main_runas_user(person, rule)
    command = sudo_pattern.parse(rule.command, person.access.default_sudo.program.dialect)
    permission = person.best_permission(command, target)
    if _allows_without_other_password(permission):
        return permission
    return None


def _main_runas_user(person: Person, rule: Rule) -> Identity:
    """Return one user or group to stand for the rule's run-as list: root if the list includes root.

    Otherwise it is the first name without a `!`. ANYONE is returned if that name is ALL, or if there is none.
    """
    root = person.access.root
    if person.access.default_sudo.files.includes(rule.users, root):
        return root
    for name in rule.users:
        if name == "ALL":
            return ANYONE
        if not name.startswith("!"):
            return accounts.from_label(person.host, name.strip('"'))
    return ANYONE


def _allows_without_other_password(permission: Optional[Permission]) -> bool:
    """Return True if there is a permission, and it needs nobody else's password."""
    return permission is not None and not permission.needs_other_password
