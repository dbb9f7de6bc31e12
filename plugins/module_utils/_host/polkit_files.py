"""Our polkit rules files. polkit takes the first answer, in the order of the files' names."""

import re
from typing import Sequence

from .._base.plan import File, text_file
from .._base.values import People
from .._formats import polkit
from . import names
from .machine import Host

RULES = "/etc/polkit-1/rules.d"
LOCAL_AUTHORITY = "/etc/polkit-1/localauthority"  # polkit 0.105 has only this
REAUTHORIZE = RULES + "/40-cockpit-access-reauthorize.rules"
SERVICES = RULES + "/41-cockpit-access-services.rules"
SUPERUSER = RULES + "/42-cockpit-access-superuser.rules"
GRANT_PREFIX = RULES + "/43-cockpit-access-grant-"
LOCK = RULES + "/0-cockpit-access-locks.rules"  # even before 00-
# There the last folder's answer stands, and the files within one are read in no fixed order.
LOCK_ENTRY = LOCAL_AUTHORITY + "/zz-cockpit-access.d/locks.pkla"
MANAGE_UNITS = "org.freedesktop.systemd1.manage-units"
ROOT_BRIDGE = "org.cockpit-project.cockpit.root-bridge"
ROOT_ACTIONS = (
    MANAGE_UNITS,
    ROOT_BRIDGE,
    "org.freedesktop.policykit.exec",
    "org.freedesktop.systemd1.manage-unit-files",
    "org.freedesktop.systemd1.set-environment",
    "org.freedesktop.machine1.host-shell",
    "org.freedesktop.accounts.user-administration",
    "org.freedesktop.packagekit.package-install-untrusted",
)
MISSING = "this host has no polkit that reads rules files. Install polkit 0.106 or later."


def is_installed(host: Host) -> bool:
    """Whether a polkit is there that reads rules files."""
    if not host.is_folder(RULES) or not host.is_folder(LOCAL_AUTHORITY):
        return host.is_folder(RULES)
    said = host.cached("polkit version", lambda: host.run(["pkaction", "--version"]).stdout)
    return not re.search(r" 0\.10[0-5]\b", said)


def rules_file(host: Host, path: str, area: str, grants: Sequence[polkit.Grant]) -> File:
    """polkit compares names as text, so it gets the host's own spelling."""
    spelled = [{**one, **names.as_host_spells(host, People(one["users"], one["groups"]))._asdict()} for one in grants]
    return text_file(path, polkit.render(area, spelled) if grants else None)
