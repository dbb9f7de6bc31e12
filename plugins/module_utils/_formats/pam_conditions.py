"""The tests that our PAM entries make: as they are written, and as the access model knows them again."""

import re
from typing import Optional

from .._base import values
from .pam import Line

SHELL = "pam_exec.so quiet /bin/sh -c "
# "Connect to" reaches sshd from one of the host's own addresses.
FROM_ELSEWHERE = (
    SHELL + '[case " 127.0.0.1 ::1 localhost fe80 $(/bin/hostname -I) " in'
    ' *" $PAM_RHOST "*|*" ${PAM_RHOST%%:*} "*) exit 1; esac]'
)
BEFORE = SHELL + "[test $(/bin/date +%%s) -lt %s]"


def word(name: str) -> str:
    if re.search(r"[#\[\]]", name):
        raise values.refused(values.origin(name), name, "holds a # or a bracket, which PAM would misread. Rename it.")
    return f"[{name}]" if re.search(r"\s", name) else name


def is_user(name: str, uid: Optional[int], negated: bool = False) -> str:
    """By its id, if it has one that stands for many spellings."""
    if uid is None:
        return f"pam_succeed_if.so quiet user {'!=' if negated else '='} {word(name)}"
    return f"pam_succeed_if.so quiet uid {'ne' if negated else 'eq'} {uid}"


def is_member(group: str) -> str:
    return f"pam_succeed_if.so quiet user ingroup {word(group)}"


def is_not_asked_by(name: str) -> str:
    """For sudo, which under targetpw asks PAM about another account."""
    return f"pam_succeed_if.so quiet ruser != {word(name)}"


def is_before(seconds: int) -> str:
    return BEFORE % seconds


def end_in(line: Line) -> Optional[int]:
    """The moment of an `is_before`."""
    found = re.search(r"([0-9]+)\]$", entry_of(line))
    return int(found.group(1)) if found and entry_of(line) == BEFORE % found.group(1) else None


def entry_of(line: Line) -> str:
    return " ".join([line.target, *line.arguments])
