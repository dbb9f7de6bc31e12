# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Compare what our own files are meant to give or take with what people can really do."""

import enum
import os
from typing import Dict, Iterable, Iterator, List, NamedTuple, Optional, Tuple

from .._base.cache import cached
from .._base.values import short_list, unique
from .._catalog import catalog, managed_files
from .._formats.sudo_listing import Rule
from .._host import accounts, polkit_files
from .._host.accounts import ANYONE, Identity
from .._host.sudo import dropins
from .._host.sudo.tree import is_dropin
from . import entitlements
from .effects import Effects
from .host_model import HostModel
from .permissions import RuleInForce
from .person import Person
from .representative import Representative

PEOPLE = "{}"  # in the text of a clash, the place for the people whom it concerns

# Under "groups" and under "users", the names of the entitlements of each group or user.
EntitlementsBySubject = Dict[str, Dict[str, List[str]]]


class EntitlementKind(enum.Enum):
    """The kinds of thing that a policy gives to people."""

    APPLICATION = enum.auto()
    SUPERUSER = enum.auto()
    FILE = enum.auto()  # a command role, or another sudoers drop-in


class Entitlement(NamedTuple):
    """Something that a policy gives to people."""

    name: str  # as `gained` and `lost` list it, such as "web" or "sudoers:60_ops"
    kind: EntitlementKind


SUPERUSER = Entitlement("superuser", EntitlementKind.SUPERUSER)


class Clash(NamedTuple):
    """A place where one of our rules does not have the effect that it is meant to have."""

    kind: str  # defeated, overruled or blocked
    text: str  # has PEOPLE in it, until `merge_clashes` fills in the names
    hint: str = ""

    def __str__(self) -> str:
        if self.hint:
            return f"{self.text} {self.hint}"
        return self.text


class Intent:
    """Works out a result's `gained` and `lost`, and the clashes to warn of.

    `gained` and `lost` list only the users and groups that a rule names, with the policy's names for what they hold.
    """

    def __init__(self, effects: Effects) -> None:
        self.before = effects.before
        self.after = effects.after
        self.gained: EntitlementsBySubject = {"groups": {}, "users": {}}
        self.lost: EntitlementsBySubject = {"groups": {}, "users": {}}
        self._changed_dropins = set(self.after.changed_paths(is_dropin))

        subjects = list(effects.with_changed_rules)
        if self._changed_dropins:
            subjects += [user for user in self._missing_users() if effects.rules_differ_for(user)]
        clashes = []
        for subject in subjects:
            new = self.after.person_for(subject)
            defeated = self._record_changes(self.before.person_for(subject), new)
            for clash in [*defeated, *find_clashes(new)]:
                clashes.append((subject, clash))
        self.clashes = merge_clashes(clashes)

    def _missing_users(self) -> List[Identity]:
        """Return the users that sudoers, polkit, a login list or a feature names, but that have no account.

        `Effects` examines only existing users, yet `gained` and `lost` also list a rule for one who does not exist yet.
        A name that belongs to a group is not taken for a missing user.
        """
        host = self.after.host
        missing = set()
        for name in [*self.before.named_in_rules, *self.after.named_in_rules]:
            if name.startswith("%"):  # a group, as sudoers writes it
                continue
            user = accounts.user(host, name)
            if user.uid is None and not host.group(user.name):
                missing.add(user)
        return sorted(missing)

    def _record_changes(self, old: Person, new: Person) -> List[Clash]:
        """Add the person's changes to `gained` and `lost`, where a rule names this very user or group.

        Return a clash for each revocation that is defeated, which means that another file still grants the access.
        """
        old_rules = self._rules_by_entitlement(old, by_name=False)
        new_rules = self._rules_by_entitlement(new, by_name=False)
        named_before = self._rules_by_entitlement(old, by_name=True)
        named_after = self._rules_by_entitlement(new, by_name=True)

        clashes = []
        for entitlement in sorted({*old_rules, *new_rules}, key=lambda entitlement: entitlement.name):
            outcome = self._outcome(entitlement, old, new, old_rules, new_rules)
            lists_gain = entitlement in named_after
            lists_loss = entitlement in named_before
            if entitlement.kind is EntitlementKind.FILE:
                # A file can also give by no longer denying, and take by newly denying.
                lists_gain = lists_loss = entitlement in named_before or entitlement in named_after
            if outcome.is_gained and lists_gain:
                _add_entitlement(self.gained, new.identity, entitlement)
            if outcome.is_lost and lists_loss:
                _add_entitlement(self.lost, new.identity, entitlement)

            if entitlement in old_rules:
                intention = f"{entitlement.name} is taken from {PEOPLE}"
            else:
                intention = f"{entitlement.name} denies something to {PEOPLE}"
            for via in unique(outcome.still_granted_by):
                clashes.append(Clash("defeated", f"{intention}, but {via} still grants it.", "Change that too."))
        return clashes

    def _outcome(
        self,
        entitlement: Entitlement,
        old: Person,
        new: Person,
        old_rules: Dict[Entitlement, List[Rule]],
        new_rules: Dict[Entitlement, List[Rule]],
    ) -> entitlements.Outcome:
        """Return whether the person gains or loses one entitlement, by the test that fits its kind."""
        if entitlement.kind is EntitlementKind.SUPERUSER:
            is_revoked = entitlement in old_rules and entitlement not in new_rules
            return entitlements.compare_superuser(old, new, is_revoked=is_revoked)
        rules_before = old_rules.get(entitlement, [])
        rules_after = new_rules.get(entitlement, [])
        if entitlement.kind is EntitlementKind.FILE:
            return entitlements.compare_file(old, new, rules_before, rules_after, self._changed_dropins)
        return entitlements.compare_application(old, new, rules_before, rules_after)

    def _rules_by_entitlement(self, person: Person, *, by_name: bool) -> Dict[Entitlement, List[Rule]]:
        """Return what the files give to the person, with the sudo rules of each entitlement.

        With `by_name`, only the rules that name the person count, and not those that reach a user through a group.
        Superuser that only a polkit rule gives has an empty list.
        """
        model = person.access
        rules: Dict[Entitlement, List[Rule]] = {}
        for rule in _written_rules(person, by_name=by_name):
            entitlement = self._entitlement_of_rule(model, rule)
            if entitlement:
                rules.setdefault(entitlement, []).append(rule)

        for path, polkit_rule in model.polkit.grants_of(person.identity):
            if polkit_files.ROOT_BRIDGE not in polkit_rule["actions"] or path == managed_files.POLKIT_REAUTHORIZE:
                continue
            if not by_name or person.identity.is_group or person.name in polkit_rule["users"]:
                rules.setdefault(SUPERUSER, [])
        return rules

    def _entitlement_of_rule(self, model: HostModel, rule: Rule) -> Optional[Entitlement]:
        """Return the entitlement that a sudo rule is part of, or None if `gained` and `lost` do not report the rule."""
        if managed_files.delegates(rule.via):
            return _delegated_entitlement(model, rule.alias)
        if managed_files.gives_root(rule.via):
            return SUPERUSER
        if rule.via in self._changed_dropins:
            return self._entitlement_of_dropin(rule.via)
        return None

    @cached
    def _entitlement_of_dropin(self, path: str) -> Optional[Entitlement]:
        """Return "command_roles:NAME" or "sudoers:NAME" for a drop-in, or None if it belongs to another feature.

        The marker, which is our comment in the file, names the feature. A file without one counts as "sudoers".
        """
        marker = dropins.read_marker(self.after.host, path) or dropins.read_marker(self.before.host, path)
        feature = marker.get("area", "sudoers")
        if feature not in ("sudoers", "command_roles"):
            return None
        name = marker.get("name", os.path.basename(path))
        return Entitlement(f"{feature}:{name}", EntitlementKind.FILE)


def _written_rules(person: Person, *, by_name: bool) -> List[Rule]:
    """Return the default sudo's rules that apply to the person or, with `by_name`, that name the person.

    They are read from the sudoers files, without asking sudo.
    """
    if not person.access.sudos:
        return []
    files = person.access.default_sudo.files
    if by_name:
        return files.rules_at(files.positions_naming(person.identity))
    return files.rules_at(files.positions_applying_to(person.identity))


def _delegated_entitlement(model: HostModel, alias: str) -> Optional[Entitlement]:
    """Return the application that a sudoers command alias stands for.

    Return None if there is no alias, or for the alias of the commands that everyone gets.
    """
    application = model.applications.catalog.applications.get(alias)
    if application:
        name = application.name
    elif alias.startswith(catalog.PREFIX):
        name = catalog.name_for_alias(alias)
    else:
        name = alias
    if not name or alias == catalog.PUBLIC:
        return None
    if name == SUPERUSER.name:
        return SUPERUSER  # `gained` and `lost` cannot tell an application of this name from superuser itself
    return Entitlement(name, EntitlementKind.APPLICATION)


def _add_entitlement(listed: EntitlementsBySubject, subject: Identity, entitlement: Entitlement) -> None:
    """Add an entitlement to `gained` or `lost`. ALL is listed among the users, as it is in sudoers."""
    section = "groups" if subject.is_group and subject != ANYONE else "users"
    listed[section].setdefault(subject.name, []).append(entitlement.name)


def find_clashes(person: Person) -> Iterator[Clash]:
    """Yield a clash for each of our rules that is overruled or blocked for the person. A locked user has none.

    A rule is overruled if a later sudoers file denies its command or changes its need for a password. It is blocked if
    the person cannot use it now, for example because their account has expired.
    """
    if person.access.is_locked(person.identity):
        return
    if person.rules_by_sudo:
        _sudo, user_rules = person.rules_by_sudo[0]
        representative = Representative(person, key=(user_rules.rights, tuple(user_rules.settings)))
        yield from _overruled_rules(person.access, representative)
    if not person.has_ordinary_terms:
        yield from _blocked_rules(person)


def merge_clashes(clashes: Iterable[Tuple[Identity, Clash]]) -> List[Clash]:
    """Return each distinct clash once, with the names of all the people whom it concerns filled into its text."""
    names_by_clash: Dict[Clash, List[str]] = {}
    for subject, clash in dict.fromkeys(clashes):
        names_by_clash.setdefault(clash, []).append(_display_name(subject))
    filled = []
    for clash, names in names_by_clash.items():
        filled.append(clash._replace(text=clash.text.replace(PEOPLE, short_list(names), 1)))
    return filled


def _display_name(subject: Identity) -> str:
    if subject == ANYONE:
        return "everyone"
    if subject.is_group:
        return f"the group {subject.name}"
    return subject.name


@cached
def _overruled_rules(model: HostModel, representative: Representative[Person]) -> List[Clash]:
    """Return a clash for each of our sudo rules that a later file overrules for the person.

    The run-as users tried are root and those of the applications. People with the same rules and Defaults share the
    result.
    """
    clashes: List[Clash] = []
    for target in model.applications.targets:
        clashes += _overruled_as_target(representative.person, target)
    return list(dict.fromkeys(clashes))


def _overruled_as_target(person: Person, target: Identity) -> Iterator[Clash]:
    """Yield a clash wherever a later file denies what we grant, or changes whether it needs a password.

    A later file of our own that delegates applications does not count.
    """
    sudo = person.access.default_sudo
    rulebook = sudo.rules_for(person.identity).rights.as_user(target)
    for pattern, rule in zip(rulebook.patterns, rulebook.rules):
        if not rule.allowed or not _is_our_file(person.access, rule.via):
            continue
        later = rulebook.deciding_rule(pattern)
        if later is None or later.via == rule.via or managed_files.delegates(later.via):
            continue
        asks_for_password = person.is_on("authenticate", RuleInForce(pattern, rule, later, sudo, target))
        should_ask = person.is_on("authenticate", RuleInForce(pattern, rule, rule, sudo, target))
        if not later.allowed:
            verb = "denies"
        elif asks_for_password and not should_ask:
            verb = "asks for a password for"
        elif should_ask and not asks_for_password:
            verb = "drops the password for"
        else:
            continue
        hint = "sudo obeys the last rule that matches, so move or change that one."
        yield Clash("overruled", f"For {PEOPLE}, {later.via} {verb} what {rule.via} grants.", hint)


def _blocked_rules(person: Person) -> List[Clash]:
    """Return a clash for each of our files with a rule that the person cannot use now, once for each reason."""
    clashes = []
    for rule in person.rules_in_force():
        via = rule.rule.via
        if not _is_our_file(person.access, via):
            continue
        blocked_by = person.terms_of(rule).blocked_by
        if blocked_by:
            clashes.append(Clash("blocked", f"What {via} grants to {PEOPLE} cannot be used today: {blocked_by}."))
    return list(dict.fromkeys(clashes))


@cached
def _is_our_file(model: HostModel, path: str) -> bool:
    """Return True if the sudoers file delegates applications, or is a drop-in with this collection's marker."""
    if managed_files.delegates(path):
        return True
    return is_dropin(path) and bool(dropins.read_marker(model.host, path))
