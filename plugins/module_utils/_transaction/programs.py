# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Programs that a host runs with no controller: parts of this very code, packed into a zip file that Python runs."""

import errno
import importlib.util
import io
import os
import re
from typing import Any, Dict, List

from .._base.paths import STATE
from .._base.plan import File
from .._host.disk import read_file
from . import files

REVERT = STATE + "/revert.pyz"

SPARE_FOLDER = "/etc/cockpit"  # for a program that does not fit on a full /var
ROOT_PACKAGE = __name__.rsplit(".", 2)[0]  # the full name of module_utils
PACKED_PACKAGE = "cockpit_access"  # its name inside a program
# A relative import at any indentation. The groups are the module, with its leading dots, and the imported names,
# which either are in parentheses or end with the line.
RELATIVE_IMPORT = re.compile(r"(?m)^ *from (\.+[\w.]*) import (\([^)]*\)|.*)")
# The first word of each item in such a list of names, which leaves out any "as ALIAS".
IMPORTED_NAME = re.compile(r"(?:^|[(,])\s*(\w+)")


def install(path: str, main_module: str, *, even_if_full: bool = False) -> None:
    """Write the program that calls `main` of the named module, unless the same program is there already.

    The module may import nothing of Ansible's, directly or through other modules.
    With `even_if_full`, a program that does not fit goes to the spare folder, and `path` becomes a link to it.
    """
    program = File(path, _pack(main_module), 0o600)
    if read_file(path) == program:
        return
    spare = program._replace(path=f"{SPARE_FOLDER}/.cockpit-access.{os.path.basename(path)}")
    try:
        files.put(program)
    except OSError as error:
        if not even_if_full or error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        files.put(spare)
        files.put(File(path, link=spare.path))  # a link needs no free block
    else:
        files.discard(spare.path)


def _pack(main_module: str) -> bytes:
    """Return a zip file with a module and all that it imports. The same sources always give the same bytes."""
    import zipfile

    members = {"__main__.py": f"from {_packed_name(main_module)} import main\n\nmain()\n"}
    for module, source in _collect_sources(main_module).items():
        parts = _packed_name(module).split(".")
        for depth in range(1, len(parts)):
            folder = "/".join(parts[:depth])
            members[f"{folder}/__init__.py"] = ""
        members["/".join(parts) + ".py"] = source

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in sorted(members):
            archive.writestr(zipfile.ZipInfo(name), members[name])  # a bare ZipInfo has a fixed date
    return packed.getvalue()


def _packed_name(module: str) -> str:
    """Return the name that one of our modules has inside a program."""
    return PACKED_PACKAGE + module[len(ROOT_PACKAGE) :]


def _collect_sources(main_module: str) -> Dict[str, str]:
    """Return, by module name, the source of a module and of all our modules that it needs."""
    sources: Dict[str, str] = {}
    to_read = [main_module]
    while to_read:
        module = to_read.pop()
        if module in sources:
            continue
        spec: Any = importlib.util.find_spec(module)
        sources[module] = spec.loader.get_source(module)
        to_read += _imported_modules(module, sources[module])
    return sources


def _imported_modules(module: str, source: str) -> List[str]:
    """Return the full names of the modules that a source imports with relative imports."""
    package = module.rpartition(".")[0]
    imported = []
    for relative_name, names in RELATIVE_IMPORT.findall(source):
        origin = importlib.util.resolve_name(relative_name, package)
        spec = importlib.util.find_spec(origin)
        if spec and spec.submodule_search_locations is None:
            imported.append(origin)
        else:  # the origin is a package, so the names are modules in it
            for name in IMPORTED_NAME.findall(names):
                imported.append(f"{origin}.{name}")
    return imported
