"""Programs that a host runs with no controller: this very code, packed to run with Python alone."""

import importlib.util
import io
import re
from typing import Any, Dict, Iterator

from .._base.paths import STATE
from .._base.plan import File
from .._host.machine import read_file
from . import files

REVERT = STATE + "/revert.pyz"

ROOT = __name__.rsplit(".", 2)[0]
PACKAGE = "cockpit_access"
IMPORT = re.compile(r"(?m)^ *from (\.+[\w.]*) import (\([^)]*\)|.*)")


def install(path: str, entry: str) -> None:
    """The program runs `main` of that module, which may import nothing of Ansible's."""
    program = File(path, _packed(entry), 0o600)
    if read_file(path) != program:
        files.put(program)


def _packed(entry: str) -> bytes:
    import zipfile

    members = {"__main__.py": f"from {PACKAGE}{entry[len(ROOT) :]} import main\n\nmain()\n"}
    for name, source in _with_imports(entry).items():
        parts = [PACKAGE, *name[len(ROOT) + 1 :].split(".")]
        members.update(("/".join([*parts[:depth], "__init__.py"]), "") for depth in range(1, len(parts)))
        members["/".join(parts) + ".py"] = source
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in sorted(members):
            archive.writestr(zipfile.ZipInfo(name), members[name])
    return packed.getvalue()


def _with_imports(entry: str) -> Dict[str, str]:
    sources: Dict[str, str] = {}
    waiting = [entry]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            spec: Any = importlib.util.find_spec(name)
            sources[name] = spec.loader.get_source(name)
            waiting += _imported(name, sources[name])
    return sources


def _imported(name: str, source: str) -> Iterator[str]:
    for written, members in IMPORT.findall(source):
        base = importlib.util.resolve_name(written, name.rpartition(".")[0])
        spec = importlib.util.find_spec(base)
        if spec and spec.submodule_search_locations is None:
            yield base
        else:
            yield from (f"{base}.{member}" for member in re.findall(r"(?:^|[(,])\s*(\w+)", members))
