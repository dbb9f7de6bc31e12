# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The settings that Cockpit really gets from a host's cockpit.conf, and what follows from them."""

import stat
from typing import Dict, List, Optional, Tuple

from .._formats import cockpit_conf, conf_keys
from .._formats.cockpit_conf import ConfSettings
from . import cockpit
from .view import Host

FlatSettings = Dict[Tuple[str, str], str]  # values by section and key, both in lower case

# The bridge reads these again at each login, so they need no restart.
READ_AT_LOGIN = (("session", "idletimeout"), ("session", "warnbeforeconnecting"))
NO_SCHEME = (
    "Cockpit would have no login scheme left: basic is off, negotiate is off or has no keytab,"
    " and neither client certificates nor a handler are on. Turn one of them on."
)


def flatten(settings: Optional[ConfSettings]) -> FlatSettings:
    """Turn settings that are nested by section into one mapping by (section, key)."""
    flattened = {}
    for section, values in (settings or {}).items():
        for key, value in values.items():
            flattened[section, key] = value
    return flattened


def is_readable(host: Host) -> bool:
    """Return True if everyone may read cockpit.conf. Cockpit needs that, because it does not run as root."""
    return bool(host.target_file(cockpit.CONF).mode & stat.S_IROTH)


def in_force(host: Host) -> FlatSettings:
    """Return the settings that Cockpit gets from the file. It gets none from a file that it cannot read."""
    content = b""
    if is_readable(host):
        content = host.content(cockpit.CONF) or b""
    settings = flatten(cockpit_conf.as_web_service_reads(content))
    if not cockpit.has_python_bridge(host):
        return settings

    # The Python bridge has a parser of its own, so it may see other values for the settings that it reads.
    bridge_sections = cockpit_conf.as_bridge_reads(content) or {}
    bridge_values = bridge_sections.get("Session", {})
    for section, key in READ_AT_LOGIN:
        settings.pop((section, key), None)
        if key in bridge_values:
            settings[section, key] = bridge_values[key]
    return settings


def services_to_restart(host: Host) -> List[str]:
    """Return the services that must restart for the planned cockpit.conf to take effect: Cockpit, or none."""
    current = host.current()
    if host.target_file(cockpit.CONF) == current.target_file(cockpit.CONF):
        return []
    if _web_service_settings(host) == _web_service_settings(current):
        return []
    return [cockpit.SERVICE]


def normalized(host: Host) -> FlatSettings:
    """Return the settings in force with each boolean in one spelling, so that two files can be compared."""
    settings = {}
    for (section, key), value in in_force(host).items():
        if conf_keys.is_boolean(section, key):
            settings[section, key] = str(conf_keys.is_true(value))
        else:
            settings[section, key] = value
    return settings


def has_handler(settings: FlatSettings, scheme: str) -> bool:
    """Return True if the settings hand a login scheme, such as `basic`, to a command, to a socket or to SSH."""
    if (scheme, "command") in settings or (scheme, "unixpath") in settings:
        return True
    return settings.get((scheme, "action")) == "remote-login-ssh"


def login_schemes(host: Host) -> List[str]:
    """Return the names of the login schemes that work on this host, sorted."""
    settings = in_force(host)
    enabled = {"basic"}
    if cockpit.has_keytab(host):
        enabled.add("negotiate")
    if conf_keys.is_true(settings.get(("webservice", "clientcertauthentication"), "")):
        enabled.add("tls-cert")
    for section, _key in settings:
        # A handler alone does not turn client certificates on.
        if conf_keys.is_scheme(section) and section != "tls-cert" and has_handler(settings, section):
            enabled.add(section)
    return sorted(scheme for scheme in enabled if not _is_blocked(host, settings, scheme))


def connect_to_is_open(host: Host) -> bool:
    """Return True if the login page's "Connect to" sends a password to the sshd of any host that is typed in."""
    settings = in_force(host)
    is_turned_off = not conf_keys.is_true(settings.get(("webservice", "loginto"), "true"))
    if is_turned_off and (cockpit.version(host) or 0) >= cockpit.LOGIN_TO_SINCE:
        return False
    if settings.get(("ssh-login", "command"), "").endswith("/false"):
        return False
    # "basic" is the scheme for logins with a password.
    return settings.get(("basic", "action")) != "none"


def newly_in_force(host: Host, settings: ConfSettings) -> List[str]:
    """Return, as text, those of the given settings that are not in force now and will be with the planned file.

    Repairing a file that Cockpit could not read brings all its settings into force, which may surprise the admin.
    """
    before = in_force(host.current())
    after = in_force(host)
    lines = []
    for (section, key), value in flatten(settings).items():
        if before.get((section, key)) != value and after.get((section, key)) == value:
            lines.append(format_setting(section, key, value))
    return lines


def format_setting(section: str, key: str, value: str) -> str:
    """Return `[Section] Key = value`, with the names in the case that Cockpit's manual uses."""
    key_name = conf_keys.key_name(section, key) or key
    return f"[{conf_keys.section_name(section)}] {key_name} = {value}"


def _web_service_settings(host: Host) -> FlatSettings:
    """Return the settings that the web service reads once, at its start."""
    return {name: value for name, value in normalized(host).items() if name not in READ_AT_LOGIN}


def _is_blocked(host: Host, settings: FlatSettings, scheme: str) -> bool:
    """Return True if a scheme is turned off, or if SELinux keeps Cockpit from the socket of its handler."""
    if settings.get((scheme, "action")) == "none":
        return True
    uses_our_socket = settings.get((scheme, "unixpath"), "").startswith(cockpit.HANDLER_SOCKETS)
    return uses_our_socket and cockpit.is_confined(host)
