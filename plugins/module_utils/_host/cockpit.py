# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Facts about the installed Cockpit."""

import re
from typing import Optional

from .._base.errors import Problem
from .view import Host, cached_fact

SERVICE = "cockpit"
ETC = "/etc/cockpit"
CONF = ETC + "/cockpit.conf"
DENY_LIST = ETC + "/disallowed-users"
SHELL_MANIFEST = "/usr/share/cockpit/shell/manifest.json"
WEB_SERVICES = ("/usr/libexec/cockpit-ws", "/usr/lib/cockpit/cockpit-ws")  # where distributions put the program
KEYTABS = ("/etc/cockpit/krb5.keytab", "/etc/krb5.keytab")
HANDLER_SOCKETS = "/run/cockpit-access-auth"

# The first versions of Cockpit that have a feature.
OVERRIDES_SINCE = 265
LOGIN_TO_SINCE = 290  # before that, the setting LoginTo only hides the field
PYTHON_BRIDGE_SINCE = 301

CONFINED_PROBLEM = Problem(
    "SELinux confines Cockpit here, which keeps it from a handler's socket", "Allow that in a policy module."
)


@cached_fact
def version(host: Host) -> Optional[int]:
    """Return Cockpit's version, or None if Cockpit is not installed or reports no version."""
    program = _versioned_program(host)
    if program is None:
        return None
    match = re.search(r"Version: (\d+)", host.run([program, "--version"]).stdout)
    if match is None:
        return None
    return int(match.group(1))


def has_setting(host: Host, key: str) -> bool:
    """Return True if Cockpit's web service has a setting of this name, judged by the text in its binary."""
    return any(host.run(["grep", "-qF", key, path]).ok for path in WEB_SERVICES if host.disk.is_program(path))


def reads_overrides(host: Host) -> bool:
    """Return True if Cockpit reads manifest overrides in /etc/cockpit. One that is not installed yet counts as new."""
    installed_version = version(host)
    return not installed_version or installed_version >= OVERRIDES_SINCE


def has_python_bridge(host: Host) -> bool:
    """Return True if cockpit-bridge, which serves each session, is the Python one and not the older one in C.

    The version decides only if no bridge is installed, because RHEL 8 kept the C bridge in later versions.
    """
    path = bridge_path(host)
    if host.disk.is_program(path):
        return host.disk.head(path).startswith(b"#!")
    return (version(host) or 0) >= PYTHON_BRIDGE_SINCE


def is_confined(host: Host) -> bool:
    """Return True if SELinux confines the web service, which then cannot connect to a socket of ours."""
    is_labelled = any(b"cockpit_ws_exec_t" in host.disk.attribute(path, "security.selinux") for path in WEB_SERVICES)
    return is_labelled and host.text("/sys/fs/selinux/enforce").strip() == "1"


def bridge_path(host: Host) -> str:
    """Return the path of cockpit-bridge, or the usual path if it is not installed."""
    return host.disk.which("cockpit-bridge") or "/usr/bin/cockpit-bridge"


def has_keytab(host: Host) -> bool:
    """Return True if the host has a Kerberos keytab that Cockpit would use."""
    return any(host.disk.is_file(path) for path in KEYTABS)


def _versioned_program(host: Host) -> Optional[str]:
    """Return the program to ask for Cockpit's version: the web service, or else the bridge, or else None."""
    for path in WEB_SERVICES:
        if host.disk.is_program(path):
            return path
    return host.disk.which("cockpit-bridge")
