"""Our polkit rules files. polkit takes the first answer, in the order of the files' names."""

from typing import Sequence

from .._base.plan import File, text_file
from .._formats import polkit
from .machine import Host

RULES = "/etc/polkit-1/rules.d"
REAUTHORIZE = RULES + "/40-cockpit-access-reauthorize.rules"
SERVICES = RULES + "/41-cockpit-access-services.rules"
SUPERUSER = RULES + "/42-cockpit-access-superuser.rules"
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
    return host.is_folder(RULES)


def rules_file(path: str, area: str, grants: Sequence[polkit.Grant]) -> File:
    return text_file(path, polkit.render(area, grants) if grants else None)
