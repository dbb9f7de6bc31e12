"""The one error that users see."""

import errno
import os
from typing import Callable, Iterable, List, Optional, TypeVar

T = TypeVar("T")

MOST_ERRORS = 20
OVERRIDE = "If that is what you want, set allow_lockout: true."


class Refusal(Exception):
    """Its message names the option or file, the value, and the cure."""


class Errors(List[str]):
    """Refusals that are gathered, so that one does not hide the next."""

    def add(self, refusal: Refusal) -> None:
        self.append(str(refusal))

    def attempt(self, work: Callable[..., T], *arguments: object) -> Optional[T]:
        try:
            return work(*arguments)
        except Refusal as refusal:
            self.add(refusal)
            return None

    def refuse(self) -> None:
        """Raise them as one, if there are any."""
        lines = list(dict.fromkeys(self))
        if lines:
            rest = len(lines) - MOST_ERRORS
            raise Refusal("\n".join([*lines[:MOST_ERRORS], *([f"There are {rest} more errors."] if rest > 0 else [])]))


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """End a refusal with the nearest known word, or else with all of them."""
    choices = list(known)
    match = nearest(word, choices)
    if match:
        return f"Did you mean {match!r}?"
    return "Use one of: " + (", ".join(sorted(choices)[:40]) or "(there are none)") + "."


def nearest(word: str, known: Iterable[str], cutoff: float = 0.7) -> str:
    import difflib

    def bare(text: str) -> str:
        return text.lower().replace("_", "").replace("-", "")

    spellings = {bare(choice): choice for choice in known}
    matches = difflib.get_close_matches(bare(word), spellings, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else ""


def describe(error: Exception) -> str:
    if not isinstance(error, OSError):
        return str(error)
    path = error.filename2 or error.filename
    place = f" at {os.fsdecode(path)}" if isinstance(path, (str, bytes)) else ""
    cures = {errno.ENOSPC: "Free some space", errno.EDQUOT: "Free some space", errno.EROFS: "Mount it writable"}
    return f"{error.strerror or error}{place}. {cures.get(error.errno or 0, 'Mend that')}, and run again."
