"""The host's PAM services and modules."""

from typing import List, Optional, Sequence

from .._base.errors import Refusal
from .._base.plan import File, text_file
from .._formats import marker, pam
from .._formats.text import decode, to_text
from .machine import Host

ETC = "/etc/pam.d"
VENDOR = ("/usr/lib/pam.d", "/usr/etc/pam.d")
LIBRARIES = ("/lib64", "/usr/lib64", "/lib", "/usr/lib")


def find(host: Host, name: str) -> Optional[str]:
    candidates = [name] if name.startswith("/") else [f"{folder}/{name}" for folder in (ETC, *VENDOR)]
    return next((path for path in candidates if host.content(path) is not None), None)


def load(host: Host, name: str) -> Optional[pam.Service]:
    def read(other: str) -> Optional[str]:
        path = find(host, other)
        return decode(path, host.content(path) or b"") if path else None

    path = find(host, name)
    return pam.Service(path, read(name) or "", read) if path else None


def require(host: Host, where: str, name: str) -> pam.Service:
    service = load(host, name)
    if service is None:
        raise Refusal(f"{where}: this host has no PAM service {name!r} in {ETC}. Install its package first.")
    return service


def is_alias(host: Host, name: str) -> bool:
    """Whether it is only a link to another service."""
    path = f"{ETC}/{name}"
    return host.is_link(path) and host.followed(path).path.startswith(ETC + "/")


def as_file(host: Host, name: str, service: pam.Service) -> File:
    """A vendor's file is shadowed from /etc, and only for as long as we differ from it."""
    path = f"{ETC}/{name}"
    text = pam.render(service.lines)
    target = host.editable(path)
    if target.path.startswith(ETC + "/") and target.path != path:
        raise Refusal(f"{path} links to {target.path}, which would change too. Replace the link with a copy.")
    vendor = next(filter(None, (host.content(f"{folder}/{name}") for folder in VENDOR)), None)
    if vendor is not None and to_text(vendor).rstrip("\n") == text.rstrip("\n") and target.content != vendor:
        return File(path)
    return text_file(path if target.path.startswith(VENDOR) else target.path, text)


def notes(host: Host, file: File) -> List[str]:
    if not file.path.startswith(ETC + "/"):
        return []
    old = host.today().content(file.path)
    if old is None and file.exists:
        return [f"{file.path} now shadows the vendor's file, whose updates will not reach it."]
    if old is not None and decode(file.path, old) != to_text(old):
        return [
            f"{file.path} had a byte-order mark, CRLF or UTF-16, which PAM cannot read. All its entries apply again."
        ]
    return []


def marker_above(lines: Sequence[pam.Line], index: int) -> marker.Marker:
    return marker.read(ETC, lines[index - 1].text) if 0 < index <= len(lines) else {}


def drop_markers(service: pam.Service, area: str) -> None:
    service.lines = [line for line in service.lines if marker.read(service.path, line.text).get("area") != area]


def has_module(host: Host, module: str) -> bool:
    if module.startswith("/"):
        return host.is_file(module)

    def folders() -> List[str]:
        multiarch = [path for library in LIBRARIES[2:] for path in host.entries(library) if "-linux-" in path]
        return [*LIBRARIES, *multiarch]

    paths = (f"{folder}/security/{module}" for folder in host.cached("PAM folders", folders))
    return host.cached(("PAM module", module), lambda: any(map(host.is_file, paths)))
