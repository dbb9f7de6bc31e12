# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`hidden_pages`: take entries out of Cockpit's menu. This is cosmetic."""

import functools
from typing import Dict, NamedTuple

from .._base import values
from .._base.fields import words
from .._base.plan import Hook, Plan, Stage
from .._engine.feature import Feature
from .._host import cockpit, overrides
from .._host.view import Host

AREA = "hidden_pages"


class MenuEntry(NamedTuple):
    """Where a page of Cockpit's menu is defined."""

    package: str  # the package's folder
    key: str  # the entry in that package's manifest


# By the name that the menu shows.
PAGES = {
    "overview": MenuEntry("systemd", "menu/index"),
    "services": MenuEntry("systemd", "menu/services"),
    "logs": MenuEntry("systemd", "menu/logs"),
    "terminal": MenuEntry("systemd", "tools/terminal"),
    "storage": MenuEntry("storaged", "menu/index"),
    "networking": MenuEntry("networkmanager", "menu/index"),
    "accounts": MenuEntry("users", "menu/index"),
    "software updates": MenuEntry("packagekit", "tools/index"),
    "applications": MenuEntry("apps", "tools/index"),
    "selinux": MenuEntry("selinux", "tools/index"),
    "kernel dump": MenuEntry("kdump", "tools/index"),
    "diagnostic reports": MenuEntry("sosreport", "tools/index"),
}


def _parse_page(where: str, value: object) -> str:
    """Return the name of a page. It may be written with "_" or "-" in place of a space."""
    name = values.text(where, value).replace("_", " ").replace("-", " ")
    return values.choice(where, name, list(PAGES))


class HiddenPagesFeature(Feature):
    """Hides pages by setting their menu entries to null in the override file of each package."""

    NAME = "hidden_pages"
    FOLDERS = (cockpit.ETC,)

    hidden_pages = words(
        _parse_page,
        "Entries to take out of Cockpit's menu. This is cosmetic, and does not control access.",
        choices=list(PAGES),
    )

    def plan(self, host: Host) -> Plan:
        """Plan each Cockpit package's override file, with null for the menu entry of every page to hide."""
        # Every package is listed, so that a page which is no longer hidden comes back.
        settings_by_package: Dict[str, Dict[str, None]] = {entry.package: {} for entry in PAGES.values()}
        for name in self.hidden_pages:
            entry = PAGES[name]
            settings_by_package[entry.package][entry.key] = None

        files = []
        overridden_packages = []
        for package, settings in settings_by_package.items():
            files += overrides.plan_override(host, package, AREA, settings)
            if settings:
                overridden_packages.append(package)
        return Plan(
            files=files,
            warnings=list(overrides.warnings(host, self.where, overridden_packages)),
            hooks=[Hook(Stage.WRITTEN, functools.partial(overrides.check_packages, where=self.where))],
        )
