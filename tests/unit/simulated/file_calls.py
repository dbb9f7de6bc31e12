"""The standard library's functions for files, on the file system in memory."""

import builtins
import contextlib
import errno
import fcntl
import io
import itertools
import os
import shutil
import stat
import tempfile
from types import SimpleNamespace

from . import guard
from .filesystem import Node, failure

FIRST_DESCRIPTOR = 10_000_000  # above any real one
REAL_OPEN, REAL_STAT = open, os.stat
OPEN_FLAGS = {
    "r": os.O_RDONLY,
    "w": os.O_WRONLY | os.O_CREAT | os.O_TRUNC,
    "x": os.O_WRONLY | os.O_CREAT | os.O_EXCL,
    "a": os.O_WRONLY | os.O_CREAT | os.O_APPEND,
}


class Stream(io.BytesIO):
    """An open file. What is written reaches the node at once."""

    def __init__(self, calls, descriptor, name):
        self.calls, self.descriptor, self.name = calls, descriptor, name
        self.node = calls.descriptors[descriptor]
        super().__init__(self.node.content)

    def write(self, data):
        if data and not self.node.content and self.calls.fs.is_full(self.calls.paths[self.descriptor]):
            raise failure(errno.ENOSPC)
        count = super().write(data)
        self.node.content = self.getvalue()
        return count

    def truncate(self, size):
        super().truncate(size)
        self.node.content = self.getvalue()

    def fileno(self):
        return self.descriptor

    def close(self):
        if self.descriptor in self.calls.descriptors:
            self.calls.close(self.descriptor)
        super().close()


class FileCalls:
    def __init__(self, fs):
        self.fs = fs
        self.descriptors = {}
        self.paths = {}  # by descriptor
        self._numbers = itertools.count(FIRST_DESCRIPTOR)

    def replacements(self):
        fs = self.fs
        of_os = {
            "open": self.open_descriptor,
            "close": self.close,
            "stat": self.stat,
            "lstat": lambda path: self.stat(path, follow_symlinks=False),
            "fstat": lambda descriptor: self.descriptors[descriptor].status(),
            "fsync": lambda _descriptor: None,
            "dup2": lambda _descriptor, target: target,
            "openpty": self.open_terminal,
            "access": lambda path, _mode: fs.find(path) is not None,
            "chmod": lambda path, mode: fs.node(path).set_mode(mode),
            "chown": lambda path, uid, gid: fs.node(path).set_owner(uid, gid),
            "fchmod": lambda descriptor, mode: self.descriptors[descriptor].set_mode(mode),
            "fchown": lambda descriptor, uid, gid: self.descriptors[descriptor].set_owner(uid, gid),
            "getxattr": self.getxattr,
            "statvfs": self.statvfs,
            "scandir": self.scandir,
            "remove": fs.unlink,
            "replace": fs.rename,
        }
        for name in ("mkdir", "rmdir", "symlink", "link", "unlink", "rename", "listdir", "readlink"):
            of_os[name] = getattr(fs, name)
        return {
            os: of_os,
            builtins: {"open": self.open},
            io: {"open": self.open},
            fcntl: {"flock": self.flock, "fcntl": _do_nothing, "lockf": _do_nothing, "ioctl": _do_nothing},
            shutil: {"rmtree": self.rmtree},
            tempfile: {"NamedTemporaryFile": self.temporary_file, "TemporaryDirectory": self.temporary_folder},
        }

    def stat(self, path, follow_symlinks=True):
        if guard.is_python_source(path) and not self.fs.find(path):
            return REAL_STAT(path)
        return self.fs.node(path, follow_symlinks).status()

    def statvfs(self, path):
        self.fs.node(path)
        flags = os.ST_RDONLY if self.fs.is_read_only(path) else 0
        return SimpleNamespace(f_flag=flags, f_bfree=0 if self.fs.is_full(path) else 10**6, f_frsize=4096)

    def open_descriptor(self, path, flags, mode=0o777):
        node = self.fs.locate(path, follow=not flags & os.O_NOFOLLOW)[2]
        if flags & os.O_CREAT and (node is None or flags & os.O_EXCL):
            node = self.fs.add(path, Node(stat.S_IFREG | mode & ~0o022), follow=not flags & os.O_EXCL)
        if node is None:
            raise failure(errno.ENOENT, os.fsdecode(path))
        if node.is_link:
            raise failure(errno.ELOOP, os.fsdecode(path))
        if flags & os.O_TRUNC:
            self.fs.announce("truncate", path)
            node.content = b""
        descriptor = self._descriptor_for(node)
        self.paths[descriptor] = path
        return descriptor

    def open(self, file, mode="r", buffering=-1, encoding=None, errors=None, newline=None):
        if mode in ("r", "rb") and guard.is_python_source(file) and not self.fs.find(file):
            return REAL_OPEN(file, mode, buffering, encoding, errors, newline)
        descriptor = file
        if not isinstance(file, int):
            descriptor = self.open_descriptor(file, OPEN_FLAGS[mode[0]], 0o666)
        if self.descriptors[descriptor].is_folder:
            self.close(descriptor)
            raise failure(errno.EISDIR, file)
        stream = Stream(self, descriptor, file)
        if "a" in mode:
            stream.seek(0, os.SEEK_END)
        if "b" in mode:
            return stream
        return io.TextIOWrapper(stream, encoding or "utf-8", errors, newline, write_through=True)

    def close(self, descriptor):
        node = self.descriptors.pop(descriptor)
        if node.lock_holder == descriptor:
            node.lock_holder = None

    def open_terminal(self):
        terminal = Node(stat.S_IFCHR | 0o620)
        return self._descriptor_for(terminal), self._descriptor_for(terminal)

    def is_terminal(self, descriptor):
        return descriptor in self.descriptors and stat.S_ISCHR(self.descriptors[descriptor].mode)

    def flock(self, descriptor, _operation):
        node = self.descriptors[descriptor]
        if node.lock_holder not in (None, descriptor):
            raise failure(errno.EAGAIN)
        node.lock_holder = descriptor

    def getxattr(self, path, name):
        attributes = self.fs.node(path).attributes
        if name not in attributes:
            raise failure(errno.ENODATA, path)
        return attributes[name]

    def scandir(self, folder):
        def entry(name):
            path = os.path.join(folder, name)
            return SimpleNamespace(name=name, path=path, is_dir=lambda **_options: os.path.isdir(path))

        return contextlib.nullcontext([entry(name) for name in self.fs.listdir(folder)])

    def rmtree(self, path, ignore_errors=False, **_handlers):
        if self.fs.find(path) or not ignore_errors:
            self.fs.remove_tree(path)

    @contextlib.contextmanager
    def temporary_file(self, mode="w+b", dir="/tmp", **_options):
        path = f"{dir}/tmp{next(self._numbers)}"
        try:
            with self.open(path, mode) as stream:
                yield stream
        finally:
            self.fs.unlink(path)

    @contextlib.contextmanager
    def temporary_folder(self, dir="/tmp", **_options):
        path = f"{dir}/tmp{next(self._numbers)}"
        self.fs.mkdir(path, 0o700)
        try:
            yield path
        finally:
            self.fs.remove_tree(path)

    def _descriptor_for(self, node):
        descriptor = next(self._numbers)
        self.descriptors[descriptor] = node
        return descriptor


def _do_nothing(*_arguments):
    return 0
