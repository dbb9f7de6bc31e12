"""The rules that every area follows for its files in /etc/sudoers.d."""

from typing import Callable, Iterable, List

from ..._base.errors import Refusal
from ..._base.plan import File, text_file
from ..._formats import marker
from ..machine import Host
from .tree import DROPINS, MODE

# sudo obeys the last match, so a delegation, at 55, outranks a role's denial and the superusers' password.
SUPERUSER_FILE = DROPINS + "/45_cockpit_superuser"
ROLE_PREFIX = DROPINS + "/52_cockpit_role_"
TIMEOUT_FILE = DROPINS + "/90_cockpit_reauthorize"
# One before our grants, and one after the host's own Defaults.
HARDENING_FILES = (DROPINS + "/44_cockpit_hardening", DROPINS + "/zz_cockpit_hardening")
RESERVED = (SUPERUSER_FILE, ROLE_PREFIX, TIMEOUT_FILE, *HARDENING_FILES)


def dropin(path: str, text: str) -> File:
    return text_file(path, text, MODE)


def marker_of(host: Host, path: str) -> marker.Marker:
    return marker.read(path, host.text(path))


def shipped_by(host: Host, path: str) -> str:
    """The package whose file this is, if it is a package's."""
    return host.package_of(path) if host.file(path).exists and not marker_of(host, path) else ""


def claim(host: Host, where: str, path: str) -> None:
    """A hand-written file that is named outright is taken over. A package's is not."""
    package = shipped_by(host, path)
    if package:
        raise Refusal(f"{where}: {path} belongs to the package {package}. Choose another name.")


def leftovers(host: Host, area: str, wanted: Iterable[File], path_of: Callable[[str], str]) -> List[File]:
    """The removal of what the policy once wrote in this area and no longer lists. Someone's copy of it stays."""
    listed = {file.path for file in wanted}
    marks = {path: marker_of(host, path) for path in host.files_in(DROPINS) if path not in listed}
    return [
        File(path)
        for path, mark in marks.items()
        if marker.is_from_policy(mark, area) and path == path_of(mark["name"])
    ]
