# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Files that are delegated through sudoedit."""

import os
from typing import Iterator, Sequence

from .._base import values
from .._formats.sudoers_writer import Command
from .._host.sudo import program
from .._host.view import Host, cached_fact

SUDOERS_PLUGINS = "/usr/lib*/sudo/sudoers.so"
# Distributions fixed CVE-2023-22809 without a new version number. Only a fixed plugin contains this message.
TEXT_OF_FIX = "editor arguments may not contain"


def parse_path(where: str, value: object) -> str:
    """Check an option's value that names a file for sudoedit, and return the path.

    A space is refused because sudo joins arguments with spaces, so the rule would allow two other files as well.
    """
    problem = "contains a space, a wildcard, a quote or a backslash. Name each file by a plain path."
    return values.matching(where, values.path(where, value), r"[^\s*?\[\\\"]+", problem)


def edit_command(path: str) -> Command:
    """Return the command that allows editing one file."""
    return Command(["sudoedit", path], where=values.origin(path))


def warnings(host: Host, paths: Sequence[str], accepts_root: bool) -> Iterator[str]:
    """Yield warnings about delegating these files. Raise PolicyError if the host's sudo cannot do that safely.

    With `accepts_root`, the policy accepts that the application amounts to root, so an unsafe sudo is not refused.
    """
    dialect = program.dialect(host)
    if not paths:
        return
    where = values.origin(paths[0])
    if not dialect.has_sudoedit:
        problem = f"needs sudoedit, which {dialect} lacks. Use sudo-rs 0.2.8 or later, or sudo."
        raise values.invalid(where, paths[0], problem)
    if dialect.may_have_sudoedit_flaw and not accepts_root and not _plugin_has_fix(host):
        if host.disk.glob(SUDOERS_PLUGINS):
            problem = f"amounts to root: this {dialect} lets sudoedit edit any file (CVE-2023-22809). Update sudo."
            raise values.invalid(where, paths[0], problem)
        yield f"{where}: it is unknown whether {dialect} has the fix for CVE-2023-22809."

    for path in paths:
        problem = why_not_editable(host, path)
        if problem:
            yield f"{values.origin(path)}: {problem}, so it grants nothing yet."
            continue
        weakness = host.disk.writable_by_others(os.path.dirname(path))
        if weakness:
            yield f"{values.origin(path)}: {weakness}. sudoedit refuses {path} to those who can write its folder."


def why_not_editable(host: Host, path: str) -> str:
    """Say why sudoedit cannot edit or create a file. The text is empty if it can."""
    if host.disk.is_link(path):
        return f"{path} is a symbolic link, which sudoedit does not follow"
    if host.disk.status(path) and not host.disk.is_file(path):
        return f"{path} is not a regular file"
    if not host.disk.is_folder(os.path.dirname(path)):
        return f"the folder of {path} does not exist"
    return ""


@cached_fact
def _plugin_has_fix(host: Host) -> bool:
    """Return True if a sudoers plugin is found that has the fix for CVE-2023-22809."""
    # With /dev/null, grep has a file to read even if no plugin is found.
    return host.run(["grep", "-qF", TEXT_OF_FIX, *host.disk.glob(SUDOERS_PLUGINS), os.devnull]).ok
