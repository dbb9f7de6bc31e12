# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Ask the package manager which package ships a file."""

import re
from typing import Dict, Sequence

from .._base.errors import PolicyError
from .commands import Output
from .view import Host

PATHS_PER_COMMAND = 500


def owners(host: Host, paths: Sequence[str]) -> Dict[str, str]:
    """Return the name of the package that ships each path. Paths that no package ships are left out."""
    package_by_path: Dict[str, str] = {}
    for start in range(0, len(paths), PATHS_PER_COMMAND):
        batch = paths[start : start + PATHS_PER_COMMAND]
        if host.disk.which("dpkg-query"):
            package_by_path.update(_ask_dpkg(host, batch))
        if host.disk.which("rpm"):
            package_by_path.update(_ask_rpm(host, batch))
        if host.disk.which("pacman"):
            package_by_path.update(_ask_pacman(host, batch))
    return {path: package_by_path[path] for path in paths if path in package_by_path}


def _ask_dpkg(host: Host, paths: Sequence[str]) -> Dict[str, str]:
    # dpkg-query takes patterns, so the characters * ? [ and \ are escaped.
    patterns = [re.sub(r"([*?\[\\])", r"\\\1", path) for path in paths]
    output = host.run(["dpkg-query", "-S", *patterns])
    if output.status > 1:  # 1 only means that some path is in no package
        raise _database_error("dpkg-query", output)
    # A line is "PACKAGE[:ARCHITECTURE][, MORE PACKAGES]: PATH".
    rows = re.findall(r"(?m)^([^\s:,]+)[^/\n]*: (/.*)$", output.stdout)
    return {path: package for package, path in rows}


def _ask_rpm(host: Host, paths: Sequence[str]) -> Dict[str, str]:
    # This prints "PACKAGE PATH" for every file of each package that ships one of the paths.
    output = host.run(["rpm", "-qf", "--qf", "[%{=NAME} %{FILENAMES}\\n]", *paths])
    if re.search(r"(?m)^error: (?!file /)", output.stderr):  # any error that is not about one missing file
        raise _database_error("rpm", output)
    rows = re.findall(r"(?m)^(\S+) (/.*)$", output.stdout)
    return {path: package for package, path in rows}


def _ask_pacman(host: Host, paths: Sequence[str]) -> Dict[str, str]:
    output = host.run(["pacman", "-Qo", *paths])
    return dict(re.findall(r"(?m)^(/.*) is owned by (\S+)", output.stdout))


def _database_error(program: str, output: Output) -> PolicyError:
    return PolicyError(f"{program} cannot say which files are a package's: {output.message}. Repair its database.")
