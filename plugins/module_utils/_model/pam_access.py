# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Choose the client addresses about which pam_access is asked, since its answer depends on where a login comes from."""

import re
from typing import List

from .._formats import pam
from .._host.view import Host

# A line `+ : users : origins` of access.conf, which admits people. The group is the origins.
ADMITTING_RULE = re.compile(r"(?m)^\s*\+[^:]*:[^:]*:(.*)$")
UNLISTED_ADDRESS = "192.0.2.1"  # reserved for documentation, so that no real rule names it
MOST_CLIENTS = 16
IPV4_PARTS = 4


def sample_clients(host: Host, line: pam.Line) -> List[str]:
    """Return the client addresses to try against a pam_access line, at most MOST_CLIENTS.

    The first is one that no rule names. The rest are one for each address or domain that a rule in its files admits.
    """
    paths = [word.partition("=")[2] for word in line.arguments if word.startswith("accessfile=")]
    if not paths:
        paths = ["/etc/security/access.conf", *host.files_in("/etc/security/access.d")]
    rules = "\n".join(host.text(path) for path in paths)

    clients = [UNLISTED_ADDRESS]
    for origins in ADMITTING_RULE.findall(rules):
        for origin in origins.split():
            if "." in origin or ":" in origin:  # an address or a domain, unlike ALL, LOCAL or a terminal
                without_netmask = origin.partition("/")[0]
                clients.append(_client_from(without_netmask))
    return list(dict.fromkeys(clients))[:MOST_CLIENTS]


def _client_from(origin: str) -> str:
    """Return one client that an origin matches. An origin may be a domain (.example.com) or a prefix (10.1.)."""
    if origin.startswith("."):
        return "a" + origin
    if origin.endswith("."):
        # Fill a prefix up to a whole address: "10.1." becomes "10.1.1.1".
        parts = [*origin[:-1].split("."), "1", "1", "1"]
        return ".".join(parts[:IPV4_PARTS])
    return origin
