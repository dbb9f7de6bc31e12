"""The manifest overrides in /etc/cockpit, and the check that Cockpit can still start with them."""

from typing import Iterator, List, Mapping, Sequence

from .._base.errors import Refusal
from .._base.plan import File, text_file
from .._formats import marker, override
from .._formats.text import UNDECODED, decode
from . import cockpit
from .machine import Host


def path_of(package: str) -> str:
    return f"{cockpit.ETC}/{package}.override.json"


def edited(host: Host, package: str, area: str, values: Mapping[str, object]) -> List[File]:
    """The override with these as our only values; nothing if we have no business in it."""
    if not values and marker.NAME not in host.text(path_of(package)):
        return []
    file = host.editable(path_of(package))
    old = override.parse(file.path, file.content or b"")
    new = override.with_ours(file.path, old, area, values)
    return [text_file(file.path, override.render(new) if new or file.path != path_of(package) else None)]


def bridge_programs(host: Host) -> List[str]:
    """The programs by which Cockpit's page becomes root. With no choice made, that is always sudo."""
    path = path_of("shell")
    listed = override.parse(path, host.content(path) or b"").get("bridges")
    if not isinstance(listed, list) or not cockpit.reads_overrides(host):
        return ["sudo"]
    privileged = (one for one in listed if isinstance(one, dict) and one.get("privileged") and one.get("spawn"))
    return [str(bridge["spawn"][0]).rpartition("/")[2] for bridge in privileged]


def warnings(host: Host, where: str, packages: Sequence[str]) -> Iterator[str]:
    if packages and not cockpit.reads_overrides(host):
        version = cockpit.version(host)
        yield f"{where} does nothing: Cockpit {version} reads no override in {cockpit.ETC}. That needs 265 or later."
    for path in map(path_of, packages):
        if UNDECODED.search(decode(path, host.content(path) or b"")):
            yield f"{path}: some of its text is not UTF-8, and is taken for Latin-1. Check the diff."


def check_packages(host: Host, where: str, *expected: str) -> None:
    """A bad override stops the bridge, or drops the shell, and with it every login."""
    if not host.is_program(cockpit.bridge(host)):
        return
    answer = host.run(["runuser", "-u", "nobody", "--", cockpit.bridge(host), "--packages"])
    loaded = {line.split()[0] for line in answer.stdout.splitlines() if line.strip()}
    wanted = [*expected, *(["shell"] if host.is_file(cockpit.SHELL_MANIFEST) else [])]
    if not answer.ok or not loaded.issuperset(wanted):
        raise Refusal(
            f"{where}: Cockpit could not load {' and '.join(wanted) or 'its packages'}: {answer.message[-300:]}."
            " Check the *.override.json files in /etc/cockpit."
        )
