# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Where a run puts its temporary files."""

import os

from .._base.paths import RUN

OTHER_FOLDERS = ("/dev/shm", "/tmp")
LEAST_FREE_BYTES = 1024 * 1024


def folder() -> str:
    """Return a folder in which to make a private temporary folder: ours under /run, unless it is full or read-only."""
    for candidate in (RUN, *OTHER_FOLDERS):
        try:
            if candidate == RUN:
                os.makedirs(RUN, 0o750, exist_ok=True)
            space = os.statvfs(candidate)
        except OSError:
            continue
        if not space.f_flag & os.ST_RDONLY and space.f_bfree * space.f_frsize >= LEAST_FREE_BYTES:
            return candidate
    return RUN
