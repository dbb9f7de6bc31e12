"""`hidden_pages`: take entries out of Cockpit's menu. This is cosmetic."""

from typing import Dict

from .._base import values
from .._base.plan import Plan
from .._base.values import Options
from .._host import overrides
from .._host.machine import Host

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


def plan(host: Host, options: Options) -> Plan:
    hidden: Dict[str, Dict[str, None]] = {package: {} for package, _entry in PAGES.values()}
    for name in values.texts(AREA, options[AREA]):
        package, entry = PAGES[values.choice(AREA, name.replace("_", " ").replace("-", " "), list(PAGES))]
        hidden[package][entry] = None
    files = [file for package, entries in hidden.items() for file in overrides.edited(host, package, AREA, entries)]
    return Plan(files=files, checks=[lambda: overrides.check_packages(host, AREA)])
