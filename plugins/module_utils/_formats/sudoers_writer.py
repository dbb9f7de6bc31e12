# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Format names, commands and settings for sudoers, so that sudo reads them as text and never as syntax."""

import itertools
import re
import shlex
from typing import List, NamedTuple, Sequence

from .._base import values
from .._base.errors import PolicyError
from .sudo_dialect import Dialect

# A name that needs no quotes: lower case, and not a keyword of sudoers.
PLAIN_NAME = re.compile(r"(?!sudoedit$|sha[0-9]+$|list$)[a-z_][a-z0-9_.-]*")
# What cannot be written even in quotes: a quote, a control character or a final backslash. A directory service may
# have names with these.
UNQUOTABLE = re.compile(r'["\x00-\x1f]|\\$')
# "name" or "!name", optionally followed by =, += or -= and a value.
SETTING = re.compile(r"(?P<negation>!?)\s*(?P<name>[a-z_]+)(?:\s*(?P<operator>[+-]?=)\s*(?P<value>.*))?")
PLAIN_VALUE = re.compile(r"[A-Za-z0-9_.-]+")
# sudo-rs rejects a line that has a longer list. Several lines with shorter lists mean the same to every sudo.
LONGEST_LIST = 127


class Command(NamedTuple):
    """A command that the policy allows: a program and its exact arguments."""

    words: Sequence[str]
    open_ended: bool = False  # any further arguments may follow
    where: str = ""  # the option that it comes from
    runas: str = ""  # empty for root

    def __str__(self) -> str:
        """Return the command as it is written in a policy."""
        quoted_words = [shlex.quote(word) for word in self.words]
        if self.open_ended:
            quoted_words.append("*")
        return " ".join(quoted_words)


def parse_command(where: str, value: object) -> Command:
    """Parse a command of the policy. An unquoted * as the last word allows any further arguments."""
    words = values.command_line(where, value)
    if len(words) > 1 and words[-1] == "*" and values.text(where, value).endswith(" *"):  # not a quoted '*'
        return literal_command(where, words[:-1], open_ended=True)
    return literal_command(where, words)


def literal_command(where: str, words: Sequence[str], open_ended: bool = False) -> Command:
    """Return the Command with these words. Raise PolicyError if sudoers could not match them exactly."""
    command = Command(words, open_ended, where)
    command_line = " ".join(words)
    if re.search(r"[*?\[]", command_line):
        raise _invalid(command, "holds a wildcard. Only a last, lone * is allowed: list each command.")
    if "\\" in words[0] or values.CONTROL_CHARACTER.search(command_line):
        raise _invalid(command, "has a path that cannot be written in sudoers. Rename the program.")
    for word in words:
        if word in ("", '""') or word != word.strip():
            raise _invalid(command, "has an empty or padded word, which sudo cannot match. Use a script.")
    return command


def format_command(command: Command, dialect: Dialect) -> List[str]:
    """Return the one or two sudoers commands that together allow exactly this command.

    An open-ended command with arguments needs two: one as it is, and one with " *" for further arguments.
    Raise PolicyError if this sudo cannot express it.
    """
    program, *arguments = [_escape(word, dialect) for word in command.words]
    if not dialect.reads_escaped_spaces and any(re.search(r"\s", word) for word in command.words):
        raise _invalid(command, f"has a space inside a word, which {dialect} does not support. Use a script.")

    if not arguments:
        # In sudoers, a program alone allows any arguments, and "" allows none.
        if command.open_ended:
            return [program]
        return [program + ' ""']

    if arguments[0].startswith("^") and dialect.reserves_caret:
        # Unescaped, the ^ would start a regular expression, now or after an upgrade of sudo. A sudo that has no regular
        # expressions yet rejects a single backslash here.
        if dialect.has_regular_expressions:
            arguments[0] = "\\" + arguments[0]
        else:
            arguments[0] = "\\\\" + arguments[0]

    exact_command = " ".join([program, *arguments])
    if not command.open_ended:
        return [exact_command]
    if not dialect.has_open_ends:
        hint = "List each command, or use sudo-rs 0.2.13 or later."
        raise _invalid(command, f"ends in *, but {dialect} lacks argument wildcards. {hint}")
    return [exact_command, exact_command + " *"]


def can_write_name(name: str, dialect: Dialect) -> bool:
    """Return True if this sudo reads the name of a user or group correctly, with quotes if it needs them."""
    if PLAIN_NAME.fullmatch(name):
        return True
    return dialect.reads_quoted_names and not UNQUOTABLE.search(name)


def quote_name(name: str, prefix: str = "") -> str:
    """Return a user's name, or with the prefix "%" a group's, in quotes if sudoers needs them.

    The quotes go around the prefix too. Backslashes inside them are not doubled.
    """
    if PLAIN_NAME.fullmatch(name):
        return prefix + name
    return f'"{prefix}{name}"'


def format_setting(where: str, setting: str) -> str:
    """Check one setting for a Defaults line, and return it without extra spaces and with its value quoted if needed."""
    match = SETTING.fullmatch(setting)
    if not match or (match["negation"] and match["operator"]):
        raise values.invalid(where, setting, "is not one setting. Write name, !name or name=value.")
    if not match["operator"]:
        return match["negation"] + match["name"]

    value = match["value"]
    if len(value) > 1 and value.startswith('"') and value.endswith('"'):
        value = value[1:-1]
    if '"' in value or "\\" in value:
        raise values.invalid(where, setting, "holds a quote or a backslash. Write it under 'content' instead.")
    if not PLAIN_VALUE.fullmatch(value):
        value = f'"{value}"'
    return match["name"] + match["operator"] + value


def format_rule(
    who: Sequence[str],
    commands: Sequence[str],
    password: bool,
    runas: str = "",
    not_after: str = "",
    hosts: Sequence[str] = (),
    tags: Sequence[str] = (),
) -> str:
    """Return one rule, such as "alice ALL=(root) PASSWD: /bin/ls". All names and commands must be escaped already.

    An empty `runas` or `not_after` is left out, and no `hosts` means ALL. `tags` are given without their colon.
    A rule with long lists takes several lines, so no user or host may be negated.
    """
    parts = []
    if runas:
        parts.append(f"({runas})")
    if not_after:
        parts.append(f"NOTAFTER={not_after}")
    for tag in tags:
        parts.append(f"{tag}:")
    if password:
        parts.append("PASSWD:")
    else:
        parts.append("NOPASSWD:")
    lines = []
    for some_users, some_hosts, some_commands in itertools.product(
        _short_lists(who), _short_lists(hosts or ["ALL"]), _short_lists(commands)
    ):
        lines.append(f"{', '.join(some_users)} {', '.join(some_hosts)}={' '.join(parts)} {', '.join(some_commands)}\n")
    return "".join(lines)


def format_user_defaults(who: Sequence[str], settings: str) -> str:
    """Return the Defaults lines that apply the settings to these users and groups, none of which may be negated."""
    return "".join(f"Defaults:{', '.join(some_users)} {settings}\n" for some_users in _short_lists(who))


def format_alias(name: str, commands: Sequence[str], dialect: Dialect) -> str:
    """Return the definition of a Cmnd_Alias, with each command on a line of its own.

    If the list is too long for this sudo, the alias names further aliases that hold its parts.
    """
    definitions: List[str] = []
    members = commands
    while len(members) > LONGEST_LIST and not dialect.reads_long_lists:
        part_names = []
        for part in _short_lists(members):
            part_name = f"COCKPIT_PART_{len(definitions) + 1}_{name}"
            part_names.append(part_name)
            definitions.append(_alias_definition(part_name, part))
        members = part_names
    return "".join(definitions) + _alias_definition(name, members)


def format_requiretty_exemption(command: str, dialect: Dialect) -> str:
    """Return the line that turns requiretty off for the command, or "" for a sudo that would reject that setting."""
    if not dialect.has_requiretty:
        return ""
    return f"Defaults!{command} !requiretty\n"


def _alias_definition(name: str, members: Sequence[str]) -> str:
    return f"Cmnd_Alias {name} = \\\n    " + ", \\\n    ".join(members) + "\n"


def _short_lists(items: Sequence[str]) -> List[Sequence[str]]:
    """Cut a list, in order, into lists that every sudo reads."""
    return [items[start : start + LONGEST_LIST] for start in range(0, len(items), LONGEST_LIST)]


def _escape(word: str, dialect: Dialect) -> str:
    """Escape the characters in one word of a command that sudoers would read as syntax."""
    word = word.replace("\\", dialect.literal_backslash)
    return re.sub(r"([,:=# ])", r"\\\1", word)


def _invalid(command: Command, problem: str) -> PolicyError:
    """Return the error for a command, which names the option that the command comes from."""
    return values.invalid(command.where, str(command), problem)
