"""Options as people write them in YAML, turned into checked values. `where` names the option in errors."""

import re
import shlex
from typing import Any, Callable, Dict, Iterable, List, NamedTuple, Sequence

from . import limits
from .errors import Refusal, did_you_mean

Options = Dict[str, Any]

CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
BOOLEANS = {
    **dict.fromkeys(("yes", "y", "on", "true", "t", "1", "1.0"), True),
    **dict.fromkeys(("no", "n", "off", "false", "f", "0", "0.0"), False),
}


class Text(str):
    """Text from the policy, which remembers its place so that a later refusal can name the variable."""

    where = ""

    @classmethod
    def at(cls, where: str, text: str) -> "Text":
        located = cls(text)
        located.where = where
        return located


def origin(text: str, otherwise: str = "") -> str:
    return text.where if isinstance(text, Text) else otherwise


class People(NamedTuple):
    users: Sequence[str] = ()
    groups: Sequence[str] = ()

    def __bool__(self) -> bool:
        return bool(self.users or self.groups)


def refused(where: str, value: object, cure: str) -> Refusal:
    return Refusal(f"{where}: {shown(value)} {cure}")


def shown(value: object) -> str:
    whole = repr(value)
    return whole if len(whole) <= 200 else whole[:200] + "..."


def some(names: Iterable[str], most: int = 8) -> str:
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if listed[most:] else "")


def is_empty(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def mapping(where: str, value: object, keys: Iterable[str] = ()) -> Options:
    if is_empty(value) or value == []:
        return {}
    if not isinstance(value, dict):
        known = f" Its keys are {some(keys, 20)}." if keys else ""
        raise refused(where, value, f"is not a mapping. Write it as 'key: value' pairs.{known}")
    _check_count(where, len(value))
    return {str(key): item for key, item in value.items()}


def items(where: str, value: object) -> List[Any]:
    """A list, of which a single item may stand for the whole."""
    if is_empty(value) or value == {}:
        return []
    if not isinstance(value, (list, tuple)):
        return [value]
    _check_count(where, len(value))
    return list(value)


def text(where: str, value: object) -> str:
    """One line of text, without the blanks around it."""
    if isinstance(value, bool):
        raise refused(where, value, "is a boolean, not text. YAML reads a bare yes, no, on or off so: quote it.")
    if not isinstance(value, (str, int, float)):
        raise refused(where, value, "is not text. Give a single string.")
    result = str(value).strip()
    if len(result) > limits.TEXT_CHARACTERS:
        raise refused(where, value, f"is longer than {limits.TEXT_CHARACTERS} characters. Shorten it.")
    if CONTROL.search(result):
        raise refused(where, value, "holds a line break or another control character. Remove it.")
    return result


def texts(where: str, value: object, separators: str = ",") -> List[str]:
    """A list of distinct words; a single string is split at any of the separators."""
    listed = re.split(f"[{separators}]", value) if isinstance(value, str) else value
    return unique(text(where, item) for item in items(where, listed) if not is_empty(item))


def matching(where: str, value: object, expression: str, cure: str) -> str:
    result = text(where, value)
    if not re.fullmatch(expression, result):
        raise refused(where, value, cure)
    return result


def pattern(expression: str, cure: str) -> Callable[[str, object], str]:
    return lambda where, value: matching(where, value, expression, cure)


def choice(where: str, value: object, choices: Sequence[str]) -> str:
    result = text(where, value).lower()
    if result not in choices:
        raise refused(where, value, "is not known. " + did_you_mean(result, choices))
    return result


def boolean(where: str, value: object) -> bool:
    if is_empty(value):
        return False
    result = BOOLEANS.get(str(value).strip().lower())
    if result is None:
        raise refused(where, value, "is not a boolean. Write true or false.")
    return result


def integer(where: str, value: object, low: int, high: int) -> int:
    digits = re.fullmatch(r"(-?[0-9]{1,18})(\.0*)?", str(value).strip())
    if not digits or not low <= int(digits.group(1)) <= high:
        raise refused(where, value, f"is out of range. Give a whole number from {low} to {high}.")
    return int(digits.group(1))


def path(where: str, value: object) -> str:
    result = text(where, value)
    if not result.startswith("/"):
        raise refused(where, value, "is not an absolute path. Start it with '/'.")
    if {"", ".", ".."} & set(result.split("/")[1:]):
        raise refused(where, value, "is not a plain path. Leave out '.', '..', '//' and a final '/'.")
    return result


def words(where: str, value: object) -> List[str]:
    """Text split like a shell's words."""
    try:
        return shlex.split(text(where, value))
    except ValueError:
        raise refused(where, value, "has an unclosed quote or a final backslash. Complete it.") from None


def command_line(where: str, value: object) -> List[str]:
    program, *arguments = words(where, value) or [""]
    if not program.startswith("/"):
        raise refused(where, value, "is not an absolute path with arguments. Give the program's full path.")
    return [path(where, program), *arguments]


def group(where: str, value: object) -> str:
    name = text(where, value)
    return _account(where, name[1:] if name.startswith("%") else name)


def user(where: str, value: object) -> str:
    name = text(where, value)
    if name.startswith("%"):
        raise refused(where, value, "names a group. List it under the groups instead.")
    return _account(where, name)


def users(where: str, value: object) -> List[str]:
    return [user(where, name) for name in texts(where, value)]


def groups(where: str, value: object) -> List[str]:
    return unique(group(where, name) for name in texts(where, value))


def unique(listed: Iterable[str]) -> List[str]:
    return list(dict.fromkeys(listed))


def _account(where: str, name: str) -> str:
    if not name or re.search(r'^[\s%+#!-]|[",:|]|\\$', name):
        cure = 'It may not start with % + # ! or -, hold " , : or |, or end in a backslash.'
        raise refused(where, name, "is not a user or group name. " + cure)
    if name == "ALL":
        raise refused(where, name, "would be a plain name here, not everyone. Name a group.")
    if len(name.encode()) >= limits.NAME_BYTES:
        raise refused(where, name, f"is too long. Keep names under {limits.NAME_BYTES} bytes.")
    return name


def _check_count(where: str, count: int) -> None:
    if count > limits.ITEMS:
        raise Refusal(f"{where}: has {count} items, and the limit is {limits.ITEMS}. Split it up.")
