# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Our own lock, and the locks of the other programs that write the same files."""

import contextlib
import errno
import fcntl
import functools
import os
import struct
import time
from typing import Callable, Iterator

from .._base.errors import PolicyError
from .._base.paths import RUN
from .._formats.text import to_bytes
from . import files

QUEUE_SECONDS = 600  # how long to wait for another run of ours
PATIENCE_SECONDS = 60  # how long to wait for another program
RETRY_SECONDS = 0.05
# An "open file description" lock. Unlike lockf's, it survives when this process closes the same file elsewhere.
F_OFD_SETLK = 37
# A `struct flock` that has only its first field set, the type of lock. The zeros after it mean the whole file.
WHOLE_FILE_READ_LOCK = struct.pack("h62x", fcntl.F_RDLCK)


class StillLockedError(PolicyError):
    """A lock did not become free in time."""


@contextlib.contextmanager
def run_lock(seconds: int = QUEUE_SECONDS, is_urgent: bool = False) -> Iterator[None]:
    """Hold the lock that lets only one of our runs work on the host at a time. Wait for it for up to `seconds`.

    An urgent run goes on without it if the lock's file cannot be created, because then no other run can hold it.
    """
    path = RUN + "/lock"
    with contextlib.ExitStack() as stack:
        try:
            files.make_folders(path)
            descriptor = stack.enter_context(_opened(path, os.O_RDONLY | os.O_CREAT))
        except OSError:
            if not is_urgent:
                raise
        else:
            take_lock = functools.partial(_take_flock, descriptor)
            _wait_for(take_lock, seconds, f"Another run has held {path}", "Let it finish, or end it.")
        yield


@contextlib.contextmanager
def visudo_lock(path: str) -> Iterator[None]:
    """Hold a sudoers file's locks, so that nobody can open the file in visudo."""
    with _opened(path, os.O_RDONLY) as descriptor:
        take_lock = functools.partial(_take_visudo_locks, descriptor)
        problem = f"Someone has had {path} open in visudo"
        _wait_for(take_lock, PATIENCE_SECONDS, problem, "Run again once it is closed.")
        yield


@contextlib.contextmanager
def esmith_lock(database: str) -> Iterator[None]:
    """Hold the lock of an e-smith database.

    e-smith deletes its lock file when it releases the lock. A lock on a deleted file keeps nobody out, so in that
    case this starts again with a new file.
    """
    path = database + ".lock"
    files.make_folders(path)
    while True:
        with _opened(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o660) as descriptor:
            take_lock = functools.partial(_take_flock, descriptor)
            _wait_for(take_lock, PATIENCE_SECONDS, f"Another program has held {path}", "Let it finish.")
            was_deleted = os.fstat(descriptor).st_nlink == 0
            if was_deleted:
                continue
            try:
                yield
            finally:
                files.discard(path)
            return


@contextlib.contextmanager
def _opened(path: str, flags: int, mode: int = 0o600) -> Iterator[int]:
    """Open a file and give its descriptor. Closing it at the end releases its locks."""
    descriptor = os.open(to_bytes(path), flags, mode)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _take_visudo_locks(descriptor: int) -> None:
    """Take both kinds of lock: sudo-rs's visudo uses flock, sudo's uses a record lock, and neither sees the other."""
    _take_flock(descriptor)
    _take_record_lock(descriptor)


def _take_flock(descriptor: int) -> None:
    """Take an exclusive flock. Raise BlockingIOError at once if it is held."""
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _take_record_lock(descriptor: int) -> None:
    """Take a read lock on a whole file with fcntl. Raise at once if another process has a write lock."""
    try:
        fcntl.fcntl(descriptor, F_OFD_SETLK, WHOLE_FILE_READ_LOCK)
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        fcntl.lockf(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)  # kernels before 3.15 lack F_OFD_SETLK


def _wait_for(take_lock: Callable[[], None], seconds: int, problem: str, hint: str) -> None:
    """Call `take_lock` until the lock is free. After `seconds`, give up with an error made of the problem and hint."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            take_lock()
        except (BlockingIOError, PermissionError):
            if time.monotonic() > deadline:
                raise StillLockedError(f"{problem} for over {seconds} s. {hint}") from None
            time.sleep(RETRY_SECONDS)
        else:
            return
