"""What people can do after a change and could not before, and the reverse."""

import re
from typing import Dict, Hashable, Iterator, List, NamedTuple, Optional, Sequence, Tuple

from .._formats.sudo_pattern import Pattern
from .._host import accounts, pam_files, polkit_files
from .._host.accounts import ANYONE, Identity
from .._host.sudo import catalog
from .._host.sudo.tree import DROPINS
from .model import Access
from .person import Grant, Person, Way
from .routes import Use
from .sudo.rights import Sudo

GAINS, LOSES = "gains", "loses"
NO_PASSWORD = " with no password"
RULE_FOLDERS = (DROPINS + "/", polkit_files.RULES + "/", polkit_files.LOCK_ENTRY, pam_files.ETC + "/sudo")


class Effect(NamedTuple):
    change: str
    what: str
    name: str
    via: str
    application: str = ""  # of which a command is part


class Effects:
    def __init__(self, before: Access, after: Access) -> None:
        self.before, self.after = before, after
        self.of: Dict[Identity, List[Effect]] = {}
        self._shared: Dict[Hashable, List[Effect]] = {}
        self._same_rules: Dict[Hashable, bool] = {}
        groups = [ANYONE, *before.groups, *after.groups]
        subjects = [*dict.fromkeys(filter(self._is_meant, groups)), *sorted({*before.people, *after.people})]
        # Only those whose rules differ are worth a question to sudo.
        self.touched = list(filter(self.differs, subjects)) if after.changes(_holds_rules) else []
        self._compare(self.touched)
        if any(effect.what == "root" for effects in self.of.values() for effect in effects):
            self._compare([one for one in subjects if one not in self.of and self._may_switch_user(one)])
        for subject in subjects if after.changes(lambda path: not _holds_rules(path)) else ():
            found = _of_login(before.of(subject), after.of(subject))
            is_empty = subject.is_group and subject.is_local and not accounts.members(after.host, subject.name)
            is_told = is_empty and all(effect in self.of.get(ANYONE, ()) for effect in found)
            self.of.setdefault(subject, []).extend([] if is_told else found)

    def listed(self) -> List[Dict[str, str]]:
        return [
            {"group" if subject.is_group else "user": subject.name, **dict(zip(Effect._fields[:4], effect))}
            for subject, effects in self.of.items()
            for effect in effects
        ]

    def differs(self, subject: Identity) -> bool:
        grants = (
            [(path, one["actions"], one["details"], one["result"]) for path, one in view.polkit.grants_of(subject)]
            for view in (self.before, self.after)
        )
        is_relocked = self.before.is_locked(subject) != self.after.is_locked(subject)
        return (
            is_relocked
            or next(grants) != next(grants)
            or not all(self._has_same_rules(old, new, subject) for old, new in zip(self.before.sudos, self.after.sudos))
        )

    def _has_same_rules(self, old: Sudo, new: Sudo, subject: Identity) -> bool:
        places = tuple(sudo.files.places_of(subject, doubtful=True) for sudo in (old, new))
        if (old, places) not in self._same_rules:
            is_bound_alike = self.after.part(("bound", old), lambda: old.settings.bound() == new.settings.bound())
            is_alike = old.files.rules_at(places[0]) == new.files.rules_at(places[1])
            self._same_rules[old, places] = is_alike and (is_bound_alike or not (places[1] or old.other_sources))
        settings = [sudo.settings.general(subject, doubtful=True) for sudo in (old, new)]
        return self._same_rules[old, places] and settings[0] == settings[1]

    def _is_meant(self, group: Identity) -> bool:
        """A command role names a user and a group, and NethServer's public groups need not exist."""
        host = self.after.host
        is_spare = group.name in catalog.PUBLIC_GROUPS or host.user(group.name)
        return bool(host.group(group.name)) or not is_spare

    def _may_switch_user(self, subject: Identity) -> bool:
        return any(sudo.files.places_of(subject, True) for sudo in self.after.sudos) and subject.uid != 0

    def _compare(self, subjects: Sequence[Identity]) -> None:
        for view in (self.before, self.after):
            view.ask_about(subjects)
        for subject in subjects:
            old, new = self.before.of(subject), self.after.of(subject)
            root = _of_root(old, new)
            key = (_likeness(old), _likeness(new), bool(root))
            if key not in self._shared:
                applications = list(_of_applications(old, new))
                self._shared[key] = [*applications, *_of_commands(old, new, [*root, *applications])]
            self.of[subject] = [*root, *self._shared[key]]


def _holds_rules(path: str) -> bool:
    return path.startswith(RULE_FOLDERS)


def _likeness(person: Person) -> Hashable:
    """The same for people who can run the same."""
    if not person.is_unhindered or person.access.polkit.concerned(polkit_files.MANAGE_UNITS):
        return person.identity
    standings = tuple((standing.rights, tuple(standing.settings)) for _sudo, standing in person.standings)
    return standings, tuple(person.access.polkit.units_of(person.identity, ())), tuple(person.actions.items())


def _of_root(old: Person, new: Person) -> List[Effect]:
    if old.has_root == new.has_root:
        return []
    path = next(path for path in (new if new.has_root else old).root_paths if not path.blocked_by)
    return [Effect(GAINS if new.has_root else LOSES, "root", path.detail, path.via)]


def _of_login(old: Person, new: Person) -> List[Effect]:
    """A handler that might admit anyone changes nothing about Cockpit's own doors."""
    before, after = old.login, new.login
    if bool(before.doors) == bool(after.doors):
        return []
    if after.doors:
        return [Effect(GAINS, "login", ", ".join(after.doors), after.via if "allowed" in after.via else before.via)]
    return [Effect(LOSES, "login", ", ".join(before.doors), after.via)]


def _of_applications(old: Person, new: Person) -> Iterator[Effect]:
    """Defining or deleting an application changes nothing for someone who may run its commands anyway."""
    for name in sorted({*old.applications, *new.applications}):
        had, has = old.applications.get(name), new.applications.get(name)
        lacked = [one for one in (has.commands if has else ()) if not _usable(old, *one)]
        if has and lacked and (not had or _is_completed(old, new, name, lacked)):
            yield Effect(GAINS, "application", name, has.via)
        elif had and not has and not (had.commands and all(_usable(new, *one) for one in had.commands)):
            yield Effect(LOSES, "application", name, had.via)


def _is_completed(old: Person, new: Person, name: str, lacked: Sequence[Use]) -> bool:
    """Whether they had just a part of it, and now have all."""
    was, now = (set(person.access.routes.commands.get(name, ())) for person in (old, new))
    return not was.isdisjoint(lacked) and new.applications[name].commands == now


def _of_commands(old: Person, new: Person, told: Sequence[Effect]) -> List[Effect]:
    """What the effects that are told already do not explain."""
    found: Dict[Tuple[str, str], Effect] = {}
    for change, holder, other in ((GAINS, new, old), (LOSES, old, new)):
        explained = {effect.name if effect.what == "application" else "" for effect in told if effect.change == change}
        # A denial that comes or goes may be just a part of a grant that stays.
        denied = (one for one in other.denials() if _usable(holder, one.pattern))
        for grant in [*holder.all_grants(), *denied]:
            route = holder.access.routes.known.routes.get(grant.rule.alias)
            is_root = grant.target.uid == 0 and (
                grant.pattern.program == "ALL" or "cockpit-bridge" in grant.rule.command
            )
            if (route and route.name in explained) or (is_root and "" in explained):
                continue
            way = holder.way_of(grant) if grant.rule.allowed else Way(grant.rule.via, password=True)
            suffix = _lack(way, _usable(other, grant.pattern, grant.target))
            if suffix is not None:
                name = _described(grant) + suffix
                # A unit's commands come in several spellings.
                gist = " ".join(sorted(re.sub(r" --no-pager| -n 200|\.service\b", "", name).split())) if route else name
                found.setdefault(
                    (change, gist), Effect(change, "command", name, grant.decider.via, route.name if route else "")
                )
        lacking = [] if "" in explained else _lacking_besides(holder, other)
        found.update(((change, name), Effect(change, "command", name, via)) for name, via in lacking)
    return list(found.values())


def _lacking_besides(holder: Person, other: Person) -> Iterator[Tuple[str, str]]:
    """polkit's actions, and the groups that a command may run with."""
    theirs = {action: way for action, way in other.actions.items() if not way.blocked_by}
    for action, way in holder.actions.items():
        suffix = _lack(way, theirs.get(action))
        yield from [] if suffix is None else [(action + suffix, way.via)]
    held, had = (
        {
            f"{rule.command} with the group {group}": rule.via
            for _sudo, standing in person.standings
            for rule in standing.rights.rules
            for group in rule.groups
            if rule.allowed and group[0] != "!" and not person.has_root
        }
        for person in (holder, other)
    )
    yield from ((name, via) for name, via in held.items() if name not in had and not other.has_root)


def _lack(way: Way, other: Optional[Way]) -> Optional[str]:
    """What the other view lacks of this way: all of it, one of its freedoms, or with None nothing."""
    if way.blocked_by or not other:
        return None if way.blocked_by else ""
    lacking = NO_PASSWORD * (other.password and not way.password)
    if way.rule and other.rule:
        mine, theirs = way.rule.tags, other.rule.tags
        lacking += " without NOEXEC" * bool(theirs.get("noexec") and not mine.get("noexec"))
        lacking += " with SETENV" * bool(
            mine.get("setenv") and not theirs.get("setenv") and other.rule.command != "ALL"
        )
    return lacking or None


def _usable(person: Person, command: Pattern, target: Optional[Identity] = None) -> Optional[Way]:
    way = person.way(command, target)
    return way if way and not way.blocked_by else None


def _described(grant: Grant) -> str:
    target = "any other user" if grant.target == ANYONE else grant.target.label
    return grant.text + ("" if grant.target.name == "root" else f" as {target}")
