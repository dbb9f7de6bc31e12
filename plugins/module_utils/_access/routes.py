"""A user's applications and system modules, from what sudo lists for them, by NethServer's rules."""

import re
from typing import Dict, List, Set, Tuple

from .._formats.sudo_listing import Listing
from .._host.sudo import catalog

API = "/usr/libexec/nethserver/api"
SYSTEM_SCRIPT = re.compile(API + r"/system-([-\w]+)/(?:[-\w]+/)*update")
APPLICATION_SCRIPT = re.compile(API + r"/(nethserver-[-\w]+)/[-\w]")
ADMIN_SCRIPT = API + "/system-apps/update"
RENAMED = {"certificate": "certificates", "users": "users-groups", "openssh": "ssh", "packages": "software-center"}
ADMIN_MODULES = (
    *("backup", "certificate", "dhcp", "disk-usage", "dns", "network", "services", "packages", "openssh"),
    *("storage", "subscription", "tls-policy", "trusted-networks", "users"),
)

Words = Tuple[str, ...]


class Routes:
    def __init__(self, known: catalog.Catalog) -> None:
        self.api_folders = known.tree.host.entries(API)
        self.applications: Dict[str, Set[Words]] = {
            route.name: {tuple(command.words) for command in known.commands(route)}
            for route in known.routes.values()
            if not route.is_system
        }

    def without_alias(self) -> List[str]:
        """The folders of applications that shipped no sudoers file, and so are root's alone."""
        names = {path: path.rpartition("/")[2] for path in self.api_folders}
        return [
            path for path, name in names.items() if name.startswith("nethserver-") and name not in self.applications
        ]

    def applications_of(self, listing: Listing) -> List[str]:
        """One command is enough, unless it is shared with an application that the user holds whole."""
        allowed = {name: set(filter(listing.allows, commands)) for name, commands in self.applications.items()}
        whole = {name for name, commands in allowed.items() if commands and commands == self.applications[name]}
        explained = {command for name in whole for command in allowed[name]}
        partly = {name for name, commands in allowed.items() if commands - explained}
        return sorted(whole | partly | _named_by(APPLICATION_SCRIPT, listing))

    def system_of(self, listing: Listing, shell: str) -> List[str]:
        folders = _named_by(SYSTEM_SCRIPT, listing)
        if self.api_folders and listing.allows([ADMIN_SCRIPT]):
            denied = {rule.command for rule in listing.rules if not rule.allowed}
            scripts = {name: f"{API}/system-{name}/update" for name in ADMIN_MODULES}
            folders.update(name for name, script in scripts.items() if not denied or listing.allows([script]))
        return sorted({RENAMED.get(name, name) for name in folders} | ({"terminal"} if shell.endswith("sh") else set()))


def _named_by(pattern: "re.Pattern[str]", listing: Listing) -> Set[str]:
    return {found.group(1) for found in (pattern.match(rule.command) for rule in listing.in_force()) if found}
