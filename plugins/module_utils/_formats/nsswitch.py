# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""nsswitch.conf, which says where a host looks for users, groups and sudo's rules."""

import re
from typing import List

PATHS = ("/etc/nsswitch.conf", "/usr/etc/nsswitch.conf")  # the first that exists counts
# The sources that are not a directory.
LOCAL_SOURCES = ("files", "compat", "systemd", "altfiles", "cache", "mymachines", "usrfiles")


def sources(text: str, database: str) -> List[str]:
    """Return the sources that the file lists for a database such as `passwd`. The default is `files`."""
    match = re.search(rf"(?m)^{database}:([^#\n]*)", text)  # the database's line, up to any comment
    if match is None:
        return ["files"]
    without_actions = re.sub(r"\[.*?\]", "", match.group(1))  # such as [NOTFOUND=return]
    return without_actions.split()


def uses_directory(text: str, database: str) -> bool:
    """Return True if one of a database's sources is a directory, such as LDAP or Active Directory."""
    return any(source not in LOCAL_SOURCES for source in sources(text, database))
