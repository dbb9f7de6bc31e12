"""The settings that Cockpit reads from cockpit.conf, and how each is spelled there."""

import re
from typing import Callable, Dict, List, Optional

from .._base import values
from .._base.errors import did_you_mean, nearest
from .._base.fields import Scalar

Setting = Scalar[str]

ACTIONS = ("none", "remote-login-ssh")


def _boolean(where: str, value: object) -> str:
    return "true" if values.boolean(where, value) else "false"


def _switch(description: str) -> Setting:
    return Scalar(_boolean, "", description, "bool")


def _number(low: int, high: int, description: str) -> Setting:
    return Scalar(
        lambda where, value: str(values.integer(where, value, low, high)),
        "",
        f"{description} From {low} to {high}.",
        "int",
    )


def _text(description: str, parse: Callable[[str, object], str] = values.text) -> Setting:
    return Scalar(parse, "", description)


def _action(where: str, value: object) -> str:
    return values.choice(where, value, ACTIONS)


def _header_name(where: str, value: object) -> str:
    return values.matching(where, value, r"[A-Za-z0-9_-]+", "is not the name of an HTTP header. Give the name alone.")


def _origins(where: str, value: object) -> str:
    cure = "is not an origin. Write scheme://host or scheme://host:port, with no path and no final '/'."
    origins = values.texts(where, value, r",\s")
    return " ".join(
        as_browsers_send([values.matching(where, one, r"\*|[A-Za-z*]+://[^/\s'\",]+", cure) for one in origins])
    )


def as_browsers_send(origins: List[str]) -> List[str]:
    """With the forms added that were meant. A browser never names a default port, nor a WebSocket's own scheme."""
    only_sockets = all(origin.startswith(("ws:", "wss:")) for origin in origins)
    pages = [re.sub("^ws", "http", origin) for origin in origins] if only_sockets else origins
    meant = (re.sub(r"^(https://.*):443$|^(http://.*):80$", r"\1\2", origin) for origin in pages)
    return [*origins, *(origin for origin in dict.fromkeys(meant) if origin not in origins)]


def _max_startups(where: str, value: object) -> str:
    found = re.fullmatch(r"([0-9]{1,9}):([0-9]{1,9}):([0-9]{1,9})", str(value).strip())
    if found and int(found.group(1)) <= int(found.group(3)) and 1 <= int(found.group(2)) <= 100:
        return found.group()
    if re.fullmatch(r"[0-9]{1,9}", str(value).strip()) and int(str(value)) < 3600:
        return str(int(str(value)))
    raise values.refused(
        where,
        value,
        "is neither a count under 3600 nor 'start:rate:full' with start <= full and a rate of 1 to 100."
        " Quote the second form, or YAML reads it as one large number.",
    )


SCHEME_KEYS = {
    "action": Scalar(_action, "", "Turns the scheme off, or sends its logins over SSH.", choices=ACTIONS),
    "command": _text("A program that verifies logins. It does not run as root."),
    "UnixPath": _text("The socket of a service that verifies logins.", values.path),
    "timeout": _number(1, 900, "Seconds that verifying may take."),
    "response-timeout": _number(1, 900, "Seconds that a person has to answer a prompt."),
}
SECTIONS: Dict[str, Dict[str, Setting]] = {
    "WebService": {
        "Origins": Scalar(_origins, "", "The only addresses under which a session opens.", "list"),
        "ProtocolHeader": _text("The header in which a proxy names the client's protocol.", _header_name),
        "ForwardedForHeader": _text("The header in which a proxy names the client's address.", _header_name),
        "LoginTitle": _text("The login page's title."),
        "LoginTo": _switch('Whether "Connect to" logs in to other hosts.'),
        "RequireHost": _switch("Whether the login page asks for a host."),
        "AllowMultiHost": _switch("Whether one session may connect to several hosts."),
        "MaxStartups": _text("How many logins may be under way, as a count or V(start:rate:full).", _max_startups),
        "AllowUnencrypted": _switch("Whether plain HTTP is served."),
        "ClientCertAuthentication": _switch("Whether a client's certificate logs in."),
        "UrlRoot": _text("The path under which a proxy serves Cockpit."),
        "Shell": _text("The page to serve in place of Cockpit's shell."),
        "CustomLoginPage": _text("A folder with a login page of your own."),
    },
    "Session": {
        "Banner": _text("A file to show on the login page.", values.path),
        "IdleTimeout": _number(0, 240, "Idle minutes after which a session ends, or V(0) for never."),
        "WarnBeforeConnecting": _switch("Whether to warn before connecting to another host."),
    },
    "OAuth": {
        "URL": _text("Where the login page sends people for a token."),
        "TokenParam": _text("The parameter that brings the token back."),
        "ErrorParam": _text("The parameter that brings an error back."),
    },
    "Log": {"Fatal": _text("The kinds of log message that end Cockpit, before version 228.")},
    "Ssh-Login": {
        **SCHEME_KEYS,
        "host": _text("The host to which V(remote-login-ssh) logs in."),
        "connectToUnknownHosts": _switch("Whether a host whose key is unknown may be reached, before Cockpit 326."),
        "allowUnknown": _switch("An older name of C(connectToUnknownHosts)."),
    },
    **dict.fromkeys(("basic", "negotiate", "tls-cert", "bearer"), SCHEME_KEYS),
}
SPELLINGS = {name.lower(): name for name in SECTIONS}


def section_name(name: str) -> str:
    return SPELLINGS.get(name.lower(), name)


def keys_of(section: str) -> Dict[str, Setting]:
    """Any other section is an authentication scheme of the user's own."""
    return SECTIONS.get(section_name(section), SCHEME_KEYS)


def is_scheme(section: str) -> bool:
    return keys_of(section) is SCHEME_KEYS


def key_name(section: str, key: str) -> Optional[str]:
    return next((known for known in keys_of(section) if known.lower() == key.lower()), None)


def is_boolean(section: str, key: str) -> bool:
    name = key_name(section, key)
    return name is not None and keys_of(section)[name].kind == "bool"


def advice(section: str, key: str) -> str:
    """What to do about an unknown key."""
    for other, keys in SECTIONS.items():
        match = nearest(key, keys, cutoff=0.9)
        if match and not nearest(key, keys_of(section), cutoff=0.9):
            return f"{match} belongs in {'a scheme such as basic' if match in SCHEME_KEYS else other}."
    return did_you_mean(key, keys_of(section))


def is_true(value: str) -> bool:
    """As Cockpit reads it: any other word is false."""
    return value.lower() in ("yes", "true", "1")
