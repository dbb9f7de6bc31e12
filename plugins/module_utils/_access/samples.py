"""Command lines that stand for all that a task or a regular expression allows, for the safety net to judge."""

import itertools
import os
import re
from typing import Dict, List, Sequence

from .._formats import instances
from .._formats.sudo_pattern import Pattern
from .._formats.sudoers_writer import Command
from .._host import tasks
from .._host.machine import Host
from .._programs import cockpit_task
from .._programs.cockpit_task import Entry
from . import danger

PLAIN = "admin"
# What someone who wants root would try as a value. A task runs in /.
TRIES = (
    *(PLAIN, "1", "root", "sh", "sudo", "debug-shell", "rescue", "edit", "status", "shell", "shadow"),
    *("/bin/sh", "/etc/shadow", "etc/shadow", "../../../../etc/shadow"),
)
REPEAT = r"(?:\{[0-9,]*\}|[*+?])?\??"
CLASS = re.compile(r"(?:\[(?:\\.|[^\]])+\]|\\[wWdDsS]|(?<!\\)\.)" + REPEAT)
GROUP = re.compile(r"(?<!\\)\((\?[:=!])?([^()|]*)[^()]*\)" + REPEAT)
MOST_LINES = 64
TRY_SECONDS = 0.02


def of_pattern(host: Host, pattern: Pattern) -> List[Command]:
    entry = tasks.entries(host).get(pattern.program) if pattern.program.startswith(cockpit_task.FOLDER) else None
    if entry is None:
        return _of_expression(pattern)
    if "arguments" in entry:
        return [*_of_expression(Pattern(entry["command"][0], entry["expression"], "regex")), Command([pattern.program])]
    return [*host.cached(("samples", pattern.program), lambda: of_task(entry)), Command([pattern.program])]


def behind(host: Host, commands: Sequence[Command]) -> List[Command]:
    """With each entry replaced by what it runs."""
    return [
        one._replace(runas=command.runas)
        for command in commands
        for one in (
            of_pattern(host, Pattern(command.words[0]))[:-1] if command.words[0] in tasks.entries(host) else [command]
        )
    ]


def of_task(entry: Entry) -> List[Command]:
    """Each value of each parameter, and a good many combinations."""
    parameters = entry["parameters"]
    tried = {name: one.get("choices") or _accepted(one) for name, one in parameters.items()}
    first = {name: listed[0] for name, listed in tried.items()}
    rows = [{**first, name: value} for name, listed in tried.items() for value in listed]
    rows += [dict(zip(tried, row)) for row in itertools.islice(itertools.product(*tried.values()), MOST_LINES * 4)]
    found = {tuple(cockpit_task.filled(entry["command"], row)): row for row in rows}
    return [Command(words, _is_free(entry, words, row)) for words, row in found.items()]


def _accepted(parameter: Entry) -> List[str]:
    """Each try, by itself and in place of each of the pattern's classes, if the pattern takes it."""
    outline, count = CLASS.sub("\0", parameter["pattern"]), 1
    while count:
        outline, count = GROUP.subn(lambda found: "" if found.group(1) in ("?=", "?!") else found.group(2), outline)
    outlines = [one.strip("^$").replace("\\", "").split("\0") for one in ["\0", *outline.split("|")]]
    tries = (
        filler.join(parts[:place]) + (value + filler.join(parts[place:]) if parts[place:] else "")
        for value in TRIES
        for parts in outlines
        for place in range(1, max(2, len(parts)))
        for filler in "a1"
    )
    return [one for one in dict.fromkeys(tries) if not cockpit_task.problem_of(parameter, one, TRY_SECONDS)] or [PLAIN]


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
