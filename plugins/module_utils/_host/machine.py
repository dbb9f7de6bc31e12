"""The only reader of the machine: files, accounts and commands."""

import copy
import grp
import itertools
import os
import pwd
import stat
import sys
import time
from typing import Callable, ContextManager, Dict, Generator, List, Optional, Sequence, Set, Type, TypeVar, cast

from .._base import limits
from .._base.errors import Refusal
from .._base.plan import File, Plan
from .._formats import totp
from .._formats.text import to_bytes, to_text
from . import commands

T = TypeVar("T")

ACL = "system.posix_acl_access"


def read_file(path: str) -> File:
    """The path's state right now. A symbolic link is not followed."""
    try:
        status = os.lstat(to_bytes(path))
    except (FileNotFoundError, NotADirectoryError):
        return File(path)
    if stat.S_ISLNK(status.st_mode):
        return File(path, link=to_text(os.readlink(to_bytes(path))))
    if not stat.S_ISREG(status.st_mode):
        raise Refusal(f"{path} is not a regular file. Move it out of the way.")
    if status.st_size > limits.FILE_BYTES:
        raise Refusal(f"{path} is larger than the limit of {limits.FILE_BYTES} bytes. Check that it is the right file.")
    with open(to_bytes(path), "rb") as stream:
        # What a login notes in a secret's file is no edit.
        content = totp.without_notes(stream.read()) if path.startswith(totp.PREFIX) else stream.read()
        return File(path, content, stat.S_IMODE(status.st_mode), status.st_uid, status.st_gid)


class Host:
    """A view of the machine: as it is, or as it will be once some files are written. A view never changes."""

    def __init__(self) -> None:
        self.planned: Dict[str, File] = {}
        self._requests: Sequence[object] = ()
        self._today = self
        self._seen: Dict[str, File] = {}
        self._facts: Dict[object, object] = {}
        self._derived: Dict[object, object] = {}

    def with_files(self, files: Sequence[File]) -> "Host":
        view = copy.copy(self)
        view.planned = dict(self.planned)
        for file in files:
            view.planned.pop(file.path, None)  # the last plan for a file decides its turn
            view.planned[file.path] = file
        if any(self.file(file.path) != file for file in files):
            view._derived = {}
        return view

    def after(self, plan: Plan) -> "Host":
        view = self.with_files(plan.files)
        view._requests = [*self._requests, *plan.requests]
        return view

    def today(self) -> "Host":
        return self._today

    def reread(self) -> "Host":
        """The machine as it is by now, with nothing remembered but the plans' requests."""
        fresh = type(self)()
        fresh._requests = self._requests
        return fresh

    def requests(self, kind: Type[T]) -> List[T]:
        """What the plans so far have asked of later ones."""
        return [request for request in self._requests if isinstance(request, kind)]

    def cached(self, key: object, compute: Callable[[], T]) -> T:
        """A fact that no plan changes, shared by all views."""
        if key not in self._facts:
            self._facts[key] = compute()
        return cast("T", self._facts[key])

    def derived(self, build: Callable[["Host"], T]) -> T:
        """What is built from this view's files, once."""
        if build not in self._derived:
            self._derived[build] = build(self)
        return cast("T", self._derived[build])

    def is_stale(self) -> bool:
        """Whether someone has changed a file since it was read."""
        return any(self._read(path) != seen for path, seen in self._seen.items())

    def file(self, path: str) -> File:
        if path in self.planned:
            return self.planned[path]
        if path not in self._seen:
            self._seen[path] = self._read(path)
        return self._seen[path]

    def followed(self, path: str) -> File:
        """The file that a reader of this path gets."""
        file = self.file(path)
        for _hop in range(limits.NESTING):
            if file.link is None:
                return file
            file = self.file(os.path.normpath(os.path.join(self.real_path(os.path.dirname(file.path)), file.link)))
        raise Refusal(f"{path} is a loop of symbolic links. Remove the link.")

    def content(self, path: str) -> Optional[bytes]:
        return self.followed(path).content

    def text(self, path: str) -> str:
        """The file's text exactly as stored; empty if it is missing."""
        return to_text(self.content(path) or b"")

    def head(self, path: str) -> bytes:
        """The first bytes of a file that may be large."""
        with open(to_bytes(path), "rb") as stream:
            return stream.read(4096)

    def editable(self, path: str) -> File:
        """The file to rewrite so that a shared file's symbolic link survives."""
        file = self.followed(path)
        weakness = file.path != path and self.writable_by_others(os.path.dirname(file.path))
        if weakness:
            raise Refusal(f"{path} links to {file.path}, and {weakness}. Replace the link with the file.")
        return file

    def files_in(self, folder: str) -> List[str]:
        """The paths of the regular files in a folder, in byte order."""
        found = self.cached(("files", folder), lambda: [path for path in self.entries(folder) if self.is_file(path)])
        planned = [path for path in self.planned if path.rpartition("/")[0] == folder]
        kept = (path for path in {*found, *planned} if path not in self.planned or self.planned[path].exists)
        return sorted(kept, key=to_bytes)

    def shown_in(self, folder: str) -> List[str]:
        """Without hidden files, which are an editor's, or wait for an undo."""
        return [path for path in self.files_in(folder) if "/." not in path]

    def entries(self, folder: str) -> List[str]:
        try:
            return [f"{folder}/{to_text(name)}" for name in sorted(os.listdir(to_bytes(folder)))]
        except (FileNotFoundError, NotADirectoryError):
            return []

    def glob(self, pattern: str) -> List[str]:
        import glob

        return [to_text(path) for path in itertools.islice(glob.iglob(to_bytes(pattern)), limits.ITEMS)]

    def status(self, path: str, follow: bool = True) -> Optional[os.stat_result]:
        try:
            return os.stat(to_bytes(path), follow_symlinks=follow)
        except OSError:
            return None

    def is_file(self, path: str) -> bool:
        status = self.status(path)
        return status is not None and stat.S_ISREG(status.st_mode)

    def is_link(self, path: str) -> bool:
        status = self.status(path, follow=False)
        return status is not None and stat.S_ISLNK(status.st_mode)

    def is_folder(self, path: str) -> bool:
        status = self.status(path)
        return status is not None and stat.S_ISDIR(status.st_mode)

    def is_program(self, path: str) -> bool:
        status = self.status(path)
        return status is not None and stat.S_ISREG(status.st_mode) and bool(status.st_mode & 0o111)

    def real_path(self, path: str) -> str:
        return self.cached(("real", path), lambda: to_text(os.path.realpath(to_bytes(path))))

    def writable_by_others(self, path: str, hops: int = 0) -> str:
        """How someone other than root could change what is found at this path; empty if nobody can."""
        above = os.path.dirname(path)
        weakness = "" if above == path else self.cached(("weak", above), lambda: self.writable_by_others(above, hops))
        status = self.status(path, follow=False)
        if weakness or status is None:
            return weakness
        if stat.S_ISLNK(status.st_mode):
            if hops > limits.NESTING:
                return f"{path} is a loop of symbolic links"
            target = os.path.join(self.real_path(above), self._read(path).link or "")
            return self.writable_by_others(target, hops + 1)
        if status.st_uid != 0:
            return f"{path} belongs to user id {status.st_uid}"
        if status.st_mode & stat.S_IWOTH:
            return f"anyone can write to {path}"
        if status.st_mode & stat.S_IWGRP and (status.st_gid != 0 or self.attribute(path, ACL)):
            return f"a group or an ACL entry can write to {path}"
        return ""

    def which(self, name: str) -> Optional[str]:
        candidates = (f"{folder}/{name}" for folder in commands.PATH)
        return self.cached(("which", name), lambda: next(filter(self.is_program, candidates), None))

    def python(self) -> str:
        """For what runs later. The one that runs now may be a version that an upgrade removes."""
        return next(filter(self.is_program, ("/usr/libexec/platform-python", "/usr/bin/python3")), sys.executable)

    def now(self) -> float:
        """One moment for all views, so that nothing ends between two questions."""
        return self.cached("now", time.time)

    def has_systemd(self) -> bool:
        return self.is_folder("/run/systemd/system")

    def user(self, name: str) -> Optional[pwd.struct_passwd]:
        """By any name that the host takes for it, or as `#id`."""
        return self.cached(("user", name), lambda: _looked_up(name, pwd.getpwuid, pwd.getpwnam))

    def group(self, name: str) -> Optional[grp.struct_group]:
        return self.cached(("group", name), lambda: _looked_up(name, grp.getgrgid, grp.getgrnam))

    def group_ids(self, account: pwd.struct_passwd) -> List[int]:
        return os.getgrouplist(account.pw_name, account.pw_gid)

    def pam_answer(self, service: str, kind: str, entry: str, user: str, client: str) -> Optional[str]:
        """One module's own answer; None if it cannot be asked."""
        from . import pam_probe

        question = pam_probe.Question(service, kind, entry, user, client)
        return self.cached(question, lambda: pam_probe.ask(question))

    def node_name(self) -> str:
        return os.uname().nodename

    def check_replaceable(self, paths: Sequence[str]) -> None:
        """So that check mode knows it too, and nothing has to be undone."""
        mounts = self.cached("mount points", _mount_points) if paths else set()
        for path in paths:
            folder = os.path.dirname(path)
            while not self.is_folder(folder):
                folder = os.path.dirname(folder)
            if os.statvfs(to_bytes(folder)).f_flag & os.ST_RDONLY:
                cure = "Mount it writable, or leave out the key that writes there."
                raise Refusal(f"Read-only file system at {path}. {cure}")
            if os.path.join(self.real_path(folder), os.path.basename(path)) in mounts:
                raise Refusal(
                    f"{path} is a mount point, so it cannot be replaced in one step. Mount its folder instead."
                )

    def attribute(self, path: str, name: str) -> bytes:
        """An extended attribute; empty if the file lacks it."""
        try:
            return os.getxattr(to_bytes(path), name)
        except OSError:
            return b""

    def idle_process(self, uid: int, gid: int) -> ContextManager[int]:
        return commands.idle_process(uid, gid)

    def run(self, argv: Sequence[str], terminal: bool = False) -> commands.Output:
        return commands.run(argv, terminal)

    def lines(self, argv: Sequence[str]) -> Generator[str, None, None]:
        return commands.lines(argv)

    def _read(self, path: str) -> File:
        return read_file(path)


def _looked_up(name: str, by_id: Callable[[int], T], by_name: Callable[[str], T]) -> Optional[T]:
    try:
        return (
            by_id(int(name[1:])) if name[:1] == "#" and name[1:].isdecimal() else by_name(os.fsdecode(to_bytes(name)))
        )
    except (KeyError, OverflowError, ValueError):
        return None


def _mount_points() -> Set[str]:
    with open("/proc/self/mountinfo", "rb") as stream:
        return {to_text(row.split()[4].replace(b"\\040", b" ")) for row in stream}
