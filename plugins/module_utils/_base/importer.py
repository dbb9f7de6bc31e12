"""Brings this collection's code to a host as one argument, and keeps its bytecode there between runs.

Ansible parses each file that a module may import, and the host compiles it anew. Both took longer than all the rest of
a run that changes nothing.
"""

import base64
import contextlib
import hashlib
import importlib
import marshal
import os
import sys
import zlib
from importlib.machinery import ModuleSpec
from importlib.util import MAGIC_NUMBER
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Container, Dict, Optional, cast

from .paths import RUN

if TYPE_CHECKING:
    from importlib.abc import Loader

ROOT = __name__.rsplit(".", 2)[0]
CACHE = RUN + "/bytecode"


def pack(folder: Path, leaving: Container[str] = ()) -> str:
    """On the controller. Names and sources take turns."""
    parts = []
    for path in (path for path in folder.rglob("*.py") if path.parent.name not in leaving):
        parts += [".".join(path.relative_to(folder).with_suffix("").parts).encode(), path.read_bytes()]
    return base64.b64encode(zlib.compress(b"\0".join(parts))).decode()


def install(packed: str) -> None:
    parts = zlib.decompress(base64.b64decode(packed)).decode().split("\0")
    if os.geteuid() == 0:
        with contextlib.suppress(OSError):
            os.makedirs(RUN, 0o750, exist_ok=True)
            os.makedirs(CACHE, 0o700, exist_ok=True)
    sys.meta_path.insert(0, Importer({f"{ROOT}.{name}": source for name, source in zip(parts[::2], parts[1::2])}))


def load(name: str) -> ModuleType:
    """An import that Ansible does not follow."""
    return importlib.import_module(f"{ROOT}.{name}")


class Importer:
    def __init__(self, sources: Dict[str, str]) -> None:
        self.sources = sources
        self.packages = {name.rpartition(".")[0] for name in sources}

    def find_spec(self, name: str, path: object, target: object = None) -> Optional[ModuleSpec]:
        is_ours = name in self.sources or name in self.packages
        return ModuleSpec(name, cast("Loader", self), is_package=name in self.packages) if is_ours else None

    def get_source(self, name: str) -> str:
        return self.sources.get(name, "")

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        exec(marshal.loads(_bytecode(module.__name__, self.get_source(module.__name__))), vars(module))


def _bytecode(name: str, source: str) -> bytes:
    """A file counts only if it starts with the digest of this very source and this Python."""
    path, digest = f"{CACHE}/{name}", hashlib.sha256(MAGIC_NUMBER + source.encode()).digest()
    with contextlib.suppress(OSError), open(path, "rb") as stream:
        if stream.read(len(digest)) == digest:
            return stream.read()
    code = marshal.dumps(compile(source, name.replace(".", "/") + ".py", "exec", dont_inherit=True))
    with contextlib.suppress(OSError):
        with open(f"{path}.{os.getpid()}", "wb") as partial:
            partial.write(digest + code)
        os.rename(partial.name, path)
    return code
