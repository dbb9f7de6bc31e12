"""Stop simulated code from reaching the real machine, even when the tests run as root.

The simulation replaces the functions that the collection is known to call. This is the net below it: Python reports
each real operation to an audit hook before it happens, and the hook refuses it. Only Python's own code may be read.
"""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

FORBIDDEN_EVENTS = frozenset(
    {
        *("os.chmod", "os.chown", "os.link", "os.mkdir", "os.remove", "os.rename", "os.rmdir", "os.symlink"),
        *("os.truncate", "os.utime", "os.getxattr", "os.setxattr", "os.removexattr", "os.chdir"),
        *("os.exec", "os.fork", "os.forkpty", "os.posix_spawn", "os.spawn", "os.system", "subprocess.Popen"),
        *("os.kill", "os.killpg", "ctypes.dlopen", "syslog.syslog"),
        *("socket.bind", "socket.connect", "socket.sendto", "socket.sendmsg", "socket.sethostname"),
        *("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"),
    }
)
# Python raises no audit event for these.
UNAUDITED = ("chroot", "mkfifo", "mknod", "seteuid", "setegid", "setreuid", "setregid", "setresuid", "setresgid")
WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND

# Where Python may import from. `collection.py` adds the releases that it unpacks.
code_folders = [str(Path(__file__).parents[3]), *filter(None, sys.path)]
_escapes = None  # a list while the guard is on


class Escape(BaseException):
    """Simulated code tried to use the real machine. It is no Exception, so that ordinary handlers let it pass."""


def is_python_source(path):
    return isinstance(path, str) and path.endswith((".py", ".pyc")) and _is_in_code_folder(path)


def replacements():
    def forbidden(name):
        return lambda *arguments, **_options: _refuse(name, arguments)

    found = {os: {name: forbidden(name) for name in UNAUDITED}}
    if hasattr(subprocess, "_fork_exec"):
        found[subprocess] = {"_fork_exec": forbidden("fork_exec")}
    return found


@contextlib.contextmanager
def watching():
    """Refuse real operations, and fail at the end even if the code swallowed the refusal."""
    global _escapes
    _escapes = escapes = []
    try:
        yield
    finally:
        _escapes = None
    if escapes:
        raise Escape(escapes[0])


def _is_in_code_folder(path):
    path = os.path.normpath(path) + "/"
    return any(path.startswith(folder + "/") for folder in code_folders)


def _refuse(event, arguments):
    _escapes.append(f"{event}{arguments!r} would have reached the real machine")
    raise Escape(_escapes[-1])


def _audit(event, arguments):
    if _escapes is None:
        return
    if event == "open":
        path, _mode, flags = arguments
        if flags & WRITING or not is_python_source(path):
            _refuse(event, arguments)
    elif event in ("os.listdir", "os.scandir"):
        if not isinstance(arguments[0], str) or not _is_in_code_folder(arguments[0]):
            _refuse(event, arguments)
    elif event in FORBIDDEN_EVENTS:
        _refuse(event, arguments)


sys.addaudithook(_audit)
