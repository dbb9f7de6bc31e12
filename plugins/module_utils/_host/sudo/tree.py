"""The sudoers files that sudo reads, in its order, and those that it skips."""

import os
import stat
from typing import Dict, Iterator, List, Optional, Sequence, Set, Tuple

from ..._base import limits
from ..._base.errors import Refusal
from ..._formats import sudoers_reader as reader
from ..machine import Host
from . import program

DROPINS = "/etc/sudoers.d"
MODE = 0o440


def is_dropin(path: str) -> bool:
    return path.startswith(DROPINS + "/")


class Tree:
    def __init__(self, host: Host, main_file: str = "") -> None:
        self.host = host
        self.main_file = main_file or (program.installed(host).main_file if host.which("sudo") else "")
        self.files: Dict[str, Sequence[reader.Statement]] = {}
        self.folders: List[str] = []
        self.skipped: Dict[str, str] = {}  # path: the reason, and the cure
        self._in_order: List[Tuple[str, reader.Statement]] = []
        self._read(self.main_file, 0)

    @staticmethod
    def of(host: Host) -> "Tree":
        return host.derived(Tree)

    def statements(self, *kinds: str) -> Iterator[Tuple[str, reader.Statement]]:
        """In the order in which sudo reads them."""
        return (pair for pair in self._in_order if not kinds or pair[1].kind in kinds)

    def aliases(self) -> Dict[reader.Alias, Tuple[str, reader.Statement]]:
        """Of two definitions, sudo keeps the first."""
        found = list(self.statements("User", "Runas", "Host", "Cmnd"))
        return {(statement.kind, statement.name): (path, statement) for path, statement in reversed(found)}

    def mentions(self, *settings: str) -> bool:
        """A quick test, before the work of finding out for whom a setting is on."""
        return any(name in statement.name for _path, statement in self.statements("Defaults") for name in settings)

    def included_path(self, path: str, statement: reader.Statement) -> str:
        name = statement.name.replace("%h", self.host.node_name().partition(".")[0])
        return os.path.normpath(os.path.join(os.path.dirname(path), name))

    def why_unread(self, path: str) -> Optional[str]:
        if "files" not in program.sources(self.host, program.dialect(self.host)):
            return "/etc/nsswitch.conf leaves 'files' out of its sudoers line. Add it there."
        if path in self.files:
            return None
        for culprit in (path, os.path.dirname(path), self.main_file):
            if culprit in self.skipped:
                return f"{culprit} {self.skipped[culprit]}"
        return f"{self.main_file} does not include it. Add the line '#includedir {DROPINS}' there, with visudo."

    def _read(self, path: str, depth: int) -> None:
        if depth > limits.NESTING:
            raise Refusal(f"{path}: sudoers includes nest more than {limits.NESTING} deep. Flatten them.")
        file = self.host.followed(path)
        if path in self.files or file.content is None:
            return
        if _is_exposed(file.mode, file.uid, file.gid):
            self.skipped[path] = "can be written by someone other than root. Make it root:root 0440."
            return
        self.files[path] = reader.parse(self.host.text(path))
        for statement in self.files[path]:
            self._in_order.append((path, statement))
            if statement.kind == "include":
                self._read(self.included_path(path, statement), depth + 1)
            elif statement.kind == "includedir":
                self._read_folder(self.included_path(path, statement), depth + 1)

    def _read_folder(self, folder: str, depth: int) -> None:
        self.folders.append(folder)
        status = self.host.status(folder)
        if status and _is_exposed(status.st_mode, status.st_uid, status.st_gid):
            self.skipped[folder] = "can be written by someone other than root. Make it root:root 0750."
            return
        for path in self.host.files_in(folder):
            name = path.rpartition("/")[2]
            if "." not in name and not name.endswith("~"):
                self._read(path, depth)
            elif not name.startswith("."):
                self.skipped[path] = "has a '.' or a final '~' in its name. Rename or remove it."


def expanded(aliases: Dict[reader.Alias, Tuple[str, reader.Statement]], name: str) -> List[str]:
    """The commands that a Cmnd_Alias allows, through any aliases within it."""
    commands: List[str] = []
    seen: Set[str] = set()
    waiting = [name]
    while waiting:
        item = waiting.pop()
        if ("Cmnd", item) in aliases and item not in seen:
            waiting.extend(reversed(aliases["Cmnd", item][1].commands))
        elif item not in seen and (item.startswith(("/", "sudoedit")) or item == "ALL"):
            commands.append(item)
        seen.add(item)
    return commands


def _is_exposed(mode: int, uid: int, gid: int) -> bool:
    return uid != 0 or bool(mode & stat.S_IWOTH) or (bool(mode & stat.S_IWGRP) and gid != 0)
