"""Durable, atomic replacement of single files."""

import contextlib
import os
from typing import List

from .._base.paths import RUN, STATE
from .._base.plan import File
from .._formats.text import to_bytes

PRIVATE_FOLDERS = {RUN: 0o750, STATE: 0o700, "/etc/sudoers.d": 0o750}


def sibling(path: str, tag: str) -> str:
    """A name beside the file that sudo, PAM, polkit and systemd all ignore."""
    return f"{os.path.dirname(path)}/.cockpit-access.{tag}"


def temporary(path: str) -> str:
    """Where `put` writes first, and so what a kill may leave behind."""
    return sibling(path, "new")


def missing_folders(path: str) -> List[str]:
    """The folders above the path that do not exist, outermost first."""
    folder = os.path.dirname(path)
    return [] if os.path.isdir(to_bytes(folder)) else [*missing_folders(folder), folder]


def make_folders(path: str) -> None:
    for folder in missing_folders(path):
        os.makedirs(to_bytes(folder), 0o700, exist_ok=True)
        os.chmod(to_bytes(folder), PRIVATE_FOLDERS.get(folder, 0o755))
        sync_folder(folder)


def create(path: str, file: File, durable: bool = True) -> None:
    """Give the file's content, owner and mode to a new file at another path."""
    make_folders(path)
    discard(path)
    if file.link is not None:
        os.symlink(to_bytes(file.link), to_bytes(path))
        return
    with open(os.open(to_bytes(path), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as stream:
        stream.write(file.content or b"")
        stream.flush()
        os.fchown(stream.fileno(), file.uid, file.gid)
        os.fchmod(stream.fileno(), file.mode)
        if durable:
            os.fsync(stream.fileno())


def move(source: str, target: str) -> None:
    os.rename(to_bytes(source), to_bytes(target))
    sync_folder(target)


def remove(path: str) -> None:
    if discard(path):
        sync_folder(path)


def put(file: File) -> None:
    if not file.exists:
        remove(file.path)
        return
    try:
        create(temporary(file.path), file)
        move(temporary(file.path), file.path)
    finally:
        discard(temporary(file.path))


def discard(path: str) -> bool:
    # On a read-only disk, unlink fails even for a name that is not there.
    if not os.path.lexists(to_bytes(path)):
        return False
    os.unlink(to_bytes(path))
    return True


def prune(folder: str) -> None:
    with contextlib.suppress(OSError):
        os.rmdir(to_bytes(folder))


def sync_folder(path: str) -> None:
    descriptor = os.open(to_bytes(os.path.dirname(path)), os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
