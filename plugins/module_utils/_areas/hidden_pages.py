"""`hidden_pages`: take entries out of Cockpit's menu. This is cosmetic."""

from typing import Dict

from .._base import values
from .._base.fields import words
from .._base.plan import Plan
from .._host import cockpit, overrides
from .._host.machine import Host
from .support.area import Area

AREA = "hidden_pages"
# The name in the menu: the package's folder, and the entry in its manifest.
PAGES = {
    "overview": ("systemd", "menu/index"),
    "services": ("systemd", "menu/services"),
    "logs": ("systemd", "menu/logs"),
    "terminal": ("systemd", "tools/terminal"),
    "storage": ("storaged", "menu/index"),
    "networking": ("networkmanager", "menu/index"),
    "accounts": ("users", "menu/index"),
    "software updates": ("packagekit", "tools/index"),
    "applications": ("apps", "tools/index"),
    "selinux": ("selinux", "tools/index"),
    "kernel dump": ("kdump", "tools/index"),
    "diagnostic reports": ("sosreport", "tools/index"),
}


def _page(where: str, value: object) -> str:
    return values.choice(where, values.text(where, value).replace("_", " ").replace("-", " "), list(PAGES))


class HiddenPagesArea(Area):
    FOLDERS = (cockpit.ETC,)

    hidden_pages = words(
        _page, "Entries to take out of Cockpit's menu. This is cosmetic, and no access control.", choices=list(PAGES)
    )

    def plan(self, host: Host) -> Plan:
        hidden: Dict[str, Dict[str, None]] = {package: {} for package, _entry in PAGES.values()}
        for package, entry in (PAGES[name] for name in self.hidden_pages):
            hidden[package][entry] = None
        files = [file for package, entries in hidden.items() for file in overrides.edited(host, package, AREA, entries)]
        warnings = overrides.warnings(host, self.where, [package for package, entries in hidden.items() if entries])
        return Plan(files=files, warnings=list(warnings), checks=[lambda: overrides.check_packages(host, self.where)])
