# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The sudoers files that sudo reads, in its order, and those that it skips."""

import os
import stat
from typing import Dict, Iterator, List, Optional, Sequence, Set, Tuple

from ..._base import limits
from ..._base.cache import cached
from ..._base.errors import PolicyError, Problem
from ..._formats import sudoers_reader
from ..._formats.sudoers_reader import Alias, Statement
from ..view import Host
from . import program

DROPINS = "/etc/sudoers.d"
MODE = 0o440
ALIAS_KINDS = ("User", "Runas", "Host", "Cmnd")

PathAndStatement = Tuple[str, Statement]


def is_dropin(path: str) -> bool:
    return path.startswith(DROPINS + "/")


class Tree:
    """The main sudoers file and all that it includes, parsed. `host` shows either current or planned files.

    The main file is that of the host's sudo, unless another is given. Without sudo, the tree is empty.
    """

    def __init__(self, host: Host, main_file: str = "") -> None:
        if not main_file and host.disk.which("sudo"):
            main_file = program.installed(host).main_file
        self.host = host
        self.main_file = main_file
        self.files: Dict[str, Sequence[Statement]] = {}  # the files that sudo reads, by path
        self.folders: List[str] = []  # the folders that the files include
        self.skipped: Dict[str, Problem] = {}  # why sudo skips a file or a folder, by path
        self._in_order: List[PathAndStatement] = []
        self._read_file(self.main_file, depth=0)  # without sudo the path is "", which reads as a missing file

    @staticmethod
    @cached
    def for_host(host: Host) -> "Tree":
        """Return the tree of the host's sudo. It is parsed once for each Host object."""
        return Tree(host)

    def statements(self, *kinds: str) -> Iterator[PathAndStatement]:
        """Yield the statements of these kinds, or all if no kind is given, in the order in which sudo reads them."""
        for path, statement in self._in_order:
            if not kinds or statement.kind in kinds:
                yield path, statement

    def aliases(self) -> Dict[Alias, PathAndStatement]:
        """Return the definition of each alias, by kind and name. Of two definitions the first counts, as in sudo."""
        definitions = {}
        for path, statement in reversed(list(self.statements(*ALIAS_KINDS))):
            definitions[statement.kind, statement.name] = (path, statement)
        return definitions

    def mentions(self, *settings: str) -> bool:
        """Return True if some Defaults line contains one of these names.

        This is a quick test, which can save the work of finding out for whom a setting is on.
        """
        for _path, statement in self.statements("Defaults"):
            for name in settings:
                if name in statement.name:  # for Defaults, this is the text of all settings, as in "noexec, !lecture"
                    return True
        return False

    def included_path(self, path: str, statement: Statement) -> str:
        """Return the absolute path that an include statement in the file at `path` refers to."""
        short_host_name = self.host.node_name().partition(".")[0]
        name = statement.name.replace("%h", short_host_name)
        return os.path.normpath(os.path.join(os.path.dirname(path), name))

    def why_unread(self, path: str) -> Optional[Problem]:
        """Return the reason why sudo does not read a drop-in, or None if sudo does read it."""
        if "files" not in program.rule_sources(self.host, program.dialect(self.host)):
            return Problem("/etc/nsswitch.conf leaves 'files' out of its sudoers line", "Add it there.")
        if path in self.files:
            return None
        for culprit in (path, os.path.dirname(path), self.main_file):
            if culprit in self.skipped:
                reason = self.skipped[culprit]
                return Problem(f"{culprit} {reason.cause}", reason.hint)
        hint = f"Add the line '#includedir {DROPINS}' there, with visudo."
        return Problem(f"{self.main_file} does not include it", hint)

    def _read_file(self, path: str, depth: int) -> None:
        """Add a file and all that it includes. A file that is missing, or was read before, adds nothing."""
        if depth > limits.NESTING:
            raise PolicyError(f"{path}: sudoers includes nest more than {limits.NESTING} deep. Flatten them.")
        file = self.host.target_file(path)
        if path in self.files or file.content is None:
            return
        if _is_writable_by_others(file.mode, file.uid, file.gid):
            self.skipped[path] = Problem("can be written by someone other than root", "Make it root:root 0440.")
            return
        self.files[path] = sudoers_reader.parse(self.host.text(path))
        for statement in self.files[path]:
            self._in_order.append((path, statement))
            if statement.kind == "include":
                self._read_file(self.included_path(path, statement), depth + 1)
            elif statement.kind == "includedir":
                self._read_folder(self.included_path(path, statement), depth + 1)

    def _read_folder(self, folder: str, depth: int) -> None:
        """Add the files of an included folder, and note those that sudo skips. Hidden files are not noted."""
        self.folders.append(folder)
        status = self.host.disk.status(folder)
        if status and _is_writable_by_others(status.st_mode, status.st_uid, status.st_gid):
            self.skipped[folder] = Problem("can be written by someone other than root", "Make it root:root 0750.")
            return
        for path in self.host.files_in(folder):
            name = os.path.basename(path)
            # sudo reads no name that has a dot or ends in ~.
            if "." not in name and not name.endswith("~"):
                self._read_file(path, depth)
            elif not name.startswith("."):
                self.skipped[path] = Problem("has a '.' or a final '~' in its name", "Rename or remove it.")


def expand_command_alias(aliases: Dict[Alias, PathAndStatement], name: str) -> List[str]:
    """Return the commands that a Cmnd_Alias lists, directly or through other aliases, in order and each once.

    Negated items and undefined aliases are left out.
    """
    commands = []
    seen: Set[str] = set()
    stack = [name]
    while stack:
        item = stack.pop()
        if item in seen:
            continue
        seen.add(item)
        if ("Cmnd", item) in aliases:
            _path, definition = aliases["Cmnd", item]
            stack.extend(reversed(definition.commands))
        elif item.startswith(("/", "sudoedit")) or item == "ALL":
            commands.append(item)
    return commands


def _is_writable_by_others(mode: int, uid: int, gid: int) -> bool:
    """Return True if sudo distrusts a file or folder, because someone other than root can write to it."""
    if uid != 0 or mode & stat.S_IWOTH:
        return True
    return bool(mode & stat.S_IWGRP) and gid != 0
