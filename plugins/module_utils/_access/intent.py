"""What our own files mean to give or take, held against what people can really do."""

import collections
import os
from typing import Dict, Iterable, Iterator, List, NamedTuple, Optional, Sequence, Tuple

from .._base.values import some
from .._formats import sudo_pattern
from .._formats.sudo_listing import Rule
from .._host import accounts, cockpit, polkit_files
from .._host.accounts import ANYONE, Identity
from .._host.sudo import catalog, dropins
from .._host.sudo.tree import is_dropin
from .effects import Effects
from .model import Access
from .person import Grant, Person, Way
from .polkit import Question
from .sudo.rights import Sudo
from .sudo.rulebook import line

SUPERUSER = "superuser"

Holdings = Dict[str, Dict[str, List[str]]]


class Clash(NamedTuple):
    """Its text has a place for the people whom it concerns."""

    kind: str  # defeated, overruled or blocked
    text: str


class Intent:
    """`gained` and `lost` name the rules' own holders, by the policy's names for what they hold."""

    def __init__(self, effects: Effects) -> None:
        self.before, self.after = effects.before, effects.after
        self.gained: Holdings = {"groups": {}, "users": {}}
        self.lost: Holdings = {"groups": {}, "users": {}}
        self._changed = set(self.after.changes(is_dropin))
        host = self.after.host
        absent = {accounts.user(host, name) for name in (*self.before.named, *self.after.named) if name[0] != "%"}
        absent = {one for one in absent if one.uid is None and not host.group(one.name)} if self._changed else set()
        clashes = []
        for subject in [*effects.touched, *filter(effects.differs, sorted(absent))]:
            old, new = self.before.of(subject), self.after.of(subject)
            clashes += [(subject, clash) for clash in (*self._compare(old, new), *clashes_of(new))]
        self.clashes = grouped(clashes)

    def _compare(self, old: Person, new: Person) -> Iterator[Clash]:
        had, has = (self._held(person) for person in (old, new))
        named_before, named_after = (self._held(person, by_name=True) for person in (old, new))
        for label in sorted({*had, *has}):
            was, now = had.get(label, []), has.get(label, [])
            if label == SUPERUSER:
                is_gained, is_lost, keeping = _of_superuser(old, new, label in had and label not in has)
            elif ":" in label:
                is_gained, is_lost, keeping = self._of_file(old, new, was, now)
            else:
                is_gained, is_lost, keeping = _of_application(old, new, was, now)
            if is_gained and (label in named_after or (":" in label and label in named_before)):
                _note(self.gained, new.identity, label)
            if is_lost and (label in named_before or (":" in label and label in named_after)):
                _note(self.lost, new.identity, label)
            for via in dict.fromkeys(keeping):
                meant = "is taken from {}" if label in had else "denies something to {}"
                yield Clash("defeated", f"{label} {meant}, but {via} still grants it. Change that too.")

    def _held(self, person: Person, by_name: bool = False) -> Dict[str, List[Rule]]:
        held: Dict[str, List[Rule]] = collections.defaultdict(list)
        for sudo in person.access.sudos[:1]:
            places = sudo.files.places_naming(person.identity) if by_name else sudo.files.places_of(person.identity)
            for rule in sudo.files.rules_at(places):
                held[self._label(person.access, rule.via, rule.alias)].append(rule)
        for path, grant in person.access.polkit.grants_of(person.identity):
            if (
                polkit_files.ROOT_BRIDGE in grant["actions"]
                and path != polkit_files.REAUTHORIZE
                and (not by_name or person.identity.is_group or person.name in grant["users"])
            ):
                held.setdefault(SUPERUSER, [])
        held.pop("", None)
        return held

    def _label(self, view: Access, path: str, alias: str) -> str:
        if dropins.delegates(path):
            route = view.routes.known.routes.get(alias)
            name = catalog.name_of(alias) if alias.startswith(catalog.PREFIX) else alias
            return "" if alias == catalog.PUBLIC else route.name if route else name
        if dropins.gives_root(path) or path not in self._changed:
            return SUPERUSER if dropins.gives_root(path) else ""

        def of_file() -> str:
            mark = dropins.marker_of(self.after.host, path) or dropins.marker_of(self.before.host, path)
            area = mark.get("area", "sudoers")
            name = f"{area}:{mark.get('name', os.path.basename(path))}"
            return name if area in ("sudoers", "command_roles") else ""

        return self.after.part(("label", path), of_file)

    def _of_file(
        self, old: Person, new: Person, was: Sequence[Rule], now: Sequence[Rule]
    ) -> Tuple[bool, bool, List[str]]:
        """A denial that comes is a loss, and one that goes is a gain."""
        paths = {rule.via for rule in (*was, *now)}
        came, went = (_missing_from(other, rules) for rules, other in ((now, was), (was, now)))

        def differs(holder: Person, other: Person, denials: Sequence[Rule]) -> bool:
            is_denied = any(not rule.allowed and _way(holder, rule) and not _way(other, rule) for rule in denials)
            return is_denied or any(
                (grant.rule.via in paths or any(not rule.allowed for rule in denials))
                and holder.way_of(grant).is_theirs
                and not _theirs(other.way(grant.pattern, grant.target))
                for grant in holder.all_grants()
            )

        revoked = [*(rule for rule in went if rule.allowed), *(rule for rule in came if not rule.allowed)]
        ways = (_way(new, rule) for rule in revoked if _way(old, rule))
        keeping = [way.via for way in ways if way and way.via not in self._changed]
        return differs(new, old, went), differs(old, new, came), keeping


def clashes_of(person: Person) -> Iterator[Clash]:
    """Where a rule of ours does not work for them as it is written."""
    if person.access.is_locked(person.identity):
        return
    if person.standings:
        sudo, standing = person.standings[0]
        found = (clash for target in person.access.routes.targets for clash in _overruled(person, sudo, target))
        key = ("overruled", standing.rights, tuple(standing.settings))
        yield from person.access.part(key, lambda: list(dict.fromkeys(found)))
    ours = () if person.is_unhindered else (one for one in person.all_grants() if _is_ours(person.access, one.rule.via))
    for via, why in dict.fromkeys((grant.rule.via, person.way_of(grant).blocked_by) for grant in ours):
        yield from [Clash("blocked", f"What {via} grants to {{}} cannot be used today: {why}.")] if why else []


def grouped(clashes: Iterable[Tuple[Identity, Clash]]) -> List[Clash]:
    """Each once, with the names filled in."""
    people: Dict[Clash, List[str]] = collections.defaultdict(list)
    for subject, clash in dict.fromkeys(clashes):
        people[clash].append("everyone" if subject == ANYONE else "the group " * subject.is_group + subject.name)

    return [clash._replace(text=clash.text.replace("{}", some(names), 1)) for clash, names in people.items()]


def _overruled(person: Person, sudo: Sudo, target: Identity) -> Iterator[Clash]:
    book = sudo.standing(person.identity).rights.as_user(target)
    for pattern, rule in zip(book.patterns, book.rules):
        later = book.decider(pattern) if rule.allowed and _is_ours(person.access, rule.via) else None
        if later is None or later.via == rule.via or dropins.delegates(later.via):
            continue
        asks, should_ask = (
            person.is_on("authenticate", Grant(pattern, rule, one, sudo, target)) for one in (later, rule)
        )
        if not later.allowed or asks != should_ask:
            outcome = "denies" if not later.allowed else "asks for a password for" if asks else "drops the password for"
            cure = "sudo obeys the last rule that matches, so move or change that one."
            yield Clash("overruled", f"For {{}}, {later.via} {outcome} what {rule.via} grants. {cure}")


def _is_ours(view: Access, path: str) -> bool:
    return view.part(
        ("ours", path),
        lambda: dropins.delegates(path) or (is_dropin(path) and bool(dropins.marker_of(view.host, path))),
    )


def _of_application(old: Person, new: Person, was: Sequence[Rule], now: Sequence[Rule]) -> Tuple[bool, bool, List[str]]:
    if was and now:
        return False, False, []
    ways = [_way(new, rule) for rule in was]
    # Another application may share a command or a unit with this one.
    shared = (catalog.PERMS, catalog.ADMIN_PERMS, polkit_files.SERVICES)
    keeping = [way.via for way in ways if way and way.via not in (*{rule.via for rule in was}, *shared)]
    is_lost = not keeping and any(_way(old, rule) and not way for rule, way in zip(was, ways))
    return any(_way(new, rule) and not _way(old, rule) for rule in now), is_lost, keeping


def _of_superuser(old: Person, new: Person, is_revoked: bool) -> Tuple[bool, bool, List[str]]:
    bridge = line([cockpit.bridge(new.access.host), "--privileged"])
    had, has = (
        bool(_theirs(one.way(bridge)) or one.access.polkit.permit(one.identity, Question(polkit_files.ROOT_BRIDGE)))
        for one in (old, new)
    )
    keeping = [path.via for path in (new.root_paths if is_revoked else ()) if not path.blocked_by]
    return has and not had, had and not has, keeping


def _way(person: Person, rule: Rule) -> Optional[Way]:
    """Whether the rule's command is allowed, even if something else keeps them from using it today."""
    host, sudo = person.access.host, person.access.sudos[0]
    target = person.access.root
    if not sudo.files.includes(rule.users, target):
        name = next((name for name in rule.users if name[0] != "!"), "ALL")
        target = ANYONE if name == "ALL" else accounts.labelled(host, name.strip('"'))
    return _theirs(person.way(sudo_pattern.parse(rule.command, sudo.program.dialect), target))


def _theirs(way: Optional[Way]) -> Optional[Way]:
    return way if way and way.is_theirs else None


def _missing_from(others: Sequence[Rule], rules: Sequence[Rule]) -> List[Rule]:
    present = {(rule.command, rule.allowed, tuple(rule.users)) for rule in others}
    return [rule for rule in rules if (rule.command, rule.allowed, tuple(rule.users)) not in present]


def _note(holdings: Holdings, subject: Identity, label: str) -> None:
    holdings["groups" if subject.is_group and subject != ANYONE else "users"].setdefault(subject.name, []).append(label)
