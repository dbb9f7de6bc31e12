# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find which rule in a list of sudo rules decides about a command. As in sudo, it is the last one that matches."""

import os
import re
from typing import Dict, Hashable, Iterable, Iterator, List, Optional, Sequence, Set, Tuple

from ..._base.cache import cached
from ..._formats import sudo_pattern
from ..._formats.sudo_dialect import Dialect
from ..._formats.sudo_listing import Rule
from ..._formats.sudo_pattern import Pattern
from ..._host.view import Host

NO_RULE = -1  # a position before that of any rule
FEW_RULES = 8  # for one program. So few are all tried, because an index for each program and person costs memory.
WILDCARD_OR_BACKSLASH = re.compile(r"[*?\[\\]")


def exact_pattern(words: Sequence[str]) -> Pattern:
    """Return the pattern that matches exactly this command line."""
    return Pattern(words[0], " ".join(words[1:]))


@cached
def program_key(host: Host, path: str) -> Tuple[str, str]:
    """Return a key that is equal for two paths if sudo takes them for the same program.

    It does so if they end in the same name and lead to the same file.
    """
    name = path.rpartition("/")[2]
    if path.startswith("/"):
        return name, host.disk.real_path(path)
    return name, path


class _OpenRules:
    """The positions of one program's rules that leave arguments open, indexed by how their arguments start."""

    def __init__(self) -> None:
        self._by_start: Dict[str, List[int]] = {}
        self._start_lengths: Set[int] = set()
        self._regular_expressions: List[int] = []

    def add(self, position: int, pattern: Pattern) -> None:
        """Index a rule. Rules must be added in sudo's order."""
        start = pattern.arguments or ""
        if pattern.kind == "regex":
            self._regular_expressions.append(position)
        else:
            start = WILDCARD_OR_BACKSLASH.split(start)[0]
        self._by_start.setdefault(start, []).append(position)
        self._start_lengths.add(len(start))

    def candidates(self, asked: Pattern) -> Iterator[Sequence[int]]:
        """Yield sorted lists of positions, which together hold every rule that may cover the asked arguments.

        A wildcard covers only arguments that begin with its fixed start. A regular expression may match any fixed
        arguments, but of the patterns it covers only itself.
        """
        arguments = asked.arguments or ""
        for length in self._start_lengths:
            if length <= len(arguments):
                yield self._by_start.get(arguments[:length], ())
        if asked.kind == "text":
            yield self._regular_expressions


class Rulebook:
    """Rules in sudo's order, with indexes so that a question costs the same however many rules there are."""

    def __init__(self, host: Host, dialect: Dialect, rules: Iterable[Rule]) -> None:
        self.host = host
        self.rules = list(rules)
        self.patterns = [sudo_pattern.parse(rule.command, dialect) for rule in self.rules]
        self.has_patterns = any(_needs_pattern_matching(pattern) for pattern in self.patterns)

        # The indexes hold positions in `rules`.
        self.by_command_line: Dict[
            Tuple[Hashable, Optional[str]], int
        ] = {}  # by program and arguments, the last exact rule
        self.by_program: Dict[Hashable, List[int]] = {}  # the rules that leave arguments open
        self.for_many_programs: List[int] = []  # the rules that cover many programs
        for position, pattern in enumerate(self.patterns):
            if not pattern.is_one_program:
                self.for_many_programs.append(position)
            elif pattern.is_one_command_line:
                self.by_command_line[program_key(host, pattern.program), pattern.arguments] = position
            else:
                self.by_program.setdefault(program_key(host, pattern.program), []).append(position)

    def deciding_rule(self, asked: Pattern) -> Optional[Rule]:
        """Return the last rule that covers every command line of the pattern, whether it allows or denies them.

        Return None if no single rule covers them all.
        """
        program = program_key(self.host, asked.program)
        # Start from the rule for exactly this command line, and then look for a later, wider rule.
        last = NO_RULE
        if asked.kind == "text":
            last = self.by_command_line.get((program, asked.arguments), NO_RULE)
        candidates: List[Sequence[int]] = [self.for_many_programs]
        open_rules = self.by_program.get(program, [])
        if len(open_rules) <= FEW_RULES:
            candidates.append(open_rules)
        else:
            candidates += self._index_of(program).candidates(asked)
        for positions in candidates:
            for position in reversed(positions):
                if position <= last:
                    break
                if self._covers(self.patterns[position], asked):
                    last = position
                    break
        if last == NO_RULE:
            return None
        return self.rules[last]

    def allowing_rule(self, asked: Pattern) -> Optional[Rule]:
        """Return the last rule that covers the asked commands, or None if that rule denies them or there is none."""
        rule = self.deciding_rule(asked)
        if rule and rule.allowed:
            return rule
        return None

    def in_force(self) -> Iterator[Tuple[Pattern, Rule, Rule]]:
        """Yield (pattern, rule, deciding rule) for each allowing rule that no later denial takes back in full.

        The deciding rule is the one whose tags apply: the rule itself, or a later one that covers it.
        """
        for pattern, rule in zip(self.patterns, self.rules):
            if not rule.allowed:
                continue
            deciding_rule = self.allowing_rule(pattern)
            if deciding_rule:
                yield pattern, rule, deciding_rule

    @cached
    def _index_of(self, program: Hashable) -> _OpenRules:
        """Return the index of a program's rules that leave arguments open."""
        index = _OpenRules()
        for position in self.by_program[program]:
            index.add(position, self.patterns[position])
        return index

    def _covers(self, pattern: Pattern, asked: Pattern) -> bool:
        """Return True if a rule's pattern matches every command line of the asked pattern."""
        # A rule for one program comes from the index by program, so its program is known to match.
        if pattern.program == "ALL" or pattern.is_one_program or pattern.program == asked.program:
            return pattern.covers_arguments_of(asked)
        if not asked.program.startswith("/") or not asked.is_one_program:
            return False
        # Either side may name the folder by a symbolic link, such as /bin for /usr/bin.
        resolved_pattern = pattern._replace(program=self._with_real_folder(pattern.program))
        asked_paths = [asked.program, self._with_real_folder(asked.program)]
        has_program = pattern.matches_program(asked_paths) or resolved_pattern.matches_program(asked_paths)
        return has_program and pattern.covers_arguments_of(asked)

    def _with_real_folder(self, path: str) -> str:
        """Return the path with the symbolic links in its folder resolved. Its last name stays."""
        if not path.startswith("/"):
            return path
        folder, name = os.path.split(path)
        return f"{self.host.disk.real_path(folder)}/{name}"


def _needs_pattern_matching(pattern: Pattern) -> bool:
    """Return True if a rule has a wildcard or a regular expression, or names a folder. A plain ALL has none."""
    if pattern.kind != "text":
        return True
    return not pattern.is_one_program and pattern.program != "ALL"
