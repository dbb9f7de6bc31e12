# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What every feature does alike with its files in /etc/sudoers.d."""

import enum
import functools
from typing import Callable, Dict, Iterable, List, Sequence

from ..._base.errors import PolicyError
from ..._base.plan import File, text_file
from ..._formats import marker
from .. import packages
from ..view import Host, cached_fact
from .tree import DROPINS, MODE


class _Turn(enum.IntEnum):
    """The order in which drop-ins are written and removed."""

    WRITE_ALIASES = enum.auto()
    WRITE_OTHER = enum.auto()
    REMOVE_OTHER = enum.auto()
    REMOVE_DENIALS = enum.auto()
    REMOVE_ALIASES = enum.auto()
    REMOVE_ALIASES_AND_DENIALS = enum.auto()


def dropin(path: str, text: str) -> File:
    """Return a file with this text, and with the owner and mode that sudo requires."""
    return text_file(path, text, MODE)


def read_marker(host: Host, path: str) -> marker.Marker:
    """Return the data in the JSON comment that marks a file as ours, or {} if the file is missing or has none."""
    return marker.read(path, host.text(path))


def owning_package(host: Host, path: str) -> str:
    """Return the name of the package that ships a drop-in, or "" if it is ours, hand-written or missing."""
    if not host.file(path).exists or read_marker(host, path):
        return ""
    return _packages_by_dropin(host).get(path, "")


def in_safe_order(host: Host, files: Sequence[File]) -> List[File]:
    """Sort planned drop-ins so that no state on the way allows more than it should.

    A denial that names a missing alias denies nothing. So files that define aliases are written first and removed
    last, and files with denials are removed after those without.
    """
    return sorted(files, key=functools.partial(_turn, host))


def refuse_if_packaged(host: Host, where: str, path: str) -> None:
    """Refuse to take over a drop-in that a package ships. A hand-written one may be taken over by naming it."""
    package = owning_package(host, path)
    if package:
        raise PolicyError(f"{where}: {path} belongs to the package {package}. Choose another name.")


def plan_removals(host: Host, area: str, wanted: Iterable[File], path_for_name: Callable[[str], str]) -> List[File]:
    """Plan the removal of the drop-ins that a policy once wrote for this feature, and that are no longer wanted.

    The marker comment in each of our files has the feature's name (`area`) and a name of its own, which `path_for_name`
    turns into the file's path. A file at any other path is someone's copy of ours, and stays.
    """
    wanted_paths = {file.path for file in wanted}
    removals = []
    for path in host.files_in(DROPINS):
        if path in wanted_paths:
            continue
        fields = read_marker(host, path)
        if marker.is_from_policy(fields, area) and path == path_for_name(fields["name"]):
            removals.append(File(path))
    return removals


@cached_fact
def _packages_by_dropin(host: Host) -> Dict[str, str]:
    return packages.owners(host, host.disk.entries(DROPINS))


def _turn(host: Host, file: File) -> _Turn:
    """Return when to write or remove a planned drop-in. A removal is judged by the content that it removes."""
    if file.exists:
        if b"_Alias" in (file.content or b""):
            return _Turn.WRITE_ALIASES
        return _Turn.WRITE_OTHER

    old_content = host.file(file.path).content or b""
    has_aliases = b"_Alias" in old_content
    has_denials = b"!" in old_content
    if has_aliases and has_denials:
        return _Turn.REMOVE_ALIASES_AND_DENIALS
    if has_aliases:
        return _Turn.REMOVE_ALIASES
    if has_denials:
        return _Turn.REMOVE_DENIALS
    return _Turn.REMOVE_OTHER
