# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Make a private copy of a sudoers tree, so that sudo and visudo can read planned rules before they are installed."""

import os
import shutil
import tempfile
from typing import Sequence

from ..._base.paths import RUN
from ..._base.plan import text_file
from ..._formats.text import to_bytes
from ..._host import scratch
from ..._host.sudo.tree import MODE, Tree
from ..._host.view import Host
from ..._transaction import files

PREFIX = "stage-"  # a copy's folder is named stage-PID-RANDOM


class StagedTree:
    """A copy of a sudoers tree in a temporary folder. Its includes lead only to other files of the copy."""

    def __init__(self, tree: Tree) -> None:
        """Copy the tree's files, with their planned content, and point each include at the copy."""
        _remove_abandoned_copies(tree.host)
        self.root = tempfile.mkdtemp(prefix=f"{PREFIX}{os.getpid()}-", dir=scratch.folder())
        self.main_file = self.root + tree.main_file
        for folder in tree.folders:
            files.make_folders(f"{self.root}{folder}/file")  # makes only the folder, even if it stays empty
        for path, statements in tree.files.items():
            lines = tree.host.text(path).split("\n")
            for statement in statements:
                if statement.kind.startswith("include"):
                    included = tree.included_path(path, statement)
                    lines[statement.line - 1] = self._include_line(statement.kind, included)
            self.write(path, "\n".join(lines))

    def close(self) -> None:
        """Remove the copy."""
        shutil.rmtree(to_bytes(self.root), ignore_errors=True)

    def write_main_file(self, paths: Sequence[str], extra_lines: str = "") -> str:
        """Write a new main file that includes the copies of these files and ends with extra lines. Return its path."""
        includes = "".join(self._include_line("include", path) + "\n" for path in paths)
        return self.write("/main", includes + extra_lines)

    def write(self, path: str, text: str, mode: int = MODE) -> str:
        """Write a file at a path within the copy, and return its full path."""
        files.create(self.root + path, text_file(path, text, mode), durable=False)
        return self.root + path

    def with_real_paths(self, text: str) -> str:
        """Return the text with each path in the copy replaced by the path of the real file."""
        return text.replace(self.root, "")

    def _include_line(self, directive: str, path: str) -> str:
        """Return an #include or #includedir line for the copy of a path."""
        escaped_path = path.replace("\\", "\\\\").replace(" ", "\\ ")
        return f"#{directive} {self.root}{escaped_path}"


def _remove_abandoned_copies(host: Host) -> None:
    """Remove the copies whose process no longer runs. A run that is killed leaves them behind."""
    for path in host.disk.entries(RUN):
        _folder, prefix, rest = path.partition("/" + PREFIX)
        process_id = rest.partition("-")[0]
        if prefix and not host.disk.is_folder("/proc/" + process_id):
            shutil.rmtree(path, ignore_errors=True)
