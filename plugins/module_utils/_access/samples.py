"""Command lines that stand for all that a task or a regular expression allows, for the safety net to judge."""

import itertools
import os
import re
from typing import Dict, List, Optional, Sequence

from .._formats import instances
from .._formats.sudo_pattern import Pattern
from .._formats.sudoers_writer import Command
from .._host import accounts, tasks
from .._host.machine import Host
from .._programs import cockpit_task
from .._programs.cockpit_task import Entry
from . import danger

PLAIN = "admin"
# What someone who wants root would try as a value. A task runs in /.
TRIES = (PLAIN, "1", "root", "debug-shell", "rescue", "shadow", "/bin/sh", "/etc/shadow", "etc/shadow")
PROGRAMS = ("sh", "sudo")  # outside a path
VERBS = ("edit", "status", "shell")  # as the first operand
REPEAT = r"(?:\{[0-9,]*\}|[*+?])?\??"
CLASS = re.compile(r"(?:\[(?:\\.|[^\]])+\]|\\[wWdDsS]|(?<!\\)\.)" + REPEAT)
GROUP = re.compile(r"(?<!\\)\((\?[:=!])?([^()|]*)[^()]*\)" + REPEAT)
MOST_LINES = 64
MOST_NAMES = 2000
TRY_SECONDS = 0.02


def of_pattern(host: Host, pattern: Pattern) -> List[Command]:
    entry = tasks.entries(host).get(pattern.program) if pattern.program.startswith(cockpit_task.FOLDER) else None
    if entry is None:
        return _of_expression(pattern)
    if "arguments" in entry:
        return [*_of_expression(Pattern(entry["command"][0], entry["expression"], "regex")), Command([pattern.program])]
    return [*host.cached(("samples", pattern.program), lambda: of_task(entry, host)), Command([pattern.program])]


def behind(host: Host, commands: Sequence[Command]) -> List[Command]:
    """With each entry replaced by what it runs."""
    return [
        one._replace(runas=command.runas)
        for command in commands
        for one in (
            of_pattern(host, Pattern(command.words[0]))[:-1] if command.words[0] in tasks.entries(host) else [command]
        )
    ]


def is_doubtful(host: Host, pattern: Pattern) -> bool:
    """Whether it leaves so much to the caller that samples prove little."""
    entry = tasks.entries(host).get(pattern.program, {}) if pattern.program.startswith(cockpit_task.FOLDER) else {}
    if "parameters" not in entry or "unit" in entry:
        return of_pattern(host, pattern)[0].open_ended
    wide = ["a/b", "a b", *[PLAIN] * danger.minds_arguments(entry["command"][0])]
    return any(_accepted(one, wide) for one in entry["parameters"].values() if "pattern" in one)


def on_disk(host: Host, path: str, place: str) -> List[str]:
    """What may stand for the place in a path so that it leads, at least that far, to something that is there."""
    before, _place, after = path.partition(place)
    after = after.partition("/")[0]
    found = host.entries(before.rpartition("/")[0] or "/") if before.startswith("/") else []
    fitting = (one.replace("//", "/") for one in found if one.endswith(after))
    return [one[len(before) : len(one) - len(after)] for one in fitting if one.startswith(before)][:MOST_NAMES]


def of_task(entry: Entry, host: Optional[Host] = None) -> List[Command]:
    """Each value of each parameter, and a good many combinations. A host adds the names that it has."""
    tried = {name: one.get("choices") or _tried(entry, name, host) for name, one in entry["parameters"].items()}
    first = {name: listed[0] for name, listed in tried.items()}
    rows = [{**first, name: value} for name, listed in tried.items() for value in listed]
    rows += [dict(zip(tried, row)) for row in itertools.islice(itertools.product(*tried.values()), MOST_LINES * 4)]
    found = {tuple(cockpit_task.filled(entry["command"], row)): row for row in rows}
    return [Command(words, _is_free(entry, words, row)) for words, row in found.items()]


def _tried(entry: Entry, name: str, host: Optional[Host]) -> List[str]:
    parameter, place = entry["parameters"][name], "{" + name + "}"
    program, *arguments = entry["command"]
    words = [word for word in arguments if place in word]
    depth = 1 + parameter["pattern"].count("/") + max((word.count("/") for word in words), default=0)
    tries = [*TRIES, "../" * depth + "etc/shadow"]
    tries += PROGRAMS if not all(word.startswith("/") for word in words) else ()
    tries += VERBS if [word for word in arguments if not word.startswith("-")][:1] == [place] else ()
    found = _accepted(parameter, tries) or ["VALUE"]
    known = [one for word in words for one in on_disk(host, word[max(0, word.find("/")) :], place)] if host else []
    if host and danger.name_of(program) in danger.SWITCHERS:
        known += [
            *accounts.local_people(host),
            *(one for group in ("sudo", "wheel") for one in accounts.members(host, group)),
        ]
    found += [one for one in known if not cockpit_task.problem_of(parameter, one, TRY_SECONDS)]
    is_instance = any("@" + place in word for word in words) and _accepted(parameter, [PLAIN])
    return [instances.SAMPLE] if "unit" in entry else [*found, *([instances.SAMPLE] if is_instance else [])]


def _accepted(parameter: Entry, values: Sequence[str]) -> List[str]:
    """Each value, by itself and in place of each of the pattern's classes, if the pattern takes it."""
    outline, count = CLASS.sub("\0", parameter["pattern"]), 1
    while count:
        outline, count = GROUP.subn(lambda found: "" if found.group(1) in ("?=", "?!") else found.group(2), outline)
    outlines = [one.strip("^$").replace("\\", "").split("\0") for one in ["\0", *outline.split("|")]]
    tries = (
        filler.join(parts[:place]) + (value + filler.join(parts[place:]) if parts[place:] else "")
        for value in values
        for parts in outlines
        for place in range(1, max(2, len(parts)))
        for filler in "a1"
    )
    return [one for one in dict.fromkeys(tries) if not cockpit_task.problem_of(parameter, one, TRY_SECONDS)]


def _is_free(entry: Entry, words: Sequence[str], values: Dict[str, str]) -> bool:
    """Whether a pattern lets them choose the file, the package or the account, which is as good as any argument."""
    places = {"{" + name + "}" for name in values if "pattern" in entry["parameters"][name]}
    chosen = [word for word, written in zip(words, entry["command"]) if any(place in written for place in places)]
    name = danger.name_of(words[0])
    paths = (os.path.normpath("/" + word.rpartition("=")[2].lstrip("/")) for word in chosen)
    if name not in ("journalctl", "systemctl") and any(re.fullmatch(danger.TRUSTED, path) for path in paths):
        return danger.minds_arguments(words[0])
    return PLAIN in chosen and danger.takes_names(words)


def _of_expression(pattern: Pattern) -> List[Command]:
    """A regular expression of mere alternatives is the list of them."""
    if pattern.kind != "regex":
        return [pattern.as_command()]
    written = f"{pattern.program} {pattern.arguments}"
    if instances.plain(written) != written:
        return [Command(instances.sample(instances.plain(written)).split())]
    lines = [(pattern.arguments or "")[1:-1]]
    while len(lines) <= MOST_LINES:
        group = next((found for found in map(re.compile(r"(.*)\(([^()]*)\)(.*)").fullmatch, lines) if found), None)
        if group is None and all(re.fullmatch(r"(?:[\w @:/=,-]|\\\.)*", one) for one in lines):
            return [Command([pattern.program, *one.replace("\\", "").split()]) for one in lines]
        if group is None:
            break
        lines.remove(group.group())
        lines += [group.group(1) + one + group.group(3) for one in group.group(2).split("|")]
    return [pattern.as_command()]
