"""Facts about the installed Cockpit."""

import re
from typing import Optional

from .machine import Host

SERVICE = "cockpit"
ETC = "/etc/cockpit"
CONF = ETC + "/cockpit.conf"
DENY_LIST = ETC + "/disallowed-users"
ALLOWED_USERS = ETC + "/allowed-users"
ALLOWED_GROUPS = ETC + "/allowed-groups"
ALLOWED_ADDRESSES = ETC + "/allowed-addresses"
SHELL_MANIFEST = "/usr/share/cockpit/shell/manifest.json"
TASKS_PAGE = "/usr/local/share/cockpit/delegated_tasks"
WEB_SERVICES = ("/usr/libexec/cockpit-ws", "/usr/lib/cockpit/cockpit-ws")
HANDLER_SOCKETS = "/run/cockpit-access-auth"
OVERRIDES_SINCE = 265
LOGIN_TO_SINCE = 290  # before, the setting only hides the field
CONFINED = "SELinux confines Cockpit here, which keeps it from a handler's socket. Allow that in a policy module."
KEYTABS = ("/etc/cockpit/krb5.keytab", "/etc/krb5.keytab")


def version(host: Host) -> Optional[int]:
    """None where Cockpit is not installed."""

    def ask() -> Optional[int]:
        program = next((path for path in WEB_SERVICES if host.is_program(path)), None) or host.which("cockpit-bridge")
        found = re.search(r"Version: (\d+)", host.run([program, "--version"]).stdout) if program else None
        return int(found.group(1)) if found else None

    return host.cached("cockpit version", ask)


def knows(host: Host, key: str) -> bool:
    """Whether its web service has a setting of that name."""
    return any(host.run(["grep", "-qF", key, path]).ok for path in WEB_SERVICES if host.is_program(path))


def reads_overrides(host: Host) -> bool:
    """One that is not installed yet is taken to be new."""
    return (version(host) or OVERRIDES_SINCE) >= OVERRIDES_SINCE


def has_python_bridge(host: Host) -> bool:
    """The default from 301, though RHEL 8 kept the one in C."""
    path = bridge(host)
    return host.head(path).startswith(b"#!") if host.is_program(path) else (version(host) or 0) > 300


def is_confined(host: Host) -> bool:
    """By an SELinux policy, which then keeps the web service from a socket of ours."""
    is_labelled = any(b"cockpit_ws_exec_t" in host.attribute(path, "security.selinux") for path in WEB_SERVICES)
    return is_labelled and host.text("/sys/fs/selinux/enforce").strip() == "1"


def bridge(host: Host) -> str:
    return host.which("cockpit-bridge") or "/usr/bin/cockpit-bridge"


def has_keytab(host: Host) -> bool:
    return any(host.is_file(path) for path in KEYTABS)
