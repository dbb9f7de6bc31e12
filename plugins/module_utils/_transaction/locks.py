"""Our own queue, and the locks of the other programs that write the same files."""

import contextlib
import errno
import fcntl
import os
import struct
import time
from typing import Callable, Iterator

from .._base.errors import Refusal
from .._base.paths import RUN
from .._formats.text import to_bytes
from . import files

QUEUE_SECONDS = 600
PATIENCE_SECONDS = 60
# Unlike lockf's, this kind of record lock survives our closing the file elsewhere.
F_OFD_SETLK = 37


@contextlib.contextmanager
def queue() -> Iterator[None]:
    path = RUN + "/lock"
    files.make_folders(path)
    with _opened(path, os.O_RDWR | os.O_CREAT) as descriptor:
        _wait(lambda: _flock(descriptor), QUEUE_SECONDS, f"Another run has held {path}", "Let it finish, or end it.")
        yield


@contextlib.contextmanager
def visudo(path: str) -> Iterator[None]:
    """sudo's visudo takes a record lock on the file, and that of sudo-rs takes flock. Neither sees the other."""
    with _opened(path, os.O_RDONLY) as descriptor:

        def take() -> None:
            _flock(descriptor)
            _record_lock(descriptor)

        _wait(take, PATIENCE_SECONDS, f"Someone has had {path} open in visudo", "Run again once it is closed.")
        yield


@contextlib.contextmanager
def esmith(database: str) -> Iterator[None]:
    """e-smith deletes its lock file on release, so a lock counts only while the name still leads to it."""
    path = database + ".lock"
    files.make_folders(path)
    while True:
        with _opened(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o660) as descriptor:
            _wait(lambda: _flock(descriptor), PATIENCE_SECONDS, f"Another program has held {path}", "Let it finish.")
            if os.fstat(descriptor).st_nlink:
                try:
                    yield
                finally:
                    files.discard(path)
                return


@contextlib.contextmanager
def _opened(path: str, flags: int, mode: int = 0o600) -> Iterator[int]:
    descriptor = os.open(to_bytes(path), flags, mode)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _flock(descriptor: int) -> None:
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _record_lock(descriptor: int) -> None:
    try:
        fcntl.fcntl(descriptor, F_OFD_SETLK, struct.pack("h62x", fcntl.F_RDLCK))
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        fcntl.lockf(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)  # a kernel from before 3.15


def _wait(take: Callable[[], None], seconds: int, problem: str, cure: str) -> None:
    deadline = time.monotonic() + seconds
    while True:
        try:
            take()
        except (BlockingIOError, PermissionError):
            if time.monotonic() > deadline:
                raise Refusal(f"{problem} for over {seconds} s. {cure}") from None
            time.sleep(0.05)
        else:
            return
