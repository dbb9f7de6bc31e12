# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Durable, atomic replacement of single files."""

import contextlib
import errno
import os
import stat
import zlib
from typing import Callable, List

from .._base.paths import RUN, STATE
from .._base.plan import File
from .._formats.text import to_bytes

# Takes the path of a new file and the path that it will replace, and gives the file that path's SELinux label.
Relabel = Callable[[str, str], None]

BLOCK_BYTES = 512  # the unit of st_blocks
FOLDER_MODE = 0o755
PRIVATE_FOLDER_MODES = {RUN: 0o750, STATE: 0o700, "/etc/sudoers.d": 0o750}


def hidden_sibling(path: str, suffix: str) -> str:
    """Return a path in the same folder, with a name that sudo, PAM, polkit and systemd all ignore."""
    return f"{os.path.dirname(path)}/.cockpit-access.{suffix}"


def temporary_path(path: str) -> str:
    """Return the path at which `put` writes a file first. A run that is killed may leave that file behind.

    It differs from file to file, because a run that takes access away may write while another run does.
    """
    return hidden_sibling(path, f"{zlib.crc32(to_bytes(path)):08x}.new")


def missing_folders(path: str) -> List[str]:
    """Return the folders above a path that do not exist, outermost first."""
    folder = os.path.dirname(path)
    if os.path.isdir(to_bytes(folder)):
        return []
    return [*missing_folders(folder), folder]


def make_folders(path: str) -> None:
    """Create the missing folders above a path, with modes that do not depend on the umask."""
    for folder in missing_folders(path):
        os.makedirs(to_bytes(folder), 0o700, exist_ok=True)
        os.chmod(to_bytes(folder), PRIVATE_FOLDER_MODES.get(folder, FOLDER_MODE))
        _sync_parent(folder)


def create(path: str, file: File, durable: bool = True) -> None:
    """Create a copy of `file` at `path`, with its content, owner and mode. This is not atomic: see `put`.

    If `durable` is set, wait until the content is on the disk.
    """
    make_folders(path)
    discard(path)
    if file.link is not None:
        os.symlink(to_bytes(file.link), to_bytes(path))
        return
    descriptor = os.open(to_bytes(path), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    with open(descriptor, "wb") as stream:
        stream.write(file.content or b"")
        stream.flush()
        os.fchown(stream.fileno(), file.uid, file.gid)
        os.fchmod(stream.fileno(), file.mode)
        if durable:
            os.fsync(stream.fileno())


def hard_link(existing_path: str, new_path: str) -> None:
    """Give a file a second name. A symbolic link is not followed."""
    os.link(to_bytes(existing_path), to_bytes(new_path), follow_symlinks=False)


def move(source: str, target: str) -> None:
    """Rename a file over the target, and wait until that is on the disk."""
    os.rename(to_bytes(source), to_bytes(target))
    _sync_parent(target)


def remove(path: str) -> None:
    """Delete a file if it exists, and wait until that is on the disk."""
    if discard(path):
        _sync_parent(path)


def keep_label(_new_path: str, _final_path: str) -> None:
    """Leave a new file with the SELinux label that its folder gives it."""


def put(file: File, relabel: Relabel = keep_label) -> None:
    """Bring a path into the given state in one atomic step: replace the file, or remove it."""
    if not file.exists:
        remove(file.path)
        return
    temporary = temporary_path(file.path)
    try:
        create(temporary, file)
        relabel(temporary, file.path)
        move(temporary, file.path)
    finally:
        discard(temporary)


def put_even_if_full(file: File, relabel: Relabel = keep_label) -> None:
    """Like `put`, but on a full disk overwrite the present file, if the new content fits into the space that it has."""
    try:
        put(file, relabel)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT) and _can_overwrite(file):
            _overwrite(file)
        else:
            raise OSError(error.errno, error.strerror, file.path) from None  # name the real path, not the temporary one


def _can_overwrite(file: File) -> bool:
    """Return True if the path has a regular file whose blocks can hold the new content."""
    if file.content is None or not os.path.lexists(to_bytes(file.path)):
        return False
    status = os.lstat(to_bytes(file.path))
    fits = len(file.content) <= status.st_blocks * BLOCK_BYTES
    return stat.S_ISREG(status.st_mode) and fits


def _overwrite(file: File) -> None:
    """Write a file's content in place. Empty lines cover the rest of a longer old text until it is cut off."""
    content = file.content or b""
    with open(to_bytes(file.path), "r+b") as stream:
        stream.write(content.ljust(os.fstat(stream.fileno()).st_size, b"\n"))
        stream.flush()
        stream.truncate(len(content))
        os.fsync(stream.fileno())


def discard(path: str) -> bool:
    """Delete a file without waiting for the disk. Return True if the file existed."""
    # Look first, because on a read-only disk unlink fails even for a name that is not there.
    if not os.path.lexists(to_bytes(path)):
        return False
    os.unlink(to_bytes(path))
    return True


def remove_folder_if_empty(folder: str) -> None:
    with contextlib.suppress(OSError):
        os.rmdir(to_bytes(folder))


def _sync_parent(path: str) -> None:
    """Flush the folder that holds a path, so that a new or removed name survives a power failure."""
    descriptor = os.open(to_bytes(os.path.dirname(path)), os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
