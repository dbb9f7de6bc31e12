"""What Cockpit makes of the cockpit.conf on a host."""

import stat
from typing import Dict, List, Optional, Tuple

from .._formats import conf_keys
from .._formats.cockpit_conf import Settings, as_bridge_reads, as_web_service_reads
from . import cockpit
from .machine import Host

Flat = Dict[Tuple[str, str], str]

# The bridge reads these anew at each login.
READ_AT_LOGIN = (("session", "idletimeout"), ("session", "warnbeforeconnecting"))
NO_SCHEME = (
    "Cockpit would have no login scheme left: basic is off, negotiate is off or has no keytab,"
    " and neither client certificates nor a handler are on. Turn one of them on."
)


def flat(settings: Optional[Settings]) -> Flat:
    return {(section, key): value for section, values in (settings or {}).items() for key, value in values.items()}


def is_readable(host: Host) -> bool:
    """Cockpit's processes have users of their own."""
    return bool(host.followed(cockpit.CONF).mode & stat.S_IROTH)


def in_force(host: Host) -> Flat:
    content = (host.content(cockpit.CONF) or b"") if is_readable(host) else b""
    settings = flat(as_web_service_reads(content))
    if cockpit.has_python_bridge(host):  # it has a parser of its own
        session = (as_bridge_reads(content) or {}).get("Session", {})
        settings = {name: value for name, value in settings.items() if name not in READ_AT_LOGIN}
        settings.update({name: session[name[1]] for name in READ_AT_LOGIN if name[1] in session})
    return settings


def restarts(host: Host) -> List[str]:
    """The services that have to restart to get from today's file to this one."""
    today = host.today()
    is_same = host.followed(cockpit.CONF) == today.followed(cockpit.CONF)
    return [] if is_same or _web_service_settings(host) == _web_service_settings(today) else [cockpit.SERVICE]


def meaning(host: Host) -> Flat:
    """The same for files that Cockpit obeys alike."""
    settings = in_force(host).items()
    return {name: str(conf_keys.is_true(value)) if conf_keys.is_boolean(*name) else value for name, value in settings}


def _web_service_settings(host: Host) -> Flat:
    """What the running web service has cached, and so what only a restart changes."""
    return {name: value for name, value in meaning(host).items() if name not in READ_AT_LOGIN}


def has_handler(settings: Flat, scheme: str) -> bool:
    own = any((scheme, key) in settings for key in ("command", "unixpath"))
    return own or settings.get((scheme, "action")) == "remote-login-ssh"


def login_schemes(host: Host) -> List[str]:
    settings = in_force(host)
    built_in = {
        "basic": True,
        "negotiate": cockpit.has_keytab(host),
        "tls-cert": conf_keys.is_true(settings.get(("webservice", "clientcertauthentication"), "")),
    }

    def works(scheme: str) -> bool:
        is_on = built_in.get(scheme, False) or (has_handler(settings, scheme) and scheme != "tls-cert")
        is_cut_off = settings.get((scheme, "unixpath"), "").startswith(cockpit.HANDLER_SOCKETS) and cockpit.is_confined(
            host
        )
        return is_on and settings.get((scheme, "action")) != "none" and not is_cut_off

    return sorted(filter(works, {*built_in, *(section for section, _key in settings if conf_keys.is_scheme(section))}))


def connect_to_is_open(host: Host) -> bool:
    """Whether the login page passes a password on to the sshd of any host that is typed in."""
    settings = in_force(host)
    is_off = not conf_keys.is_true(settings.get(("webservice", "loginto"), "true"))
    is_enforced = is_off and (cockpit.version(host) or 0) >= cockpit.LOGIN_TO_SINCE
    is_broken = settings.get(("ssh-login", "command"), "").endswith("/false")
    return not is_enforced and not is_broken and settings.get(("basic", "action")) != "none"


def revived(host: Host, meant: Settings) -> List[str]:
    """The settings that the old file held in vain, and that take effect once it is repaired."""
    before, after = in_force(host.today()), in_force(host)
    return [
        f"[{conf_keys.section_name(section)}] {conf_keys.key_name(section, key) or key} = {value}"
        for (section, key), value in flat(meant).items()
        if before.get((section, key)) != value == after.get((section, key))
    ]
