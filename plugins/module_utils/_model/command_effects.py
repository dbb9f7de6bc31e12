# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The single commands and polkit actions that a person can use in one view of a host and not in another."""

import enum
import re
from typing import Dict, Iterator, List, NamedTuple, Optional, Set, Tuple

from .._base import labels
from .._catalog import units
from .._host.accounts import ANYONE, Identity
from .permissions import Permission, RuleInForce
from .person import Person

# What differs between the spellings of one command for a unit, apart from the order of the words.
OPTIONAL_WORDS = re.compile(rf" --no-pager| -n {units.LOG_LINES}|\.service\b")


class Freedom(enum.Enum):
    """A way in which one permission for a command is wider than another. The value follows the command's name."""

    NO_PASSWORD = labels.NO_PASSWORD
    NO_NOEXEC = " without NOEXEC"
    SETENV = " with SETENV"


class ExtraCommand(NamedTuple):
    """A command or an action that only one of the two views allows, or that it allows on easier terms."""

    name: str  # for display
    via: str
    application: str = ""  # that the command belongs to


class CommandTerms(NamedTuple):
    """A command, the user that it runs as, and how its terms are easier than in the other view."""

    command: str
    target: Optional[Identity]  # None for root
    freedoms: Tuple[Freedom, ...]


def extra_commands(
    holder: Person, other: Person, applications: Set[str], *, has_extra_root: bool
) -> List[ExtraCommand]:
    """Return what a person can run in the view of `holder` and not, or only on harder terms, in that of `other`.

    `holder` and `other` are the same user or group in two views, such as after and before a change. What is reported
    already is left out: the commands of the named `applications` and, if `has_extra_root` says that only `holder` has
    root, the rules that are root itself, the polkit actions and the commands for `sudo -g`.
    """
    extras: Dict[str, ExtraCommand] = {}  # by name, so that each is reported once
    for rule in _rules_to_compare(holder, other):
        application = holder.access.applications.catalog.applications.get(rule.rule.alias)
        if application and application.name in applications:
            continue
        if has_extra_root and _is_root_itself(rule):
            continue

        permission = _terms(holder, rule)
        other_permission = other.usable_permission(rule.pattern, rule.target)
        if not _is_wider(permission, other_permission):
            continue

        terms = CommandTerms(rule.text, _target_unless_root(rule), _extra_freedoms(permission, other_permission))
        name = _display_name(terms)
        if application:
            extras.setdefault(_common_spelling(name), ExtraCommand(name, rule.decider.via, application.name))
        else:
            extras.setdefault(name, ExtraCommand(name, rule.decider.via))

    if has_extra_root:
        return list(extras.values())
    return [*extras.values(), *_extra_polkit_actions(holder, other), *_extra_groups(holder, other)]


def _rules_to_compare(holder: Person, other: Person) -> List[RuleInForce]:
    """Return the sudo rules of `holder`, and the denials in `other` of commands that `holder` can run.

    Both are the same person, in two views of the host. The denials matter because adding or removing a denial may
    change just a part of a rule that stays.
    """
    rules = list(holder.rules_in_force())
    for denial in other.denials():
        if holder.usable_permission(denial.pattern):
            rules.append(denial)
    return rules


def _terms(holder: Person, rule: RuleInForce) -> Permission:
    """Return the terms on which `holder` can use a rule from `_rules_to_compare`.

    A denial stands for a command that only the other view forbids. It has no terms, so a password is assumed.
    """
    if rule.rule.allowed:
        return holder.terms_of(rule)
    return Permission(rule.rule.via, password=True)


def _is_root_itself(rule: RuleInForce) -> bool:
    """Return True if the rule is for every command as root, or for Cockpit's bridge as root."""
    if rule.target.uid != 0:
        return False
    return rule.pattern.program == "ALL" or "cockpit-bridge" in rule.rule.command


def _target_unless_root(rule: RuleInForce) -> Optional[Identity]:
    if rule.target.name == "root":
        return None
    return rule.target


def _common_spelling(command: str) -> str:
    """Return a key that all spellings of one command for a systemd unit share: its words, sorted.

    An application lists several spellings, such as with and without ".service", and only one is to be reported.
    """
    words = OPTIONAL_WORDS.sub("", command).split()
    return " ".join(sorted(words))


def _display_name(terms: CommandTerms) -> str:
    """Return a name such as "/usr/bin/id as bob with no password". A saved audit is compared by this text."""
    name = terms.command
    if terms.target == ANYONE:
        name += " as any other user"
    elif terms.target:
        name += f" as {terms.target.label}"
    for freedom in terms.freedoms:
        name += freedom.value
    return name


def _is_wider(permission: Permission, other: Optional[Permission]) -> bool:
    """Return True if a permission can be used now, and the other one is missing or has harder terms."""
    if permission.blocked_by:
        return False
    return other is None or bool(_extra_freedoms(permission, other))


def _extra_freedoms(permission: Permission, other: Optional[Permission]) -> Tuple[Freedom, ...]:
    """Return the ways in which a permission has easier terms than the other one. There are none if that is missing."""
    if other is None:
        return ()
    freedoms = []
    if other.password and not permission.password:
        freedoms.append(Freedom.NO_PASSWORD)
    if permission.rule and other.rule:
        tags = permission.rule.tags
        other_tags = other.rule.tags
        if other_tags.get("noexec") and not tags.get("noexec"):
            freedoms.append(Freedom.NO_NOEXEC)
        # The command ALL implies SETENV.
        if tags.get("setenv") and not other_tags.get("setenv") and other.rule.command != "ALL":
            freedoms.append(Freedom.SETENV)
    return tuple(freedoms)


def _extra_polkit_actions(holder: Person, other: Person) -> Iterator[ExtraCommand]:
    """Yield the polkit actions that the person can use as `holder`, and not or only with a password as `other`."""
    usable_by_other = {
        action: permission for action, permission in other.polkit_actions.items() if not permission.blocked_by
    }
    for action, permission in holder.polkit_actions.items():
        other_permission = usable_by_other.get(action)
        if _is_wider(permission, other_permission):
            terms = CommandTerms(action, None, _extra_freedoms(permission, other_permission))
            yield ExtraCommand(_display_name(terms), permission.via)


def _extra_groups(holder: Person, other: Person) -> Iterator[ExtraCommand]:
    """Yield the commands that the person may run with a group (`sudo -g`) as `holder`, and not as `other`.

    Yield nothing if the person has root in either view, since these commands add nothing to root.
    """
    if holder.has_root or other.has_root:
        return
    allowed_to_other = _commands_with_groups(other)
    for (command, group), via in _commands_with_groups(holder).items():
        if (command, group) not in allowed_to_other:
            yield ExtraCommand(f"{command} with the group {group}", via)


def _commands_with_groups(person: Person) -> Dict[Tuple[str, str], str]:
    """Return the file of each pair of a command and a group that the person's rules allow with `sudo -g`."""
    files = {}
    for _sudo, user_rules in person.rules_by_sudo:
        for rule in user_rules.rights.rules:
            for group in rule.groups:
                if rule.allowed and not group.startswith("!"):
                    files[rule.command, group] = rule.via
    return files
