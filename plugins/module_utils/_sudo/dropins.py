"""The rules that every area follows for its files in /etc/sudoers.d."""

from typing import Container, List

from .._errors import Refusal
from .._formats import marker
from .._host import Host
from .._plan import File, text_file
from .tree import DROPINS, MODE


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


def leftovers(host: Host, area: str, wanted: Container[str]) -> List[File]:
    """The removal of what the policy once wrote in this area and no longer lists."""
    candidates = (path for path in host.files_in(DROPINS) if path not in wanted and "." not in path[len(DROPINS) :])
    return [File(path) for path in candidates if marker.is_policys(marker_of(host, path), area)]
