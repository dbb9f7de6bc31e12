# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The manifest overrides in /etc/cockpit, and the check that Cockpit can still start with them."""

from typing import Iterator, List, Mapping, Sequence

from .._base.errors import PolicyError
from .._base.plan import File, text_file
from .._formats import marker, override
from .._formats.text import UNDECODED_BYTE, decode
from . import cockpit
from .view import Host

ERROR_CHARACTERS = 300  # how much to show of the end of the bridge's output


def override_path(package: str) -> str:
    """Return the path of the override for one of Cockpit's packages."""
    return f"{cockpit.ETC}/{package}.override.json"


def plan_override(host: Host, package: str, area: str, values: Mapping[str, object]) -> List[File]:
    """Plan a package's override, so that it has exactly these values of ours and keeps those of others.

    The list is empty if we have no values in the file and want none. A file that would be left empty is removed,
    unless it is the target of a symbolic link. `area` is the name of the feature that owns the values.
    """
    path = override_path(package)
    if not values and marker.NAME not in host.text(path):
        return []
    file = host.editable_file(path)
    old = override.parse(file.path, file.content or b"")
    new = override.with_ours(file.path, old, area, values)
    if not new and file.path == path:
        return [File(file.path)]
    return [text_file(file.path, override.render(new))]


def bridge_programs(host: Host) -> List[str]:
    """Return the names of the programs that Cockpit may use to become root. With no override, that is sudo."""
    path = override_path("shell")
    bridges = override.parse(path, host.content(path) or b"").get("bridges")
    if not isinstance(bridges, list) or not cockpit.reads_overrides(host):
        return ["sudo"]
    programs = []
    for bridge in bridges:
        if isinstance(bridge, dict) and bridge.get("privileged") and bridge.get("spawn"):
            program_path = str(bridge["spawn"][0])
            programs.append(program_path.rpartition("/")[2])
    return programs


def warnings(host: Host, where: str, packages: Sequence[str]) -> Iterator[str]:
    """Yield a warning if Cockpit is too old for the overrides of these packages, and for each that is not UTF-8."""
    if packages and not cockpit.reads_overrides(host):
        yield (
            f"{where} does nothing: Cockpit {cockpit.version(host)} reads no override in {cockpit.ETC}."
            f" That needs {cockpit.OVERRIDES_SINCE} or later."
        )
    for package in packages:
        path = override_path(package)
        if UNDECODED_BYTE.search(decode(path, host.content(path) or b"")):
            yield f"{path}: some of its text is not UTF-8, and is taken for Latin-1. Check the diff."


def check_packages(host: Host, where: str, *expected: str) -> None:
    """Refuse the change unless the real bridge loads the expected packages and Cockpit's shell.

    A bad override stops the bridge or drops the shell, and then nobody can log in. Nothing is checked if no bridge is
    installed. `where` names the option to blame.
    """
    bridge = cockpit.bridge_path(host)
    if not host.disk.is_program(bridge):
        return
    output = host.run(["runuser", "-u", "nobody", "--", bridge, "--packages"])
    loaded = {line.split()[0] for line in output.stdout.splitlines() if line.strip()}
    required = list(expected)
    if host.disk.is_file(cockpit.SHELL_MANIFEST):
        required.append("shell")
    if output.ok and loaded.issuperset(required):
        return
    names = " and ".join(required) or "its packages"
    raise PolicyError(
        f"{where}: Cockpit could not load {names}: {output.message[-ERROR_CHARACTERS:]}."
        " Check the *.override.json files in /etc/cockpit."
    )
