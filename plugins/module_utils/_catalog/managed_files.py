# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The names of the collection's files that the model, or more than one feature, has to know.

In sudoers.d and rules.d, a file's name decides which rule wins. So all those names stand here, in their order.
"""

from typing import List

from .._host import cockpit, nethserver, pam_files, polkit_files
from .._host.sudo import dropins
from .._host.sudo.tree import DROPINS
from .._host.view import Host
from . import catalog

# sudo obeys the last rule that matches. So a delegation (catalog.PERMS, at 55) outranks a command role's denial and
# the superusers' password. Each file of a grant comes just before its permanent counterpart, whose terms then prevail.
EARLY_HARDENING_FILE = DROPINS + "/44_cockpit_hardening"  # before our rules
GRANT_ROOT_PREFIX = DROPINS + "/45_cockpit_grant_"
SUPERUSER_FILE = DROPINS + "/45_cockpit_superuser"
ROLE_PREFIX = DROPINS + "/52_cockpit_role_"
GRANT_APPLICATIONS_PREFIX = DROPINS + "/53_cockpit_grant_"
TIMEOUT_FILE = DROPINS + "/90_cockpit_reauthorize"
LATE_HARDENING_FILE = DROPINS + "/zz_cockpit_hardening"  # after the host's own Defaults
LOCK_FILE = DROPINS + "/zzzz_cockpit_locks"

HARDENING_FILES = (EARLY_HARDENING_FILE, LATE_HARDENING_FILE)
GRANT_PREFIXES = (GRANT_ROOT_PREFIX, GRANT_APPLICATIONS_PREFIX)
FIXED_NAMES = (SUPERUSER_FILE, TIMEOUT_FILE, LOCK_FILE, *HARDENING_FILES)
RESERVED_PREFIXES = (*FIXED_NAMES, ROLE_PREFIX, *GRANT_PREFIXES)  # a user's own drop-in may not start like these

# polkit takes the first answer that it gets.
POLKIT_LOCK = polkit_files.RULES + "/0-cockpit-access-locks.rules"  # sorts even before 00-
POLKIT_REAUTHORIZE = polkit_files.RULES + "/40-cockpit-access-reauthorize.rules"
POLKIT_SERVICES = polkit_files.RULES + "/41-cockpit-access-services.rules"
POLKIT_SUPERUSER = polkit_files.RULES + "/42-cockpit-access-superuser.rules"
POLKIT_GRANT_PREFIX = polkit_files.RULES + "/43-cockpit-access-grant-"
# polkit 0.105 takes the last folder's answer, and reads the files within one folder in no fixed order.
POLKIT_LOCK_PKLA = polkit_files.LOCAL_AUTHORITY + "/zz-cockpit-access.d/locks.pkla"

# What Cockpit's PAM stack reads.
ALLOWED_USERS = cockpit.ETC + "/allowed-users"
ALLOWED_GROUPS = cockpit.ETC + "/allowed-groups"
ALLOWED_ADDRESSES = cockpit.ETC + "/allowed-addresses"
SECOND_FACTOR_SERVICE = "cockpit-access-second-factor"
SECOND_FACTOR_STACK = f"{pam_files.ETC}/{SECOND_FACTOR_SERVICE}"
# Fedora's SELinux policy lets login programs write to this folder.
SECRET_PREFIX = "/var/lib/google-authenticator/cockpit-access-"


def grant_paths(name: str) -> List[str]:
    """Return the drop-ins for a grant's root and for its applications. A dot becomes +, or sudo would skip them."""
    return [prefix + name.replace(".", "+") for prefix in GRANT_PREFIXES]


def grant_name_of(path: str) -> str:
    """Return the name of the grant whose sudo or polkit rules would have this path, or "" for any other path."""
    for prefix in GRANT_PREFIXES:
        if path.startswith(prefix):
            return path[len(prefix) :].replace("+", ".")
    if path.startswith(POLKIT_GRANT_PREFIX) and path.endswith(".rules"):
        return path[len(POLKIT_GRANT_PREFIX) : -len(".rules")]
    return ""


def gives_root(path: str) -> bool:
    """Return True for one of our drop-ins that give root: that of the superusers, or that of a temporary grant."""
    return path == SUPERUSER_FILE or path.startswith(GRANT_ROOT_PREFIX)


def delegates(path: str) -> bool:
    """Return True for one of our drop-ins that hand out applications."""
    return path in (catalog.PERMS, catalog.ADMIN_PERMS) or path.startswith(GRANT_APPLICATIONS_PREFIX)


def writer_of(host: Host, path: str) -> str:
    """Return the name of the feature or program that maintains a drop-in, or "" if a person or a package does.

    Someone's copy of one of our files has our marker comment too, so the file's name must fit the marker.
    """
    if nethserver.is_nethserver(host) and (path == catalog.PERMS or nethserver.has_template(host, path)):
        return "NethServer's templates"
    marker = dropins.read_marker(host, path)
    area = str(marker.get("area", ""))
    if path in _paths_of_area(area, str(marker.get("name", ""))):
        return area
    return ""


def _paths_of_area(area: str, name: str) -> List[str]:
    """Return the paths that a drop-in may have, given the feature (`area`) and the name in its marker comment."""
    if area == "applications":
        return [catalog.dropin_path(name)]
    if area == "command_roles":
        return [ROLE_PREFIX + name]
    if area == "grants":
        return grant_paths(name)
    if area == "sudoers":
        return [f"{DROPINS}/{name}"]
    return [catalog.PERMS, catalog.ADMIN_PERMS, *FIXED_NAMES]  # the other features' files have fixed names


def hand_written(host: Host) -> List[str]:
    """Return the drop-ins that neither we nor a package maintain, including those that sudo skips."""
    found = []
    for path in host.visible_files_in(DROPINS):
        if not writer_of(host, path) and not dropins.owning_package(host, path):
            found.append(path)
    return found
