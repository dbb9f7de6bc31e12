"""A host that exists only in memory, for testing plans."""

import fnmatch
import grp
import os
import pwd
import stat

import pytest

from plugins.module_utils._base.errors import Refusal
from plugins.module_utils._base.plan import File
from plugins.module_utils._host.commands import Output
from plugins.module_utils._host.machine import Host
from plugins.module_utils._policy import planners
from plugins.module_utils._run.change import Change

PROGRAMS = ("/usr/bin/sudo", "/usr/sbin/visudo", "/usr/libexec/cockpit-ws")
STOCK = {"/etc/sudoers": "@includedir /etc/sudoers.d\n", "/etc/passwd": "root:x:0:0::/root:/bin/sh\n"}


class ImaginedHost(Host):
    def __init__(self, files=(), sudo="Sudo version 1.9.16p2", cockpit=337):
        super().__init__()
        self.disk = {path: File(path, b"", 0o755) for path in PROGRAMS}
        self.attributes = {}
        self.answers = {"/usr/bin/sudo": sudo, "/usr/libexec/cockpit-ws": f"Version: {cockpit}"}
        for path, content in {**STOCK, **dict(files)}.items():
            self.disk[path] = content if isinstance(content, File) else File(path, _as_bytes(content))

    def apply(self, **policy):
        """Plan the policy, write it to the imagined disk, and return the change."""
        super().__init__()
        change = Change(self, planners.of_policy(policy))
        change.written = change.steps()
        change.warnings = " ".join(warning for plan in change.plans for warning in plan.warnings)
        self.disk.update((step.after.path, step.after) for step in change.written)
        self.disk = {path: file for path, file in self.disk.items() if file.exists}
        super().__init__()
        return change

    def refusal(self, **policy):
        with pytest.raises(Refusal) as caught:
            self.apply(**policy)
        return str(caught.value)

    def stored(self, path):
        return self.disk[path].content.decode(errors="surrogateescape")

    def _read(self, path):
        return self.disk.get(path, File(path))

    def entries(self, folder):
        below = (path[len(folder) + 1 :] for path in self.disk if path.startswith(folder + "/"))
        return sorted({f"{folder}/{rest.partition('/')[0]}" for rest in below})

    def status(self, path, follow=True):
        if path in self.disk:
            file = self.disk[path]
            return os.stat_result((stat.S_IFREG | file.mode, 0, 0, 1, file.uid, file.gid, 0, 0, 0, 0))
        return os.stat_result((stat.S_IFDIR | 0o755, *[0] * 9)) if self.entries(path.rstrip("/")) else None

    def glob(self, pattern):
        return fnmatch.filter(self.disk, pattern)

    def real_path(self, path):
        return path

    def run(self, argv, terminal=False):
        return Output(0, self.answers[argv[0]], "") if argv[0] in self.answers else Output(127, "", "")

    def lines(self, argv):
        assert argv[0] == "tac"
        return reversed(self.stored(argv[1]).splitlines())

    def user(self, name):
        row = self._row("/etc/passwd", name)
        return row and pwd.struct_passwd([*row[:2], int(row[2]), int(row[3]), *row[4:]])

    def group(self, name):
        row = self._row("/etc/group", name)
        return row and grp.struct_group([*row[:2], int(row[2]), list(filter(None, row[3].split(",")))])

    def group_ids(self, account):
        rows = (row.split(":") for row in self.text("/etc/group").splitlines())
        return [account.pw_gid, *(int(row[2]) for row in rows if account.pw_name in row[3].split(","))]

    def head(self, path):
        return self.disk[path].content

    def attribute(self, path, name):
        return self.attributes.get(path, b"")

    def pam_answer(self, *_question):
        return None

    def _row(self, path, name):
        rows = (row.split(":") for row in self.text(path).splitlines())
        return next((row for row in rows if name in (row[0], "#" + row[2])), None)


def _as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()


# The ways in which editors and people change a file without meaning anything by it.
HABITS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "trailing blanks": lambda text: text.replace("\n", " \t\n").encode(),
    "no final newline": lambda text: text.rstrip("\n").encode(),
}
habits = pytest.mark.parametrize("save", HABITS.values(), ids=HABITS)
