# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Parsers that turn options, as people write them in YAML, into checked values.

Each parser takes `where`, the option's path for error messages, and the raw value. It returns the checked value or
raises PolicyError.
"""

import re
import shlex
from typing import Any, Callable, Dict, Iterable, List, NamedTuple, Sequence

from . import limits
from .errors import PolicyError, did_you_mean

Options = Dict[str, Any]

# Control characters, Unicode's line and paragraph separators, and surrogates, which cannot be encoded.
CONTROL_CHARACTER = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
# What sudoers, PAM or the e-smith database would read as syntax in a name: a special first character, a quote or a
# separator anywhere, or a final backslash.
SYNTAX_IN_NAME = re.compile(r'^[\s%+#!-]|[",:|]|\\$')
WHOLE_NUMBER = re.compile(r"(?P<digits>-?[0-9]{1,18})(\.0*)?")  # 5.0 counts as 5
BOOLEANS = {
    **dict.fromkeys(("yes", "y", "on", "true", "t", "1", "1.0"), True),
    **dict.fromkeys(("no", "n", "off", "false", "f", "0", "0.0"), False),
}
MAX_CHARACTERS_SHOWN = 200
MAX_KEYS_SHOWN = 20


class Text(str):
    """A string from the policy that remembers its option's path, so that a later error can name the option."""

    where = ""

    @classmethod
    def at(cls, where: str, text: str) -> "Text":
        """Return a copy of the text that remembers `where`, the path of the option that it came from."""
        located = cls(text)
        located.where = where
        return located


def origin(text: str, fallback: str = "") -> str:
    """Return the path of the option that the text came from. For a plain string, return the fallback."""
    if isinstance(text, Text):
        return text.where
    return fallback


class People(NamedTuple):
    """Names of users and of groups. It is false if there are none of either."""

    users: Sequence[str] = ()
    groups: Sequence[str] = ()

    def __bool__(self) -> bool:
        return bool(self.users or self.groups)


# Wording of errors


def invalid(where: str, value: object, problem: str) -> PolicyError:
    """Return the error for an invalid value. `problem` follows the value, as in "is too long. Shorten it."."""
    return PolicyError(f"{where}: {display(value)} {problem}")


def display(value: object) -> str:
    """Return the value's repr for a message, cut short if it is long."""
    representation = repr(value)
    if len(representation) > MAX_CHARACTERS_SHOWN:
        return representation[:MAX_CHARACTERS_SHOWN] + "..."
    return representation


def short_list(names: Iterable[str], limit: int = 8) -> str:
    """Join the first few names with commas, and count the rest, as in "a, b and 3 more"."""
    all_names = list(names)
    listing = ", ".join(all_names[:limit])
    if len(all_names) > limit:
        listing += f" and {len(all_names) - limit} more"
    return listing


# Lists and mappings


def is_empty(value: object) -> bool:
    """Return True for None and for a string of only whitespace. An empty list or mapping does not count."""
    return value is None or (isinstance(value, str) and not value.strip())


def mapping(where: str, value: object, keys: Iterable[str] = ()) -> Options:
    """Parse a mapping, and turn its keys into strings. `keys` are only listed in the error, not enforced.

    None, a blank string and an empty list all give {}.
    """
    if is_empty(value) or value == []:
        return {}
    if not isinstance(value, dict):
        problem = "is not a mapping. Write it as 'key: value' pairs."
        if keys:
            problem += f" Its keys are {short_list(keys, MAX_KEYS_SHOWN)}."
        raise invalid(where, value, problem)
    _check_count(where, len(value))
    return {str(key): item for key, item in value.items()}


def items(where: str, value: object) -> List[Any]:
    """Parse a list. A single item counts as a list of one, and None, a blank string and {} as an empty list."""
    if is_empty(value) or value == {}:
        return []
    if not isinstance(value, (list, tuple)):
        return [value]
    _check_count(where, len(value))
    return list(value)


def unique(strings: Iterable[str]) -> List[str]:
    """Return the strings without repeats, in the order of their first appearance."""
    return list(dict.fromkeys(strings))


def _check_count(where: str, count: int) -> None:
    """Raise PolicyError if the list or mapping at `where` has more items than the limit."""
    if count > limits.ITEMS:
        raise PolicyError(f"{where}: has {count} items, and the limit is {limits.ITEMS}. Split it up.")


# Text, booleans and numbers


def text(where: str, value: object) -> str:
    """Parse one line of text, and strip the whitespace around it. A number is accepted as text."""
    if isinstance(value, bool):
        problem = "is a boolean, not text. YAML reads an unquoted yes, no, on or off as a boolean: quote it."
        raise invalid(where, value, problem)
    if not isinstance(value, (str, int, float)):
        raise invalid(where, value, "is not text. Give a single string.")
    line = str(value).strip()
    if len(line) > limits.TEXT_CHARACTERS:
        raise invalid(where, value, f"is longer than {limits.TEXT_CHARACTERS} characters. Shorten it.")
    if CONTROL_CHARACTER.search(line):
        raise invalid(where, value, "holds a line break or another control character. Remove it.")
    return line


def texts(where: str, value: object, separators: str = ",") -> List[str]:
    """Parse a list of texts, and drop repeated and empty ones. A single string is split at any of the separators."""
    if isinstance(value, str):
        value = re.split(f"[{separators}]", value)
    return unique(text(where, item) for item in items(where, value) if not is_empty(item))


def matching(where: str, value: object, expression: str, problem: str) -> str:
    """Parse text that must match the regular expression in full. `problem` is the error's wording if it does not."""
    line = text(where, value)
    if not re.fullmatch(expression, line):
        raise invalid(where, value, problem)
    return line


def regex_parser(expression: str, problem: str) -> Callable[[str, object], str]:
    """Return a parser for text that must match the regular expression in full."""

    def parse(where: str, value: object) -> str:
        return matching(where, value, expression, problem)

    return parse


def choice(where: str, value: object, choices: Sequence[str]) -> str:
    """Parse one of the choices, in any letter case, and return it in lower case."""
    word = text(where, value).lower()
    if word not in choices:
        raise invalid(where, value, "is not known. " + did_you_mean(word, choices))
    return word


def boolean(where: str, value: object) -> bool:
    """Parse a boolean in any of the forms that Ansible accepts. An empty value is False."""
    if is_empty(value):
        return False
    word = str(value).strip().lower()
    if word not in BOOLEANS:
        raise invalid(where, value, "is not a boolean. Write true or false.")
    return BOOLEANS[word]


def integer(where: str, value: object, low: int, high: int) -> int:
    """Parse a whole number from `low` to `high`, both included."""
    match = WHOLE_NUMBER.fullmatch(str(value).strip())
    if not match or not low <= int(match["digits"]) <= high:
        raise invalid(where, value, f"is out of range. Give a whole number from {low} to {high}.")
    return int(match["digits"])


# Paths and commands


def path(where: str, value: object) -> str:
    """Parse an absolute path that has no empty, "." or ".." component."""
    line = text(where, value)
    if not line.startswith("/"):
        raise invalid(where, value, "is not an absolute path. Start it with '/'.")
    for component in line[1:].split("/"):
        if component in ("", ".", ".."):
            raise invalid(where, value, "is not a plain path. Leave out '.', '..', '//' and a final '/'.")
    return line


def words(where: str, value: object) -> List[str]:
    """Parse a line of text, and split it into words by the quoting rules of a shell."""
    try:
        return shlex.split(text(where, value))
    except ValueError:
        raise invalid(where, value, "has an unclosed quote or a final backslash. Complete it.") from None


def command_line(where: str, value: object) -> List[str]:
    """Parse a program's absolute path followed by its arguments, and return them as a list of words."""
    command = words(where, value)
    if not command or not command[0].startswith("/"):
        raise invalid(where, value, "is not an absolute path with arguments. Give the program's full path.")
    program, *arguments = command
    return [path(where, program), *arguments]


# Users and groups


def group(where: str, value: object) -> str:
    """Parse a group's name. A leading %, as in sudoers, is accepted and removed."""
    name = text(where, value)
    if name.startswith("%"):
        name = name[1:]
    _check_account_name(where, name)
    return name


def user(where: str, value: object) -> str:
    """Parse a user's name."""
    name = text(where, value)
    if name.startswith("%"):
        raise invalid(where, value, "names a group. List it under the groups instead.")
    _check_account_name(where, name)
    return name


def users(where: str, value: object) -> List[str]:
    """Parse distinct user names, from a list or from a string with commas."""
    return [user(where, name) for name in texts(where, value)]


def groups(where: str, value: object) -> List[str]:
    """Parse distinct group names, from a list or from a string with commas."""
    return unique(group(where, name) for name in texts(where, value))


def _check_account_name(where: str, name: str) -> None:
    """Raise an error if the name of a user or group cannot be written safely into the host's files.

    ALL is refused too: it would be written as a plain name, and not mean everyone as it does in sudoers.
    """
    if not name or SYNTAX_IN_NAME.search(name):
        hint = 'It may not start with % + # ! or -, hold " , : or |, or end in a backslash.'
        raise invalid(where, name, "is not a user or group name. " + hint)
    if name == "ALL":
        raise invalid(where, name, "would be a plain name here, not everyone. Name a group.")
    if len(name.encode()) >= limits.NAME_BYTES:
        raise invalid(where, name, f"is too long. Keep names under {limits.NAME_BYTES} bytes.")
