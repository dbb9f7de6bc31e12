# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The host's file system as it really is. Nothing here shows a planned file: for that, see Host in view.py."""

import itertools
import os
import re
import stat
from typing import Dict, List, Optional, Sequence, Set

from .._base import limits
from .._base.cache import cached
from .._base.errors import PolicyError
from .._base.feature_index import VOLATILE_TEXT
from .._base.plan import File
from .._formats.text import to_bytes, to_text
from . import commands

ACL = "system.posix_acl_access"
HEAD_BYTES = 4096


def read_file(path: str) -> File:
    """Return the state of a path at this moment. A symbolic link is not followed.

    A missing path gives a File that does not exist. A folder, a device or an oversized file raises PolicyError.
    """
    try:
        status = os.lstat(to_bytes(path))
    except (FileNotFoundError, NotADirectoryError):
        return File(path)
    if stat.S_ISLNK(status.st_mode):
        return File(path, link=to_text(os.readlink(to_bytes(path))))
    if not stat.S_ISREG(status.st_mode):
        raise PolicyError(f"{path} is not a regular file. Move it out of the way.")
    if status.st_size > limits.FILE_BYTES:
        raise PolicyError(
            f"{path} is larger than the limit of {limits.FILE_BYTES} bytes. Check that it is the right file."
        )
    with open(to_bytes(path), "rb") as stream:
        content = _without_volatile_text(path, stream.read())
    return File(path, content, stat.S_IMODE(status.st_mode), status.st_uid, status.st_gid)


def _without_volatile_text(path: str, content: bytes) -> bytes:
    """Drop what another program adds to a file of ours while it works, so that it does not count as an edit."""
    for prefix, pattern in VOLATILE_TEXT.items():
        if path.startswith(prefix):
            # The pattern matches a line that the program changes. Its first group is the part to keep.
            return re.sub(pattern, rb"\1", content)
    return content


class Disk:
    """Reads the file system for one run. Each file is read once, so all parts of the run see the same content."""

    def __init__(self) -> None:
        self._seen: Dict[str, File] = {}

    def file(self, path: str) -> File:
        """Return the file as it was when the run first looked at it."""
        if path not in self._seen:
            self._seen[path] = self._read(path)
        return self._seen[path]

    def has_changed(self) -> bool:
        """Return True if someone has changed a file since the run read it."""
        return any(self._read(path) != seen for path, seen in self._seen.items())

    def head(self, path: str) -> bytes:
        """Return the first bytes of a file that may be large."""
        with open(to_bytes(path), "rb") as stream:
            return stream.read(HEAD_BYTES)

    def whole(self, path: str) -> bytes:
        """Return all that a file in /proc holds at this moment."""
        with open(to_bytes(path), "rb") as stream:
            return stream.read()

    def entries(self, folder: str) -> List[str]:
        """Return the paths of everything in a folder, in byte order. A missing folder is empty."""
        try:
            names = os.listdir(to_bytes(folder))
        except (FileNotFoundError, NotADirectoryError):
            return []
        return [f"{folder}/{to_text(name)}" for name in sorted(names)]

    @cached
    def files_in(self, folder: str) -> List[str]:
        """Return the paths of the regular files in a folder, and of the links to such files."""
        return [path for path in self.entries(folder) if self.is_file(path)]

    def glob(self, pattern: str) -> List[str]:
        """Return the paths that match a shell pattern, up to the limit on items."""
        import glob

        matches = itertools.islice(glob.iglob(to_bytes(pattern)), limits.ITEMS)
        return [to_text(path) for path in matches]

    def status(self, path: str, follow: bool = True) -> Optional[os.stat_result]:
        """Return what `stat` says of a path, or None if the path cannot be reached."""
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
        """Return True for a regular file that someone may execute."""
        status = self.status(path)
        return status is not None and stat.S_ISREG(status.st_mode) and bool(status.st_mode & 0o111)

    def attribute(self, path: str, name: str) -> bytes:
        """Return an extended attribute of a file. It is empty if the file lacks it."""
        try:
            return os.getxattr(to_bytes(path), name)
        except OSError:
            return b""

    @cached
    def real_path(self, path: str) -> str:
        """Return the path with all symbolic links resolved."""
        return to_text(os.path.realpath(to_bytes(path)))

    @cached
    def which(self, name: str) -> Optional[str]:
        """Return the path of a program in the system's own folders, or None. The caller's PATH has no say."""
        for folder in commands.PATH:
            if self.is_program(f"{folder}/{name}"):
                return f"{folder}/{name}"
        return None

    def writable_by_others(self, path: str, links_followed: int = 0) -> str:
        """Say how someone other than root could change what is found at a path. The text is empty if nobody can.

        Every folder above the path counts, and so does the target of every symbolic link on the way.
        """
        folder = os.path.dirname(path)
        if folder != path:
            weakness = self._folder_writable_by_others(folder, links_followed)
            if weakness:
                return weakness
        status = self.status(path, follow=False)
        if status is None:
            return ""
        if stat.S_ISLNK(status.st_mode):
            if links_followed > limits.NESTING:
                return f"{path} is a loop of symbolic links"
            target = os.path.join(self.real_path(folder), self._read(path).link or "")
            return self.writable_by_others(target, links_followed + 1)
        if status.st_uid != 0:
            return f"{path} belongs to user id {status.st_uid}"
        if status.st_mode & stat.S_IWOTH:
            return f"anyone can write to {path}"
        if status.st_mode & stat.S_IWGRP and (status.st_gid != 0 or self.attribute(path, ACL)):
            return f"a group or an ACL entry can write to {path}"
        return ""

    def check_replaceable(self, paths: Sequence[str]) -> None:
        """Raise PolicyError for a path that is on a read-only file system, or is itself a mount point.

        This is asked before anything is written, so check mode reports it too.
        """
        for path in paths:
            folder = os.path.dirname(path)
            while not self.is_folder(folder):
                folder = os.path.dirname(folder)
            if os.statvfs(to_bytes(folder)).f_flag & os.ST_RDONLY:
                raise PolicyError(
                    f"Read-only file system at {path}. Mount it writable, or leave out the key that writes there."
                )
            if os.path.join(self.real_path(folder), os.path.basename(path)) in self._mount_points():
                raise PolicyError(
                    f"{path} is a mount point, so it cannot be replaced in one step. Mount its folder instead."
                )

    @cached
    def _folder_writable_by_others(self, folder: str, links_followed: int) -> str:
        """Like `writable_by_others`, but the answer is remembered, since many paths share their folders."""
        return self.writable_by_others(folder, links_followed)

    @cached
    def _mount_points(self) -> Set[str]:
        """Return the paths at which something is mounted: the fifth column of mountinfo, with spaces unescaped."""
        with open("/proc/self/mountinfo", "rb") as stream:
            return {to_text(row.split()[4].replace(b"\\040", b" ")) for row in stream}

    def _read(self, path: str) -> File:
        return read_file(path)
