# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A view of the host: its files as they are or as they are planned, its accounts, and its programs."""

import copy
import functools
import grp
import os
import pwd
import sys
import time
from typing import ContextManager, Dict, Generator, List, Optional, Sequence, Type, TypeVar, cast

from .._base import limits
from .._base.cache import Function, cached
from .._base.errors import PolicyError
from .._base.plan import File, Plan
from .._formats.text import to_bytes, to_text
from . import commands
from .disk import Disk
from .look_ups import LookUps, name_or_id
from .time_limits import TimeLimits

T = TypeVar("T")

SYSTEM_PYTHONS = ("/usr/libexec/platform-python", "/usr/bin/python3")


def cached_fact(function: Function) -> Function:
    """Like `cached`, for a function of a Host whose result no plan can change, such as the version of sudo.

    The function is always given the current view, so all views of a run share its results.
    """
    cached_function = cached(function)

    @functools.wraps(function)
    def on_current_view(host: "Host", *arguments: object, **keywords: object) -> object:
        return cached_function(host.current(), *arguments, **keywords)

    return cast("Function", on_current_view)


class Host:
    """The host as it is, or as it will be once some files are written. A view never changes.

    The view's own methods show planned files in place of the real ones. `host.disk` shows only the real ones.
    """

    def __init__(self, hurried: bool = False) -> None:
        """Start a view of the host as it is. With `hurried`, it waits less long for programs and the directory."""
        self.disk = Disk()
        self.limits = TimeLimits(hurried)
        self.look_ups = LookUps(self.limits)
        self.planned: Dict[str, File] = {}  # by path, in the order of writing
        self.cached_results: Dict[object, object] = {}  # see `cached`
        self._requests: Sequence[object] = ()
        self._current = self

    # Other views

    def with_files(self, files: Sequence[File]) -> "Host":
        """Return the view in which these files are planned too."""
        view = copy.copy(self)
        view.planned = dict(self.planned)
        for file in files:
            view.planned.pop(file.path, None)  # the last plan for a file decides when it is written
            view.planned[file.path] = file
        # Views with the same files share their results, so a run that changes nothing parses sudoers only once.
        if any(self.file(file.path) != file for file in files):
            view.cached_results = {}
        return view

    def with_plan(self, plan: Plan) -> "Host":
        """Return the view that later features get: with the plan's files, and with what it asks of those features."""
        view = self.with_files(plan.files)
        view._requests = [*self._requests, *plan.requests]
        return view

    def current(self) -> "Host":
        """Return the view in which nothing is planned."""
        return self._current

    def reread(self) -> "Host":
        """Return a new view of the host as it is by now. It keeps only the plans' requests and the time limits."""
        fresh = type(self)()
        fresh._requests = self._requests
        fresh.limits = self.limits
        fresh.look_ups = self.look_ups  # so that a directory that hangs is waited for only once
        return fresh

    def requests(self, kind: Type[T]) -> List[T]:
        """Return the requests of one type that the plans so far have made."""
        return [request for request in self._requests if isinstance(request, kind)]

    # Files, as planned

    def file(self, path: str) -> File:
        """Return the state of a path. A symbolic link is not followed."""
        if path in self.planned:
            return self.planned[path]
        return self.disk.file(path)

    def target_file(self, path: str) -> File:
        """Return the file that a reader of this path gets, after following symbolic links."""
        file = self.file(path)
        for _link in range(limits.NESTING):
            if file.link is None:
                return file
            folder = self.disk.real_path(os.path.dirname(file.path))
            file = self.file(os.path.normpath(os.path.join(folder, file.link)))
        raise PolicyError(f"{path} is a loop of symbolic links. Remove the link.")

    def editable_file(self, path: str) -> File:
        """Return the file to rewrite when editing a path, so that a symbolic link at the path survives.

        That is the link's target, if there is a link. Raise PolicyError if others than root can write the target's
        folder.
        """
        file = self.target_file(path)
        if file.path != path:
            weakness = self.disk.writable_by_others(os.path.dirname(file.path))
            if weakness:
                raise PolicyError(f"{path} links to {file.path}, and {weakness}. Replace the link with the file.")
        return file

    def content(self, path: str) -> Optional[bytes]:
        """Return the bytes of a file, or None if it is missing."""
        return self.target_file(path).content

    def text(self, path: str) -> str:
        """Return the text of a file exactly as it is stored. It is empty if the file is missing."""
        return to_text(self.content(path) or b"")

    def files_in(self, folder: str) -> List[str]:
        """Return the paths of the regular files in a folder, and of links to such files, in byte order."""
        paths = set(self.disk.files_in(folder))
        for path, file in self.planned.items():
            if path.rpartition("/")[0] != folder:
                continue
            if file.exists:
                paths.add(path)
            else:
                paths.discard(path)
        return sorted(paths, key=to_bytes)

    def visible_files_in(self, folder: str) -> List[str]:
        """Like `files_in`, without hidden files. Those belong to an editor, or wait for an undo."""
        return [path for path in self.files_in(folder) if "/." not in path]

    # Accounts

    @cached_fact
    def user(self, name: str) -> Optional[pwd.struct_passwd]:
        """Look up a user by any name that the host accepts, or by `#id`. Return None if there is none."""
        return self.look_ups.user(name_or_id(name))

    @cached_fact
    def group(self, name: str) -> Optional[grp.struct_group]:
        """Look up a group by any name that the host accepts, or by `#id`. Return None if there is none."""
        return self.look_ups.group(name_or_id(name))

    def group_ids(self, account: pwd.struct_passwd) -> List[int]:
        """Return the ids of all the groups that a user is in."""
        return self.look_ups.group_ids(account)

    @cached_fact
    def pam_answer(self, service: str, kind: str, rules: str, user: str, client: str = "") -> Optional[str]:
        """Run some PAM rules for a user. Return the name of their return code, or None if PAM cannot be asked.

        `kind` is "auth" or "account", `rules` is the text of a service's file, and `client` is the user's address.
        """
        from . import pam_probe

        question = pam_probe.PamQuestion(service, kind, rules, user, client)
        return pam_probe.ask(question, self.limits.command_seconds())

    # The system and its programs

    @cached_fact
    def now(self) -> float:
        """Return the time of the run. It stands still, so that nothing expires between two questions."""
        return time.time()

    def node_name(self) -> str:
        return os.uname().nodename

    def has_systemd(self) -> bool:
        return self.disk.is_folder("/run/systemd/system")

    def python(self) -> str:
        """Return a Python for programs that run later. The one that runs now may be removed by an upgrade."""
        for path in SYSTEM_PYTHONS:
            if self.disk.is_program(path):
                return path
        return sys.executable

    def run(self, argv: Sequence[str], terminal: bool = False) -> commands.Output:
        """Run a command and wait for its output."""
        if self.limits.is_optional:
            self.look_ups.require_directory()
        return commands.run(argv, self.limits.command_seconds(), terminal)

    def lines(self, argv: Sequence[str]) -> Generator[str, None, None]:
        """Run a command, and yield its output line by line."""
        return commands.lines(argv)

    def idle_process(self, uid: int, gid: int) -> ContextManager[int]:
        """Keep a process of that user running, and give its id."""
        return commands.idle_process(uid, gid)
