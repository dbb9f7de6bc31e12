"""Keeps this collection's bytecode between runs, as Python does for code that is not in a zip file.

Ansible brings a module's code in one, and compiling it took longer than all the rest of a run that changes nothing.
"""

import contextlib
import hashlib
import marshal
import os
import sys
import zipimport
from importlib.machinery import ModuleSpec
from importlib.util import MAGIC_NUMBER
from types import ModuleType
from typing import TYPE_CHECKING, Optional, cast

from .paths import RUN

if TYPE_CHECKING:
    from importlib.abc import Loader

OURS = os.path.dirname(os.path.dirname(__file__))
CACHE = RUN + "/bytecode"


class Importer(zipimport.zipimporter):
    def find_spec(self, fullname: str, target: Optional[ModuleType] = None) -> Optional[ModuleSpec]:
        try:
            spec = ModuleSpec(fullname, cast("Loader", self), is_package=self.is_package(fullname))
        except zipimport.ZipImportError:
            return None
        if spec.submodule_search_locations is not None:
            spec.submodule_search_locations.append(f"{self.archive}/{self.prefix}{fullname.rpartition('.')[2]}")
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        exec(marshal.loads(_bytecode(module.__name__, self.get_source(module.__name__) or "")), vars(module))


def install() -> None:
    if os.geteuid() == 0 and not os.path.isdir(OURS):
        with contextlib.suppress(OSError):
            os.makedirs(RUN, 0o750, exist_ok=True)
            os.makedirs(CACHE, 0o700, exist_ok=True)
        sys.path_hooks.insert(0, _importer_of)
        for folder in [folder for folder in sys.path_importer_cache if folder.startswith(OURS)]:
            del sys.path_importer_cache[folder]


def _importer_of(folder: str) -> Importer:
    if not folder.startswith(OURS):
        raise ImportError(folder)
    return Importer(folder)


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
