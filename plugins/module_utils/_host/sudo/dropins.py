"""The rules that every area follows for its files in /etc/sudoers.d."""

from typing import Callable, Iterable, List, Sequence

from ..._base.errors import Refusal
from ..._base.plan import File, text_file
from ..._formats import marker
from .. import packages
from ..machine import Host
from . import catalog
from .tree import DROPINS, MODE

# sudo obeys the last match, so a delegation, at 55, outranks a role's denial and the superusers' password.
SUPERUSER_FILE = DROPINS + "/45_cockpit_superuser"
ROLE_PREFIX = DROPINS + "/52_cockpit_role_"
TIMEOUT_FILE = DROPINS + "/90_cockpit_reauthorize"
# One before our grants, and one after the host's own Defaults.
HARDENING_FILES = (DROPINS + "/44_cockpit_hardening", DROPINS + "/zz_cockpit_hardening")
# A grant's root and its applications, each just before the lasting kind, whose terms then prevail.
GRANT_PREFIXES = (DROPINS + "/45_cockpit_grant_", DROPINS + "/53_cockpit_grant_")
LOCK_FILE = DROPINS + "/zzzz_cockpit_locks"
FIXED = (SUPERUSER_FILE, TIMEOUT_FILE, LOCK_FILE, *HARDENING_FILES)
RESERVED = (*FIXED, ROLE_PREFIX, *GRANT_PREFIXES)
TEMPLATES = ("/etc/e-smith/templates", "/etc/e-smith/templates-custom")


def dropin(path: str, text: str) -> File:
    return text_file(path, text, MODE)


def grant_paths(name: str) -> List[str]:
    """sudo skips a name with a dot."""
    return [prefix + name.replace(".", "+") for prefix in GRANT_PREFIXES]


def gives_root(path: str) -> bool:
    """Whether it is one of our files for administrative access."""
    return path == SUPERUSER_FILE or path.startswith(GRANT_PREFIXES[0])


def delegates(path: str) -> bool:
    """Whether it is one of our files that hand out applications."""
    return path in (catalog.PERMS, catalog.ADMIN_PERMS) or path.startswith(GRANT_PREFIXES[1])


def marker_of(host: Host, path: str) -> marker.Marker:
    return marker.read(path, host.text(path))


def shipped_by(host: Host, path: str) -> str:
    """The package whose file this is, if it is a package's."""
    is_foreign = host.file(path).exists and not marker_of(host, path)
    if not is_foreign:
        return ""
    return host.cached("shipped drop-ins", lambda: packages.owners(host, host.entries(DROPINS))).get(path, "")


def writer_of(host: Host, path: str) -> str:
    """The key or the program that keeps this file. Someone's copy has our marker too, but not our name."""
    if catalog.is_nethserver(host) and (path == catalog.PERMS or any(host.status(top + path) for top in TEMPLATES)):
        return "NethServer's templates"
    mark = marker_of(host, path)
    area, name = str(mark.get("area", "")), str(mark.get("name", ""))
    own = {
        "applications": [catalog.path_of(name)],
        "command_roles": [ROLE_PREFIX + name],
        "grants": grant_paths(name),
        "sudoers": [f"{DROPINS}/{name}"],
    }
    return area if path in own.get(area, (catalog.PERMS, catalog.ADMIN_PERMS, *FIXED)) else ""


def hand_written(host: Host) -> List[str]:
    """With those that sudo skips."""
    return [path for path in host.shown_in(DROPINS) if not writer_of(host, path) and not shipped_by(host, path)]


def in_safe_order(host: Host, files: Sequence[File]) -> List[File]:
    """A denial by an alias that is not there denies nothing. So aliases come first, and they and denials go last."""

    def turn(file: File) -> int:
        text = (file if file.exists else host.file(file.path)).content or b""
        return -(b"_Alias" in text) if file.exists else 1 + (b"!" in text) + 2 * (b"_Alias" in text)

    return sorted(files, key=turn)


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
