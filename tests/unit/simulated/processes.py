"""Processes: `subprocess` leads to the simulated programs, and /proc lists what is running."""

import errno
import io
import itertools
import os
import signal
import subprocess
from typing import NamedTuple

from .filesystem import failure

PATH = ("/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin")


class Call(NamedTuple):
    """What a simulated program is started with."""

    argv: list
    uid: int = 0
    has_terminal: bool = False


class Processes:
    def __init__(self, machine):
        self.machine = machine
        self.own_pid = 1
        self.stubborn = set()  # the ids of those that ignore SIGTERM
        self._pids = itertools.count(1000)
        self._child_uid = 0
        self._exit_status = 0

    def replacements(self):
        return {
            subprocess: {"run": self.run, "Popen": lambda argv, **options: Child(self, argv, **options)},
            signal: {"alarm": lambda _seconds: 0},
            os: {
                "getpid": lambda: self.own_pid,
                "getuid": lambda: self.machine.uid,
                "geteuid": lambda: self.machine.uid,
                "setuid": lambda uid: setattr(self, "_child_uid", uid),
                "setgid": lambda _gid: None,
                "setgroups": lambda _groups: None,
                # One process plays both parts of a fork: it is the child until it exits, and then the parent.
                "fork": lambda: 0,
                "_exit": lambda status: setattr(self, "_exit_status", status),
                "waitpid": lambda pid, _options: (pid, self._exit_status << 8),
            },
        }

    def start(self, argv, uid=0, parent=1, session="", groups=()):
        """Add a process to /proc, and return its id."""
        pid = next(self._pids)
        status = f"State:\tS (sleeping)\nPid:\t{pid}\nPPid:\t{parent}\nUid:\t{uid}\t{uid}\t{uid}\t{uid}\n"
        self.machine.write(f"/proc/{pid}/status", f"{status}Groups:\t{' '.join(map(str, groups))}\n")
        self.machine.write(f"/proc/{pid}/cmdline", "".join(word + "\0" for word in argv))
        scope = f"/user.slice/user-{uid}.slice/session-{session}.scope" if session else "/system.slice"
        self.machine.write(f"/proc/{pid}/cgroup", f"0::{scope}\n")
        self.machine.write(f"/proc/{pid}/loginuid", "4294967295")
        self.machine.symlink(f"/proc/{pid}/mountinfo", "/proc/mountinfo")
        return pid

    def is_running(self, pid):
        return self.machine.exists(f"/proc/{pid}")

    def end(self, pid, forcibly=True):
        if forcibly or pid not in self.stubborn:
            self.machine.remove(f"/proc/{pid}")

    def which(self, name):
        candidates = [name] if "/" in name else [f"{folder}/{name}" for folder in PATH]
        for path in candidates:
            node = self.machine.fs.find(path)
            if node and not node.is_folder and node.mode & 0o111:
                return path
        return None

    def uid_of_child(self, user=None, preexec_fn=None, **_options):
        self._child_uid = user or self.machine.uid
        if preexec_fn:
            preexec_fn()
        return self._child_uid

    def run(self, argv, stdin=None, **options):
        argv = [os.fsdecode(word) for word in argv]
        if not self.which(argv[0]):
            raise failure(errno.ENOENT, argv[0])
        has_terminal = self.machine.file_calls.is_terminal(stdin)
        status, stdout, stderr = self.machine.execute(argv, self.uid_of_child(**options), has_terminal)
        return subprocess.CompletedProcess(argv, status, os.fsencode(stdout), os.fsencode(stderr))


class Child:
    """What `subprocess.Popen` returns. The program has already run, but stays in /proc until it is waited for."""

    def __init__(self, processes, argv, **options):
        done = processes.run(argv, **options)
        self.processes = processes
        self.returncode = done.returncode
        self.stdout = io.BytesIO(done.stdout)
        self.pid = processes.start(done.args, processes.uid_of_child(**options))

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self.wait()

    def wait(self, timeout=None):
        self.kill()
        return self.returncode

    def kill(self):
        self.processes.end(self.pid)
