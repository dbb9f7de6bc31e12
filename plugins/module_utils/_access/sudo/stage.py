"""A private copy of a sudoers tree, whose includes lead only within the copy."""

import os
import shutil
import tempfile
from typing import Sequence

from ..._base.paths import RUN
from ..._base.plan import text_file
from ..._formats.text import to_bytes
from ..._host.sudo.tree import MODE, Tree
from ..._transaction import files

PREFIX = "stage-"


class Stage:
    def __init__(self, tree: Tree) -> None:
        files.make_folders(f"{RUN}/{PREFIX}")
        for path in tree.host.entries(RUN):  # those of runs that were killed
            _folder, is_stage, rest = path.partition("/" + PREFIX)
            if is_stage and not tree.host.is_folder("/proc/" + rest.partition("-")[0]):
                shutil.rmtree(path, ignore_errors=True)
        self.root = tempfile.mkdtemp(prefix=f"{PREFIX}{os.getpid()}-", dir=RUN)
        self.main_file = self.root + tree.main_file
        for folder in tree.folders:
            files.make_folders(f"{self.root}{folder}/file")
        for path, statements in tree.files.items():
            rows = tree.host.text(path).split("\n")
            for statement in statements:
                if statement.kind.startswith("include"):
                    rows[statement.line - 1] = self._include(statement.kind, tree.included_path(path, statement))
            self.write(path, "\n".join(rows))

    def close(self) -> None:
        shutil.rmtree(to_bytes(self.root), ignore_errors=True)

    def including(self, paths: Sequence[str], more: str = "") -> str:
        """Add a main file that reads just these files, and then has more lines."""
        return self.write("/main", "".join(self._include("include", path) + "\n" for path in paths) + more)

    def write(self, path: str, text: str, mode: int = MODE) -> str:
        files.create(self.root + path, text_file(path, text, mode), durable=False)
        return self.root + path

    def real_name(self, text: str) -> str:
        return text.replace(self.root, "")

    def _include(self, directive: str, path: str) -> str:
        return f"#{directive} " + self.root + path.replace("\\", "\\\\").replace(" ", "\\ ")
