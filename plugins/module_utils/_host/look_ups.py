# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Look up users and groups, with a time limit.

The C library waits for minutes when a directory hangs, and neither a signal nor a thread can interrupt it. So on a host
that has a directory, a child process does the look-ups, and is killed if it does not answer in time.
"""

# Hosts run this without Ansible, so there is no run_command.
# pylint: disable=ansible-bad-function

import grp
import json
import os
import pwd
import select
import subprocess
import sys
import threading
from types import ModuleType
from typing import Any, List, Optional, Sequence, Union

from .._base.cache import cached
from .._base.errors import PolicyError
from .._formats import nsswitch
from .._formats.text import to_bytes
from .time_limits import TimeLimits

NameOrId = Union[str, int]
# The child reads one question from each line, and answers with one line. An unknown account is answered with null.
CHILD_PROGRAM = """
import importlib, json, sys
for line in sys.stdin:
    module, function, arguments = json.loads(line)
    try:
        answer = list(getattr(importlib.import_module(module), function)(*arguments))
    except (KeyError, OverflowError, ValueError):
        answer = None
    print(json.dumps(answer), flush=True)
"""


class LookUps:
    """Answers questions about accounts for one run.

    If the directory does not answer in time, an ordinary run is refused. A hurried run goes on with the local accounts
    alone, as if the directory were down.
    """

    def __init__(self, limits: TimeLimits) -> None:
        self.directory_hangs = False
        self._limits = limits
        self._child: "Optional[subprocess.Popen[bytes]]" = None
        self._one_at_a_time = threading.Lock()

    def user(self, key: NameOrId) -> Optional[pwd.struct_passwd]:
        """Return the user with this name or id, or None if there is none."""
        answer = self._ask(pwd, "getpwuid" if isinstance(key, int) else "getpwnam", key)
        if self.directory_hangs:
            return next((user for user in self._local_users() if key in (user.pw_name, user.pw_uid)), None)
        if answer is None:
            return None
        return pwd.struct_passwd(answer)

    def group(self, key: NameOrId) -> Optional[grp.struct_group]:
        """Return the group with this name or id, or None if there is none."""
        answer = self._ask(grp, "getgrgid" if isinstance(key, int) else "getgrnam", key)
        if self.directory_hangs:
            return next((group for group in self._local_groups() if key in (group.gr_name, group.gr_gid)), None)
        if answer is None:
            return None
        return grp.struct_group(answer)

    def group_ids(self, account: pwd.struct_passwd) -> List[int]:
        """Return the ids of all the groups that a user is in."""
        answer = self._ask(os, "getgrouplist", account.pw_name, account.pw_gid)
        if answer is not None:
            return list(answer)
        return [account.pw_gid, *(group.gr_gid for group in self._local_groups() if account.pw_name in group.gr_mem)]

    def require_directory(self) -> None:
        """Raise PolicyError if the directory was found to hang. Any program that looks up an account would hang too."""
        if self.directory_hangs:
            raise PolicyError("The directory does not answer.")

    def _ask(self, module: ModuleType, function: str, *arguments: NameOrId) -> Optional[Sequence[Any]]:
        """Call a function of the standard library. Return None if the account is unknown, or the directory hangs."""
        seconds = self._limits.look_up_seconds()
        if not self._has_directory():
            try:
                return list(getattr(module, function)(*arguments))
            except (KeyError, OverflowError, ValueError):
                return None

        with self._one_at_a_time:
            if not self.directory_hangs:
                line = self._ask_child(json.dumps([module.__name__, function, arguments]), seconds)
                if line:
                    answer: Optional[Sequence[Any]] = json.loads(line)
                    return answer
                self._limits.look_up_seconds()  # raises if it was the time for optional work that ran out
                self.directory_hangs = True
        if not self._limits.is_hurried:
            raise PolicyError(
                f"The directory gave no answer about {arguments[0]!r} in {seconds:.0f} s. Restart its client, such as"
                " sssd, and run again. The lock and revoke playbooks work without it."
            )
        return None

    def _ask_child(self, question: str, seconds: float) -> bytes:
        """Return the child's answer to one question. If none comes in time, kill the child and return no bytes."""
        if self._child is None:
            self._child = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", CHILD_PROGRAM],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        child: Any = self._child
        child.stdin.write(question.encode() + b"\n")
        child.stdin.flush()
        readable, _writable, _failed = select.select([child.stdout], [], [], seconds)
        line: bytes = b""
        if readable:
            line = child.stdout.readline()
        if not line:
            child.kill()
            self._child = None
        return line

    @cached
    def _has_directory(self) -> bool:
        """Return True if a look-up may go to a directory."""
        if "\n+" in _read("/etc/passwd"):  # such a line makes the source "compat" ask NIS
            return True
        for path in nsswitch.PATHS:
            text = _read(path)
            if text:
                return any(nsswitch.uses_directory(text, database) for database in ("passwd", "group", "initgroups"))
        return False

    @cached
    def _local_users(self) -> List[pwd.struct_passwd]:
        """Return the users in /etc/passwd."""
        users = []
        for line in _read("/etc/passwd").split("\n"):
            row = line.split(":")
            if len(row) == 7 and row[2].isdecimal() and row[3].isdecimal():
                users.append(pwd.struct_passwd([row[0], row[1], int(row[2]), int(row[3]), *row[4:]]))
        return users

    @cached
    def _local_groups(self) -> List[grp.struct_group]:
        """Return the groups in /etc/group."""
        groups = []
        for line in _read("/etc/group").split("\n"):
            row = line.split(":")
            if len(row) == 4 and row[2].isdecimal():
                members = [name for name in row[3].split(",") if name]
                groups.append(grp.struct_group([row[0], row[1], int(row[2]), members]))
        return groups


def name_or_id(name: str) -> NameOrId:
    """Return the id for a text such as "#1000", and any other name in the form that the C library needs."""
    if name.startswith("#") and name[1:].isdecimal():
        return int(name[1:])
    return os.fsdecode(to_bytes(name))


def _read(path: str) -> str:
    """Return a file's text, decoded as the C library's answers are. It is empty if the file is missing."""
    try:
        with open(path, "rb") as stream:
            return os.fsdecode(stream.read())
    except FileNotFoundError:
        return ""
