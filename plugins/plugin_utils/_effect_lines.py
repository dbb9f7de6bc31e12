# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Describe who gained and lost what across many hosts, in few lines.

An effect is one entry of a module's `effects`: a user or a group that gains or loses something. Hosts that have the
same effects share a line, and a user's effect that comes from a group is folded into the group's line.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..module_utils._base.labels import NO_PASSWORD
from ..module_utils._base.values import short_list
from ._wording import describe_grant, host_count, limit_lines

HostResult = Mapping[str, Any]
Effect = Mapping[str, str]

MAX_NAMES = 20
EVERYONE = "ALL"  # the name of the group in an effect that applies to all users
# The lines are printed in this order, with what matters most to a reviewer first.
SECTIONS = (
    "gains root",
    "grants",
    "loses root",
    "gains login",
    "loses login",
    "widened",
    "gains applications",
    "defined",
    "gains commands",
    "loses applications",
    "loses commands",
    "sessions",
    "warning",
)
NEVER_SHORTENED = ("gains root", "grants")
SENTENCE_END = re.compile(r"\. (?=[A-Z]|sudo )")
ROOT_WITHOUT_PASSWORD = re.compile(r"(ALL|\S*/cockpit-bridge --privileged)" + re.escape(NO_PASSWORD))


class Verbs(NamedTuple):
    """The verbs of the lines, in one tense."""

    gain: str
    lose: str
    end: str
    widen: str


PAST_TENSE = Verbs(gain="gained", lose="lost", end="ended", widen="widened")
CONDITIONAL = Verbs(gain="would gain", lose="would lose", end="would end", widen="would widen")


class EffectStatement(NamedTuple):
    """A sentence that is true of one host, with the members of the group that it is about, if any."""

    section: str
    sentence: str
    members: Sequence[str] = ()


class Subject(NamedTuple):
    """The user or the group that a sentence is about."""

    name: str
    is_group: bool


@dataclass
class AccessChange:
    """All that one subject gains, or all that it loses, in one section on one host."""

    access: set[str] = field(default_factory=set)
    members: list[str] = field(default_factory=list)


@dataclass
class Affected:
    """The hosts and the group members that one line of the summary is about."""

    hosts: set[str] = field(default_factory=set)
    members: set[str] = field(default_factory=set)


def describe_effects(results: Mapping[str, HostResult], check_mode: bool) -> list[str]:
    """Return the lines about the hosts' effects, grants, ended sessions and warnings, in the order of SECTIONS."""
    verbs = CONDITIONAL if check_mode else PAST_TENSE
    sections: dict[str, dict[str, Affected]] = {section: defaultdict(Affected) for section in SECTIONS}
    for host, result in results.items():
        for statement in (*_access_statements(result, verbs), *_other_statements(result, verbs)):
            affected = sections[statement.section][statement.sentence]
            affected.hosts.add(host)
            affected.members.update(statement.members)

    lines = []
    for section, sentences in sections.items():
        section_lines = [_format_line(section, sentence, sentences[sentence]) for sentence in sorted(sentences)]
        if section not in NEVER_SHORTENED:
            section_lines = limit_lines(section_lines)
        lines.extend(section_lines)
    return lines


def _format_line(section: str, sentence: str, affected: Affected) -> str:
    """Return the sentence with its number of hosts, and with the affected group members if there are any."""
    hosts = host_count(len(affected.hosts))
    if section == "warning":
        return f"warning on {hosts}: {sentence}"
    if affected.members:
        return f"{sentence} on {hosts}: {short_list(sorted(affected.members), MAX_NAMES)}"
    return f"{sentence} on {hosts}"


def _access_statements(result: HostResult, verbs: Verbs) -> Iterator[EffectStatement]:
    """Yield what each user and group gains and loses on one host, as in "group ops gained db, web"."""
    members_by_group = result.get("_review", {}).get("members", {})
    for (section, subject, direction), change in _collect_changes(result).items():
        verb = verbs.gain if direction == "gains" else verbs.lose
        sentence = f"{_describe_subject(subject)} {verb} {short_list(sorted(change.access), MAX_NAMES)}"
        if section == "widened":
            sentence = f"an application {verbs.widen}: {sentence}"

        has_members = subject.is_group and subject.name != EVERYONE and members_by_group.get(subject.name)
        if direction == "loses" and has_members and not change.members:  # other rules still give it to all of them
            sentence += " (none of its listed members does)"
        yield EffectStatement(section, sentence, change.members)


def _collect_changes(result: HostResult) -> dict[tuple[str, Subject, str], AccessChange]:
    """Gather one host's effects by section, by subject, and by whether the subject "gains" or "loses".

    A section is one of SECTIONS, such as "gains root", and a subject is a user or a group. A user who has the same
    effect as one of their groups gets no entry of their own, and is listed among that entry's `members` instead.
    """
    effects = result.get("effects", ())
    review = result.get("_review", {})  # for this summary: each group's members, and each command's application
    group_effects = GroupEffects(effects, review.get("members", {}))

    changes: dict[tuple[str, Subject, str], AccessChange] = defaultdict(AccessChange)
    for effect in effects:
        application = review.get("applications", {}).get(effect["name"], "")
        section, access = _classify_effect(effect, application)
        direction = effect["change"]
        user = effect.get("user")
        if not user:
            changes[section, Subject(effect["group"], is_group=True), direction].access.add(access)
            continue
        groups = group_effects.groups_sharing(effect)
        for group in groups:
            changes[section, Subject(group, is_group=True), direction].members.append(user)
        if not groups:
            changes[section, Subject(user, is_group=False), direction].access.add(access)
    return changes


class GroupEffects:
    """An index of the effects on one host's groups, which finds the groups that explain a user's effect."""

    def __init__(self, effects: Sequence[Effect], members_by_group: Mapping[str, Sequence[str]]) -> None:
        self._groups_by_member: dict[tuple[str, tuple[str, ...]], list[str]] = defaultdict(list)
        self._effects_on_everyone = set()
        for effect in effects:
            if "group" not in effect:
                continue
            group = effect["group"]
            for member in members_by_group.get(group, ()):
                self._groups_by_member[member, _effect_key(effect)].append(group)
            if group == EVERYONE:
                self._effects_on_everyone.add(_effect_key(effect))

    def groups_sharing(self, user_effect: Effect) -> list[str]:
        """Return the user's groups that gain or lose the same thing as the user does.

        If there are none, return [EVERYONE] if all users gain or lose it, and otherwise [].
        """
        key = _effect_key(user_effect)
        groups = self._groups_by_member.get((user_effect["user"], key))
        if groups:
            return groups
        if key in self._effects_on_everyone:
            return [EVERYONE]
        return []


def _effect_key(effect: Effect) -> tuple[str, ...]:
    """Return what two effects have in common if they differ only in whom they affect and by which rule."""
    return effect["change"], effect["what"], effect["name"]


def _describe_subject(subject: Subject) -> str:
    """Return "user NAME" or "group NAME", or "everyone else" for the group that stands for all users."""
    if not subject.is_group:
        return f"user {subject.name}"
    if subject.name == EVERYONE:
        return "everyone else"
    return f"group {subject.name}"


def _classify_effect(effect: Effect, application: str) -> tuple[str, str]:
    """Return the section that an effect belongs in, and the words for what is gained or lost.

    An effect is one thing that someone gains or loses, and the section is one of SECTIONS. `application` is the name
    of the application that has the effect's command, or "". Gaining such a command counts as "widened".
    """
    direction, kind, name = effect["change"], effect["what"], effect["name"]
    if kind == "root":
        return f"{direction} root", f"root ({name}, by {effect['via']})"
    if kind == "login":
        return f"{direction} login", "login"
    if kind == "application":
        return f"{direction} applications", name

    is_gain = direction == "gains"
    if is_gain and ROOT_WITHOUT_PASSWORD.fullmatch(name):
        return "gains root", "root with no password"
    if application and name.endswith(NO_PASSWORD):
        section = "widened" if is_gain else "loses commands"
        return section, f"the use of {application} with no password"
    if application and is_gain:
        return "widened", f"'{name}' in {application}"
    return f"{direction} commands", f"'{name}'"


def _other_statements(result: HostResult, verbs: Verbs) -> Iterator[EffectStatement]:
    """Yield one host's new applications, changed or ended grants, ended sessions, and warnings.

    Only the first sentence of a warning is kept.
    """
    for name, allowed in result.get("_review", {}).get("defined", {}).items():
        yield EffectStatement("defined", f"the new application {name} allows {short_list(allowed, MAX_NAMES)}")
    for grant in result.get("grants", ()):
        if grant["changed"] or grant["ended"]:
            yield EffectStatement("grants", _grant_sentence(grant))
    for user in result.get("ended_sessions", ()):
        yield EffectStatement("sessions", f"the sessions of {user} {verbs.end}")
    for warning in result.get("_warnings", ()):
        first_sentence = SENTENCE_END.split(warning)[0]
        yield EffectStatement("warning", first_sentence.rstrip("."))


def _grant_sentence(grant: Mapping[str, Any]) -> str:
    """Return a sentence that says what a grant gives, or that it has ended."""
    subject = f"the grant {grant['name']}"
    if grant["reason"]:
        subject += f" ({grant['reason']})"
    if grant["ended"]:
        return f"{subject} ended at {grant['until']}, and gives nothing"
    return f"{subject} gives {describe_grant(grant)}"
