# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The host's polkit, and our rules files for it. polkit takes the first answer, in the order of the files' names."""

import re
from typing import Sequence

from .._base.errors import Problem
from .._base.plan import File, text_file
from .._base.values import People
from .._formats import polkit
from . import names
from .view import Host, cached_fact

RULES = "/etc/polkit-1/rules.d"
LOCAL_AUTHORITY = "/etc/polkit-1/localauthority"  # polkit 0.105 reads only this
MANAGE_UNITS = "org.freedesktop.systemd1.manage-units"
ROOT_BRIDGE = "org.cockpit-project.cockpit.root-bridge"
# Whoever may take one of these actions without limits can become root.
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
MISSING_PROBLEM = Problem("this host has no polkit that reads rules files", "Install polkit 0.106 or later.")


def is_installed(host: Host) -> bool:
    """Return True if the host has a polkit that reads rules files, which means 0.106 or later."""
    if not host.disk.is_folder(RULES):
        return False
    if not host.disk.is_folder(LOCAL_AUTHORITY):
        return True  # an older polkit always has this folder, so there is no need to ask for the version
    return not _is_older_than_rules(host)


def rules_file(host: Host, path: str, area: str, rules: Sequence[polkit.PolkitRule]) -> File:
    """Plan a file with these rules, or its removal if there are none.

    Names are written in the host's own spelling, because polkit compares them as text. `area` is the name of the
    feature, which the file's marker comment records.
    """
    if not rules:
        return File(path)
    resolved_rules = []
    for rule in rules:
        people = names.canonical_people(host, People(rule["users"], rule["groups"]))
        resolved_rules.append({**rule, "users": people.users, "groups": people.groups})
    return text_file(path, polkit.render(area, resolved_rules))


@cached_fact
def _is_older_than_rules(host: Host) -> bool:
    """Return True if polkit reports a version from 0.100 to 0.105."""
    output = host.run(["pkaction", "--version"])
    return re.search(r" 0\.10[0-5]\b", output.stdout) is not None
