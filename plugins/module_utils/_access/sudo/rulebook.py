"""Some rules in sudo's order, of which the last that matches a command decides."""

import os
from typing import Dict, Hashable, Iterable, Iterator, List, Optional, Sequence, Tuple

from ..._formats import sudo_pattern
from ..._formats.sudo_listing import Rule
from ..._formats.sudo_pattern import Pattern
from ..._formats.sudoers_writer import Dialect
from ..._host.machine import Host


def line(words: Sequence[str]) -> Pattern:
    return Pattern(words[0], " ".join(words[1:]))


def program_key(host: Host, path: str) -> Tuple[str, str]:
    """sudo takes two paths for one program if they lead to the same file and end in the same name."""
    return path.rpartition("/")[2], host.real_path(path) if path.startswith("/") else path


class Rulebook:
    """Indexed, so that a question costs the same however many rules there are."""

    def __init__(self, host: Host, dialect: Dialect, rules: Iterable[Rule]) -> None:
        self.host, self.rules = host, list(rules)
        self.patterns = [sudo_pattern.parse(rule.command, dialect) for rule in self.rules]
        self.lines: Dict[Tuple[Hashable, Optional[str]], int] = {}  # the last rule for one command line
        self.programs: Dict[Hashable, List[int]] = {}  # rules for many lines of one program
        self.wide: List[int] = []  # rules for many programs
        for place, pattern in enumerate(self.patterns):
            if not pattern.is_one_program:
                self.wide.append(place)
            elif pattern.is_one_line:
                self.lines[program_key(host, pattern.program), pattern.arguments] = place
            else:
                self.programs.setdefault(program_key(host, pattern.program), []).append(place)
        self.has_patterns = any(
            one.kind != "text" or not (one.is_one_program or one.program == "ALL") for one in self.patterns
        )

    def decider(self, asked: Pattern) -> Optional[Rule]:
        """The last rule that covers all that is asked."""
        key = program_key(self.host, asked.program)
        last = self.lines.get((key, asked.arguments), -1) if asked.kind == "text" else -1
        for places in (self.programs.get(key, ()), self.wide):
            later = (place for place in reversed(places) if place <= last or self._covers(place, asked))
            last = max(last, next(later, -1))
        return self.rules[last] if last >= 0 else None

    def allowing(self, asked: Pattern) -> Optional[Rule]:
        rule = self.decider(asked)
        return rule if rule and rule.allowed else None

    def in_force(self) -> Iterator[Tuple[Pattern, Rule, Rule]]:
        """Each grant that no later denial takes back whole, and the rule whose tags hold for it."""
        for pattern, rule in zip(self.patterns, self.rules):
            decider = self.allowing(pattern) if rule.allowed else None
            if decider:
                yield pattern, rule, decider

    def _covers(self, place: int, asked: Pattern) -> bool:
        pattern = self.patterns[place]
        if pattern.program == "ALL" or pattern.is_one_program or pattern.program == asked.program:
            return pattern.has_all_arguments_of(asked)
        if not asked.program.startswith("/") or not asked.is_one_program:
            return False
        resolved = pattern._replace(program=self._in_real_folder(pattern.program))
        paths = [asked.program, self._in_real_folder(asked.program)]
        return (pattern.has_program(paths) or resolved.has_program(paths)) and pattern.has_all_arguments_of(asked)

    def _in_real_folder(self, path: str) -> str:
        folder, name = os.path.split(path)
        return f"{self.host.real_path(folder)}/{name}" if path.startswith("/") else path
