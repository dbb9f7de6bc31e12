# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The error that users see, and helpers that collect and word such errors."""

import errno
import os
from typing import Callable, Iterable, List, NamedTuple, Optional, TypeVar

T = TypeVar("T")

MAX_ERRORS_SHOWN = 20
MAX_CHOICES_SHOWN = 40
ALLOW_LOCKOUT_HINT = "If that is what you want, set allow_lockout: true."


class PolicyError(Exception):
    """A problem that the user has to fix. The message names the option or file, the value, and the fix."""


class Problem(NamedTuple):
    """A message in two parts, which can also be shown separately: what is wrong, and how to fix it."""

    cause: str  # without a full stop
    hint: str

    def __str__(self) -> str:
        return f"{self.cause}. {self.hint}"


class Errors(List[str]):
    """A list of error messages. They are collected and raised together, so that one error does not hide the next."""

    def add(self, error: PolicyError) -> None:
        """Record the error's message."""
        self.append(str(error))

    def attempt(self, function: Callable[..., T], *arguments: object) -> Optional[T]:
        """Call the function and return its result. If it raises a PolicyError, record that and return None."""
        try:
            return function(*arguments)
        except PolicyError as error:
            self.add(error)
            return None

    def raise_if_any(self) -> None:
        """Raise one PolicyError that lists the distinct messages, if there are any."""
        messages = list(dict.fromkeys(self))
        if not messages:
            return
        lines = messages[:MAX_ERRORS_SHOWN]
        if len(messages) > MAX_ERRORS_SHOWN:
            lines.append(f"There are {len(messages) - MAX_ERRORS_SHOWN} more errors.")
        raise PolicyError("\n".join(lines))


def did_you_mean(word: str, valid_words: Iterable[str]) -> str:
    """Return a sentence that suggests the most similar valid word, or lists the valid words if none is similar."""
    choices = list(valid_words)
    suggestion = most_similar(word, choices)
    if suggestion:
        return f"Did you mean {suggestion!r}?"
    listing = ", ".join(sorted(choices)[:MAX_CHOICES_SHOWN]) or "(there are none)"
    return f"Use one of: {listing}."


def most_similar(word: str, valid_words: Iterable[str], cutoff: float = 0.7) -> str:
    """Return the valid word that is most similar to `word`, or "" if none reaches the similarity `cutoff` (0 to 1).

    Letter case, underscores and hyphens are ignored.
    """
    import difflib

    originals = {_simplify(choice): choice for choice in valid_words}
    matches = difflib.get_close_matches(_simplify(word), originals, n=1, cutoff=cutoff)
    if not matches:
        return ""
    return originals[matches[0]]


def error_message(error: Exception) -> str:
    """Return the message to show for an exception. For an OSError it includes the path and a hint."""
    if not isinstance(error, OSError):
        return str(error)

    cause = str(error.strerror or error)
    path = error.filename2 or error.filename  # filename2 is the destination of a rename or a link
    if isinstance(path, (str, bytes)):
        cause += f" at {os.fsdecode(path)}"

    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        hint = "Free some space"
    elif error.errno == errno.EROFS:
        hint = "Mount it writable"
    else:
        hint = "Fix that"
    return f"{cause}. {hint}, and run again."


def _simplify(word: str) -> str:
    """Return the word in lower case, without underscores and hyphens, for comparing."""
    return word.lower().replace("_", "").replace("-", "")
