"""A command as sudoers spells it, and the command lines that it stands for."""

import fnmatch
import functools
import re
from typing import NamedTuple, Optional, Sequence

from .sudoers_reader import words
from .sudoers_writer import Command, Dialect

WILDCARD = re.compile(r"(?<!\\)(?:\\\\)*[*?\[]")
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
    program: str  # a path, ALL, sudoedit, or a folder, a wildcard or a regular expression
    arguments: Optional[str] = None  # joined by blanks, as sudo compares them; None allows any
    kind: str = "text"  # of the arguments; or "wildcard", or "regex"

    @property
    def is_one_program(self) -> bool:
        return self.program != "ALL" and not re.search(r"^\^|[*?\[]|/$", self.program)

    @property
    def is_one_line(self) -> bool:
        return self.arguments is not None and self.kind == "text" and self.is_one_program

    def as_command(self) -> Command:
        listed = self.arguments.split(" ") if self.arguments else []
        is_open = self.arguments is None or self.kind != "text"
        return Command([self.program, *(listed[:-1] if is_open and listed[-1:] == ["*"] else listed)], is_open)

    def has_program(self, paths: Sequence[str]) -> bool:
        """For a pattern of many programs, whether it holds the one that goes by these paths."""
        if self.program.startswith("^"):
            return any(_searches(self.program, path) for path in paths)
        pattern = self.program + "*" * self.program.endswith("/")
        return self.program == "ALL" or any(
            path.count("/") == pattern.count("/") and fnmatch.fnmatchcase(path, pattern) for path in paths
        )

    def has_arguments(self, arguments: str) -> bool:
        if self.arguments is None or self.kind == "text":
            return self.arguments in (None, arguments)
        if self.kind == "regex":
            return _searches(self.arguments, arguments)
        quoted = re.sub(
            r"\\(.)", lambda found: re.sub(r"([*?\[])", r"[\1]", found.group(1)), without_classes(self.arguments)
        )
        return fnmatch.fnmatchcase(arguments, quoted.replace("[^", "[!"))

    def has_all_arguments_of(self, other: "Pattern") -> bool:
        if other.arguments is not None and other.kind == "text":
            return self.has_arguments(other.arguments)
        if self.arguments in (None, other.arguments) or (self.kind, self.arguments) == ("wildcard", "*"):
            return True
        start = (self.arguments or "")[:-1]
        is_prefix = (self.arguments or "").endswith("*") and not WILDCARD.search(start)
        return self.kind == other.kind == "wildcard" and is_prefix and (other.arguments or "").startswith(start)


@functools.lru_cache(maxsize=None)
def parse(written: str, dialect: Dialect) -> Pattern:
    program, *listed = words(written) or [written]
    program = "sudoedit" if program.endswith("/sudoedit") else program
    arguments = " ".join(listed)
    if not listed or arguments == '""':
        return Pattern(program, "" if listed else None)
    if dialect.is_rs:
        is_open = dialect.has_open_ends and listed[-1] == "*"
        return Pattern(program, arguments[:-2] + "*", "wildcard") if is_open else Pattern(program, arguments)
    if arguments.startswith("^") and arguments.endswith("$") and dialect.has_expressions:
        return Pattern(program, written[written.index(" ^") + 1 :].replace("\\#", "#"), "regex")
    if WILDCARD.search(arguments):
        return Pattern(program, arguments, "wildcard")
    return Pattern(program, re.sub(r"\\(.)", r"\1", arguments))


def without_classes(pattern: str) -> str:
    """As Python reads it."""
    for name, members in POSIX_CLASSES.items():
        pattern = pattern.replace(name, members)
    return pattern


def _searches(pattern: str, text: str) -> bool:
    try:
        return bool(re.search(without_classes(pattern).replace("^(?i)", "(?i)^"), text, re.DOTALL))
    except re.error:
        return False  # sudo, too, matches nothing with a broken pattern
