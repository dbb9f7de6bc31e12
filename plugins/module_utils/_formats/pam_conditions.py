# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The conditions that our PAM entries test, each as a module with its arguments.

Features write them, and the access model recognises them by their exact text.
"""

import re
from typing import List, NamedTuple, Optional, Sequence

from .._base import values
from .pam import Line
from .text import to_bytes

SHELL = "pam_exec.so quiet /bin/sh -c "
# Succeeds only if the client's address is known not to be one of the host's own. Cockpit's "Connect to" reaches sshd
# from those. SSH_CONNECTION has the client's address first and the server's third, as numbers even under UseDNS.
IS_FROM_ANOTHER_HOST = (
    SHELL + "[set -- $SSH_CONNECTION; own=$(/bin/hostname -I) || exit 1; client=$1;"
    ' case $client in ""|127.*|::1|::ffff:127.*|fe80:*|"$3") exit 1; esac;'
    ' case " $own " in *" $client "*) exit 1; esac]'
)
# What release 1.1.0 wrote in its place. It lets a client in whose address sshd gives as a name.
IS_FROM_ANOTHER_HOST_BY_RHOST = (
    SHELL + '[case " 127.0.0.1 ::1 localhost fe80 $(/bin/hostname -I) " in'
    ' *" $PAM_RHOST "*|*" ${PAM_RHOST%%:*} "*) exit 1; esac]'
)
BEFORE_TEMPLATE = SHELL + "[test $(/bin/date +%%s) -lt %s]"
SUCCEED_IF = "pam_succeed_if.so quiet"
# pam_succeed_if takes these words for its own options wherever they stand, even in the place of a name.
SUCCEED_IF_FLAGS = ("audit", "debug", "quiet", "quiet_fail", "quiet_success", "use_uid")
WORDS_IN_CONDITION = 3  # as in "uid eq 1000"
LONGEST_LIST_BYTES = 900  # before 1.6, Linux-PAM cannot read a line of more than 1,023 bytes


class Tests(NamedTuple):
    """How pam_succeed_if words one comparison: with a single value, and with a list of values."""

    single: str
    several: str


class Tested(NamedTuple):
    """The users and groups that one of our conditions looks for, or that it rules out."""

    user_names: Sequence[str] = ()
    uids: Sequence[int] = ()
    group_names: Sequence[str] = ()


def account_is_one_of(names: Sequence[str], uids: Sequence[int]) -> List[str]:
    """Return conditions of which at least one holds if the account has one of these names or one of these ids.

    A name is compared as it was typed. An id matches the account under every spelling, and after it is renamed.
    """
    return _conditions("user", Tests("=", "in"), names) + _conditions("uid", Tests("eq", "in"), _as_text(uids))


def account_is_none_of(names: Sequence[str], uids: Sequence[int]) -> List[str]:
    """Return conditions that all hold if the account has none of these names and none of these ids."""
    by_name = _conditions("user", Tests("!=", "notin"), names)
    return by_name + _conditions("uid", Tests("ne", "notin"), _as_text(uids))


def requester_is_none_of(names: Sequence[str]) -> List[str]:
    """Return conditions that all hold if the requesting user has none of these names.

    They are needed for sudo, which under targetpw asks PAM about the target's account and not the caller's.
    """
    return _conditions("ruser", Tests("!=", "notin"), names)


def uid_is_below(uid: int) -> str:
    """Return the condition that the account's id is lower than this one."""
    return f"{SUCCEED_IF} uid < {uid}"


def is_member(group: str) -> str:
    """Return the condition that the account is in this group."""
    return f"{SUCCEED_IF} user ingroup {_list_argument([group])}"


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


def tested_by(line: Line) -> Tested:
    """Return the names or ids that a PAM line compares the account with. The result is empty for any other line."""
    words = [word for word in line.unquoted_arguments if word not in SUCCEED_IF_FLAGS]
    if line.module != "pam_succeed_if.so" or len(words) != WORDS_IN_CONDITION:
        return Tested()
    field, test, value = words
    items = values.unique(value.split(":"))
    if field == "user" and test == "ingroup":
        return Tested(group_names=items)
    if field in ("user", "ruser") and test in ("=", "in", "!=", "notin"):
        return Tested(user_names=items)
    if field == "uid" and test in ("eq", "in", "ne", "notin"):
        return Tested(uids=[int(item) for item in items if item.isdecimal()])
    return Tested()


def condition_of(line: Line) -> str:
    """Return an entry's module and arguments as one text, which can be compared with the conditions here."""
    return " ".join([line.target, *line.arguments])


def _conditions(field: str, tests: Tests, items: Sequence[str]) -> List[str]:
    """Return the conditions that compare a field with the items, with as many items in each as a line can hold.

    One line for each item would make every login slow, and PAM fails for everyone after about 590 lines that pass.
    """
    conditions = []
    for batch in _batches(items):
        test = tests.several
        if len(batch) == 1 and batch[0] not in SUCCEED_IF_FLAGS:
            test = tests.single
        conditions.append(f"{SUCCEED_IF} {field} {test} {_list_argument(batch)}")
    return conditions


def _batches(items: Sequence[str]) -> List[List[str]]:
    """Split the items into lists that each fit on a line."""
    batches: List[List[str]] = []
    free_bytes = 0
    for item in items:
        size = len(to_bytes(item)) + 1
        if size > free_bytes:
            batches.append([])
            free_bytes = LONGEST_LIST_BYTES
        batches[-1].append(item)
        free_bytes -= size
    return batches


def _list_argument(items: Sequence[str]) -> str:
    """Return the items as one argument of pam_succeed_if, with colons between them."""
    for item in items:
        require_nameable(item)
    argument = ":".join(items)
    if argument in SUCCEED_IF_FLAGS:
        argument = f"{argument}:{argument}"  # as a list, it is no longer taken for an option
    if re.search(r"\s", argument):
        return f"[{argument}]"
    return argument


def can_name(name: str) -> bool:
    """Return True if a name can be written in a PAM file."""
    return not re.search(r"[#\[\]:]|\\$", name) and not values.CONTROL_CHARACTER.search(name)


def require_nameable(name: str) -> None:
    """Raise PolicyError if a name cannot be written in a PAM file."""
    if not can_name(name):
        raise values.invalid(values.origin(name), name, "holds a # or a bracket, which PAM would misread. Rename it.")


def _as_text(uids: Sequence[int]) -> List[str]:
    return [str(uid) for uid in uids]
