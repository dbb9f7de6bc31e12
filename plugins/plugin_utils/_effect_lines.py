"""The effects of a change on many hosts, as sentences."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ..module_utils._base.values import some
from ._wording import capped, grant_terms, host_count

MOST_THINGS = 20
SECTIONS = (
    *("gains root", "grants", "loses root", "gains login", "loses login", "widened", "gains applications", "defined"),
    *("gains commands", "loses applications", "loses commands", "sessions", "warning"),
)
FIRST_SENTENCE = re.compile(r"\. (?=[A-Z]|sudo )")
ROOT_WITHOUT_PASSWORD = re.compile(r"(ALL|\S*/cockpit-bridge --privileged) with no password")


class EffectLines:
    """In the order of a reviewer's concern. What is about root is never cut short."""

    def __init__(self, results: Mapping[str, Mapping[str, Any]], check_mode: bool) -> None:
        self.verbs = (
            {"gains": "would gain", "loses": "would lose"} if check_mode else {"gains": "gained", "loses": "lost"}
        )
        self.ended = "would end" if check_mode else "ended"
        self.widened = "would widen" if check_mode else "widened"
        self.sections: dict[str, dict[str, dict[str, dict[str, None]]]] = {name: {} for name in SECTIONS}
        for host, result in results.items():
            self._add_host(host, result)

    def lines(self) -> list[str]:
        lines = []
        for section, sentences in self.sections.items():
            found = [self._line(section, sentence, **sentences[sentence]) for sentence in sorted(sentences)]
            lines += found if section in ("gains root", "grants") else capped(found)
        return lines

    def _add_host(self, host: str, result: Mapping[str, Any]) -> None:
        review, effects = result.get("_review", {}), result.get("effects", ())
        by_group = defaultdict(list)  # for a member's effect, the groups that have it too
        for effect in (effect for effect in effects if "group" in effect):
            for member in review.get("members", {}).get(effect["group"], ()):
                by_group[member, effect["change"], effect["what"], effect["name"]].append(effect["group"])
        of_everyone = {(one["change"], one["what"], one["name"]) for one in effects if one.get("group") == "ALL"}
        held: dict[tuple[str, str, str], tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for effect in effects:
            change, what, name, user = effect["change"], effect["what"], effect["name"], effect.get("user")
            groups = by_group.get((user, change, what, name)) or ([] if user else [effect["group"]])
            groups = groups or ["ALL"] * ((change, what, name) in of_everyone)
            for who in ["everyone else" if group == "ALL" else f"group {group}" for group in groups] or [
                f"user {user}"
            ]:
                section, thing = _placed(effect, review.get("applications", {}).get(name, ""))
                things, members = held[section, who, change]
                things += [] if user and groups else [thing]
                members += [user] if user and groups else []
        for (section, who, change), (things, members) in held.items():
            sentence = self._sentence(section, f"{who} {self.verbs[change]}", things)
            is_void = change == "loses" and not members and review.get("members", {}).get(who.removeprefix("group "))
            self._note(section, sentence + " (none of its listed members does)" * bool(is_void), host, members)
        for name, allowed in review.get("defined", {}).items():
            self._note("defined", f"the new application {name} allows {some(allowed, MOST_THINGS)}", host)
        self._add_notes(host, result)

    def _add_notes(self, host: str, result: Mapping[str, Any]) -> None:
        for grant in (one for one in result.get("grants", ()) if one["changed"] or one["ended"]):
            self._note("grants", _of_grant(grant), host)
        for user in result.get("ended_sessions", ()):
            self._note("sessions", f"the sessions of {user} {self.ended}", host)
        for text in result.get("_warnings", ()):
            self._note("warning", FIRST_SENTENCE.split(text)[0].rstrip("."), host)

    def _sentence(self, section: str, start: str, things: Sequence[str]) -> str:
        listed = some(sorted(set(things)), MOST_THINGS)
        return f"an application {self.widened}: {start} {listed}" if section == "widened" else f"{start} {listed}"

    def _note(self, section: str, sentence: str, host: str, members: Sequence[str] = ()) -> None:
        entry = self.sections[section].setdefault(sentence, {"hosts": {}, "members": {}})
        entry["hosts"][host] = None
        entry["members"].update(dict.fromkeys(members))

    def _line(self, section: str, sentence: str, hosts: Mapping[str, None], members: Mapping[str, None]) -> str:
        if section == "warning":
            return f"warning on {host_count(len(hosts))}: {sentence}"
        return f"{sentence} on {host_count(len(hosts))}" + (
            f": {some(sorted(members), MOST_THINGS)}" if members else ""
        )


def _of_grant(grant: Mapping[str, Any]) -> str:
    name = f"the grant {grant['name']}" + (f" ({grant['reason']})" if grant["reason"] else "")
    if grant["ended"]:
        return f"{name} ended at {grant['until']}, and gives nothing"
    return f"{name} gives {grant_terms(grant)}"


def _placed(effect: Mapping[str, str], application: str) -> tuple[str, str]:
    """The effect's section, and what to call its object."""
    change, what, name = effect["change"], effect["what"], effect["name"]
    if what == "root":
        return f"{change} root", f"root ({name}, by {effect['via']})"
    if what == "login":
        return f"{change} login", "login"
    if what == "application":
        return f"{change} applications", name
    if change == "gains" and ROOT_WITHOUT_PASSWORD.fullmatch(name):
        return "gains root", "root with no password"
    if application and name.endswith(" with no password"):
        return "widened" if change == "gains" else "loses commands", f"the use of {application} with no password"
    if application and change == "gains":
        return "widened", f"'{name}' in {application}"
    return f"{change} commands", f"'{name}'"
