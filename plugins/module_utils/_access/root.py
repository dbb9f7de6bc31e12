"""The ways in which someone can become root."""

import collections
import functools
import re
from typing import Deque, Iterator, List, NamedTuple, Optional, Sequence, Set, Tuple

from .._formats import sudo_pattern
from .._formats.sudo_listing import Rule
from .._formats.sudo_pattern import Pattern
from .._host import accounts, cockpit, pam_files, polkit_files, tasks
from .._host.accounts import ANYONE, Identity
from .._host.machine import Host
from .._host.units import VERBS
from . import control, danger, samples, takeover
from .model import ROOT_GROUPS
from .person import Grant, Person, Way
from .polkit import Question
from .sudo.rights import Rights
from .sudo.rulebook import Rulebook, line

TRUSTED_FILES = ("/etc/passwd", "/etc/shadow", "/etc/group", "/etc/cron.d", "/etc/pam.d", "/etc/systemd/system")


class RootPath(NamedTuple):
    kind: str
    detail: str
    via: str
    blocked_by: str = ""
    password: bool = False
    alias: str = ""  # of the application whose command is to blame


class Switch(NamedTuple):
    other: Identity
    way: Way
    sets_password: bool = False


def paths(person: Person) -> List[RootPath]:
    if person.identity.uid == 0:
        return [RootPath("uid_0", "has user id 0", accounts.PASSWD)]
    found = _own_paths(person)
    return found if any(not path.blocked_by for path in found) else [*found, *_through_others(person)]


def doubts(person: Person) -> Iterator[str]:
    """What may or may not amount to root."""
    for _sudo, standing in person.standings:
        for rule in takeover.suspects(person, standing.rights, person.access.root)[1]:
            shown = tasks.shown(person.access.host, rule.command)
            shown += "" if " " in shown else " *"
            yield f"{rule.via} leaves the arguments of '{shown}' free, which may amount to root."
        for name in {one.value for one in standing.settings if one.name == "runas_default"} - {"root"}:
            yield f"runas_default is {name} for some people, but rules that name no target were taken to run as root."
        has_path = [one.is_on for one in standing.settings if one.name == "secure_path"][-1:] == [True]
        if standing.rights.rules and not has_path and not person.has_root:
            yield "Some people have no secure_path, so a script that sudo runs for them may run programs of theirs."


def _own_paths(person: Person) -> List[RootPath]:
    def build() -> List[RootPath]:
        found = [*_through_sudo(person), *_through_polkit(person), *_through_groups(person), *_through_files(person)]
        usable = {path[:2] for path in found if not path.blocked_by}
        return list({path[:3]: path for path in found if not path.blocked_by or path[:2] not in usable}.values())

    return person.access.part(("own root", person.identity), build)


def _path(kind: str, detail: str, way: Way, alias: str = "") -> RootPath:
    return RootPath(kind, detail, way.via, way.blocked_by, way.password, alias)


def _through_sudo(person: Person) -> Iterator[RootPath]:
    host, root = person.access.host, person.access.root
    bridge = line([cockpit.bridge(host), "--privileged"])
    for grant, reason in takeover.grants_of(person, root):
        way = person.way_of(grant)._replace(via=grant.rule.via)
        other = "" if grant.sudo is person.access.sudos[0] else f", through {grant.sudo.program.path}"
        if grant.pattern.program == "ALL":
            yield _path("sudo_all", f"sudo allows every command{other}", way)
        elif grant.pattern != bridge:
            alias = "" if reason.endswith(takeover.OWN_CODE) else grant.rule.alias
            yield _path("command", f"{tasks.shown(host, grant.rule.command)}: {reason}{other}", way, alias)
    for sudo in person.access.sudos if host.is_program(bridge.program) else ():
        found = person.way_by(sudo, bridge)
        yield from [_path("cockpit_bridge", "administrative access through sudo", found)] if found else []
    yield from _as_other_groups(person)


def _as_other_groups(person: Person) -> Iterator[RootPath]:
    """`(:disk)` and the like. Under targetpw, that takes their own password."""
    host = person.access.host
    for sudo, standing in person.standings:
        for rule in (rule for rule in standing.rights.rules if rule.groups and rule.allowed):
            pattern = sudo_pattern.parse(rule.command, sudo.program.dialect)
            names = [name for name in ROOT_GROUPS if host.group(name) and {"ALL", name} & set(rule.groups)]
            names = [name for name in names if "!" + name not in rule.groups]
            grant = Grant(pattern, rule, rule, sudo, person.identity)
            is_told = sudo.files.includes(rule.users, person.access.root) and not person.is_on("targetpw", grant)
            is_live = names and not is_told and _is_not_denied(standing.rights, rule, pattern)
            if is_live and danger.reason(host, pattern.as_command(), control.of(host, person.identity)):
                way = person.way_of(grant, changes_group=True)
                yield _path(
                    "group", f"may run {rule.command} with the group {names[0]}, which {ROOT_GROUPS[names[0]]}", way
                )


def _is_not_denied(rights: Rights, rule: Rule, pattern: Pattern) -> bool:
    alike = (one for one in rights.rules if one.groups == rule.groups)
    return Rulebook(rights.sudo.host, rights.sudo.program.dialect, alike).allowing(pattern) is not None


def _through_polkit(person: Person) -> Iterator[RootPath]:
    host, polkit = person.access.host, person.access.polkit
    entry = polkit.admin_entry(person.identity)
    way = person.way_as_admin()
    if way:
        who = f"group {entry[1:]}" if entry.startswith("%") else f"user {entry}"
        yield _path("polkit_admin", f"polkit takes the {who} for an administrator", way)
    for action in polkit_files.ROOT_ACTIONS:
        found = person.way_by_permit(polkit.permit(person.identity, Question(action)))
        if found and action == polkit_files.ROOT_BRIDGE:
            yield _path("cockpit_bridge", "administrative access through pkexec", found)
        elif found:
            yield _path("polkit_action", f"{action}, by {found.via}", found)
    units = list(polkit.units_of(person.identity, _units_named_by_hand(person)))
    control.units(host, units)
    for unit in dict.fromkeys(units):
        is_suspect = host.cached(
            ("suspect", unit), functools.partial(control.reason_of_unit, host, unit, control.of_anyone(host))
        )
        reason = is_suspect and control.reason_of_unit(host, unit, control.of(host, person.identity))
        ways = (person.way_to_unit(verb, unit) for verb in (VERBS if reason else ()))
        yield from [_path("polkit_action", f"systemctl: {reason}", way) for way in filter(None, ways)][:1]


def _units_named_by_hand(person: Person) -> List[str]:
    polkit = person.access.polkit
    texts = [polkit.foreign[path] for path in polkit.concerned(polkit_files.MANAGE_UNITS)]
    named = re.findall(r"[\w@.-]+\.(?:service|target|timer)\b", " ".join(texts))
    return [*named, *person.access.routes.units] if texts else []


def _through_groups(person: Person) -> Iterator[RootPath]:
    for name, power in ROOT_GROUPS.items():
        if person.access.host.group(name) and accounts.is_member(person.access.host, person.identity, name):
            yield RootPath("group", f"the group {name} {power}", f"group {name}")
    for name in _trusted_by_su(person.access.host):
        if accounts.is_member(person.access.host, person.identity, name):
            yield RootPath("group", f"su asks the group {name} for no password", f"{pam_files.ETC}/su")


def _trusted_by_su(host: Host) -> List[str]:
    found = re.findall(r"(?m)^auth\s+sufficient\s+pam_wheel\.so\s(.*\btrust\b.*)", host.text(f"{pam_files.ETC}/su"))
    return [[*re.findall(r"group=(\S+)", one), "wheel"][0] for one in found if "deny" not in one.split()]


def _through_files(person: Person) -> Iterator[RootPath]:
    host = person.access.host
    for path in host.cached("trusted files", lambda: list(filter(host.status, TRUSTED_FILES))):
        reason = control.of(host, person.identity)(path)
        yield from [RootPath("file", f"{reason}, which root trusts", path)] if reason else []


def _through_others(person: Person) -> Iterator[RootPath]:
    """Breadth first, until one chain can be used. The passwords of the others are not known to the person."""
    dead_ends: Set[Identity] = person.access.part("dead ends", set)
    seen, leads_on = {person.identity, person.access.root}, bool(_own_paths(person))
    waiting: Deque[Tuple[Person, str, Optional[Way]]] = collections.deque([(person, "may run anything as", None)])
    while waiting:
        current, story, first = waiting.popleft()
        for other, step, sets_password in _switches(current, (seen, dead_ends)):
            if other in seen or (first and step.password):
                continue
            seen.add(other)
            way = first or step
            theirs = [RootPath("uid_0", "", "")] if other.uid == 0 else _own_paths(person.access.of(other))
            unknown = "" if sets_password else f"it needs {other.name}'s password"
            obstacles = [(path.password and unknown) or path.blocked_by for path in theirs]
            if theirs:
                leads_on, alias = True, way.rule.alias if way.rule else ""
                blocked_by = obstacles[0] if all(obstacles) else ""
                yield RootPath(
                    "other_user", f"{story} {other.name}, who has root", way.via, blocked_by, way.password, alias
                )
            if not all(obstacles):
                return
            waiting.append((person.access.of(other), f"{story} {other.name}, then as", way))
    dead_ends.update(() if leads_on else seen)


def _switches(person: Person, left_out: Sequence[Set[Identity]]) -> List[Switch]:
    """The other users as whom they can do anything today."""
    access = person.access

    def usable(target: Identity) -> List[Switch]:
        ways = (person.way_of(grant) for grant, _reason in takeover.grants_of(person, target))
        return [Switch(target, way) for way in ways if not way.blocked_by]

    def members(group: Identity) -> Set[Identity]:
        def listed() -> Set[Identity]:
            return {accounts.user(access.host, name) for name in accounts.members(access.host, group.name)}

        return access.part(("members", group), lambda: set(access.people) if group == ANYONE else listed())

    targets = {target for _sudo, standing in person.standings for target in standing.rights.targets()}
    targets = targets.union(*(members(one) for one in targets if one.is_group and usable(one))).difference(*left_out)
    found = [pair for target in sorted(one for one in targets if one.uid is not None) for pair in usable(target)]
    is_possible = any(standing.rights.runs(*danger.SWITCHERS) for _sudo, standing in person.standings)
    for grant in person.grants() if is_possible or tasks.entries(access.host) else ():
        for command in samples.of_pattern(access.host, grant.pattern):
            name = danger.other_user(command)
            if name and access.host.user(name) and not person.way_of(grant).blocked_by:
                sets_password = danger.name_of(command.words[0]) == "passwd"
                found.append(Switch(accounts.user(access.host, name), person.way_of(grant), sets_password))
    return sorted(found, key=lambda switch: (switch.way.password, not switch.sets_password))
