"""Settings that the installed Cockpit misreads, or reads but does not act on."""

from typing import Dict, Iterator, Optional

from .._base.errors import Refusal
from .._formats import conf_keys
from .._formats.cockpit_conf import Settings
from . import cockpit
from .machine import Host

SINCE = {"allowmultihost": 322, "customloginpage": 360, "warnbeforeconnecting": 329, "unixpath": 283}


def ignored(host: Host, settings: Settings) -> Iterator[str]:
    for section, values in settings.items():
        for key, value in values.items():
            reason = (
                _misread(section, key, value)
                or _in_every_version(section, key, values)
                or _in_this_version(host, key, value)
            )
            is_closed = key == "loginto" and settings.get("ssh-login", {}).get("command", "").endswith("/false")
            if reason and not (is_closed and "290" in reason):
                name = conf_keys.key_name(section, key) or key
                yield f"[{conf_keys.section_name(section)}] {name} = {value}: {reason}"


def _misread(section: str, key: str, value: str) -> Optional[str]:
    """Only what others wrote can be so: quotes, a comment after the value, `on` for true."""
    name = conf_keys.key_name(section, key)
    if name is None or name in ("Origins", "Banner", "UnixPath"):
        return None
    try:
        spelled = conf_keys.keys_of(section)[name].parse(name, value)
    except Refusal:
        return "that is no valid value, and Cockpit takes quotes and a later '#' as part of it. Correct it."
    if name == "WarnBeforeConnecting":
        is_understood = spelled == "true" or value in ("false", "no")
    elif conf_keys.is_boolean(section, key):
        is_understood = (spelled == "true") == conf_keys.is_true(value)
    else:
        is_understood = name != "action" or spelled == value
    return None if is_understood else f"Cockpit does not know that spelling. Write {spelled}."


def _in_every_version(section: str, key: str, values: Dict[str, str]) -> Optional[str]:
    if (section, key) == ("ssh-login", "action"):
        return "no Cockpit reads it, so remote login stays on. Set WebService.LoginTo to false instead."
    if (section, key) == ("log", "fatal"):
        return "no Cockpit since 228 reads it. Remove it."
    if key == "requirehost" and conf_keys.is_true(values[key]):
        return "it only changes the login page, and Cockpit does not enforce it. Do not rely on it."
    if key == "origins" and conf_keys.as_browsers_send(values[key].split()) != values[key].split():
        return "a browser's origin is http or https, without port 443 or 80, so no session opens. Add that form."
    if key == "unixpath" and "command" in values:
        return "Cockpit ignores it while command is set. Remove one of the two."
    return None


def _in_this_version(host: Host, key: str, value: str) -> Optional[str]:
    if key not in (*SINCE, "loginto", "connecttounknownhosts", "allowunknown", "command", "origins"):
        return None
    if key == "origins" and not set(value) & set("*["):
        return None
    version = cockpit.version(host)
    if version is None:
        return None
    if version < SINCE.get(key, 0):
        return f"Cockpit {version} ignores it. It needs {SINCE[key]} or later."
    if key == "loginto" and not conf_keys.is_true(value) and version < cockpit.LOGIN_TO_SINCE:
        return (
            f"Cockpit {version} only hides the field, and does not enforce it before 290."
            " Give it under conf, with no remote-login-ssh, to close that."
        )
    if key in ("connecttounknownhosts", "allowunknown") and version >= 326:
        return f"Cockpit {version} ignores it, and does not enforce it. List the hosts in /etc/ssh/ssh_known_hosts."
    if key == "command" and " " in value and version < 302:
        return f"Cockpit {version} takes all of it for one file name. Use a script, or 302 or later."
    if key == "origins" and "*" in value and version < 337:
        return f"Cockpit {version} ignores wildcards. List each origin, or use 337 or later."
    if key == "origins" and "://[" in value and version >= 337:
        return f"Cockpit {version} reads [ ] as a wildcard. Put a backslash before each bracket."
    return None
