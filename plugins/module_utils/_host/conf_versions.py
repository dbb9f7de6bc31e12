# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Settings of cockpit.conf that the installed Cockpit misreads, or reads but does not act on.

The audit uses these texts in its findings, and compares them with those of saved audits.
"""

from typing import Dict, Iterator, Optional

from .._base.errors import PolicyError
from .._formats import conf_keys
from .._formats.cockpit_conf import ConfSettings
from . import cockpit, conf_settings
from .view import Host

# The first version of Cockpit that reads each key.
KEY_SINCE = {"allowmultihost": 322, "customloginpage": 360, "warnbeforeconnecting": 329, "unixpath": 283}
UNKNOWN_HOST_KEYS = ("connecttounknownhosts", "allowunknown")
UNKNOWN_HOST_KEYS_IGNORED_SINCE = 326
COMMAND_ARGUMENTS_SINCE = 302
ORIGIN_WILDCARDS_SINCE = 337


def ineffective_settings(host: Host, settings: ConfSettings) -> Iterator[str]:
    """Yield a message for each setting that does not do what it seems to do on this host."""
    # An old Cockpit does not enforce LoginTo, which is harmless if its SSH command always fails.
    ssh_login_fails = settings.get("ssh-login", {}).get("command", "").endswith("/false")
    for section, values in settings.items():
        for key, value in values.items():
            problem = _problem_with_spelling(section, key, value) or _problem_in_every_version(section, key, values)
            if not problem and not (key == "loginto" and ssh_login_fails):
                problem = _problem_in_installed_version(host, key, value)
            if problem:
                yield f"{conf_settings.format_setting(section, key, value)}: {problem}"


def _problem_with_spelling(section: str, key: str, value: str) -> Optional[str]:
    """Say why Cockpit misreads a value, if it does: quotes, a comment after the value, or `on` for true.

    Only a value that someone else wrote can have such a problem.
    """
    name = conf_keys.key_name(section, key)
    if name is None or name in ("Origins", "Banner", "UnixPath"):
        return None
    try:
        normalized = conf_keys.keys_of(section)[name].parse(name, value)
    except PolicyError:
        return "that is no valid value, and Cockpit takes quotes and a later '#' as part of it. Correct it."

    if name == "WarnBeforeConnecting":
        is_understood = normalized == "true" or value in ("false", "no")  # only these exact words turn it off
    elif conf_keys.is_boolean(section, key):
        is_meant_as_true = normalized == "true"
        is_understood = is_meant_as_true == conf_keys.is_true(value)
    else:
        is_understood = name != "action" or normalized == value  # Cockpit compares an action exactly
    if is_understood:
        return None
    return f"Cockpit does not know that spelling. Write {normalized}."


def _problem_in_every_version(section: str, key: str, section_values: Dict[str, str]) -> Optional[str]:
    """Say why a setting fails in every version of Cockpit, or return None. Section and key are in lower case."""
    value = section_values[key]
    if (section, key) == ("ssh-login", "action"):
        return "no Cockpit reads it, so remote login stays on. Set WebService.LoginTo to false instead."
    if (section, key) == ("log", "fatal"):
        return "no Cockpit since 228 reads it. Remove it."
    if key == "requirehost" and conf_keys.is_true(value):
        return "it only changes the login page, and Cockpit does not enforce it. Do not rely on it."
    if key == "origins" and conf_keys.with_browser_forms(value.split()) != value.split():
        return "a browser's origin is http or https, without port 443 or 80, so no session opens. Add that form."
    if key == "unixpath" and "command" in section_values:
        return "Cockpit ignores it while command is set. Remove one of the two."
    return None


def _problem_in_installed_version(host: Host, key: str, value: str) -> Optional[str]:
    """Say why a setting fails in the host's version of Cockpit. Return None if it works, or with no Cockpit."""
    if not _depends_on_version(key, value):
        return None
    version = cockpit.version(host)
    if version is None:
        return None
    if version < KEY_SINCE.get(key, 0):
        return f"Cockpit {version} ignores it. It needs {KEY_SINCE[key]} or later."
    if key == "loginto" and not conf_keys.is_true(value) and version < cockpit.LOGIN_TO_SINCE:
        return (
            f"Cockpit {version} only hides the field, and does not enforce it before {cockpit.LOGIN_TO_SINCE}."
            " Give it under conf, with no remote-login-ssh, to close that."
        )
    if key in UNKNOWN_HOST_KEYS and version >= UNKNOWN_HOST_KEYS_IGNORED_SINCE:
        return f"Cockpit {version} ignores it, and does not enforce it. List the hosts in /etc/ssh/ssh_known_hosts."
    if key == "command" and " " in value and version < COMMAND_ARGUMENTS_SINCE:
        return (
            f"Cockpit {version} takes all of it for one file name. Use a script, or {COMMAND_ARGUMENTS_SINCE} or later."
        )
    if key == "origins" and "*" in value and version < ORIGIN_WILDCARDS_SINCE:
        return f"Cockpit {version} ignores wildcards. List each origin, or use {ORIGIN_WILDCARDS_SINCE} or later."
    if key == "origins" and "://[" in value and version >= ORIGIN_WILDCARDS_SINCE:
        return f"Cockpit {version} reads [ ] as a wildcard. Put a backslash before each bracket."
    return None


def _depends_on_version(key: str, value: str) -> bool:
    """Return True if the version matters for a setting. Asking for the version costs a process."""
    if key == "origins":
        return "*" in value or "[" in value
    return key in KEY_SINCE or key in UNKNOWN_HOST_KEYS or key in ("loginto", "command")
