"""Lines that visudo passes, but that this sudo reads otherwise than their author meant."""

import re
from typing import Sequence

from . import sudoers_reader
from . import sudoers_writer as writer

REGULAR = "regular expressions, which need 1.9.10"


def lack(statement: sudoers_reader.Statement, dialect: writer.Dialect) -> str:
    """What this sudo lacks for the statement."""
    if dialect.is_rs:
        return _of_rs(statement, dialect)
    return REGULAR if not dialect.has_expressions and _with_regex(statement) else ""


def is_void_denial(statement: sudoers_reader.Statement, text: str) -> bool:
    """Whether a regular expression in it is meant to deny, by itself or as an alias that the text negates."""
    is_negated = statement.kind == "Cmnd" and re.search(rf"!\s*{statement.name}\b", text)
    return bool(is_negated) or any(command.startswith("!") for command in _with_regex(statement))


def _with_regex(statement: sudoers_reader.Statement) -> Sequence[str]:
    return [command for command in statement.commands if re.search(r"\s\^.*\$$", command)]


def _of_rs(statement: sudoers_reader.Statement, dialect: writer.Dialect) -> str:
    """Then a grant goes to someone else or a denial denies nothing."""
    if any(re.search(r'"[^"]*[^A-Za-z0-9_.%\\"-][^"]*"', name) for name in [*statement.who, *statement.runas]):
        return "quoted names with blanks or punctuation"
    for command in statement.commands:
        arguments = re.findall(r"(?:\\.|[^\s\\])+", command)[1:]
        if arguments[-1:] == ["*"] and dialect.has_open_ends:
            arguments.pop()
        if any(re.search(r"^\^|[*?\[]", word) for word in arguments):
            return "wildcards and regular expressions in arguments"
        if any(re.search(r"\\[\s\\]", word) for word in arguments):
            return "escaped blanks and backslashes in arguments"
    return ""
