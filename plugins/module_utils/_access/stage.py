"""A private copy of the future sudoers tree, whose includes lead only within the copy."""

import contextlib
import shutil
from typing import Iterator, Sequence

from .._base.paths import RUN
from .._base.plan import text_file
from .._host.machine import to_bytes
from .._host.sudo.tree import MODE, Tree
from .._transaction import files

ROOT = RUN + "/stage"


@contextlib.contextmanager
def staged(tree: Tree) -> Iterator[str]:
    """Yield the copy's main file."""
    shutil.rmtree(ROOT, ignore_errors=True)
    try:
        for folder in tree.folders:
            files.make_folders(f"{ROOT}{folder}/file")
        for path, statements in tree.files.items():
            rows = tree.host.text(path).split("\n")
            for statement in statements:
                if statement.kind.startswith("include"):
                    rows[statement.line - 1] = _include(statement.kind, tree.included_path(path, statement))
            _write(ROOT + path, "\n".join(rows))
        yield ROOT + tree.main_file
    finally:
        shutil.rmtree(to_bytes(ROOT), ignore_errors=True)


def including(paths: Sequence[str]) -> str:
    """Add to the stage a main file that reads just these files."""
    _write(ROOT + "/only-ours", "".join(_include("include", path) + "\n" for path in paths))
    return ROOT + "/only-ours"


def real_name(text: str) -> str:
    return text.replace(ROOT, "")


def _include(directive: str, path: str) -> str:
    return f"#{directive} " + ROOT + path.replace("\\", "\\\\").replace(" ", "\\ ")


def _write(path: str, text: str) -> None:
    files.create(path, text_file(path, text, MODE), durable=False)
