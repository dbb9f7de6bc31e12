"""Processes: `subprocess` leads to the simulated programs, and /proc lists what is running."""

import errno
import importlib
import io
import itertools
import json
import os
import select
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
        self.unkillable = set()
        self.hanging = set()  # the base names of programs that never finish
        self._pids = itertools.count(1000)
        self._child_uid = 0
        self._exit_status = 0

    def replacements(self):
        return {
            subprocess: {"run": self.run, "Popen": self.popen},
            select: {"select": lambda readers, *_rest: ([one for one in readers if one.has_answer], [], [])},
            signal: {"alarm": lambda _seconds: 0},
            os: {
                "kill": lambda pid, number: self.end(pid, forcibly=number == signal.SIGKILL),
                "killpg": lambda pid, _number: self.end(pid),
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

    def start(self, argv, uid=0, parent=1, session="", groups=(), owner=None):
        """Add a process to /proc, and return its id. `owner` is the user id of its session, if that is not `uid`."""
        pid = next(self._pids)
        status = f"Name:\t{os.path.basename(argv[0])[:15]}\n"
        status += f"State:\tS (sleeping)\nPid:\t{pid}\nPPid:\t{parent}\nUid:\t{uid}\t{uid}\t{uid}\t{uid}\n"
        self.machine.write(f"/proc/{pid}/status", f"{status}Groups:\t{' '.join(map(str, groups))}\n")
        self.machine.write(f"/proc/{pid}/cmdline", "".join(word + "\0" for word in argv))
        owner = uid if owner is None else owner
        scope = f"/user.slice/user-{owner}.slice/session-{session}.scope" if session else "/system.slice"
        self.machine.write(f"/proc/{pid}/cgroup", f"0::{scope}\n")
        self.machine.write(f"/proc/{pid}/loginuid", "4294967295")
        self.machine.symlink(f"/proc/{pid}/mountinfo", "/proc/mountinfo")
        return pid

    def is_running(self, pid):
        return self.machine.exists(f"/proc/{pid}")

    def end(self, pid, forcibly=True):
        if pid not in self.unkillable and (forcibly or pid not in self.stubborn):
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

    def popen(self, argv, **options):
        if argv[1:4] == ["-I", "-S", "-c"]:
            return LookUpChild(self.machine)
        return Child(self, argv, **options)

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
        self.done = done
        self.pid = processes.start(done.args, processes.uid_of_child(**options))

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self.wait()

    def communicate(self, timeout):
        if os.path.basename(self.done.args[0]) in self.processes.hanging:
            self.processes.machine.clock.sleep(timeout)
            raise subprocess.TimeoutExpired(self.done.args, timeout)
        self.wait()
        return self.done.stdout, self.done.stderr

    def wait(self, timeout=None):
        self.kill()
        return self.returncode

    def kill(self):
        self.processes.end(self.pid)


class LookUpChild:
    """A Python that calls one function of the standard library for each line that it reads. It is its own two pipes."""

    def __init__(self, machine):
        self.machine = machine
        self.stdin = self.stdout = self
        self.has_answer = False
        self._answer = None

    def write(self, line):
        module, function, arguments = json.loads(line)
        try:
            self._answer = list(getattr(importlib.import_module(module), function)(*arguments))
        except KeyError:
            self._answer = None
        is_local = function != "getgrouplist" and self._answer and self._answer[1] == "x"
        self.has_answer = is_local or not self.machine.directory.hangs

    def readline(self):
        return json.dumps(self._answer).encode()

    def flush(self):
        pass

    def kill(self):
        pass
