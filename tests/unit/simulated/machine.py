"""A simulated host, on which the collection's modules run in-process with no container and no root.

The simulation replaces the standard library's view of the system. It knows nothing of the collection's own code.
"""

import contextlib
import os
import random
import stat
import sys
import syslog

from . import collection, flavours, guard, pam
from .accounts import Accounts, Directory
from .clock import Clock
from .file_calls import FileCalls
from .filesystem import Entry, FileSystem, Node
from .libpam import LibPam
from .network import Network
from .processes import Call, Processes
from .systemd import Logind, Systemd

STATE = "/var/lib/cockpit-access"
# What a run may write even when it is refused or changes nothing.
BOOKKEEPING = ("/proc", "/run", "/tmp", f"{STATE}/journal", f"{STATE}/upkeep.pyz", f"{STATE}/revert.pyz")
FORETOLD = ("changed", "files", "diff", "gained", "lost", "effects", "restart")


class Machine:
    def __init__(self, flavour="trixie", code=collection.TODAY):
        self.flavour = flavours.FLAVOURS[flavour]
        self.code = code  # the copy of the collection that runs; a test may replace it between runs
        self.uid = 0  # who runs the modules
        self.environment = {"SUDO_USER": "deploy"}
        self.programs = {}  # by base name: handler(machine, call) returns (status, stdout, stderr)
        self.packaged = {}  # by path: the package that ships the file
        self.calls = []  # the arguments of every program that ran
        self.syslog = []
        self.fs = FileSystem()
        self.file_calls = FileCalls(self.fs)
        self.clock = Clock()
        self.accounts = Accounts(self)
        self.directory = Directory(self)
        self.processes = Processes(self)
        self.network = Network(self)
        self.systemd = Systemd(self)
        self.logind = Logind(self)
        self._random = random.Random(0)
        self._is_running = False
        flavours.provision(self)

    @contextlib.contextmanager
    def running(self):
        """Within this block, `open`, `os`, `pwd`, `time`, `subprocess` and the like lead to this machine."""
        if self._is_running:
            yield
            return
        self.processes.own_pid = self.processes.start(["python3"])
        self.symlink("/proc/self", str(self.processes.own_pid))
        originals = []
        self._is_running = True
        try:
            with guard.watching():
                for module, name, replacement in self._replacements():
                    originals.append((module, name, getattr(module, name)))
                    setattr(module, name, replacement)
                yield
        finally:
            for module, name, original in reversed(originals):
                setattr(module, name, original)
            self._is_running = False
            self.processes.end(self.processes.own_pid)

    def _replacements(self):
        parts = (guard, self.file_calls, self.clock, self.accounts, self.processes, self.network, LibPam(self))
        own = {
            os: {
                "environ": dict(self.environment),
                "urandom": self._random.randbytes,
                "getcwd": lambda: "/",
                "uname": lambda: os.uname_result(("Linux", "web1", "6.1", "1", "x86_64")),
            },
            sys: {"executable": "/usr/bin/python3", "dont_write_bytecode": True},
            syslog: {"openlog": lambda *_options: None, "syslog": lambda *words: self.syslog.append(words[-1])},
        }
        for replacements in [own, *(part.replacements() for part in parts)]:
            for module, by_name in replacements.items():
                for name, replacement in by_name.items():
                    yield module, name, replacement

    # Modules

    def attempt(self, module="policy", /, check=False, **arguments):
        """Run a module, and return its result, whether or not it failed."""
        arguments = {"_ansible_check_mode": check, "_ansible_diff": True, **arguments}
        if arguments.get("tasks_page"):
            arguments.setdefault("_tasks_page_files", self.code.page_files)
        main = self.code.main_of(module)
        with self.running():
            return collection.call_module(main, arguments)

    def module(self, module, /, **arguments):
        result = self.attempt(module, **arguments)
        assert not result.get("failed"), result["msg"]
        return result

    def policy(self, **arguments):
        return self.module("policy", **arguments)

    def converge(self, module="policy", /, **arguments):
        """Apply, and see that check mode foretold the change and that a second run makes none."""
        before = self.snapshot()
        foretold = self.module(module, check=True, **arguments)
        assert self.changed_since(before) == []
        result = self.module(module, **arguments)
        assert result["changed"]
        for key in FORETOLD:
            assert foretold[key] == result[key], (key, foretold[key], result[key])
        assert not self.module(module, **arguments)["changed"]
        return result

    def refusal(self, module="policy", /, **arguments):
        """Return the message of a run that fails and leaves the machine as it was."""
        before = self.snapshot()
        result = self.attempt(module, **arguments)
        assert result.get("failed"), result
        assert self.changed_since(before) == []
        return result["msg"]

    # Logins

    def admits(self, user, service="cockpit", **circumstances):
        """Return whether PAM lets the user in. The circumstances are those of `pam.Attempt`."""
        attempt = pam.Attempt(self, user, **circumstances)
        return attempt.passes(service, "auth") and attempt.passes(service, "account")

    def admitted(self, **circumstances):
        """Return which of root and the machine's usual users can log in to Cockpit."""
        return {user for user in ("root", *flavours.USERS) if self.admits(user, **circumstances)}

    # Programs and time

    def add_program(self, path, handler, mode=0o755):
        self.write(path, flavours.BINARY, mode)
        self.programs[os.path.basename(path)] = handler

    def execute(self, argv, uid=0, has_terminal=False):
        """Run a simulated program, and return its status, stdout and stderr."""
        argv = list(argv)
        if not self.processes.which(argv[0]):
            return 127, "", f"{argv[0]}: not found\n"
        self.calls.append(argv)
        with self.running():
            return self.programs[os.path.basename(argv[0])](self, Call(argv, uid, has_terminal))

    def fail(self, *words, times=None, message="simulated failure"):
        """Make the commands fail that start with these words: always, or only that many times."""
        working = self.programs[words[0]]
        failures = []

        def failing(machine, call):
            if call.argv[1 : len(words)] != list(words[1:]) or len(failures) == times:
                return working(machine, call)
            failures.append(call)
            return 1, "", message + "\n"

        self.programs[words[0]] = failing

    def advance(self, seconds):
        """Let time pass, with timers firing. To move the clock alone, use `clock.sleep`."""
        self.systemd.advance(seconds)

    def reboot(self, seconds_off=0):
        for path in [*self.listing("/run"), *self.listing("/proc")]:
            if path not in ("/run/systemd", "/proc/mountinfo"):
                self.remove(path)
        self.clock.sleep(seconds_off)
        self.systemd.boot()
        self.advance(0)

    # Files and accounts

    def snapshot(self, ignoring=BOOKKEEPING):
        """Return the mode, owner and content of every path."""
        return {
            path: Entry(node.mode, node.uid, node.gid, node.content)
            for path, node in self.fs.walk()
            if not path.startswith(ignoring) and path != STATE
        }

    def changed_since(self, snapshot):
        return sorted({path for path, _entry in snapshot.items() ^ self.snapshot().items()})

    def exists(self, path):
        return self.fs.find(path, follow=False) is not None

    def read(self, path):
        """Return the file's text, which is empty if the file is missing."""
        node = self.fs.find(path)
        return node.content.decode("utf-8", "surrogateescape") if node else ""

    def lines(self, path):
        """Return the lines that are neither blank nor a comment, each with single blanks between its words."""
        rows = (" ".join(row.split()) for row in self.read(path).split("\n"))
        return [row for row in rows if row and (not row.startswith("#") or row[1:2].isdigit())]

    def listing(self, folder):
        node = self.fs.find(folder)
        return [f"{folder}/{name}" for name in sorted(node.children)] if node else []

    def permissions(self, path):
        node = self.fs.node(path)
        return stat.S_IMODE(node.mode), node.uid, node.gid

    def write(self, path, content, mode=None, uid=-1, gid=-1):
        self.fs.make_folders(os.path.dirname(path))
        node = self.fs.find(path) or self.fs.add(path, Node(stat.S_IFREG | 0o644))
        node.content = content if isinstance(content, bytes) else content.encode("utf-8", "surrogateescape")
        node.set_owner(uid, gid)
        if mode is not None:
            node.set_mode(mode)

    def append(self, path, text):
        self.write(path, self.read(path) + text)

    def chmod(self, path, mode):
        self.fs.node(path).set_mode(mode)

    def chown(self, path, uid, gid=-1):
        self.fs.node(path).set_owner(uid, gid)

    def symlink(self, path, target):
        self.remove(path)
        self.fs.make_folders(os.path.dirname(path))
        self.fs.symlink(target, path)

    def remove(self, path):
        if self.exists(path):
            self.fs.remove_tree(path)

    def by_hand(self, text, name="70_by_hand"):
        self.write(f"/etc/sudoers.d/{name}", text + "\n", 0o440)

    def add_user(self, name, uid, shell="/bin/bash"):
        self.append("/etc/passwd", f"{name}:x:{uid}:{uid}::/home/{name}:{shell}\n")
        self.append("/etc/shadow", f"{name}:$6$hash:20000:0:99999:7:::\n")
        self.add_group(name, uid)
        self.fs.make_folders(f"/home/{name}")
        self.chown(f"/home/{name}", uid, uid)

    def add_group(self, name, gid, members=()):
        self.append("/etc/group", f"{name}:x:{gid}:{','.join(members)}\n")
