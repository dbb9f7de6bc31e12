# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find, read and plan the host's PAM service files, and find its PAM modules."""

import functools
from typing import List, Optional, Sequence

from .._base.errors import PolicyError
from .._base.plan import File, text_file
from .._formats import marker, pam
from .._formats.text import check_line_count, decode, to_text
from .view import Host, cached_fact

ETC = "/etc/pam.d"
VENDOR_FOLDERS = ("/usr/lib/pam.d", "/usr/etc/pam.d")  # PAM looks here for a service that ETC lacks
MULTIARCH_PARENTS = ("/lib", "/usr/lib")  # these may hold folders such as x86_64-linux-gnu
LIBRARY_FOLDERS = ("/lib64", "/usr/lib64", *MULTIARCH_PARENTS)


def find(host: Host, name: str) -> Optional[str]:
    """Return the path of the file that PAM reads for a service name or an absolute path, or None if there is none."""
    candidates = [name]
    if not name.startswith("/"):
        candidates = [f"{folder}/{name}" for folder in (ETC, *VENDOR_FOLDERS)]
    for path in candidates:
        if host.content(path) is not None:
            return path
    return None


def load(host: Host, name: str) -> Optional[pam.Service]:
    """Parse a PAM service. Return None if the host has no such service."""
    path = find(host, name)
    if path is None:
        return None
    read_included = functools.partial(_read_text, host)
    return pam.Service(path, _parse(host, path, _read_text(host, name) or ""), read_included)


def require(host: Host, where: str, name: str) -> pam.Service:
    """Like `load`, but refuse the option at `where` if the host has no such service."""
    service = load(host, name)
    if service is None:
        raise PolicyError(f"{where}: this host has no PAM service {name!r} in {ETC}. Install its package first.")
    return service


def is_alias(host: Host, name: str) -> bool:
    """Return True if a service is only a symbolic link to another service in /etc/pam.d."""
    path = f"{ETC}/{name}"
    return host.disk.is_link(path) and _is_in_etc(host.target_file(path).path)


def plan_file(host: Host, name: str, service: pam.Service) -> File:
    """Plan the file that gives a service these lines.

    A vendor's file is never edited. A copy in /etc/pam.d takes its place, and is removed again once it would be the
    same as the vendor's.
    """
    path = f"{ETC}/{name}"
    text = pam.render(service.lines)
    check_line_count(path, text)
    target = host.editable_file(path)
    if target.path != path and _is_in_etc(target.path):
        raise PolicyError(f"{path} links to {target.path}, which would change too. Replace the link with a copy.")

    vendor_content = _vendor_content(host, name)
    if vendor_content is not None:
        is_back_to_vendor = to_text(vendor_content).rstrip("\n") == text.rstrip("\n")
        # A copy or a link that already has the vendor's content was not made by us, so it stays.
        if is_back_to_vendor and target.content != vendor_content:
            return File(path)
    if target.path.startswith(VENDOR_FOLDERS):
        return text_file(path, text)
    return text_file(target.path, text)


def warnings(host: Host, file: File) -> List[str]:
    """Return warnings about the side effects of writing a planned PAM file."""
    if not _is_in_etc(file.path):
        return []
    old_content = host.current().content(file.path)
    if old_content is None and file.exists:
        return [f"{file.path} now shadows the vendor's file, whose updates will not reach it."]
    if old_content is not None and decode(file.path, old_content) != to_text(old_content):
        return [
            f"{file.path} had a byte-order mark, CRLF or UTF-16, which PAM cannot read. All its entries apply again."
        ]
    return []


def marker_above(lines: Sequence[pam.Line], index: int) -> marker.Marker:
    """Return the data in our JSON comment on the line just above `index`, or {} if that line is no such comment."""
    if not 0 < index <= len(lines):
        return {}
    return marker.read(ETC, lines[index - 1].text)


def drop_markers(service: pam.Service, area: str) -> None:
    """Remove our JSON comments for the feature `area` from a service, in place. The PAM rules below them stay."""
    service.lines = [line for line in service.lines if marker.read(service.path, line.text).get("area") != area]


@cached_fact
def has_module(host: Host, module: str) -> bool:
    """Return True if a PAM module is installed. It is given by its file name or by an absolute path."""
    if module.startswith("/"):
        return host.disk.is_file(module)
    return any(host.disk.is_file(f"{folder}/security/{module}") for folder in _library_folders(host))


@cached_fact
def _library_folders(host: Host) -> List[str]:
    """Return the folders whose subfolder `security` may hold PAM modules."""
    folders = list(LIBRARY_FOLDERS)
    for parent in MULTIARCH_PARENTS:
        folders += [path for path in host.disk.entries(parent) if "-linux-" in path]
    return folders


@cached_fact
def _parse(_host: Host, path: str, text: str) -> Sequence[pam.Line]:
    """Parse a service's file. Views in which the file is the same share the result."""
    return pam.parse(path, text)


def _is_in_etc(path: str) -> bool:
    return path.startswith(ETC + "/")


def _read_text(host: Host, name: str) -> Optional[str]:
    """Return the text of a service's file, or None if the host has no such service."""
    path = find(host, name)
    if path is None:
        return None
    return decode(path, host.content(path) or b"")


def _vendor_content(host: Host, name: str) -> Optional[bytes]:
    """Return the content of the vendor's file for a service. An empty file counts as missing."""
    for folder in VENDOR_FOLDERS:
        content = host.content(f"{folder}/{name}")
        if content:
            return content
    return None
