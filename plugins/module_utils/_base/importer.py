# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Send the collection's code to a host as one module argument, and cache its bytecode there between runs.

Normally, on every task, Ansible parses each file that a module may import, and the host then compiles those files
again. Each of the two took longer than all the rest of a run that changes nothing. The policy module avoids both:

1. On the controller, the action plugin calls `pack`, and passes the result as the argument `_code`.
2. On the host, the module calls `install` with that argument, which puts an `Importer` ahead of Python's own.
3. The module imports the rest of its code with `load`. Ansible follows only import statements, so it parses and sends
   nothing but this file and what this file imports. Keep those imports few.
4. The `Importer` takes each module's bytecode from a cache under /run, and compiles only what is missing or stale.

The cache only saves time. A run that cannot read or write it compiles everything, and works the same.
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

ROOT = __name__.rsplit(".", 2)[0]  # the full name of the module_utils package
CACHE = RUN + "/bytecode"  # only root may write here, because root runs what it holds
SEPARATOR = b"\0"  # Python source cannot contain it
COMPRESSION_LEVEL = 4  # the default, 6, takes twice as long at the start of every playbook, and saves only 6%


def pack(folder: Path, excluded: Container[str] = ()) -> str:
    """Return the Python files under the folder as one ASCII string, except those that are `excluded`.

    A file is excluded by its own name, or by the name of the folder that it is directly in.

    The format is the first module's name, its source, the second module's name, and so on, with NUL bytes between
    them. That is compressed with zlib and encoded as Base64.
    """
    parts = []
    for path in folder.rglob("*.py"):
        if path.name in excluded or path.parent.name in excluded:
            continue
        module_name = ".".join(path.relative_to(folder).with_suffix("").parts)
        parts.append(module_name.encode())
        parts.append(path.read_bytes())
    return base64.b64encode(zlib.compress(SEPARATOR.join(parts), COMPRESSION_LEVEL)).decode()


def unpack(packed: str) -> Dict[str, str]:
    """Return the sources in a result of `pack`, by the full names of their modules."""
    parts = zlib.decompress(base64.b64decode(packed)).split(SEPARATOR)
    sources = {}
    for name, source in zip(parts[::2], parts[1::2]):
        sources[f"{ROOT}.{name.decode()}"] = source.decode()
    return sources


def install(packed: str) -> None:
    """Make the modules in a result of `pack` importable. If this process is root, create the cache's folder too."""
    sources = unpack(packed)
    if os.geteuid() == 0:
        with contextlib.suppress(OSError):
            os.makedirs(RUN, mode=0o750, exist_ok=True)
            os.makedirs(CACHE, mode=0o700, exist_ok=True)
    sys.meta_path.insert(0, Importer(sources))


def load(name: str) -> ModuleType:
    """Import a module by its name within module_utils, in a way that Ansible's search for imports does not see."""
    return importlib.import_module(f"{ROOT}.{name}")


class Importer:
    """A finder and loader, in the sense of importlib, for modules whose sources are in memory."""

    def __init__(self, sources: Dict[str, str]) -> None:
        self.sources = sources
        # The packages have no __init__.py, so they are known only as the parents of modules.
        self.packages = {name.rpartition(".")[0] for name in sources}

    def find_spec(self, name: str, path: object, target: object = None) -> Optional[ModuleSpec]:
        """Return the spec of a packed module or package. Return None to leave any other name to Python."""
        if name not in self.sources and name not in self.packages:
            return None
        return ModuleSpec(name, cast("Loader", self), is_package=name in self.packages)

    def get_source(self, name: str) -> str:
        """Return a module's source, or "" for a package. The programs that stay on a host are built from this."""
        return self.sources.get(name, "")

    def create_module(self, spec: ModuleSpec) -> None:
        """Return None, which asks Python to create an ordinary module object."""

    def exec_module(self, module: ModuleType) -> None:
        """Run the module's code in the module's namespace."""
        bytecode = _bytecode(module.__name__, self.get_source(module.__name__))
        exec(marshal.loads(bytecode), vars(module))


def _bytecode(name: str, source: str) -> bytes:
    """Return a module's bytecode from the cache. If it is missing or stale there, compile it and store it.

    A cache file is a digest followed by the bytecode. The digest covers the source and Python's bytecode version, so a
    file from another release or another Python is never used.
    """
    path = f"{CACHE}/{name}"
    digest = hashlib.sha256(MAGIC_NUMBER + source.encode()).digest()
    with contextlib.suppress(OSError), open(path, "rb") as cache_file:
        if cache_file.read(len(digest)) == digest:
            return cache_file.read()

    file_name = name.replace(".", "/") + ".py"  # for tracebacks
    bytecode = marshal.dumps(compile(source, file_name, "exec", dont_inherit=True))
    with contextlib.suppress(OSError):
        _write_atomically(path, digest + bytecode)
    return bytecode


def _write_atomically(path: str, content: bytes) -> None:
    """Write under a temporary name and then rename, so that a concurrent run never reads half a file."""
    temporary_path = f"{path}.{os.getpid()}"
    with open(temporary_path, "wb") as temporary_file:
        temporary_file.write(content)
    os.rename(temporary_path, path)
