"""A file system in memory, with owners, modes and links, as root sees it."""

import errno
import itertools
import os
import stat
from typing import NamedTuple

MOST_LINKS = 40
_inodes = itertools.count(1)


def failure(code, path=None):
    return OSError(code, os.strerror(code), path)


def _names_in(path):
    if "\0" in path:
        raise ValueError("embedded null byte")
    if not path:
        raise failure(errno.ENOENT, path)
    names = [name for name in path.split("/") if name]
    if len(path) > 255 and max(map(len, names)) > 255:
        raise failure(errno.ENAMETOOLONG, path)
    return names


class Entry(NamedTuple):
    """What a snapshot keeps of a path. The content of a symbolic link is its target."""

    mode: int
    uid: int
    gid: int
    content: bytes


class Node:
    def __init__(self, mode, content=b""):
        self.mode = mode
        self.content = content
        self.uid = self.gid = self.links = 0
        self.inode = next(_inodes)
        self.children = {}
        self.attributes = {}
        self.lock_holder = None

    @property
    def is_folder(self):
        return stat.S_ISDIR(self.mode)

    @property
    def is_link(self):
        return stat.S_ISLNK(self.mode)

    def set_mode(self, mode):
        self.mode = stat.S_IFMT(self.mode) | mode

    def set_owner(self, uid, gid):
        if uid != -1:
            self.uid = uid
        if gid != -1:
            self.gid = gid

    def status(self):
        fields = (self.mode, self.inode, 1, self.links, self.uid, self.gid, len(self.content), 0, 0, 0)
        return os.stat_result(fields, {"st_blocks": -(-len(self.content) // 4096) * 8})


class FileSystem:
    def __init__(self):
        self.root = Node(stat.S_IFDIR | 0o755)
        self.read_only = []  # folders
        self.full = []  # folders in which a file can be created, but gets no block for its content
        self.watchers = []  # each is called with the operation and the path before a name changes, and may raise
        self._folders = {}  # those that were looked up since a folder or a link last changed

    def locate(self, path, follow=True):
        """Return the folder that holds the path, the name within it, and the node, which is None if it is missing."""
        path = os.fsdecode(path)
        above, _slash, name = path.rpartition("/")
        if above and name.isprintable() and name not in ("", ".", "..") and len(name) < 256:
            if above not in self._folders:
                self._folders[above] = self._walk_to(path, follow=False)[0]
            folder = self._folders[above]
            node = folder.children.get(name)
            if not (follow and node and node.is_link):
                return folder, name, node
        return self._walk_to(path, follow)

    def _walk_to(self, path, follow):
        waiting = _names_in(path)[::-1]
        folders = [self.root]
        links = 0
        while waiting:
            name = waiting.pop()
            if name == ".." and len(folders) > 1:
                folders.pop()
            if name in (".", ".."):
                continue
            node = folders[-1].children.get(name)
            if node and node.is_link and (waiting or follow):
                links += 1
                if links > MOST_LINKS:
                    raise failure(errno.ELOOP, path)
                if node.content.startswith(b"/"):
                    folders = [self.root]
                waiting += reversed(_names_in(os.fsdecode(node.content)))
            elif not waiting:
                return folders[-1], name, node
            elif node and node.is_folder:
                folders.append(node)
            else:
                raise failure(errno.ENOTDIR if node else errno.ENOENT, path)
        return folders[-1], ".", folders[-1]

    def node(self, path, follow=True):
        node = self.locate(path, follow)[2]
        if node is None:
            raise failure(errno.ENOENT, os.fsdecode(path))
        return node

    def find(self, path, follow=True):
        try:
            return self.locate(path, follow)[2]
        except OSError:
            return None

    def is_read_only(self, path):
        return any((os.fsdecode(path) + "/").startswith(folder + "/") for folder in self.read_only)

    def is_full(self, path):
        return any((os.fsdecode(path) + "/").startswith(folder + "/") for folder in self.full)

    def announce(self, operation, path):
        path = os.fsdecode(path)
        if self.is_read_only(path):
            raise failure(errno.EROFS, path)
        for watcher in list(self.watchers):
            watcher(operation, path)

    def add(self, path, node, follow=False):
        folder, name, present = self.locate(path, follow)
        if present:
            raise failure(errno.EEXIST, os.fsdecode(path))
        self.announce("add", path)
        folder.children[name] = node
        node.links += 1
        return node

    def mkdir(self, path, mode=0o777):
        self.add(path, Node(stat.S_IFDIR | mode & ~0o022))

    def symlink(self, target, path):
        self.add(path, Node(stat.S_IFLNK | 0o777, os.fsencode(target)))

    def link(self, source, path, follow_symlinks=True):
        self.add(path, self.node(source, follow_symlinks))

    def unlink(self, path):
        if self.node(path, follow=False).is_folder:
            raise failure(errno.EISDIR, os.fsdecode(path))
        self.remove_tree(path)

    def rmdir(self, path):
        if self.listdir(path):
            raise failure(errno.ENOTEMPTY, os.fsdecode(path))
        self.remove_tree(path)

    def remove_tree(self, path):
        node = self.node(path, follow=False)
        self.announce("remove", path)
        folder, name, _node = self.locate(path, follow=False)
        del folder.children[name]
        self._forget(node)
        node.links -= 1

    def rename(self, source, target):
        node = self.node(source, follow=False)
        old_folder, old_name, _node = self.locate(source, follow=False)
        folder, name, replaced = self.locate(target, follow=False)
        if replaced and replaced.is_folder and (replaced.children or not node.is_folder):
            raise failure(errno.EISDIR, os.fsdecode(target))
        self.announce("rename", target)
        if replaced is node:
            return
        if replaced:
            replaced.links -= 1
            self._forget(replaced)
        self._forget(node)
        del old_folder.children[old_name]
        folder.children[name] = node

    def _forget(self, node):
        if node.is_folder or node.is_link:
            self._folders.clear()

    def listdir(self, path):
        node = self.node(path)
        if not node.is_folder:
            raise failure(errno.ENOTDIR, os.fsdecode(path))
        if isinstance(path, bytes):
            return [os.fsencode(name) for name in node.children]
        return list(node.children)

    def readlink(self, path):
        node = self.node(path, follow=False)
        if not node.is_link:
            raise failure(errno.EINVAL, os.fsdecode(path))
        return node.content if isinstance(path, bytes) else os.fsdecode(node.content)

    def make_folders(self, path):
        if not self.find(path):
            self.make_folders(os.path.dirname(path))
            self.mkdir(path)

    def walk(self, path=""):
        """Yield the path and the node of everything below a folder."""
        waiting = [(path, self.node(path or "/"))]
        while waiting:
            folder, parent = waiting.pop()
            for name, node in parent.children.items():
                yield f"{folder}/{name}", node
                if node.children:
                    waiting.append((f"{folder}/{name}", node))
