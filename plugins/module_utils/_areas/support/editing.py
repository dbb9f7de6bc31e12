"""Files that are delegated through sudoedit."""

import os
from typing import Iterator, Sequence

from ..._base import values
from ..._formats.sudoers_writer import Command
from ..._host.machine import Host
from ..._host.sudo import program

PLUGINS = "/usr/lib*/sudo/sudoers.so"
# Distributions mended CVE-2023-22809 without a new version number, and only the mended code says this.
MENDED = "editor arguments may not contain"


def file_path(where: str, value: object) -> str:
    """sudo joins arguments with blanks, so a path with one would allow two other files."""
    cure = "holds a blank, a wildcard, a quote or a backslash. Name each file by a plain path."
    return values.matching(where, values.path(where, value), r"[^\s*?\[\\\"]+", cure)


def command_of(path: str) -> Command:
    return Command(["sudoedit", path], where=values.origin(path))


def warnings(host: Host, paths: Sequence[str], accepts_root: bool) -> Iterator[str]:
    """Refuse what this sudo cannot do, or cannot do safely."""
    dialect = program.dialect(host)
    if paths and dialect.is_rs and dialect.version < (0, 2, 8):
        cure = f"needs sudoedit, which {dialect} lacks. Use sudo-rs 0.2.8 or later, or sudo."
        raise values.refused(values.origin(paths[0]), paths[0], cure)
    if paths and not dialect.is_rs and dialect.version < (1, 9, 13) and not accepts_root:
        status = host.cached(MENDED, lambda: host.run(["grep", "-qF", MENDED, *host.glob(PLUGINS), os.devnull]).status)
        if status and host.glob(PLUGINS):
            cure = f"amounts to root: this {dialect} lets sudoedit edit any file (CVE-2023-22809). Update sudo."
            raise values.refused(values.origin(paths[0]), paths[0], cure)
        if status:
            yield f"{values.origin(paths[0])}: whether {dialect} has the fix for CVE-2023-22809 cannot be told."
    for path in paths:
        if obstacle(host, path):
            yield f"{values.origin(path)}: {obstacle(host, path)}, so it grants nothing yet."
        elif host.writable_by_others(os.path.dirname(path)):
            weakness = host.writable_by_others(os.path.dirname(path))
            yield f"{values.origin(path)}: {weakness}. sudoedit refuses {path} to those who can write its folder."


def obstacle(host: Host, path: str) -> str:
    if host.is_link(path):
        return f"{path} is a symbolic link, which sudoedit does not follow"
    if host.status(path) and not host.is_file(path):
        return f"{path} is not a regular file"
    return "" if host.is_folder(os.path.dirname(path)) else f"the folder of {path} does not exist"
