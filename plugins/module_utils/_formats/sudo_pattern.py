# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Decide which command lines a command in sudoers matches."""

import fnmatch
import functools
import re
from typing import NamedTuple, Optional, Sequence

from . import sudoers_reader
from .sudo_dialect import Dialect
from .sudoers_writer import Command

# A *, ? or [ that is not escaped, which means that it has an even number of backslashes before it.
WILDCARD = re.compile(r"(?<!\\)(?:\\\\)*[*?\[]")
ESCAPED_CHARACTER = re.compile(r"\\(.)")
# A program that is a regular expression (^...), has a wildcard, or is a folder (.../).
MANY_PROGRAMS = re.compile(r"^\^|[*?\[]|/$")
POSIX_CLASSES = {
    "[:alnum:]": "0-9A-Za-z",
    "[:alpha:]": "A-Za-z",
    "[:blank:]": " \t",
    "[:cntrl:]": "\x00-\x1f\x7f",
    "[:digit:]": "0-9",
    "[:graph:]": "!-~",
    "[:lower:]": "a-z",
    "[:print:]": " -~",
    "[:space:]": " \t-\r",
    "[:upper:]": "A-Z",
    "[:xdigit:]": "0-9A-Fa-f",
}


class Pattern(NamedTuple):
    """A command in sudoers, parsed into the programs and the arguments that it matches."""

    program: str  # a path, ALL, sudoedit, a folder, a wildcard or a regular expression
    arguments: Optional[str] = None  # joined by spaces, as sudo compares them; None allows any
    kind: str = "text"  # how the arguments are matched: "text", "wildcard" or "regex"

    @property
    def is_one_program(self) -> bool:
        """True if the pattern names a single program."""
        return self.program != "ALL" and not MANY_PROGRAMS.search(self.program)

    @property
    def is_one_command_line(self) -> bool:
        """True if the pattern matches exactly one command line: a single program with fixed arguments."""
        return self.arguments is not None and self.kind == "text" and self.is_one_program

    def as_command(self) -> Command:
        """Return the pattern as a Command, which is open-ended unless the arguments are fixed.

        A last, lone * is dropped. Any other wildcard stays in its word.
        """
        arguments = []
        if self.arguments:
            arguments = self.arguments.split(" ")
        open_ended = self.arguments is None or self.kind != "text"
        if open_ended and arguments and arguments[-1] == "*":
            arguments.pop()
        return Command([self.program, *arguments], open_ended)

    def matches_program(self, paths: Sequence[str]) -> bool:
        """Return True if the pattern's program matches any of `paths`, which are the paths of one program.

        Only the text is compared. A folder matches the programs directly in it.
        """
        if self.program == "ALL":
            return True
        if self.program.startswith("^"):
            return any(_regex_matches(self.program, path) for path in paths)
        wildcard = self.program
        if wildcard.endswith("/"):
            wildcard += "*"
        return any(_path_matches(wildcard, path) for path in paths)

    def matches_arguments(self, arguments: str) -> bool:
        """Return True if the pattern matches these arguments, which are joined by spaces."""
        if self.arguments is None:
            return True
        if self.kind == "text":
            return arguments == self.arguments
        if self.kind == "regex":
            return _regex_matches(self.arguments, arguments)
        return fnmatch.fnmatchcase(arguments, _to_fnmatch(self.arguments))

    def covers_arguments_of(self, other: "Pattern") -> bool:
        """Return True if this pattern is certain to match all the arguments that the other one matches.

        Only simple cases are recognised, so False can also mean that the answer is unknown.
        """
        if other.arguments is not None and other.kind == "text":
            return self.matches_arguments(other.arguments)
        if self.arguments is None or self.arguments == other.arguments:
            return True
        if self.kind != "wildcard":
            return False
        if self.arguments == "*":
            return True

        # Fixed text followed by * covers any wildcard pattern that starts with that text.
        if other.kind != "wildcard" or not self.arguments.endswith("*"):
            return False
        prefix = self.arguments[:-1]
        return not WILDCARD.search(prefix) and (other.arguments or "").startswith(prefix)


@functools.lru_cache(maxsize=None)
def parse(command: str, dialect: Dialect) -> Pattern:
    """Parse a command as it is written in sudoers, without tags or "!", in the way that this sudo reads it.

    As in sudoers, a program alone allows any arguments, and "" allows none.
    """
    program, *argument_words = sudoers_reader.split_command(command) or [command]
    if program.endswith("/sudoedit"):
        program = "sudoedit"
    if not argument_words:
        return Pattern(program, arguments=None)
    arguments = " ".join(argument_words)
    if arguments == '""':
        return Pattern(program, arguments="")

    if not dialect.has_argument_wildcards:
        if dialect.has_open_ends and argument_words[-1] == "*":
            # With no space before the *, this matches the fixed arguments alone, or followed by any text.
            fixed_arguments = " ".join(argument_words[:-1])
            return Pattern(program, fixed_arguments + "*", "wildcard")
        return Pattern(program, arguments)

    if arguments.startswith("^") and arguments.endswith("$") and dialect.has_regular_expressions:
        # Take the expression as it is written. Of sudoers' own escapes, only that of # applies inside it.
        regex = command[command.index(" ^") + 1 :]
        return Pattern(program, regex.replace("\\#", "#"), "regex")
    if WILDCARD.search(arguments):
        return Pattern(program, arguments, "wildcard")
    return Pattern(program, ESCAPED_CHARACTER.sub(r"\1", arguments))


def expand_posix_classes(pattern: str) -> str:
    """Replace POSIX classes such as [:digit:], which Python does not know, by ranges of characters."""
    for name, members in POSIX_CLASSES.items():
        pattern = pattern.replace(name, members)
    return pattern


def _path_matches(wildcard: str, path: str) -> bool:
    """Return True if the wildcard matches a program's path. Unlike in fnmatch, sudo's * does not match a slash here."""
    return path.count("/") == wildcard.count("/") and fnmatch.fnmatchcase(path, wildcard)


def _to_fnmatch(wildcard: str) -> str:
    """Convert a wildcard pattern of sudo to one for fnmatch, which has no classes, no backslash escapes and no [^x]."""
    without_escapes = ESCAPED_CHARACTER.sub(_literal_for_fnmatch, expand_posix_classes(wildcard))
    return without_escapes.replace("[^", "[!")


def _literal_for_fnmatch(escape: "re.Match[str]") -> str:
    """Return what fnmatch needs to match a backslash-escaped character literally: a wildcard goes in brackets."""
    character = escape.group(1)
    if character in "*?[":
        return f"[{character}]"
    return character


def _regex_matches(regex: str, text: str) -> bool:
    """Return True if a regular expression of sudo matches the text. As in sudo, an invalid one matches nothing."""
    # sudo wants the flag that ignores case after the ^, and Python wants it first.
    python_regex = expand_posix_classes(regex).replace("^(?i)", "(?i)^")
    try:
        return bool(re.search(python_regex, text, re.DOTALL))
    except re.error:
        return False
