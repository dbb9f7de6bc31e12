# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find sudoers lines that visudo accepts, but that the host's sudo reads differently from what their author meant."""

import re
from typing import List

from . import sudoers_reader
from .sudo_dialect import Dialect

# A quoted name with a character other than letters, digits and _ . % \ -
QUOTED_UNUSUAL_NAME = re.compile(r'"[^"]*[^A-Za-z0-9_.%\\"-][^"]*"')
REGEX_OR_WILDCARD = re.compile(r"^\^|[*?\[]")
ESCAPED_SPACE_OR_BACKSLASH = re.compile(r"\\[\s\\]")
REGEX_ARGUMENTS = re.compile(r"\s\^.*\$$")  # " ^...$" at the end of a command


def missing_capability(statement: sudoers_reader.Statement, dialect: Dialect) -> str:
    """Return a description of the capability that the statement needs and this sudo lacks, or "" if there is none.

    Without the capability, a grant goes to someone else or a denial denies nothing. The descriptions become part of
    audit findings, which are compared with saved ones, so their wording must stay.
    """
    if not dialect.reads_quoted_names:
        for name in [*statement.who, *statement.runas]:
            if QUOTED_UNUSUAL_NAME.search(name):
                return "quoted names with blanks or punctuation"

    for command in statement.commands:
        arguments = sudoers_reader.WORD.findall(command)[1:]
        if dialect.has_open_ends and arguments and arguments[-1] == "*":
            arguments.pop()
        if not dialect.has_argument_wildcards and any(map(REGEX_OR_WILDCARD.search, arguments)):
            return "wildcards and regular expressions in arguments"
        if not dialect.reads_escaped_spaces and any(map(ESCAPED_SPACE_OR_BACKSLASH.search, arguments)):
            return "escaped blanks and backslashes in arguments"

    if dialect.reserves_caret and not dialect.has_regular_expressions and _commands_with_regex(statement):
        return "regular expressions, which need 1.9.10"
    return ""


def is_used_to_deny(statement: sudoers_reader.Statement, text: str) -> bool:
    """Return True if the statement is used to deny, so that a sudo without regular expressions would deny nothing.

    That is so if it negates a command that has a regular expression, or if it defines a Cmnd_Alias that is negated
    anywhere in `text`, the whole file.
    """
    if statement.kind == "Cmnd" and re.search(rf"!\s*{statement.name}\b", text):
        return True
    return any(command.startswith("!") for command in _commands_with_regex(statement))


def _commands_with_regex(statement: sudoers_reader.Statement) -> List[str]:
    """Return the statement's commands whose arguments are a regular expression, ^...$."""
    return [command for command in statement.commands if REGEX_ARGUMENTS.search(command)]
