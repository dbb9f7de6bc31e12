# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The conditions that our PAM entries test, each as a module with its arguments.

Features write them, and the access model recognises them by their exact text.
"""

import re
from typing import Optional

from .._base import values
from .pam import Line

SHELL = "pam_exec.so quiet /bin/sh -c "
# Succeeds unless the client's address is one of the host's own. Cockpit's "Connect to" reaches sshd from those.
IS_FROM_ANOTHER_HOST = (
    SHELL + '[case " 127.0.0.1 ::1 localhost fe80 $(/bin/hostname -I) " in'
    ' *" $PAM_RHOST "*|*" ${PAM_RHOST%%:*} "*) exit 1; esac]'
)
BEFORE_TEMPLATE = SHELL + "[test $(/bin/date +%%s) -lt %s]"


def is_user(name: str, uid: Optional[int], negated: bool = False) -> str:
    """Return the condition that the account is this user, or with `negated`, that it is any other.

    If a uid is given, that is compared and not the name, because a directory may accept many spellings of one name.
    """
    if uid is None:
        if negated:
            return f"pam_succeed_if.so quiet user != {_quote(name)}"
        return f"pam_succeed_if.so quiet user = {_quote(name)}"
    if negated:
        return f"pam_succeed_if.so quiet uid ne {uid}"
    return f"pam_succeed_if.so quiet uid eq {uid}"


def is_member(group: str) -> str:
    """Return the condition that the account is in this group."""
    return f"pam_succeed_if.so quiet user ingroup {_quote(group)}"


def is_not_requested_by(name: str) -> str:
    """Return the condition that the requesting user is not this user.

    It is needed for sudo, which under targetpw asks PAM about the target's account and not the caller's.
    """
    return f"pam_succeed_if.so quiet ruser != {_quote(name)}"


def is_before(seconds: int) -> str:
    """Return the condition that the current time is before this one, given in seconds since 1970.

    The condition runs `date` in a shell, through pam_exec.
    """
    return BEFORE_TEMPLATE % seconds


def end_time_of(line: Line) -> Optional[int]:
    """Return the end, in seconds since 1970, of a PAM line whose condition `is_before` wrote, or else None."""
    condition = condition_of(line)
    last_number = re.search(r"([0-9]+)\]$", condition)
    if last_number and condition == BEFORE_TEMPLATE % last_number.group(1):
        return int(last_number.group(1))
    return None


def condition_of(line: Line) -> str:
    """Return an entry's module and arguments as one text, which can be compared with the conditions here."""
    return " ".join([line.target, *line.arguments])


def _quote(name: str) -> str:
    """Return a name as one PAM argument: in brackets if it holds whitespace. Reject a name that cannot be quoted."""
    if re.search(r"[#\[\]]", name):
        raise values.invalid(values.origin(name), name, "holds a # or a bracket, which PAM would misread. Rename it.")
    if re.search(r"\s", name):
        return f"[{name}]"
    return name
